"""Benches for the stages of the clustering pipeline."""

import itertools
import random

import cocotb

from cocotb_tests.benches.memories import hex_words
from cocotb_tests.benches.support import (
    ACCESSES,
    CELLS,
    CONTACT,
    HALF,
    ISSUE,
    LINK,
    LOCATION,
    LOCATIONS,
    MASK,
    OVERLAY,
    RETIRE,
    ROOTS,
    SPANS,
    TOKEN,
    TOUCHES,
    WRITTEN,
    Array,
    Module,
    P,
    Struct,
    bit_set,
    bits_for,
)


def random_contact(num_roots):
    near, far = sorted(random.sample(range(num_roots + 1), 2), reverse=True)
    near, far = (far, near) if far and random.random() < 0.5 else (near, far)
    mask = random.getrandbits(MASK) if random.random() < 0.3 else 0
    return {"valid": 1, "near": near, "touch": {"far": far, "weight": random.getrandbits(10), "mask": mask}}


@cocotb.test()
async def coset_seeder(dut):
    seeder, layout = (
        Module(dut, "seeder"),
        Struct(decoded=1, location=LOCATION, check=bits_for(P.NumChecks), flips=MASK),
    )
    rows, roots, odd, overflows = list(map(layout.unpack, hex_words("detectors.hex"))), 0, set(), 0
    await seeder.pulse(clear=1)
    for detector in [*range(P.NumDetectors), P.NumDetectors, 1 << 31]:
        await seeder.tick(advance=1, beat=1, detector=detector)
        assert seeder.read("odd_check") == bool(odd - {0})
        assert seeder.read("out_of_range") == (detector >= P.NumDetectors)
        row = rows[detector] if detector < P.NumDetectors else layout.unpack(0)
        issue, odd, roots = seeder.read("issue", ISSUE), odd ^ {row["check"]}, roots + row["decoded"]
        assert seeder.read("flip") == row["flips"]
        assert issue["valid"] == (row["decoded"] and roots <= P.NumRoots)
        assert not issue["valid"] or (issue["root"], issue["location"]) == (roots, row["location"])
        overflows += seeder.read("overflow")
    assert overflows == roots - P.NumRoots > 0


@cocotb.test()
async def coset_priority_queue(dut):
    queue = Module(dut, "priority_queue")

    async def present(*clusters):
        roots = [{"id": index} for index in range(P.NumRoots + 1)]
        for members in clusters:
            for root in members:
                roots[root] = {"id": members[0], "size": len(members), "odd": 1}
        await queue.tick(roots=ROOTS.pack(roots), closed=0)

    async def picks():
        picked = []
        for _ in range(20):
            await queue.tick(closed=1, take=1)
            picked += [(queue.read("picked"), queue.read("opens_pass"))] if queue.read("picked") else []
        return picked

    await queue.pulse(clear=1)
    await queue.set(enable=1, has_frontier=1)
    for root in range(1, 6):
        await queue.pulse(seeded=root)
        await queue.pulse(retired=root)
    await present([2, 1, 4], [3], [5])
    # The large cluster waits even while the small ones are in flight.
    assert await picks() == [(3, 1), (5, 1)]
    await present([2, 1, 4])
    assert await picks() == [(1, 1), (2, 0), (4, 0)]
    await queue.pulse(retired=1)
    await queue.pulse(retired=2)
    assert await picks() == []
    await queue.pulse(retired=4, has_frontier=0)
    assert await picks() == [(1, 1), (2, 0)]
    assert queue.read("has_work")
    await present()
    assert not queue.read("has_work")


@cocotb.test()
async def coset_frontier(dut):
    frontier, expected = Module(dut, "frontier"), {1: [], 2: []}
    await frontier.pulse(clear=1)
    for root, vertices in expected.items():
        for index in range(4):
            members = sorted(random.sample(range(ACCESSES), random.randint(1, 3))) if index != 2 else []
            locations = [random.getrandbits(LOCATION) for _ in range(ACCESSES)]
            retire = {
                "valid": 1,
                "is_last": index == 3,
                "root": root,
                "growth": 5,
                "members": bit_set(members),
            }
            retire["has_members"] = bool(members)
            await frontier.pulse(retire=RETIRE.pack(retire), retire_locations=LOCATIONS.pack(locations))
            vertices[:0] = [(locations[member], 0 if member else 5) for member in members]
    await frontier.tick()
    await frontier.tick(advance=1, picked=2)
    for root, following in ((2, 1), (1, 0)):
        await frontier.set(picked=following)
        for left, vertex in zip(range(len(expected[root]), 0, -1), expected[root], strict=True):
            await frontier.tick(advance=0)
            issue = frontier.read("issue", ISSUE)
            assert (issue["valid"], issue["root"], issue["is_last"]) == (1, root, left == 1)
            assert (issue["location"], issue["growth"]) == vertex
            await frontier.tick(advance=1)
    assert not frontier.read("issue", ISSUE)["valid"]
    for written in range(6, P.NumFrontierEntries + 2):
        await frontier.set(retire=RETIRE.pack({"valid": 1, "root": 1, "has_members": 1, "members": 1}))
        assert frontier.read("overflow") == (written >= P.NumFrontierEntries)
        await frontier.tick()


@cocotb.test()
async def coset_spans(dut):
    spans = Module(dut, "spans")
    for _ in range(100):
        token = TOKEN.unpack(random.getrandbits(TOKEN.width))
        token["growth"] *= not token["is_seed"]
        overlay = OVERLAY.unpack(random.getrandbits(OVERLAY.width))
        await spans.pulse(advance=1, token=TOKEN.pack(token))
        await spans.pulse(advance=1, overlay=OVERLAY.pack(overlay))
        await spans.pulse(advance=1)
        grown, edges = P.SeedGrowth if token["is_seed"] else token["growth"] + 1, token["edges"]
        found = zip(
            spans.read("tokens", Array(TOKEN, 3))[2]["edges"], spans.read("spans", SPANS), strict=True
        )
        for slot, (edge, span) in enumerate(found):
            weight, length = edges[slot]["weight"], edges[slot]["length"] * (~overlay["absent"] >> slot & 1)
            if overlay["slots"] >> slot & 1:
                weight = overlay["weights"][slot]
                length = length and min(15, max(P.SeedGrowth + 1, (weight + 1) // 2))
            assert edge["weight"] == weight
            assert span.pop("reaches") == (token["growth"] < length <= grown and not edge["to_boundary"])
            assert span == {"left": max(0, length - token["growth"]), "to_fill": max(0, length - grown)}


@cocotb.test()
async def coset_grow(dut):
    grow = Module(dut, "grow")
    centre = {"root": 1, "mask": 1, "growth": 2}
    await grow.set(distance=250)
    slots = [
        ({"length": 3, "weight": 9, "mask": 1}, {}),  # Fills, and adopts.
        ({"length": 4, "weight": 2}, {"root": 2, "growth": 1}),  # Fills from both ends.
        ({"length": 3, "weight": 1, "to_boundary": 1}, {}),
        ({"length": 3, "weight": 1}, {"root": 2, "growth": 1}),  # Was full already.
        ({"length": 9, "weight": 1}, {"root": 1}),  # Inside the root's own region.
    ]
    for last_length, is_live in ((0, 1), (4, 1), (0, 0)):
        edges = [*(edge for edge, _ in slots), {"length": last_length}]
        token = {"valid": 1, "first_turn": 1, "final_turn": 1, "root": 1, "growth": 2, "edges": edges}
        spans = [
            {"left": max(0, each["length"] - 2), "to_fill": max(0, each["length"] - 3)} for each in edges
        ]
        for span, edge in zip(spans, edges, strict=True):
            span["reaches"] = edge["length"] == 3 and "to_boundary" not in edge
        cells = [centre, *(cell | {"is_taken": bool(cell)} for _, cell in slots)]
        await grow.set(token=TOKEN.pack(token), spans=SPANS.pack(spans), is_live=is_live, is_growing=is_live)
        await grow.tick(advance=1, cells=CELLS.pack(cells))
        assert grow.read("retire", RETIRE)["growth"] == 2 + is_live
        assert (grow.read("touched"), grow.read("writes")) == (0b110 * is_live, 0b11 * is_live)
        assert grow.read("retire", RETIRE)["members"] == 0b10 * is_live + (last_length > 0 or not is_live)
        assert grow.read("touches", TOUCHES)[1:3] == [
            {"far": 2, "weight": 252, "mask": 1},
            {"far": 0, "weight": 251, "mask": 1},
        ]
        written = grow.read("written", WRITTEN)
        assert (written["root"], written["growth"]) == (1, 3)
        assert (written["masks"][:2], written["distances"][:2]) == ([1, 0], [250, 255])


@cocotb.test()
async def coset_contact_queue(dut):
    queue = Module(dut, "contact_queue")
    await queue.pulse(clear=1)
    for _ in range(100):
        touches = [random_contact(2)["touch"] for _ in range(P.NumSlots)]
        touched, distinct = random.sample(range(P.NumSlots), random.randint(1, P.NumSlots)), {}
        for slot in sorted(touched):
            distinct.setdefault((touches[slot]["far"], touches[slot]["mask"]), touches[slot])
        await queue.pulse(enable=1, near=3, touched=bit_set(touched), touches=TOUCHES.pack(touches))
        for left, touch in zip(range(len(distinct), 0, -1), distinct.values(), strict=True):
            assert queue.read("contact", CONTACT) == {"valid": 1, "near": 3, "touch": touch}
            assert queue.read("hold") == (left > 1) != queue.read("is_free")
            await queue.pulse(enable=1)
        assert not queue.read("contact", CONTACT)["valid"]


def labelled_component(contacts, start):
    """Each root reachable without crossing the boundary, and each (root, mask) that a path can give."""
    reached, stack = {(start, 0)}, [(start, 0)]
    while stack:
        root, mask = stack.pop()
        for contact in contacts if root else ():
            ends = contact["near"], contact["touch"]["far"]
            step = (sum(ends) - root, mask ^ contact["touch"]["mask"])
            if root in ends and step not in reached:
                reached.add(step)
                stack.append(step)
    return {root for root, _ in reached}, reached


@cocotb.test()
async def coset_root_map(dut):
    root_map, seen = Module(dut, "root_map"), set()
    for _ in range(60):
        await root_map.pulse(clear=1)
        for root in range(1, P.NumRoots + 1):
            await root_map.tick(enable=1, seeded=root)
        contacts, flips = [random_contact(P.NumRoots) for _ in range(random.randint(1, P.NumRoots + 2))], 0
        # The near end comes two cycles before a vertex's first contact, and then waits out any hold.
        nears = [contact["near"] for contact in contacts]
        holds = [one == other and random.random() < 0.7 for one, other in itertools.pairwise(nears)] + [0, 0]
        firsts = [near for near, is_held in zip(nears, [0, *holds], strict=False) if not is_held]
        for contact, hold in zip([{}, {}, *contacts, {}], [0, 0, *holds], strict=True):
            near = firsts.pop(0) if firsts and not hold else 0
            await root_map.tick(seeded=0, contact=CONTACT.pack(contact), near=near, hold=hold)
            flips ^= root_map.read("flip")
        roots = root_map.read("roots", ROOTS)
        for index, root in list(enumerate(roots))[1:]:
            members, paths = labelled_component(contacts, index)
            assert members - {0} == {other for other, state in enumerate(roots) if state["id"] == root["id"]}
            size = len(members - {0})
            assert (root["size"], root["odd"], root["grounded"]) == (min(size, 15), size % 2, 0 in members)
            assert root["ambiguous"] == (len(paths) > len(members))
            anchors = [0] if root["grounded"] else members
            assert all((other, root["mask"] ^ roots[other]["mask"]) in paths for other in anchors)
            flips ^= root["mask"]
            seen.add(root["ambiguous"])
        assert flips == 0
    assert seen == {0, 1}


@cocotb.test()
async def coset_compressor(dut):
    compressor, links, expected = Module(dut, "compressor"), {}, {root: [] for root in range(5)}
    await compressor.pulse(clear=1)
    previous, repeats, overflows = None, 0, 0
    while not (overflows and repeats):
        contact = random_contact(4)
        near, (far, weight, mask) = contact["near"], contact["touch"].values()
        is_new, previous = previous != ({near, far}, mask), ({near, far}, mask)
        await compressor.set(enable=1, contact=CONTACT.pack(contact), far_distance=5)
        weight = (weight + 5 * (far != 0)) % 1024
        assert compressor.read("overflow") == (is_new and len(links) == P.NumContacts)
        overflows, repeats = overflows + compressor.read("overflow"), repeats + (not is_new)
        await compressor.pulse(enable=1)
        await compressor.tick()
        link = compressor.read("link", LINK)
        assert link["valid"] == (is_new and len(links) < P.NumContacts)
        if link["valid"]:
            links[link["contact"]] = link
            expected[near].insert(0, (far, weight, mask))
            expected[far].insert(0, (near, weight, mask))
    for root, neighbours in expected.items():
        await compressor.set(query=root)
        half, found = compressor.read("first_half", HALF), []
        while half["valid"]:
            link = links[half["contact"]]
            found.append((half["far"], link["weight"], link["mask"]))
            half = link["next"][half["side"]]
        assert found == neighbours
