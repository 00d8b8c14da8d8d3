"""The cocotb bench of both top modules. It runs inside the simulator, and only records what the ports do.

Python sleeps through every cycle in which no port changes.
"""

import json
import logging
import random
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import Event, RisingEdge, SimTimeoutError, Timer, with_timeout
from cocotbext.axi import AxiLiteBus, AxiLiteMaster

from sinter_coset.hardware.signoff.scenes import VALID_IN_RESET

PERIOD_NS = 10
STIMULUS, TRACES = Path("stimulus.json"), Path("traces.json")
_QUIET_CYCLES = 24  # After a scene, in which nothing more may come out.


def _now() -> int:
    return int(get_sim_time("ns")) // PERIOD_NS


async def _sleep(cycles: int) -> None:
    """From one rising edge to just after a later one."""
    await Timer(cycles * PERIOD_NS + 1, "ns")


class Player:
    def __init__(self, dut: Any, seed: int) -> None:
        self._dut, self._edge, self._random = dut, RisingEdge(dut.clk_i), random.Random(seed)
        self._marks_last = hasattr(dut, "m_axis_tlast")
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        dut.rst_i.value, dut.s_axis_tvalid.value, dut.m_axis_tready.value = 1, 0, 0
        if hasattr(dut, "s_axil_awvalid"):
            self._registers = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk_i, dut.rst_i)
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
        try:
            await with_timeout(self._end(scene, tasks[0]), scene["patience"] * PERIOD_NS, "ns")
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
        await _sleep(_QUIET_CYCLES + max(scene["stalls"]))

    async def _reset(self) -> None:
        self._dut.rst_i.value = 1
        await self._edge
        if self._dut.m_axis_tvalid.value:
            self._violations.append(VALID_IN_RESET)
        self._dut.rst_i.value = self._dut.s_axis_tvalid.value = 0

    async def _send(self, scene: dict[str, Any]) -> None:
        dut, accesses = self._dut, scene["accesses"][::-1]
        valid, ready, lines = (
            dut.s_axis_tvalid,
            dut.s_axis_tready,
            (dut.s_axis_tdata, dut.s_axis_tkeep, dut.s_axis_tlast),
        )
        for index, (gap, *values) in enumerate(scene["beats"]):
            since = _now()
            if gap or (accesses and accesses[-1][0] == index):
                valid.value = 0
                for line in lines:
                    line.value = self._random.getrandbits(len(line))
                while accesses and accesses[-1][0] == index:
                    await self._access(*accesses.pop()[1:])
                await _sleep(max(0, since + gap - _now()))
            valid.value = 1
            for line, value in zip(lines, values, strict=True):
                line.value = value
            await self._edge
            while not ready.value:
                await RisingEdge(ready)
                await self._edge
            self._accepted.append(_now())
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
            self._outputs.append([_now(), word, int(dut.m_axis_tlast.value) if self._marks_last else 1])
            if len(self._outputs) == scene["num_outputs"]:
                self._received.set()
            for left in range(stall, 0, -1):
                ready.value = int(left == 1)
                await self._edge
                if not valid.value or int(data.value) != word:
                    self._violations.append("an output changed before m_axis_tready took it")
                    break

    async def _access(self, address: int, data: int, strobe: int) -> None:
        writer, reader = self._registers.write_if, self._registers.read_if
        channel = self._random.choice(
            [writer.aw_channel, writer.w_channel, writer.b_channel, reader.r_channel]
        )
        channel.pause = True
        access = cocotb.start_soon(
            self._registers.read(address, 4)
            if strobe < 0
            else self._registers.write(address, data.to_bytes(4, "little")[: strobe.bit_length()])
        )
        await _sleep(self._random.randrange(8))
        channel.pause = False
        reply = await access
        self._responses.append([int(reply.resp), int.from_bytes(reply.data, "little") if strobe < 0 else 0])


@cocotb.test()
async def play_scenes(dut: Any) -> None:
    stimulus, traces = json.loads(STIMULUS.read_text()), []
    player = Player(dut, stimulus["seed"])
    for scene in stimulus["scenes"]:
        trace, has_ended = await player.play(scene)
        traces.append(trace)
        # After a hang the traces stop short, which the comparison reports.
        if not has_ended:
            break
    TRACES.write_text(json.dumps(traces))
