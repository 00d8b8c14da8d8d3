"""Benches for the whole decoder's timing and reset. expected.json holds shots and the twin's answers."""

import json
import random
from pathlib import Path

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge

from sinter_coset.hardware.signoff.bench import DecoderBench

CASES = json.loads(Path("expected.json").read_text())
TIMEOUT_CYCLES = 100_000


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def cycles_and_interval_are_those_at_the_ports(dut):
    bench = DecoderBench(dut)
    await bench.reset()
    for shot, _ in CASES:
        bench.send(shot)
    now, starts, ends = 0, [], []
    while len(ends) < len(CASES):
        await RisingEdge(dut.clk_i)
        now += 1
        if dut.m_axis_tvalid.value:
            ends.append(now)
        elif len(starts) == len(ends) and dut.s_axis_tvalid.value and dut.s_axis_tready.value:
            starts.append(now)
    assert [end - start for start, end in zip(starts, ends, strict=True)] == [
        answer[2] for _, answer in CASES
    ]
    assert starts[1:] == [end + 1 for end in ends[:-1]]


@cocotb.test()
async def reset_in_mid_shot(dut):
    bench, interrupted = DecoderBench(dut), set()
    await bench.reset()
    slowest = sorted(CASES, key=lambda case: case[1][2])[-20:]
    for _ in range(150):
        (victim, (_, _, cycles)), (shot, answer) = random.choices(slowest, k=2)
        bench.send(victim)
        await ClockCycles(dut.clk_i, random.choice([random.randint(2, 8), random.randint(2, cycles)]))
        interrupted.add(int(dut.state_q.value))
        await bench.reset()
        bench.send(shot)
        assert await bench.receive(TIMEOUT_CYCLES) == answer
    assert {1, 2, 3} <= interrupted, "resets must land in Receive, Cluster and Explore"
