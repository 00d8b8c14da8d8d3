"""The largest models accepted, checked before anything is expanded."""

import contextlib
import re
import sys
from collections.abc import Iterator

import numpy as np
import stim

MAX_DETECTORS = 1_000_000
MAX_OBSERVABLES = 1_000_000
MAX_INSTRUCTIONS = 20_000_000
MAX_FAULT_SIZE, MAX_TARGETS = 10_000, 30_000_000  # These count the detectors of faults on a hypergraph.
MAX_TEXT_BYTES = 2_000_000_000
_BYTES_PER_TARGET = 100  # Building takes this much memory at its peak, with stim's copies.
_PROBE_SHOTS, _LEAST_EVENTS = 256, 30  # A shot has at most two faults, so fewer events than this are local.
_NOISE = re.compile(r"^( *(?!DETECTOR|OBSERVABLE_INCLUDE|\w*_COORDS)\w+)(\(.*\))", re.MULTILINE)


def check_limit(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise ValueError(
            f"The model has {count:,} {what}, and the limit is {limit:,}. "
            "Use fewer rounds or a smaller code, or split the model."
        )


def check_counts(*, detectors: int, observables: int) -> None:
    check_limit("detectors", detectors, MAX_DETECTORS)
    check_limit("observables", observables, MAX_OBSERVABLES)


def check_size(source: stim.Circuit | stim.DetectorErrorModel) -> None:
    text = str(source.without_tags())
    check_unrolled_size(text)
    check_counts(detectors=source.num_detectors, observables=source.num_observables)
    if isinstance(source, stim.Circuit):
        _check_spread(text, source.num_detectors)


def check_unrolled_size(text: str) -> None:
    """Refuses stim text, free of tags, that would be too large with its repeat blocks unrolled."""
    # A block's braces are not repeated with it, but an empty one still takes a step each time.
    lines = 1 + unrolled_count(re.sub(r"\n(?<!{\n) *}", "}", text) if "}" in text else text, "\n")
    check_limit("instructions once unrolled", lines, MAX_INSTRUCTIONS)
    size = sum(repeats * (end - start) for start, end, repeats in _stretches(text))
    check_limit("bytes of text once unrolled", size, MAX_TEXT_BYTES)


def _check_spread(text: str, num_detectors: int) -> None:
    """A small circuit can have a vast model, if its faults go on firing detectors. stim would crash on it.

    With all noise at one tiny strength, the detection events of a few shots count the model's targets.
    """
    sites, bytes_each = unrolled_count(text, " "), len(f" D{num_detectors}")
    room = min(MAX_TEXT_BYTES // bytes_each, _address_space() // _BYTES_PER_TARGET)
    if sites * num_detectors <= room:
        return
    p = min(0.01, 2 / sites)
    faint = _NOISE.sub(lambda found: found[1] + re.sub(r"[^(), ]*[1-9][^(), ]*", repr(p), found[2]), text)
    simulator = stim.FlipSimulator(batch_size=_PROBE_SHOTS, disable_stabilizer_randomization=True, seed=0)
    with contextlib.suppress(IndexError):  # stim names that fault better when it derives the model.
        simulator.do(stim.Circuit(faint))
    events = np.bincount(simulator.get_detector_flips(bit_packed=True).ravel(), minlength=256)
    spread = int(events @ [byte.bit_count() for byte in range(256)])
    if spread > _PROBE_SHOTS * _LEAST_EVENTS and (targets := spread / (_PROBE_SHOTS * p)) > room:
        raise ValueError(
            f"The circuit's error model would have about {targets:.1e} targets, and the limit is {room:,} "
            "with the memory allowed. Its faults each fire many detectors: check that every qubit that "
            "should be reset is (MR, not M), and that each detector compares successive measurements."
        )


def _address_space() -> int:
    try:
        import resource
    except ImportError:
        return sys.maxsize
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return sys.maxsize if cap == resource.RLIM_INFINITY else cap


def unrolled_count(text: str, mark: str) -> int:
    """A block that repeats no times counts once, as reading it takes room too."""
    return sum(repeats * text.count(mark, start, end) for start, end, repeats in _stretches(text))


def _stretches(text: str) -> Iterator[tuple[int, int, int]]:
    """Cuts the text at its braces, and says how often each stretch repeats."""
    repeats, start = [1], 0
    while (end := text.find("}", start)) >= 0:
        opening = text.find("{", start, end)
        yield start, end if opening < 0 else opening, repeats[-1]
        if opening < 0:
            repeats.pop()
        else:
            repeats.append(repeats[-1] * max(1, int(text[text.rfind(" ", 0, opening - 1) : opening])))
        start = 1 + (end if opening < 0 else opening)
    yield start, len(text), 1
