"""Experiments that make the stream decoder do what a healthy machine seldom does."""

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset.hardware.addresses import COMMIT, KEY, STATUS, VERSION
from sinter_coset.hardware.image.packets import BEAT, ROUND_MASK, experiment_packets
from sinter_coset.hardware.image.stream import MIDDLE, StreamImage
from sinter_coset.hardware.image.whole_shot import NO_VERTEX
from sinter_coset.hardware.signoff.scenes import Scene
from sinter_coset.hardware.stream.export import region_bits, register_writes

_READ, _WRITE = -1, 0xF
# This many idle cycles leave room for a few register accesses in the middle of an experiment.
_BUSY_GAP = 400


def paused_scene(beats: Array, pause_rate: float, rng: np.random.Generator) -> Scene:
    gaps = beats["gap"] + rng.geometric(1 - pause_rate, len(beats)) - 1
    columns = (gaps, beats["data"], beats["keep"], beats["last"].astype(np.uint8))
    rows = [list(row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    return Scene(rows, (rng.geometric(1 - pause_rate, 97) - 1).tolist())


def beat_array(scene: Scene) -> Array:
    return np.array([(data, gap, keep, last) for gap, data, keep, last in scene.beats], BEAT)


class SceneMaker:
    def __init__(self, image: StreamImage, rng: np.random.Generator) -> None:
        self._image, self._rng = image, rng
        vertex = image.inputs["vertex"][MIDDLE, : image.rounds.middle]
        self._decoded, self._is_decoded = np.flatnonzero(vertex != NO_VERTEX), vertex != NO_VERTEX

    def random_scene(self) -> Scene:
        """A few experiments of any length, noise and pace. All but the last may have bad packets."""
        rng, shape = self._rng, self._image.shape
        style = rng.choice(
            ["plain", "malformed", "hurried", "flooded", "chained"], p=[0.55, 0.2, 0.1, 0.05, 0.1]
        )
        if style == "flooded":
            # With the output stalled, the last rounds of so many experiments fill the backlog.
            scene = paused_scene(
                np.concatenate([self._experiment(2, 0.3, 1) for _ in range(shape.backlog)]), 0, rng
            )
            return Scene(scene.beats, [4 * len(scene.beats), *[0] * shape.backlog])
        rounds = int(
            rng.choice([rng.integers(2, 8), shape.hold + rng.integers(2, 12), rng.integers(2, shape.ring)])
        )
        rounds += {"hurried": shape.backlog, "chained": shape.ring}.get(style, 0)
        load, pace = rng.random() ** 2 * 1.3, 1 if style == "hurried" else int(rng.choice([8, 30, 100]))
        load *= 1 / 8 if style == "chained" else rng.choice([1, 1, 1, 1, 6])
        beats = self._experiment(rounds, load, pace, chained=style == "chained")
        if style == "malformed":
            beats = self._spoiled(beats)
        scene = paused_scene(
            np.concatenate([beats, self._experiment(3, 0.1, pace)]), rng.choice([0, 0.3]), rng
        )
        return Scene(scene.beats, rng.choice([0, 0, 0, 2, 3 * pace], 7).tolist())

    def wrapping_scene(self, epochs: int) -> Scene:
        """Long enough for the layers' numbers to come round. Its quiet middle overwrites nothing."""
        ring, rounds = self._image.shape.ring, self._image.rounds
        bits = self._bits(epochs + 2 * ring, 0.4)
        bits[ring:epochs] = False
        beats = self._packets(bits, 1)
        starts = np.flatnonzero(np.roll(beats["last"], 1))
        beats["gap"][starts] = np.where(bits.any(axis=1), 60 + rounds.middle // 2, 4)
        return paused_scene(beats, 0, self._rng)

    def counter_scenes(self) -> list[Scene]:
        """These reach every bit of a header, and the top bits of the round's number and of the latency."""
        scenes = []
        for bit in range(64):
            beats = self._experiment(3, 0, 1)
            beats["data"][np.argmax(beats["last"]) + 1] ^= np.uint64(1 << bit)
            scenes.append(paused_scene(beats, 0, self._rng))
        for bits in (8, 16, 24, 30, 31):
            beats = self._experiment(self._image.shape.hold + 8, 0, 20)
            headers = np.flatnonzero(np.roll(beats["last"], 1))
            numbers = (np.arange(len(headers)) + (1 << bits) - 4) & ROUND_MASK
            beats["data"][headers] = beats["data"][headers] & ~np.uint64(ROUND_MASK) | numbers.astype(
                np.uint64
            )
            scenes.append(paused_scene(beats, 0, self._rng))
        # The second answer waits behind the first, and its latency counts the wait.
        for stall in (0xAAAA00, 0x1555500):
            scenes.append(Scene(self._two_short_experiments(), [stall, 0]))
        return scenes

    def _two_short_experiments(self) -> list[list[int]]:
        return paused_scene(np.concatenate([self._experiment(2, 0, 1) for _ in range(2)]), 0, self._rng).beats

    def loading_scenes(self) -> list[Scene]:
        """Other weights go in, in two halves with an experiment between, among accesses that must fail."""
        image, span = self._image, 1 << region_bits(self._image)
        # The two halves of an edge have one weight, so they still agree afterwards.
        shuffled = np.append(0, 1 + self._rng.permutation(31)).astype(np.int16)
        lanes = image.ring.pairs.lanes.copy()
        lanes["weight"] = shuffled[lanes["weight"]]
        ring = image.ring._replace(pairs=image.ring.pairs._replace(lanes=lanes))
        key, *weights, commit = (
            [0, *write, _WRITE]
            for write in register_writes(image._replace(weights=shuffled[image.weights], ring=ring))
        )
        reads = [[0, address, 0, _READ] for address in (VERSION, KEY, COMMIT, STATUS, STATUS + 4, span)]
        locked = [
            weights[0],
            commit,
            *([0, KEY, key[2] ^ 1 << bit, _WRITE] for bit in range(32)),
            weights[-1],
        ]
        locked += [[0, KEY ^ 1 << bit, key[2], _WRITE] for bit in range(2, span.bit_length() + 1)]
        locked += [[*key[:3], strobe] for strobe in range(_WRITE)]
        reads += [[0, KEY ^ 1 << bit, 0, _READ] for bit in range(2, 32)]
        partial = [
            [*each[:2], 0, strobe]
            for strobe in range(_WRITE)
            for each in (commit, weights[strobe % len(weights)])
        ]
        stray = [
            [0, address, 0, _WRITE] for address in (VERSION, STATUS, 2 * span - 4, 3 * span - 4, 3 * span)
        ]
        half = sum(write[1] < 2 * span for write in weights)
        phases = [
            [*self._interleaved(reads, locked), reads[3]],
            [key, *self._interleaved(reads, [*stray, *weights[:half]])],
            [*weights[half:], *partial, [0, 4 * span + COMMIT, 1, _WRITE], *reads],
            [],
        ]
        scenes, refused = [], [key, [0, weights[0][1], 0, _WRITE], commit, reads[3]]
        for index, accesses in enumerate(phases):
            beats = self._experiment(2 * image.shape.hold + 8, 0.5, 100)
            # Within a round, and between two.
            places = [1, int(np.flatnonzero(beats["last"])[2]) + 1]
            beats["gap"][places] = _BUSY_GAP
            meanwhile = [[place, *access[1:]] for place in places for access in refused]
            rows = paused_scene(beats, 0, self._rng).beats
            scenes.append(Scene(rows, resets=index > 1, accesses=accesses + meanwhile))
        # And while an answer waits for the port, with no round open.
        rows = self._two_short_experiments()
        meanwhile = [[len(rows), *access[1:]] for access in 3 * refused]
        rows += [[3 * _BUSY_GAP, *rows[0][1:]], *rows[1 : len(rows) // 2]]
        return [*scenes, Scene(rows, [4 * _BUSY_GAP, 0, 0], accesses=meanwhile)]

    def _interleaved(self, some: list[list[int]], others: list[list[int]]) -> list[list[int]]:
        """Each list keeps its order."""
        sources = iter(some), iter(others)
        return [next(sources[which]) for which in self._rng.permutation([0] * len(some) + [1] * len(others))]

    def _experiment(self, rounds: int, load: float, pace: int, *, chained: bool = False) -> Array:
        bits = self._bits(rounds, load)
        if chained and len(self._decoded):
            bits[:: self._rng.integers(1, 4), self._rng.choice(self._decoded)] = True
        beats = self._packets(bits, pace)
        # Bits that stand for no detector must be ignored.
        beats["data"][beats["keep"] < 0x80] |= np.uint64(0xA5 << 56)
        return beats

    def _bits(self, rounds: int, load: float) -> Array:
        """Rounds by sites. At a load of 1, the events of a hold are about as many as there are roots."""
        image, rng = self._image, self._rng
        rate = min(0.9, load * image.ring.sizes.roots / (image.shape.hold + 1) / max(1, len(self._decoded)))
        bits = rng.random((rounds, image.rounds.middle)) < np.where(
            self._is_decoded, rate, min(0.3, 1.5 * rate)
        )
        if len(self._decoded) == len(image.slots) and rng.random() < 0.5:
            # Half as many, each with a neighbour, as faults would make them.
            bits[:, self._decoded] &= rng.random((rounds, len(self._decoded))) < 0.5
            layer, vertex = np.nonzero(bits[:, self._decoded])
            slot = rng.integers(image.slots.shape[1], size=len(vertex))
            far, layer = image.slots["vertex"][vertex, slot], layer + image.slot_layers[vertex, slot]
            kept = (far != NO_VERTEX) & (layer >= 0) & (layer < rounds)
            bits[layer[kept], self._decoded[far[kept]]] ^= True
        return bits  # type: ignore[no-any-return]

    def _packets(self, bits: Array, pace: int) -> Array:
        rounds = self._image.rounds
        shot = np.concatenate([bits[0, : rounds.first], bits[1:-1].ravel(), bits[-1, : rounds.last]])
        number = int(self._rng.integers(2**32))
        return experiment_packets(rounds, shot[None], pace, first_number=number, gap=pace)[0]  # type: ignore[no-any-return]

    def _spoiled(self, beats: Array) -> Array:
        rng, at = self._rng, self._rng.integers(len(beats))
        packet = np.cumsum(beats["last"]) - beats["last"]
        header = int(np.searchsorted(packet, packet[at]))
        match rng.integers(7):
            case 0:
                return np.delete(beats, at)
            case 1:
                return np.insert(beats, at, np.repeat(beats[at : at + 1], rng.choice([1, 1, 9])))
            case 2:
                return beats[packet != packet[at]]  # type: ignore[no-any-return]
            case 3:
                beats["last"][at] ^= True
            case 4:
                beats["data"][header] ^= np.uint64(1) << np.uint64(rng.integers(64))
            case _:
                beats["keep"][at] ^= 1 << rng.integers(8)
        return beats
