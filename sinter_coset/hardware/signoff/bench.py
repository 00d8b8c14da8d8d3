"""The cocotb bench of the whole decoder. It runs inside the simulator, and only records what the RTL says."""

import json
import logging
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, SimTimeoutError, with_timeout
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

PERIOD_NS = 10
STIMULUS, ANSWERS = Path("stimulus.json"), Path("answers.json")


class DecoderBench:
    def __init__(self, dut: Any) -> None:
        self.dut = dut
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        dut.rst_i.value = 1
        Clock(dut.clk_i, PERIOD_NS, unit="ns").start(start_high=False)
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk_i, dut.rst_i)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk_i, dut.rst_i, byte_lanes=1)

    async def reset(self) -> None:
        self.dut.rst_i.value = 1
        await ClockCycles(self.dut.clk_i, 1)
        self.source.clear()
        self.sink.clear()
        self.dut.rst_i.value = 0

    def pause_at_random(self, *, gaps: float, backpressure: float, seed: int) -> None:
        def pauses(rate: float, generator: random.Random) -> Iterator[bool]:
            while True:
                yield generator.random() < rate

        for offset, (port, rate) in enumerate(((self.source, gaps), (self.sink, backpressure))):
            if rate:
                port.set_pause_generator(pauses(rate, random.Random(2 * seed + offset)))

    def send(self, shot: list[int]) -> None:
        """Queues a shot's detectors. -1 is a null beat."""
        beats = shot or [-1]
        self.source.send_nowait(
            AxiStreamFrame([max(0, beat) for beat in beats], [int(beat >= 0) for beat in beats])
        )

    async def receive(self, timeout_cycles: int) -> list[int]:
        """Returns the next result's prediction, flags and cycles."""
        frame = await with_timeout(self.sink.recv(), timeout_cycles * PERIOD_NS, "ns")
        [word] = frame.tdata
        return [word >> 32, word >> 24 & 0xFF, word & 0xFFFFFF]


@cocotb.test()
async def record_answers(dut: Any) -> None:
    stimulus, bench, answers = json.loads(STIMULUS.read_text()), DecoderBench(dut), []
    bench.pause_at_random(**stimulus["pauses"])
    await bench.reset()
    for shot in stimulus["shots"]:
        bench.send(shot)
    # After a hang the answers stop short, which the comparison reports.
    try:
        for _ in stimulus["shots"]:
            answers.append(await bench.receive(stimulus["timeout_cycles"]))
    except SimTimeoutError:
        pass
    ANSWERS.write_text(json.dumps(answers))
