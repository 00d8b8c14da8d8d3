"""Shots that make the design do what sampled noise seldom does. A search on the twin finds them."""

import itertools

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.hardware.decoder import run_beats
from sinter_coset.hardware.image.pairs import NO_WITNESS
from sinter_coset.hardware.image.whole_shot import NO_VERTEX, Image
from sinter_coset.hardware.settings import HardwareSettings
from sinter_coset.hardware.signoff.coverage import chosen_for
from sinter_coset.hardware.twin import points

Shots = list[list[int]]  # The beats of each shot. -1 is a null beat.

_MOST_CANDIDATES, _CANDIDATES_AT_ONCE = 12_000, 200
_SEARCH_CYCLES = 4_000_000  # The random candidates get this many cycles, and so does each goal.
_GENERATIONS, _CHILDREN = 150, 24
_SHOTS_PER_POINT, _SIMULATED_CYCLES = 24, 50_000
_WRAPPED_SHOTS = 8
_MOST_TO_ENUMERATE = 16  # Detectors that need decoding.
_GOALS = {
    "contacts": points.CONTACTS_FULL,
    "frontier": points.FRONTIER_FULL,
    "explored": points.EXPLORED_SEVERAL,
}


def run_twin(image: Image, settings: HardwareSettings, shots: Shots) -> Array:
    starts = np.cumsum([0, *map(len, shots)])
    return run_beats(image, settings, np.fromiter(itertools.chain(*shots), np.int64), starts)


def directed_shots(
    image: Image, settings: HardwareSettings, names: dict[int, str], rng: np.random.Generator
) -> Shots:
    maker = _ShotMaker(image, rng)
    shots: Shots = []
    results: list[Array] = []
    while len(shots) < _MOST_CANDIDATES and sum(each["cycles"].sum() for each in results) < _SEARCH_CYCLES:
        shots += [maker.random_shot() for _ in range(_CANDIDATES_AT_ONCE)]
        results.append(run_twin(image, settings, shots[-_CANDIDATES_AT_ONCE:]))
    if exhaustive := maker.every_shot():
        shots += exhaustive
        results.append(run_twin(image, settings, exhaustive))
    twin = np.concatenate(results)
    chosen = chosen_for(
        twin["points"], twin["cycles"], names, each=_SHOTS_PER_POINT, budget=_SIMULATED_CYCLES
    )
    found = [shots[index] for index in chosen]
    for field in _GOALS:
        found.append(_climbed(image, settings, field, shots[np.argmax(twin[field])], maker))
    found += maker.malformed_shots(found)
    return [found[index] for index in rng.permutation(len(found))]


def wrapping_shots(image: Image, shots: Shots, twin: Array, epochs: int) -> Shots:
    """Busy shots, each followed after `epochs` shots by a part of itself, which would see what it left."""
    order = np.lexsort((twin["cycles"], -twin["roots"] // 4, twin["flags"] != 0))[
        : min(epochs, _WRAPPED_SHOTS)
    ]
    busy = [[beat for beat in shots[index] if 0 <= beat < len(image.detectors)] for index in order]
    is_decoded = image.detectors["vertex"] != NO_VERTEX
    again = [[beat for beat in shot if is_decoded[beat] or beat % 2] for shot in busy]
    return [*busy, *[[]] * (epochs - len(busy)), *again]


def _climbed(
    image: Image, settings: HardwareSettings, field: str, shot: list[int], maker: "_ShotMaker"
) -> list[int]:
    """Climbs from a shot towards one with so much of something that it hits the goal."""
    spent = 0
    for _ in range(_GENERATIONS):
        family = [*(maker.varied(shot) for _ in range(_CHILDREN)), shot]
        twin = run_twin(image, settings, family)
        is_hit = twin["points"] & _GOALS[field] != 0
        shot, spent = family[np.argmax(twin[field] + is_hit)], spent + twin["cycles"].sum()
        if is_hit.any() or spent > _SEARCH_CYCLES:
            break
    return shot


class _ShotMaker:
    def __init__(self, image: Image, rng: np.random.Generator) -> None:
        self._image, self._rng = image, rng
        self._decoded = np.flatnonzero(image.detectors["vertex"] != NO_VERTEX)
        is_herald = image.pairs.witness_of >= len(image.pairs.links) - image.pairs.num_heralds
        self._witnesses = np.flatnonzero((image.pairs.witness_of != NO_WITNESS) & ~is_herald)
        self._heralds = np.flatnonzero(is_herald)

    def random_shot(self) -> list[int]:
        """Faults and lone events, up to a few more than there are roots, and perhaps close together."""
        image, rng, fired = self._image, self._rng, []
        count = int((image.sizes.roots + 3) * rng.random() ** rng.choice([0.5, 2]))
        if len(self._decoded):
            vertices = self._near(len(self._decoded), count)
            far = image.slots["vertex"][vertices, rng.integers(image.slots.shape[1], size=len(vertices))]
            paired = int(len(vertices) / 2 * rng.choice([0, 1, 1, rng.random()]))
            ends = np.concatenate([vertices[: len(vertices) - paired], far[:paired]])
            ends, times = np.unique(ends[ends != NO_VERTEX], return_counts=True)
            fired.append(self._decoded[ends[times % 2 == 1]])
        if len(self._witnesses):
            near = self._near(len(self._witnesses), int(rng.integers(count // 2 + 2)))
            links = image.pairs.links["witness"][
                near, rng.integers(image.pairs.links.shape[1], size=len(near))
            ]
            fired.append(self._witnesses[np.concatenate([near, links])])
        if len(self._heralds):
            fired.append(self._heralds[self._near(len(self._heralds), int(rng.integers(count + 2)))])
        if rng.random() < 0.3:
            fired.append(self._near(len(image.detectors), int(rng.integers(4))))
        shot = np.unique(np.concatenate([np.zeros(0, np.int64), *fired]))
        return (rng.permutation(shot) if rng.random() < 0.5 else shot).tolist()  # type: ignore[no-any-return]

    def every_shot(self) -> Shots:
        """Each set of the decoded detectors, if there are few enough."""
        if len(self._decoded) > _MOST_TO_ENUMERATE:
            return []
        shots: Shots = [[]]
        for detector in self._decoded.tolist():
            shots += [[*shot, detector] for shot in shots]
        return shots

    def varied(self, shot: list[int]) -> list[int]:
        """With up to two detectors gone and two new. Those that come in twos keep a closed graph even."""
        gone, new = self._rng.integers(3, size=2)
        kept = [
            beat for beat, rank in zip(shot, self._rng.permutation(len(shot)), strict=True) if rank >= gone
        ]
        added = self._rng.choice(self._decoded, new).tolist() if len(self._decoded) else []
        return list(dict.fromkeys([*kept, *added]))

    def malformed_shots(self, shots: Shots) -> Shots:
        count, found = len(self._image.detectors), [[], [-1, -1], [], [2**32 - 1]]
        # These would be in range if their high bits were ignored.
        aliases = [1 << bit for bit in range(max(1, count - 1).bit_length(), 32, 4)]
        for index, extra in enumerate([count, *aliases, *[-1] * 8, *self._decoded[:1].tolist() * 4]):
            shot = [*shots[index % len(shots)], extra, extra][: None if 0 <= extra < count else -1]
            found.append(self._rng.permutation(shot).tolist())
        some = self._decoded[: self._image.sizes.roots + 1]
        found += [shot + shot[:1] for shot in shots[:4]]
        return [*found, np.resize(some, self._image.sizes.roots + 1 if len(some) else 0).tolist()]

    def _near(self, total: int, count: int) -> Array:
        """Distinct numbers below `total`, from a stretch of them that may be short."""
        count = min(count, total)
        width = (
            total if self._rng.random() < 0.5 else int(self._rng.integers(count, min(total, 6 * count) + 1))
        )
        return self._rng.integers(total - width + 1) + self._rng.choice(width, count, replace=False)  # type: ignore[no-any-return]
