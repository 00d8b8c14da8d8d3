"""The largest models accepted, checked before anything is expanded."""

import re

import stim

MAX_DETECTORS = 1_000_000
MAX_OBSERVABLES = 1_000_000
MAX_INSTRUCTIONS = 20_000_000
MAX_TEXT_BYTES = 2_000_000_000

_BLOCK_MARK = re.compile(r"(?:repeat|REPEAT) (\d+) \{|\}")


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
    check_unrolled_size(str(source.without_tags()))
    check_counts(detectors=source.num_detectors, observables=source.num_observables)


def check_unrolled_size(text: str) -> None:
    """Refuses stim text, free of tags, that would be too large with its repeat blocks unrolled."""
    repeats = [1]
    lines = size = start = 0
    # Most large models have no blocks, and looking for one character is far quicker than the pattern.
    for mark in _BLOCK_MARK.finditer(text) if "{" in text else ():
        lines += repeats[-1] * text.count("\n", start, mark.start())
        size += repeats[-1] * (mark.start() - start)
        start = mark.end()
        if mark[1]:
            repeats.append(repeats[-1] * int(mark[1]))
        else:
            repeats.pop()
    check_limit("instructions once unrolled", lines + text.count("\n", start), MAX_INSTRUCTIONS)
    check_limit("bytes of text once unrolled", size + len(text) - start, MAX_TEXT_BYTES)
