"""The cocotb bench of both top modules. It runs inside the simulator, and only records what the ports do.

Python sleeps through every cycle in which no port changes.
"""

import collections
import itertools
import json
import random
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import Event, RisingEdge, SimTimeoutError, Timer, with_timeout

from sinter_coset.hardware.signoff.axi_lite import Master

PERIOD_NS = 10
STIMULUS, TRACES = Path("stimulus.json"), Path("traces.json")
_QUIET_CYCLES = 24  # Nothing more may come out for this long after a scene.
_LONG_WAIT = 1 << 20  # The design has nothing to do in one, so its count of cycles is wound on instead.
_SETTLING_CYCLES = 2000


async def _sleep(cycles: int) -> None:
    """From one rising edge to just after a later one."""
    await Timer(cycles * PERIOD_NS + 1, "ns")


class Player:
    def __init__(self, dut: Any, seed: int, key: int | None) -> None:
        self._dut, self._edge, self._random = dut, RisingEdge(dut.clk_i), random.Random(seed)
        self._marks_last = hasattr(dut, "m_axis_tlast")
        dut.rst_i.value, dut.s_axis_tvalid.value, dut.m_axis_tready.value = 1, 0, 0
        self._registers = None if key is None else Master(dut, self._random, key)
        self._skipped, self._was_reset, self._turns = 0, False, itertools.cycle((True, False))
        Clock(dut.clk_i, PERIOD_NS, unit="ns").start(start_high=False)

    async def play(self, scene: dict[str, Any]) -> tuple[list[Any], bool]:
        """Returns the fields of a `Trace`, and whether the scene ran to its end."""
        self._accepted: list[int] = []
        self._outputs: list[list[int]] = []
        self._responses: list[list[int]] = []
        self._violations: list[str] = []
        self._started, self._received = Event(), Event()
        if scene["resets"]:
            await self._reset()
        tasks = [cocotb.start_soon(self._send(scene)), cocotb.start_soon(self._receive(scene))]
        is_skipped = max(scene["stalls"]) > _LONG_WAIT and hasattr(self._dut, "now_q")
        patience = 50 * _SETTLING_CYCLES if is_skipped else scene["patience"]
        try:
            await with_timeout(self._end(scene, tasks[0]), patience * PERIOD_NS, "ns")
            has_ended = True
        except SimTimeoutError:
            has_ended = False
        for task in tasks:
            task.cancel()
        start = self._accepted[0] if self._accepted else 0
        outputs = [[time - start, *rest] for time, *rest in self._outputs]
        return [
            [time - start for time in self._accepted],
            outputs,
            self._responses,
            self._violations,
        ], has_ended

    async def _end(self, scene: dict[str, Any], sender: Any) -> None:
        if scene["cut"] is not None:
            await self._started.wait()
            await _sleep(scene["cut"])
            return
        await sender
        if len(self._outputs) < scene["num_outputs"]:
            await self._received.wait()
        await _sleep(_QUIET_CYCLES + max((each for each in scene["stalls"] if each <= _LONG_WAIT), default=0))
        if self._registers and self._registers.is_replying():
            self._violations.append("an AXI-Lite reply is valid with no access to answer")

    def _now(self) -> int:
        return int(get_sim_time("ns")) // PERIOD_NS + self._skipped

    async def _wait_until(self, end: int) -> None:
        """The count still makes every carry into its top bits itself."""
        await _sleep(_SETTLING_CYCLES)
        while hasattr(self._dut, "now_q") and end - self._now() > _SETTLING_CYCLES:
            count = self._dut.now_q
            jump = min((-int(count.value) - 2) % _LONG_WAIT, end - self._now() - _SETTLING_CYCLES // 2)
            count.value, self._skipped = (int(count.value) + jump) % (1 << len(count)), self._skipped + jump
            await self._edge
            await _sleep(4)
        await _sleep(end - self._now())

    async def _reset(self) -> None:
        if self._registers and self._was_reset:
            await self._registers.start_doomed_accesses()
        self._dut.rst_i.value = 1
        await self._edge
        if self._dut.m_axis_tvalid.value:
            self._violations.append("m_axis_tvalid is high during reset")
        if self._registers:
            if self._registers.is_replying():
                self._violations.append("an AXI-Lite reply is valid during reset")
            if self._registers.is_ready():
                self._violations.append("an AXI-Lite request is accepted during reset")
            self._registers.release()
        self._dut.rst_i.value = self._dut.s_axis_tvalid.value = 0
        self._was_reset = True

    async def _send(self, scene: dict[str, Any]) -> None:
        dut, accesses = self._dut, collections.defaultdict(list)
        for index, *access in scene["accesses"]:
            accesses[index].append(access)
        valid = dut.s_axis_tvalid
        ready = dut.s_axis_tready
        lines = (dut.s_axis_tdata, dut.s_axis_tkeep, dut.s_axis_tlast)
        for index, (gap, *values) in enumerate(scene["beats"]):
            since = self._now()
            if gap or index in accesses:
                valid.value = 0
                for line in lines:
                    line.value = self._random.getrandbits(len(line))
                if self._registers and index in accesses:
                    self._responses += await self._registers.run(accesses[index], self._violations)
                await _sleep(max(0, since + gap - self._now()))
            valid.value = 1
            if len(dut.s_axis_tkeep) == 4 and values[1]:
                # Such a beat is out of range either by its top bit, or by keeping only some bytes.
                is_partial = values[0] >> 31 and next(self._turns)
                values[:2] = (0, self._random.randrange(1, 15)) if is_partial else (values[0], 15)
            for line, value in zip(lines, values, strict=True):
                line.value = value
            await self._edge
            while not ready.value:
                await RisingEdge(ready)
                await self._edge
            self._accepted.append(self._now())
            self._started.set()
        valid.value = 0

    async def _receive(self, scene: dict[str, Any]) -> None:
        dut, stalls = self._dut, scene["stalls"]
        valid, ready, data = dut.m_axis_tvalid, dut.m_axis_tready, dut.m_axis_tdata
        while True:
            stall = stalls[len(self._outputs) % len(stalls)]
            ready.value = int(stall == 0)
            await self._edge
            while not valid.value:
                await RisingEdge(valid)
                await self._edge
            word = int(data.value)
            self._outputs.append([self._now(), word, int(dut.m_axis_tlast.value) if self._marks_last else 1])
            if len(self._outputs) == scene["num_outputs"]:
                self._received.set()
            if stall > _LONG_WAIT:
                await self._wait_until(self._now() + stall - 2)
                stall = 2
            for left in range(stall, 0, -1):
                ready.value = int(left == 1)
                await self._edge
                if not valid.value or int(data.value) != word:
                    self._violations.append("an output changed before m_axis_tready took it")
                    break


@cocotb.test()
async def play_scenes(dut: Any) -> None:
    stimulus, traces = json.loads(STIMULUS.read_text()), []
    player = Player(dut, stimulus["seed"], stimulus["key"])
    for scene in stimulus["scenes"]:
        trace, has_ended = await player.play(scene)
        traces.append(trace)
        # After a hang the traces stop short, which the comparison reports.
        if not has_ended:
            break
    TRACES.write_text(json.dumps(traces))
