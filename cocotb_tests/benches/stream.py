"""Benches for the reweighter and the stream's modules, each against what its comments promise."""

import random

import cocotb

from cocotb_tests.benches.memories import hex_words
from cocotb_tests.benches.support import (
    ADDRESS,
    ISSUE,
    LOCATION,
    MASK,
    OVERLAY,
    ROOTS,
    Array,
    Module,
    P,
    Struct,
)
from sinter_coset.hardware.export import bits_for

SWEEP, WAIT, SCAN, DECIDE, CLUSTER, EXPLORE, RETIRE, TIDY, REPORT, GAP = range(10)
RING, SITE, WITNESS = 1 << P.RingBits, LOCATION - P.RingBits, bits_for(P.NumWitnesses - 1)
RANK, WORDS = ADDRESS - P.RingBits, (P.NumSlots + 3) // 4
WEIGHTS = Array(5, P.NumSlots)
LOAD = Struct(words=WORDS, row=22, weights=Array(5, 4))
HEADER = Struct(experiment=32, is_last=1, round=31)
ENTRY = Struct(header=HEADER, stamp=24, flags=7, ends_round=1, kind=2, beat=1, bits=64)
FEED = Struct(seed=ISSUE, is_young=1, occupied=1, arriving=1, closed=1)
OUTPUT = Struct(frame=MASK, experiment=32, rounds=32, flags=8, cycles=24)
SLOT = Struct(turn=bits_for(P.LastTurn), location=LOCATION, to_boundary=1, length=4, weight=5, mask=MASK)
SLOTS = Array(SLOT, P.NumSlots)
ROWS = Struct(rows=bits_for(P.MostRowsOfPair), first_row=bits_for(P.NumPairRows - 1))
LINKS = Array(Struct(layer=P.RingBits, witness=WITNESS, pair=ROWS), P.NumLinks)
BAD_PACKET = 8


@cocotb.test()
async def coset_weight_ram(dut):
    ram, rows = Module(dut, "weight_ram"), [WEIGHTS.unpack(word) for word in hex_words("pair_weights.hex")]
    for _ in range(100):
        row, word, weights = random.randrange(len(rows)), random.randrange(WORDS), random.sample(range(32), 4)
        await ram.pulse(write=LOAD.pack({"words": 1 << word, "row": row, "weights": weights}))
        await ram.tick()
        await ram.tick()
        rows[row][4 * word : 4 * word + 4] = weights[: P.NumSlots - 4 * word]
    for row, expected in enumerate(rows):
        await ram.tick(read=1, row=row)
        await ram.tick(read=0, row=0)
        assert ram.read("weights", WEIGHTS) == expected


@cocotb.test()
async def coset_layer_ram(dut):
    """A word lasts until its layer is started again, however often the laps' numbers come round."""
    ram, stored, laps = Module(dut, "layer_ram"), {}, RING << max(SITE, WITNESS)
    for head in range(2 * laps + 9):
        await ram.pulse(next_layer=1, head=head % laps)
        await ram.tick(head=(head + 1) % laps)
        stored = {place: word for place, word in stored.items() if place >> 2 != (head + 1) % RING}
        place, probe, word = random.randrange(4 * RING), random.randrange(4 * RING), random.randrange(8)
        await ram.pulse(write=1, write_place=place, write_data=word)
        stored[place] = word
        await ram.pulse(read=1, read_place=probe)
        assert ram.read("read_data") * ram.read("is_set") == stored.get(probe, 0)


@cocotb.test()
async def coset_reweighter(dut):
    reweighter, targets = Module(dut, "reweighter"), Array(LOCATION, P.NumSlots)
    owner, link = next(
        (owner, link)
        for owner, word in enumerate(hex_words("links.hex"))
        for link in LINKS.unpack(word)
        if link["pair"]["rows"] and link["layer"] == 0
    )
    await reweighter.pulse(rst=1, clear=1)
    row = link["pair"]["first_row"] + link["pair"]["rows"] - 1
    places, weights = targets.unpack(hex_words("pairs.hex")[row]), hex_words("pair_weights.hex")[row]
    for witnesses in ([owner], [link["witness"], owner], []):
        for _ in range(RING + 1):
            await reweighter.pulse(next_layer=1)
        for witness in witnesses:
            await reweighter.tick(enable=1, sighting=1 << WITNESS | witness)
        for _ in range(5 + P.MostRowsOfPair):
            await reweighter.tick(sighting=0)
        assert reweighter.read("settled")
        for slot, weight in enumerate(WEIGHTS.unpack(weights)):
            place = (reweighter.read("newest") << SITE) + places[slot]
            await reweighter.pulse(read=1, place=place % (1 << LOCATION))
            await reweighter.pulse(weigh=1)
            overlay = reweighter.read("overlay", OVERLAY)
            found = overlay["weights"][slot] * (overlay["slots"] >> slot & 1)
            assert not weight or found == weight * (len(witnesses) == 2)


@cocotb.test()
async def coset_framer(dut):
    """A round's number carries through every bit, and a jump is flagged once."""
    framer, numbers = Module(dut, "framer"), [0, 1]
    await framer.pulse(rst=1)
    numbers += [(1 << bit) - back & 2**31 - 1 for bit in range(3, 32) for back in (1, 0)]
    for before, number in zip([-1, *numbers], numbers, strict=False):
        bits, size = random.getrandbits(4), (P.MiddleDetectors if before >= 0 else P.FirstDetectors) + 7 >> 3
        await framer.tick(enable=1, valid=1, data=HEADER.pack({"round": number}), keep=0xFF, last=0)
        await framer.pulse(valid=1, data=bits, keep=(1 << size) - 1, last=1, now=number % 2**24)
        for _ in range(random.randrange(3)):
            await framer.tick()
        entry = framer.read("entry", ENTRY)
        assert (entry["header"]["round"], entry["bits"], entry["stamp"]) == (number, bits, number % 2**24)
        assert entry["flags"] == BAD_PACKET * (number != (before + 1) % 2**31)
        await framer.pulse(pop=1)
        assert framer.read("busy") and not framer.read("has_entry")


@cocotb.test()
async def coset_scanner(dut):
    scanner, table = Module(dut, "scanner"), hex_words("inputs.hex")
    row = Struct(is_decoded=1, site=SITE, sighting=1 + WITNESS)
    await scanner.pulse(rst=1)
    for kind in range(3):
        fired = sorted(random.sample(range(P.MiddleDetectors), 5))
        await scanner.pulse(load=1, entry=ENTRY.pack({"kind": kind, "bits": sum(1 << bit for bit in fired)}))
        for bit in fired:
            assert scanner.read("has_bits")
            await scanner.tick(advance=0)
            await scanner.tick(advance=1)
            found = [scanner.read(port) for port in ("is_event", "site", "sighting")]
            assert found == [*row.unpack(table[128 * kind + bit]).values()][::-1]
        assert not scanner.read("has_bits")


@cocotb.test()
async def coset_live_events(dut):
    events = Module(dut, "live_events")

    async def replayed():
        await events.tick(replay=0)
        seeds = []
        for _ in range(6):
            await events.tick(replay=1, ready=1, holds_young=1)
            feed = events.read("feed", FEED)
            seeds += [(feed["seed"]["location"] >> RANK & RING - 1, feed["is_young"])] * feed["occupied"]
        await events.set(replay=0)
        return seeds

    await events.pulse(rst=1)
    for layer in (0, 1, 1 + P.HoldRounds):
        await events.set(newest=layer)
        await events.pulse(push=1)
    assert await replayed() == [(0, 0), (1, 0), (1 + P.HoldRounds, 1)]
    # The oldest is held by the young one, and the next retires.
    await events.tick(roots=ROOTS.pack([{}, {"young": 1, "mask": 1}, {"mask": 1}]))
    await events.set(retire=1)
    assert (events.read("flip"), events.read("retired")) == (1, 0)
    await events.tick()
    assert (events.read("flip"), events.read("retired")) == (0, 1)
    await events.pulse(retire=1)
    assert await replayed() == [(0, 0), (1 + P.HoldRounds, 1)]
    for held in range(2, P.NumRoots + 2):
        await events.set(push=1)
        assert events.read("overflow") == (held >= P.NumRoots)
        await events.tick()


@cocotb.test()
async def coset_window(dut):
    """A row's weights are those of its round's place in the experiment."""
    window, weights, graph = Module(dut, "window"), hex_words("edge_weights.hex"), hex_words("graph.hex")
    site = max(range(1 << SITE), key=lambda each: weights[3 << SITE | each])
    steps = [slot["location"] >> RANK & RING - 1 for slot in SLOTS.unpack(graph[site])]
    for rounds, is_closed, templates in ((9, 1, [0, 1, 2, 3, 3, 3, 4, 5, 6]), (5, 0, [0, 1, 2, 3, 3])):
        for number, template in enumerate(templates):
            await window.tick(newest=rounds - 1 - number, rounds=rounds, is_closed=is_closed)
            await window.pulse(read=1, location=site >> RANK << ADDRESS | site & (1 << RANK) - 1)
            await window.pulse(weigh=1)
            found, expected = (
                window.read("overlay", OVERLAY),
                WEIGHTS.unpack(weights[template << SITE | site]),
            )
            for index, (step, slot) in enumerate(zip(steps, window.read("row", SLOTS), strict=True)):
                if step == 1:
                    assert slot["to_boundary"] == (number == rounds - 1)
                else:
                    assert found["weights"][index] == expected[index]
                    assert found["absent"] >> index & 1 == (expected[index] == 0)
                    assert bool(slot["length"]) == (number >= bool(step))


@cocotb.test()
async def coset_scheduler(dut):
    scheduler = Module(dut, "scheduler")

    async def steps(*expected, **inputs):
        for phase in expected:
            await scheduler.tick(**inputs)
            assert scheduler.read("phase") == phase

    await scheduler.pulse(rst=1)
    await steps(SWEEP, SWEEP)
    await steps(WAIT, WAIT, swept=1)
    await steps(
        *[SCAN, DECIDE, WAIT] * 3, SCAN, DECIDE, REPORT, WAIT, has_entry=1, ends_round=1, reweighted=1
    )
    await steps(SCAN, any_live=1, oldest_age=P.HoldRounds)
    await steps(DECIDE, CLUSTER, CLUSTER, has_entry=0)
    await steps(EXPLORE, EXPLORE, finished=1, any_ambiguous=1)
    await steps(RETIRE, RETIRE, explored=1)
    await steps(TIDY, REPORT, WAIT, retired=1)
    await steps(SCAN, DECIDE, CLUSTER, EXPLORE, REPORT, REPORT, has_entry=1, is_last_round=1)
    assert (scheduler.read("flushes"), scheduler.read("rounds")) == (1, 6)
    await steps(*[GAP] * P.LayersAhead, WAIT, port_is_free=1)


@cocotb.test()
async def coset_reporter(dut):
    reporter = Module(dut, "reporter")
    await reporter.pulse(rst=1, phase=SWEEP)
    await reporter.set(rounds=RING)
    flags = frame = 0
    for bit in range(31):
        number, stamp, flags, frame = (1 << bit) + P.HoldRounds, 2**24 - 5, flags | 1 << bit // 5, frame ^ 1
        await reporter.tick(phase=SCAN, flags=1 << bit // 5, retired_flip=1, m_axis_tready=1)
        header = HEADER.pack({"experiment": 2 << bit, "round": number - 1})
        await reporter.set(flags=0, retired_flip=0, m_axis_tready=0, header=header, stamp=stamp)
        await reporter.tick(phase=REPORT, now=(stamp + (1 << bit) - 1) % 2**24)
        await reporter.tick(now=0)  # The port is busy, so this frame is skipped.
        found = [*reporter.read("m_axis_tdata", OUTPUT).values()]
        assert reporter.read("m_axis_tvalid") and found == [
            (1 << bit) % 2**24,
            flags,
            1 << bit,
            2 << bit,
            frame,
        ]


@cocotb.test()
async def coset_registers(dut):
    registers = Module(dut, "registers")

    async def write(address, data, strobe=0xF):
        await registers.tick(
            s_axil_awvalid=1, s_axil_wvalid=1, s_axil_awaddr=address, s_axil_wdata=data, s_axil_wstrb=strobe
        )
        assert registers.read("s_axil_awready") and registers.read("s_axil_wready")
        await registers.pulse(s_axil_awvalid=1, s_axil_wvalid=1)
        await registers.tick(s_axil_wdata=0)
        assert registers.read("s_axil_bvalid")
        response = registers.read("s_axil_bresp")
        await registers.pulse(s_axil_bready=1)
        return response, registers.read("loading")

    await registers.pulse(rst=1)
    for data, strobe in [
        *((P.GraphKey ^ 1 << bit, 15) for bit in range(32)),
        *((P.GraphKey, s) for s in range(15)),
    ]:
        assert await write(4, data, strobe) == (2, 0)
    assert await write(4, P.GraphKey) == (0, 1)
    await registers.pulse(rst=1)
    await registers.set(busy=1)
    assert await write(8, 1) == (2, 1)
    await registers.set(busy=0)
    assert await write(8, 1) == (0, 0)
