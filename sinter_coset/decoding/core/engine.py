"""What every engine is, and the batching that they share.

An engine supplies its scratch memory and `_run`, which takes listed shots through its kernels.
"""

import abc
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sinter_coset._numba.bits import pack_words
from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import NONE, Lists, OutOfRoom
from sinter_coset._support.threads import in_threads
from sinter_coset.decoding.core.answers import GapTraits, Request, Results, new_results
from sinter_coset.decoding.core.readout import Readout
from sinter_coset.decoding.settings import MAX_GAP, Settings
from sinter_coset.graph.edges import Edges
from sinter_coset.graph.search import UNITS_PER_NAT
from sinter_coset.model.faults import Sparse, rows_of
from sinter_coset.model.shots import (
    EventLists,
    checked_shots,
    list_events,
    listed_shots,
    new_event_lists,
    packed_shots,
)

FIRST_ROOM = 1 << 18
_ROOM_PER_DETECTOR = 256  # A small model starts with less room, which it would spend most of its building on.
_MOST_RECALLED_BYTES = 1 << 22
_REQUESTS = Request(correlated=False), Request(correlated=True)


class ImpossibleShot(ValueError):
    """No set of the model's faults explains a shot."""


class Decoded(NamedTuple):
    predictions: Array  # They are bit-packed.
    gaps: Any  # This and the next are None unless asked for.
    corrections: Sparse  # It has a row for each shot and a column for each edge.
    weights: Any  # Each correction has a weight.


class Scratch(NamedTuple):
    """One thread's memory."""

    work: Any
    lists: EventLists
    results: Results
    room: int


class _Idle(list[Scratch]):
    def __reduce__(self) -> Any:
        return _Idle, ()


EvidenceOf = Callable[["Engine"], Any]  # This lays out a caller's evidence for the shots that are listed.
EvidenceIn = Callable[[slice, "Engine"], Any]  # This does so for a slice of a batch.


class Engine(abc.ABC):
    name: str
    num_lanes = 1  # The kernels decode this many shots side by side.
    # If each shot can give the joint faults their own weights, this has a row for each fault of the model,
    # with a one at its place in the fault table.
    whole_faults: Sparse = None
    has_whole_faults = True  # Even if it was not built for correlations, it can use them.
    heralds: Any  # The model's heralds give evidence of their own.

    def __init__(self, edges: Edges, settings: Settings, readout: Readout, units: float) -> None:
        """`units` is how many of the kernels' units of weight make one of the caller's."""
        self.edges, self.settings, self._readout, self.units = edges, settings, readout, units
        self.weights, self.is_in_nats = readout.weights, units == UNITS_PER_NAT
        self.presumed = edges.presumed_syndrome  # Events are what differs from this.
        self.for_sinter = Request(settings.correlated, with_gaps=settings.discard_below_gap is not None)
        self._idle, self._room = _Idle(), min(FIRST_ROOM, _ROOM_PER_DETECTOR * (edges.num_detectors + 16))
        self._recalled: tuple[dict[bytes, Array], ...] = {}, {}
        # This turns impossible shots into possible ones and marks them, if the settings ask for a guess.
        self.repair: Callable[[Array], tuple[Array, Array]] | None = None
        self.num_impossible_shots = 0
        self.calibrated: Callable[[Array, bool], Array] | None = (
            None  # It takes leads, and whether correlated.
        )
        self._masks: dict[Request, Array] = {}

    @abc.abstractmethod
    def needed_detectors(self, request: Request) -> Array:
        """Marks the detectors whose events can change the answer, or show that a shot is impossible."""

    @abc.abstractmethod
    def gap_traits(self, request: Request) -> GapTraits | None:
        """Returns None if its gaps are exact."""

    @abc.abstractmethod
    def _new_work(self, room: int) -> Any:
        """Its lists have about this much room. A kernel that fills one raises OutOfRoom."""

    @abc.abstractmethod
    def _run(
        self,
        scratch: Scratch,
        lists: EventLists,
        count: int,
        request: Request,
        evidence_of: EvidenceOf | None,
    ) -> tuple[int, int]:
        """Fills the results. Returns the first impossible shot and a detector to blame, or NONE twice."""

    @functools.cached_property
    def columns(self) -> Lists:
        """The edges of each column that evidence can name: each fault, and then each edge by itself."""
        start, edges = rows_of(self.edges.fault_edges)
        alone = np.arange(len(self.edges.ends), dtype=edges.dtype)
        return Lists(np.append(start, start[-1] + 1 + alone), np.append(edges, alone))

    def compile_ahead(self, everything: bool = False) -> None:
        """Compiles what sinter's calls need, on no shots. With `everything`, also what they may need."""
        self.decode_lists(new_event_lists(0), 0, self.for_sinter)

    def for_request(self, request: Request) -> "Engine":
        """The engine that has the tables for it."""
        return self

    def decode(
        self,
        shots: Array,
        packed: bool,
        request: Request,
        evidence_of: EvidenceIn | None = None,
        num_threads: int = 1,
    ) -> Decoded:
        """Decodes checked shots. `evidence_of` gives what the caller knows of a slice of them."""
        try:
            return self.decode_strictly(shots, packed, request, evidence_of, num_threads)
        except ImpossibleShot:
            if self.repair is None:
                raise
        count = len(self.presumed)
        bits = np.unpackbits(shots, axis=1, count=count, bitorder="little") if packed else shots
        shots, is_impossible = self.repair(bits.astype(np.bool_))
        if not request.is_thorough:  # That is a second look at shots that have been counted.
            self.num_impossible_shots += int(is_impossible.sum())
        decoded = self.decode_strictly(shots, False, request, evidence_of, num_threads)
        return (
            decoded._replace(gaps=np.where(is_impossible, 0, decoded.gaps)) if request.with_gaps else decoded
        )

    def decode_strictly(
        self,
        shots: Array,
        packed: bool,
        request: Request,
        evidence_of: EvidenceIn | None = None,
        num_threads: int = 1,
    ) -> Decoded:
        """Raises ImpossibleShot, whatever the settings."""
        work = functools.partial(self.for_request(request)._decode_some, shots, packed, request, evidence_of)
        return joined([part for parts in in_threads(work, len(shots), num_threads) for part in parts])

    def _decode_some(
        self,
        shots: Array,
        packed: bool,
        request: Request,
        evidence_of: EvidenceIn | None,
        some: slice,
    ) -> list[Decoded]:
        scratch, parts, first, masks = self._take_scratch(), [], some.start, self._masks_for(request)
        for count in listed_shots(shots[some], len(self.presumed), packed, masks, scratch.lists):
            evidence = None
            if evidence_of:
                evidence = functools.cache(functools.partial(evidence_of, slice(first, first + count)))
            scratch = self._run_with_room(scratch, scratch.lists, count, request, evidence, first)
            parts.append(self._read(scratch.results, count, request))
            first += count
        # This is not reached after an error, most of which may leave the scratch memory dirty.
        self._idle.append(scratch)
        return parts

    def with_results(
        self,
        fill: Callable[[EventLists], int],
        request: Request,
        use: Callable[[Results, int], None],
        first: int,
    ) -> int:
        """For a caller with kernels of its own, which list some shots and then read their raw results."""
        scratch = self._take_scratch()
        count = fill(scratch.lists)
        scratch = self._run_with_room(scratch, scratch.lists, count, request, None, first)
        use(scratch.results, count)
        self._idle.append(scratch)
        return count

    def decode_lists(self, lists: EventLists, count: int, request: Request) -> Decoded:
        """Decodes shots whose events are listed already, in ascending order."""
        if self.repair:
            return joined(
                [self.decode(each, True, request) for each in packed_shots(lists, count, len(self.presumed))]
            )
        scratch = self._run_with_room(self._take_scratch(), lists, count, request)
        decoded = self._read(scratch.results, count, request)
        self._idle.append(scratch)
        return decoded

    def decode_one(self, syndrome: bytes, correlated: bool) -> Array | None:
        """Takes a byte for each detector. Returns an unpacked prediction, or None for a bad byte."""
        # Calling a kernel costs more than decoding a small shot does, so the first answers are kept here too.
        recalled = self._recalled[correlated]
        if (prediction := recalled.get(syndrome)) is not None:
            return prediction.copy()
        scratch, request, shot = (
            self._take_scratch(),
            _REQUESTS[correlated],
            np.frombuffer(syndrome, np.uint8),
        )
        if list_events(shot, 1, False, self._masks_for(request), len(shot), *scratch.lists):
            scratch = self._run_with_room(scratch, scratch.lists, 1, request)
            prediction = self._readout.one_prediction(scratch.results)
            if len(recalled) * (len(shot) + len(prediction) + 200) < _MOST_RECALLED_BYTES:
                recalled[syndrome] = prediction.copy()
        self._idle.append(scratch)
        return prediction

    def decode_for_sinter(self, shots: Any) -> Array:
        shots = checked_shots(shots, len(self.presumed), packed=True)
        return self.with_discards(self.decode(shots, True, self.for_sinter))

    def with_discards(self, decoded: Decoded) -> Array:
        """The predictions for `for_sinter`. With `discard_below_gap`, each ends in sinter's discard byte."""
        threshold = self.settings.discard_below_gap
        if threshold is None:
            return decoded.predictions
        return np.column_stack([decoded.predictions, decoded.gaps < threshold])

    def _run_with_room(
        self,
        scratch: Scratch,
        lists: EventLists,
        count: int,
        request: Request,
        evidence: EvidenceOf | None = None,
        first: int = 0,
    ) -> Scratch:
        while True:
            if request.with_edges:
                scratch.results.reweighting[:count] = 0
            try:
                shot, detector = self._run(scratch, lists, count, request, evidence)
                break
            except OutOfRoom:
                scratch = self._with_more_room(scratch)
        if shot != NONE:
            self._idle.append(scratch)
            raise ImpossibleShot(
                f"No set of faults explains shot {first + shot}: the detection events round D{detector} "
                "have a parity that no fault can change. Check that the "
                "shots come from this model, and that no hyperedges they need were ignored. "
                'For real data, impossible_shots="guess" decodes such shots too.'
            )
        return scratch

    def _with_more_room(self, scratch: Scratch) -> Scratch:
        self._room = 4 * scratch.room
        return self._new_scratch()._replace(lists=scratch.lists)

    def _read(self, results: Results, count: int, request: Request) -> Decoded:
        gaps = np.minimum(results.gaps[:count] / self.units, MAX_GAP) if request.with_gaps else None
        if gaps is not None and self.calibrated and not request.is_raw:
            gaps = self.calibrated(gaps, request.correlated)
        return Decoded(
            self._readout.predictions(results, count),
            gaps,
            *(self._readout.corrections(results, count) if request.with_edges else (None, None)),
        )

    def _masks_for(self, request: Request) -> Array:
        """The presumed syndrome and the needed detectors, as two rows of words."""
        if request not in self._masks:
            self._masks[request] = np.array(
                [pack_words(self.presumed), pack_words(self.needed_detectors(request))]
            )
        return self._masks[request]

    def _take_scratch(self) -> Scratch:
        try:
            return self._idle.pop()
        except IndexError:
            return self._new_scratch()

    def _new_scratch(self) -> Scratch:
        count, room = len(self.presumed), self._room
        # Lanes stand idle while the last shots of a list finish, so the lists grow with the number of lanes.
        lists = new_event_lists(self.num_lanes * count)
        return Scratch(self._new_work(room), lists, new_results(count, room), room)


def joined(parts: list[Decoded]) -> Decoded:
    if len(parts) == 1:
        return parts[0]
    predictions, gaps, corrections, weights = zip(*parts, strict=True)
    return Decoded(
        np.concatenate(predictions),
        None if gaps[0] is None else np.concatenate(gaps),
        None if corrections[0] is None else scipy.sparse.vstack(corrections, "csr"),
        None if weights[0] is None else np.concatenate(weights),
    )
