"""Benches for the forest engine, the vote and their controller, against plain-Python Algorithms 1 to 3."""

import random

import cocotb

from cocotb_tests.benches.support import CANDIDATE, HALF, LINK, LOAD, MASK, ROOTS, Array, Module, P
from tests.hardware.algorithms import candidate_of, coset_ensemble_vote, majority_vote, xorshift_stream


class RandomCluster:
    """A connected compressed graph, and the linked lists that hold it."""

    def __init__(self):
        self.roots = sorted(random.sample(range(P.NumRoots + 1), random.randint(2, P.NumRoots)))
        pairs = [(root, random.choice(self.roots[:index])) for index, root in list(enumerate(self.roots))[1:]]
        pairs += [random.sample(self.roots, 2) for _ in range(random.randint(0, P.NumContacts - len(pairs)))]
        self.edges = [(*pair, random.randint(1, 3), random.getrandbits(MASK)) for pair in pairs]
        self.odd = {root: root != 0 or len(self.roots) % 2 == 0 for root in self.roots}
        self.heads, self.links = {}, []
        for contact, (near, far, weight, mask) in enumerate(self.edges, 1):
            following = [self.heads.get(near, 0), self.heads.get(far, 0)]
            link = {
                "valid": 1,
                "contact": contact,
                "next": following,
                "weight": weight,
                "mask": mask,
            }
            self.links.append(LINK.pack(link))
            for side, end in enumerate((near, far)):
                self.heads[end] = HALF.pack(
                    {"valid": 1, "contact": contact, "side": side, "far": near ^ far ^ end}
                )


@cocotb.test()
async def coset_forest_engine(dut):
    engine = Module(dut, "forest_engine")
    await engine.pulse(rst=1)
    for _ in range(60):
        cluster = RandomCluster()
        for link in cluster.links:
            await engine.pulse(link=link)
        for root in cluster.roots:
            load = {"valid": 1, "is_last": root == cluster.roots[-1], "odd": cluster.odd[root], "root": root}
            await engine.pulse(load=LOAD.pack(load | {"first_half": cluster.heads[root]}))
        for _ in range(4 * len(cluster.edges) + 5 * len(cluster.roots)):
            await engine.tick()
        assert engine.read("idle")
        weight, mask = candidate_of(cluster.odd, cluster.edges, xorshift_stream(1))
        assert engine.read("candidate", CANDIDATE) == {"weight": weight, "mask": mask}


@cocotb.test()
async def coset_vote(dut):
    vote = Module(dut, "vote")
    await vote.pulse(rst=1)
    for _ in range(200):
        candidates = [(random.randint(7, 8), random.getrandbits(MASK)) for _ in range(P.NumCandidates)]
        packed = Array(CANDIDATE, P.NumCandidates).pack(
            [{"weight": weight, "mask": mask} for weight, mask in candidates]
        )
        await vote.set(candidates=packed)
        await vote.pulse(start=1)
        winners = []
        for _ in range(2 * P.NumCandidates + 8):
            winners += [vote.read("winner")] * vote.read("done")
            await vote.tick()
        assert winners == [majority_vote(candidates)]


@cocotb.test()
async def coset_ensemble(dut):
    ensemble = Module(dut, "ensemble")
    await ensemble.pulse(rst=1)
    for _ in range(15):
        cluster, own_answer = RandomCluster(), 0
        roots = [{"id": index} for index in range(P.NumRoots + 1)]
        events = [root for root in cluster.roots if root]
        for root in events:
            roots[root] = {
                "id": events[-1],
                "odd": len(events) % 2,
                "grounded": 0 in cluster.roots,
                "ambiguous": 1,
            }
            roots[root]["mask"] = random.getrandbits(MASK)
            own_answer ^= roots[root]["mask"]
        for link in cluster.links:
            await ensemble.pulse(link=link)
        await ensemble.pulse(exploring=1, roots=ROOTS.pack(roots))
        for _ in range(1000):
            await ensemble.set(
                roots=ROOTS.pack(roots), first_half=cluster.heads.get(ensemble.read("query"), 0)
            )
            if ensemble.read("done"):
                break
            for root in events:
                roots[root]["ambiguous"] &= ~ensemble.read("resolved") >> root
            await ensemble.tick()
        assert ensemble.read("done")
        assert ensemble.read("flip") ^ own_answer == coset_ensemble_vote(
            cluster.odd, cluster.edges, P.NumCandidates
        )
        await ensemble.tick()
