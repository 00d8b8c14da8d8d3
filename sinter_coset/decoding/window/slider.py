"""Slides the window along an experiment. Windows that hold the same rounds share one engine."""

import math
import numbers

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset._support.checks import check_number
from sinter_coset.decoding.building import Prepared, engine_of, prepared
from sinter_coset.decoding.core.open_end import OpenEnd
from sinter_coset.decoding.graphlike.engine import GraphEngine
from sinter_coset.decoding.settings import Settings
from sinter_coset.decoding.window.slices import Slices
from sinter_coset.decoding.window.step import Step
from sinter_coset.decoding.window.timeline import Timeline, round_starts
from sinter_coset.graph.edges import rejoined
from sinter_coset.model.bases import in_two_bases
from sinter_coset.model.faults import row_sizes
from sinter_coset.model.limits import MAX_DETECTORS, MAX_INSTRUCTIONS, check_limit
from sinter_coset.model.pieces import components
from sinter_coset.model.rounds import Excerpt
from sinter_coset.model.stim_model import faults_of_model

MAX_WINDOW = 100_000
_STRIDES = 3  # The default stride, in buffers. Each round is then decoded 4/3 times.
_LONGEST_BUFFER = 32


class Slider:
    def __init__(self, excerpt: Excerpt, settings: Settings, window: int | None, stride: int | None) -> None:
        for name, value in (("window", window), ("stride", stride)):
            if value is not None:
                check_number(name, value, numbers.Integral, 1, MAX_WINDOW)
        if not excerpt.model.num_detectors:
            raise ValueError("The model has no detectors, so it has no rounds. Use CosetEnsemble.")
        model = prepared(settings, faults_of_model(excerpt.model))
        pieces = rejoined(model.faults) if model.is_graph else in_two_bases(model.faults)[0]
        model = model._replace(faults=pieces.keep((row_sizes(pieces.detectors) <= 2) | (not model.is_graph)))
        starts = round_starts(excerpt, model.faults)
        self._slices, self._settings, self.is_graph = Slices(model, starts), settings, model.is_graph
        self._is_needed, distance, self._open_end = _survey(model, settings, int(np.median(np.diff(starts))))

        # The buffer is the rounds that a window decodes and does not commit.
        self.reach = self._slices.reach
        buffer = max(2 * self.reach + 1, min(distance, _LONGEST_BUFFER))
        self.stride = int(stride or (max(1, window - buffer) if window else _STRIDES * buffer))
        self.window = int(window or self.stride + buffer)
        if self.window - self.stride < self.reach:
            raise ValueError(
                f"A fault of this model reaches {self.reach} rounds on, so the window must be at least that "
                f"much longer than the stride. They are {self.window} and {self.stride}."
            )
        kinds = self._slices.kinds()
        self.timeline = Timeline(excerpt, starts, kinds, self.window - self.stride + 1)
        # One round stands for all those like it, so detectors can be left out only if those rounds agree.
        masks = {
            (kind, mask.tobytes())
            for kind, mask in zip(kinds, np.split(self._is_needed, starts[1:-1]), strict=True)
        }
        self._is_needed |= len(masks) > len(set(kinds))
        self._faults_per_round = len(model.faults.probability) / len(kinds)
        self._check_size(min(self.window, self.timeline.num_rounds))
        self._steps: dict[tuple[tuple[int, ...], int, bool, bool], tuple[Step, int]] = {}

    def slide(
        self, shots: Array, frames: Array, first: int, known: int, is_over: bool, first_shot: int = 0
    ) -> tuple[int, int]:
        """Takes every step that `known` rounds allow, from the window at round `first`.

        The packed shots start `reach` rounds before that. Returns the next such round, and the bits used.
        """
        offset = 0
        # The last round is never in a window that does not know it for the last.
        while first + self.window <= known - is_over:
            step, used = self._step(first, first + self.window, None)
            step.run(shots, offset, frames, first_shot)
            first, offset = first + self.stride, offset + used
        if is_over:
            self._step(first, known, known)[0].run(shots, offset, frames, first_shot)
        return known if is_over else first, offset

    def peek(self, shots: Array, frames: Array, first: int, known: int) -> None:
        """Adds to the frames the whole correction of the rounds that are waiting, whose end is open."""
        self._step(first, known, None, commits_all=True)[0].run(shots, 0, frames, 0)

    def _check_size(self, rounds: int) -> None:
        detectors = rounds * int(np.median(self.timeline.sizes))
        check_limit("detectors in one window", detectors, MAX_DETECTORS)
        check_limit("faults in one window", int(rounds * self._faults_per_round), MAX_INSTRUCTIONS)

    def _step(self, first: int, last: int, total: int | None, commits_all: bool = False) -> tuple[Step, int]:
        before = min(first, self.reach)
        rounds = self.timeline.rounds_like(first - before, last, total)
        if (key := (rounds, before, total is None, commits_all)) not in self._steps:
            self._check_size(len(rounds))
            model, is_heard = self._slices.window(rounds, before, self._is_needed)
            sizes, line = [self.timeline.sizes[each] for each in rounds], before + self.stride
            ignored = max(1, self.reach, (self.window - self.stride) // 2 * self.is_graph)
            open_end = (
                None
                if total
                else self._open_end._replace(horizon=sum(sizes[: None if commits_all else -ignored]))
            )
            step = Step(
                engine_of(model, self._settings, False, open_end),
                is_heard,
                sum(sizes[: None if total or commits_all else line]),
            )
            self._steps[key] = step, sum(sizes[: max(0, line - self.reach)])
        return self._steps[key]


def _survey(model: Prepared, settings: Settings, per_round: int) -> tuple[Array, int, OpenEnd]:
    """Marks the detectors that can change a prediction, and guesses the code's distance."""
    by_size = min(math.isqrt(per_round), _LONGEST_BUFFER // 2)
    if not model.is_graph:
        return np.ones(model.faults.detectors.shape[1], bool), by_size, OpenEnd(0, 0, 0)
    engine = engine_of(model, settings)
    assert isinstance(engine, GraphEngine)
    # A window finds whole corrections, so it needs all of a connected part or none of it.
    part = components(
        engine.edges.num_detectors, engine.edges.ends[engine.edges.ends[:, 1] < engine.edges.num_detectors]
    )
    is_needed = np.isin(part, part[engine.needed_detectors(engine.for_sinter._replace(with_gaps=False))])
    # A graph that harms faults has shorter loops than the code, and what it hands on needs the code's buffer.
    distance = max(engine.distance, by_size + 2) if engine.num_harmful else engine.distance
    return is_needed, distance, engine.open_end
