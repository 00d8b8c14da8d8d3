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
    WRITTEN,
    Array,
    Module,
    P,
    bit_set,
)

FREE = CELL.unpack(0)


def random_cell():
    return CELL.unpack(random.getrandbits(CELL.width))


def random_writes():
    """What a vertex writes, and the cell that each of its accesses then holds."""
    written = WRITTEN.unpack(random.getrandbits(WRITTEN.width))
    cells = [{"is_taken": 1, "root": written["root"], "mask": mask, "growth": 0} for mask in written["masks"]]
    cells[0]["growth"] = written["growth"]
    return written, cells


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
async def coset_lowest(dut):
    lowest = Module(dut, "lowest")
    for bits in range(1 << 11):
        await lowest.set(bits=bits)
        assert (lowest.read("lowest"), lowest.read("several")) == (bits & -bits, bits.bit_count() > 1)


@cocotb.test()
async def coset_select(dut):
    select, words = Module(dut, "select"), [random.getrandbits(8) for _ in range(5)]
    for index, word in enumerate([*words, 0]):
        await select.set(chosen=1 << index & 0b11111, words=Array(8, 5).pack(words))
        assert select.read("word") == word


@cocotb.test()
async def coset_first_word(dut):
    select, words = Module(dut, "first_word"), random.sample(range(256), 5)
    for bits in range(1, 32):
        await select.set(bits=bits, words=Array(8, 5).pack(words))
        assert select.read("word") == words[(bits & -bits).bit_length() - 1]


@cocotb.test()
async def coset_bank(dut):
    """A vertex reads all that was written before, but for the write of the one just ahead."""
    bank, stored, addresses = Module(dut, "bank"), {}, [0, 0]
    await bank.pulse(rst=1, clear=1)
    for step in range(300):
        addresses.append(random.randrange(2))
        cell, distance, writes = random_cell(), random.getrandbits(8), step > 1 and random.random() < 0.5
        await bank.set(read_address=addresses[-1], write_cell=CELL.pack(cell), write_distance=distance)
        await bank.pulse(advance=1, write=writes)
        for _ in range(random.randrange(2)):
            await bank.tick()
        far = stored.get(addresses[-3], (FREE, None))[1]
        stored |= {addresses[-3]: (cell, distance)} if writes else {}
        assert far in (None, bank.read("far_distance"))
        if addresses[-1] in stored:
            assert (bank.read("read_cell", CELL), bank.read("read_distance")) == stored[addresses[-1]]
    for _ in range(3):
        await bank.pulse(advance=1)
    await bank.pulse(next_epoch=1)
    assert bank.read("read_cell", CELL) == FREE


@cocotb.test()
async def coset_banked_memory(dut):
    def accesses():
        banks = random.sample(range(8), ACCESSES)
        return [bank << ADDRESS | random.randrange(P.BankDepth) for bank in banks]

    memory = Module(dut, "banked_memory")
    await memory.pulse(rst=1, clear=1)
    for _ in range(1 << ADDRESS):
        await memory.pulse(next_epoch=1)
    # Enough epochs for their numbers to come round several times.
    for _ in range(6 << ADDRESS):
        stored, distances, history = {}, {}, []
        for _ in range(10):
            history.append(accesses())
            targets, (written, cells) = history[-4:][0], random_writes()
            writes = [index for index in range(ACCESSES) if len(history) > 3 and random.random() < 0.5]
            await memory.set(reads=bit_set(range(ACCESSES)), read_locations=LOCATIONS.pack(history[-1]))
            await memory.pulse(advance=1, writes=bit_set(writes), written=WRITTEN.pack(written))
            for slot, location in enumerate(targets[1:]):
                if location in distances:
                    await memory.pulse(look_up=1, far_slot=1 << slot)
                    assert memory.read("far_distance") == distances[location]
            stored |= {targets[index]: cells[index] for index in writes}
            distances |= {targets[index]: written["distances"][index] for index in writes}
            if len(history) > 1:
                assert memory.read("cells", CELLS) == [stored.get(source, FREE) for source in history[-2]]
        await memory.pulse(next_epoch=1, clear=1)


@cocotb.test()
async def coset_forward(dut):
    forward = Module(dut, "forward")
    for _ in range(100):
        read, (packed, written) = [random_cell() for _ in range(ACCESSES)], random_writes()
        writers, writes = [random.randrange(2 * ACCESSES) for _ in read], random.getrandbits(ACCESSES)
        # Only a free cell is adopted.
        read = [FREE if 0 < writer < ACCESSES else cell for cell, writer in zip(read, writers, strict=True)]
        overlap = Array(ACCESSES, ACCESSES).pack(
            [1 << writer if writer < ACCESSES else 0 for writer in writers]
        )
        await forward.set(
            cells=CELLS.pack(read), overlap=overlap, writes=writes, written=WRITTEN.pack(packed)
        )
        expected = [
            written[writer] if writes >> writer & 1 else cell
            for cell, writer in zip(read, writers, strict=True)
        ]
        assert forward.read("cells", CELLS) == expected


@cocotb.test()
async def coset_turns(dut):
    graph, edges, stalls = Module(dut, "turns"), [], 0
    await graph.pulse(clear=1)
    for location, row in ((location, row) for location, row in enumerate(hex_words("graph.hex")) if row):
        await graph.tick(advance=1, issue=ISSUE.pack({"valid": 1, "location": location}))
        await graph.set(row=row)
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
