"""The bench's AXI-Lite master. Every channel runs and stalls on its own, so accesses overlap."""

import random
from collections.abc import Iterator
from typing import Any

from cocotb.triggers import RisingEdge, Timer

from sinter_coset.hardware.addresses import COMMIT, KEY, STATUS

_REQUESTS = {"aw": ("awaddr",), "w": ("wdata", "wstrb"), "ar": ("araddr",)}
_REPLIES = {"b": ("bresp",), "r": ("rresp", "rdata")}
_STALLS = (0, 0, 0, 1, 2, 6)


class Master:
    def __init__(self, dut: Any, rng: random.Random, key: int) -> None:
        self._dut, self._edge, self._random, self._key = dut, RisingEdge(dut.clk_i), rng, key
        self._resets = 0
        self.release()

    def release(self) -> None:
        for channel in _REQUESTS:
            self._offer(channel, None)
        self._port("bready").value = self._port("rready").value = 0

    def is_ready(self) -> bool:
        return any(self._port(f"{channel}ready").value for channel in _REQUESTS)

    def is_replying(self) -> bool:
        return any(self._port(f"{channel}valid").value for channel in _REPLIES)

    async def run(self, accesses: list[list[int]], violations: list[str]) -> list[list[int]]:
        """Takes rows of address, data and strobe. Returns each one's response, and the data that it read."""
        responses = []
        for group in _groups(accesses):
            writes, reads = (
                [each for each in group if (each[2] < 0) == is_read] for is_read in (False, True)
            )
            requests = {"aw": [each[:1] for each in writes], "w": [each[1:] for each in writes]}
            replies = await self._exchange(requests | {"ar": [each[:1] for each in reads]}, violations)
            responses += [next(replies["r"]) if each[2] < 0 else [*next(replies["b"]), 0] for each in group]
        return responses

    async def start_doomed_accesses(self) -> None:
        """Returns when a reset should come: as a write is about to be taken, or while replies wait."""
        self._resets += 1
        is_answered, is_commit = self._resets % 3 == 0, self._resets % 3 == 1
        self._offer("aw", [COMMIT if is_commit else KEY])
        self._offer("w", [self._key, 0 if is_answered else 0xF])
        self._offer("ar", [KEY])
        for _ in range(6):
            await Timer(1, "ns")
            if not is_answered and self._port("wready").value:
                return
            await self._edge
            for channel in _REQUESTS:
                if self._port(f"{channel}ready").value:
                    self._offer(channel, None)

    async def _exchange(
        self, requests: dict[str, list[list[int]]], violations: list[str]
    ) -> dict[str, Iterator[list[int]]]:
        wanted = {"b": len(requests["w"]), "r": len(requests["ar"])}
        sent, stalls = dict.fromkeys(_REQUESTS, 0), {name: self._stall() for name in _REQUESTS | _REPLIES}
        replies: dict[str, list[list[int]]] = {"b": [], "r": []}
        held: dict[str, list[int] | None] = {"b": None, "r": None}
        while any(len(replies[channel]) < wanted[channel] for channel in _REPLIES):
            offers = [name for name in _REQUESTS if sent[name] < len(requests[name]) and not stalls[name]]
            for channel in _REQUESTS:
                self._offer(channel, requests[channel][sent[channel]] if channel in offers else None)
            for channel in _REPLIES:
                self._port(f"{channel}ready").value = int(not stalls[channel])
            await self._edge
            for channel, asked in (("b", min(sent["aw"], sent["w"])), ("r", sent["ar"])):
                is_valid = self._port(f"{channel}valid").value
                reply = [int(self._port(name).value) for name in _REPLIES[channel]] if is_valid else None
                if held[channel] not in (None, reply):
                    violations.append(f"a reply changed before s_axil_{channel}ready took it")
                if reply and len(replies[channel]) >= asked:
                    violations.append(f"s_axil_{channel}valid is high with no access to answer")
                held[channel] = reply if stalls[channel] else None
                if reply and not stalls[channel]:
                    replies[channel].append(reply)
                    stalls[channel] = self._stall()
                elif reply:
                    stalls[channel] -= 1
            for channel in _REQUESTS:
                if channel in offers and self._port(f"{channel}ready").value:
                    sent[channel], stalls[channel] = sent[channel] + 1, self._stall()
                elif stalls[channel]:
                    stalls[channel] -= 1
        self.release()
        return {channel: iter(each) for channel, each in replies.items()}

    def _offer(self, channel: str, values: list[int] | None) -> None:
        """What is not valid is noise."""
        self._port(f"{channel}valid").value = int(values is not None)
        for index, line in enumerate(map(self._port, _REQUESTS[channel])):
            line.value = values[index] if values else self._random.getrandbits(len(line))

    def _stall(self) -> int:
        return self._random.choice(_STALLS)

    def _port(self, name: str) -> Any:
        return getattr(self._dut, f"s_axil_{name}")


def _groups(accesses: list[list[int]]) -> Iterator[list[list[int]]]:
    """AXI orders no read against a write, so a read of the status, which writes change, goes alone."""
    group: list[list[int]] = []
    for access in accesses:
        if access[2] < 0 and access[0] & 0xC == STATUS:
            yield from (group, [access])
            group = []
        else:
            group.append(access)
    yield group
