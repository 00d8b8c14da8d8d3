"""Benches for the memories and what stands between them and the pipeline."""

import random
from pathlib import Path

import cocotb

from cocotb_tests.benches.support import (
    ACCESSES,
    ADDRESS,
    CELL,
    CELLS,
    ISSUE,
    LOCATIONS,
    TOKEN,
    Array,
    Module,
    P,
    bit_set,
)

FREE = CELL.unpack(0)


def random_cell():
    return CELL.unpack(random.getrandbits(CELL.width))


def hex_words(name):
    return [int(line, 16) for line in Path(name).read_text().splitlines()[1:]]


@cocotb.test()
async def coset_ram(dut):
    ram, stored, expected = Module(dut, "ram"), {}, None
    for _ in range(300):
        read, write = random.sample(range(16), 2)
        data, writes, reads = random.getrandbits(8), random.random() < 0.7, random.random() < 0.7
        await ram.tick(write=writes, write_address=write, write_data=data, read=reads, read_address=read)
        expected = stored.get(read) if reads else expected
        stored |= {write: data} if writes else {}
        assert expected in (None, ram.read("read_data"))


@cocotb.test()
async def coset_lutram(dut):
    ram, stored = Module(dut, "lutram"), {}
    for _ in range(300):
        address, data = random.randint(0, P.NumRoots), random.getrandbits(8)
        writes = address not in stored or random.random() < 0.5
        await ram.tick(write=writes, write_address=address, write_data=data)
        stored |= {address: data} if writes else {}
        probe = random.choice(list(stored))
        await ram.set(read_address=probe)
        assert ram.read("read_data") == stored[probe]


@cocotb.test()
async def coset_rom(dut):
    rom = Module(dut, "rom")
    for address, word in enumerate(hex_words("detectors.hex")):
        await rom.tick(read=1, address=address)
        await rom.tick(read=0, address=0)
        assert rom.read("data") == word


@cocotb.test()
async def coset_first_one(dut):
    encoder = Module(dut, "first_one")
    for bits in range(1 << 11):
        await encoder.set(bits=bits)
        assert (encoder.read("any"), encoder.read("index")) == (
            bits != 0,
            max(0, (bits & -bits).bit_length() - 1),
        )


@cocotb.test()
async def coset_bank(dut):
    bank, first, second = Module(dut, "bank"), random_cell(), random_cell()
    await bank.tick(epoch=1, write=1, write_address=0, write_cell=CELL.pack(first), read=1, read_address=0)
    assert bank.read("read_cell", CELL) == first
    await bank.tick(write_address=1, write_cell=CELL.pack(second))
    assert bank.read("read_cell", CELL) == first
    await bank.tick(write=0, read_address=1)
    assert bank.read("read_cell", CELL) == second
    await bank.tick(epoch=0)
    assert bank.read("read_cell", CELL) == FREE


@cocotb.test()
async def coset_banked_memory(dut):
    def accesses(rate):
        banks = random.sample(range(P.NumBanks), min(P.NumBanks, ACCESSES))
        locations = [bank << ADDRESS | random.randrange(P.BankDepth) for bank in banks]
        return locations, [index for index in range(len(banks)) if random.random() < rate]

    memory = Module(dut, "banked_memory")
    await memory.pulse(rst=1)
    for _ in range(1 << ADDRESS):
        await memory.pulse(next_epoch=1)
    # Enough epochs for their numbers to come round several times.
    for _ in range(6 << ADDRESS):
        stored = {}
        for _ in range(4):
            (sources, reads), (targets, writes) = accesses(0.9), accesses(0.3)
            cells = [random_cell() for _ in targets]
            await memory.set(reads=bit_set(reads), read_locations=LOCATIONS.pack(sources))
            await memory.set(writes=bit_set(writes), write_locations=LOCATIONS.pack(targets))
            await memory.pulse(advance=1, write_cells=CELLS.pack(cells))
            stored |= {targets[index]: cells[index] for index in writes}
            expected = [
                stored.get(sources[index], FREE) if index in reads else FREE for index in range(ACCESSES)
            ]
            assert memory.read("cells", CELLS) == expected
        await memory.pulse(next_epoch=1)


@cocotb.test()
async def coset_forward(dut):
    forward = Module(dut, "forward")
    for _ in range(100):
        read, written = ([random_cell() for _ in range(ACCESSES)] for _ in range(2))
        writers, writes = [random.randrange(2 * ACCESSES) for _ in read], random.getrandbits(ACCESSES)
        overlap = Array(ACCESSES, ACCESSES).pack(
            [1 << writer if writer < ACCESSES else 0 for writer in writers]
        )
        await forward.set(cells=CELLS.pack(read), overlap=overlap, writes=writes, written=CELLS.pack(written))
        expected = [
            written[writer] if writes >> writer & 1 else cell
            for cell, writer in zip(read, writers, strict=True)
        ]
        assert forward.read("cells", CELLS) == expected


@cocotb.test()
async def coset_graph_memory(dut):
    graph, edges, stalls = Module(dut, "graph_memory"), [], 0
    await graph.pulse(clear=1)
    for location in (location for location, row in enumerate(hex_words("graph.hex")) if row):
        await graph.tick(advance=1, issue=ISSUE.pack({"valid": 1, "location": location}))
        while True:
            token = graph.read("token", TOKEN)
            assert token["locations"][0] == location
            assert token["final_turn"] != graph.read("conflict")
            slots = zip(token["locations"][1:], token["edges"], strict=True)
            inner = [(other, edge) for other, edge in slots if edge["length"] and not edge["to_boundary"]]
            banks = [other >> ADDRESS for other, _ in inner] + [location >> ADDRESS] * token["first_turn"]
            assert len(set(banks)) == len(banks)
            edges += [(location, other, *edge.values()) for other, edge in inner]
            if token["final_turn"]:
                break
            stalls += 1
            await graph.tick(issue=0)
    assert stalls
    # Every edge came out exactly once from each of its ends.
    assert len(set(edges)) == len(edges)
    assert set(edges) == {(far, near, *rest) for near, far, *rest in edges}
