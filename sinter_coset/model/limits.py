"""The largest models accepted, checked before anything is expanded."""

from collections.abc import Iterator

import stim

MAX_DETECTORS = 1_000_000
MAX_OBSERVABLES = 1_000_000
MAX_INSTRUCTIONS = 20_000_000
MAX_TEXT_BYTES = 2_000_000_000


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
    check_limit("instructions once unrolled", unrolled_count(text, "\n"), MAX_INSTRUCTIONS)
    size = sum(repeats * (end - start) for start, end, repeats in _stretches(text))
    check_limit("bytes of text once unrolled", size, MAX_TEXT_BYTES)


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
