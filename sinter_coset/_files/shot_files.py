"""Reads and writes stim's formats for shots a piece at a time, so that a file may be of any size."""

import io
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import numpy.typing as npt

from sinter_coset._files.text import encoding_of

TEXT_FORMATS, BINARY_FORMATS = ("01", "hits", "dets"), ("b8", "r8", "ptb64")
FORMATS = TEXT_FORMATS + BINARY_FORMATS
_PIECE_BITS = 1 << 24
Rows = npt.NDArray[np.bool_]


def load_shots(path: Path, form: str, *, detectors: int, observables: int) -> Rows:
    """Returns a row for each shot, of its detection events and then its observables."""
    empty = np.zeros((0, detectors + observables), np.bool_)
    return np.concatenate([empty, *shot_pieces(path, form, detectors=detectors, observables=observables)])


def shot_pieces(path: Path, form: str, *, detectors: int, observables: int, shots: int = 0) -> Iterator[Rows]:
    """Yields what `load_shots` returns, in pieces of `shots` rows, which must be a multiple of 64."""
    width = detectors + observables
    shots = shots or piece_size(width)
    try:
        with open(path, "rb") as file:
            if form in TEXT_FORMATS:
                yield from _text_pieces(file, form, detectors, observables, shots)
            elif not width:
                raise ValueError("shots with no bits cannot be counted")
            elif width > 1 and len(head := file.peek(64)[:64]) > 8 and set(head) <= set(b"01\r\n"):
                raise ValueError("it looks like text in the 01 format")
            else:
                yield from (
                    _r8_pieces(file, width, shots)
                    if form == "r8"
                    else _packed_pieces(file, form, width, shots)
                )
    except (ValueError, IndexError) as error:
        raise ValueError(
            f"{path} does not hold shots of {detectors} detectors and {observables} observables in the "
            f"{form} format: {str(error).rstrip('.')}. "
            "Check the format, and whether observables are appended."
        ) from error


def piece_size(width: int) -> int:
    return 64 * int(np.clip(_PIECE_BITS // 64 // max(1, width), 1, 1024))


def _text_pieces(file: Any, form: str, detectors: int, observables: int, shots: int) -> Iterator[Rows]:
    stripped = map(str.strip, io.TextIOWrapper(file, encoding_of(file.peek(4))))
    lines = (line for line in stripped if line or form == "hits")  # Only in `hits` is an empty line a shot.
    while piece := list(itertools.islice(lines, shots)):
        rows = np.zeros((len(piece), detectors + observables), np.bool_)
        for row, line in zip(rows, piece, strict=True):
            if form == "01":
                if len(line) != len(row) or line.strip("01"):
                    raise ValueError(f"a line has {len(line)} characters, where {len(row)} of 0 and 1 belong")
                row[:] = np.frombuffer(line.encode(), np.uint8) == ord("1")
            else:
                row[_places(line, form, detectors, observables)] = True
        yield rows


def _places(line: str, form: str, detectors: int, observables: int) -> list[int]:
    """Returns the bits that a line of the `hits` or `dets` format sets."""
    if form == "dets" and not line.startswith("shot"):
        raise ValueError(f"a line starts with {line[:20]!r}, and not with 'shot'")
    kinds = (
        {"": (0, detectors + observables)}
        if form == "hits"
        else {"D": (0, detectors), "L": (detectors, observables)}
    )
    places = []
    for word in filter(None, line.split(",")) if form == "hits" else line.split()[1:]:
        number = word.lstrip("DL").strip()
        first, count = kinds.get(word.strip().removesuffix(number), (0, 0))
        if not (number.isdecimal() and int(number) < count):
            raise ValueError(f"it has {word[:20]!r}")
        places.append(first + int(number))
    return places


def _packed_pieces(file: IO[bytes], form: str, width: int, shots: int) -> Iterator[Rows]:
    group, size = (1, -(-width // 8)) if form == "b8" else (64, 8 * width)
    while data := file.read(size * shots // group):
        if len(data) % size:
            raise ValueError(f"it ends with {len(data) % size} bytes over, where a record has {size}")
        bits = np.unpackbits(np.frombuffer(data, np.uint8).reshape(-1, size), axis=1, bitorder="little").view(
            np.bool_
        )
        if form == "b8" and bits[:, width:].any():
            raise ValueError(f"a shot has a bit set past its first {width}")
        yield (
            bits[:, :width]
            if form == "b8"
            else bits.reshape(-1, width, 64).transpose(0, 2, 1).reshape(-1, width)
        )


def _r8_pieces(file: IO[bytes], width: int, shots: int) -> Iterator[Rows]:
    """Each byte skips so many zeros, and then sets a bit unless it is 255.

    A bit past its end closes a shot.
    """
    runs: npt.NDArray[np.uint8] = np.zeros(0, np.uint8)
    room = shots * (width + 1)
    while True:
        ends = np.cumsum(runs + (runs < 255).astype(np.int64))
        if (not len(runs) or ends[-1] < room) and (data := file.read(max(shots, len(runs)))):
            runs = np.append(runs, np.frombuffer(data, np.uint8))
            continue
        if not len(runs):
            return
        used = np.searchsorted(ends, room, "right")
        bits = np.zeros(-(-min(room, ends[-1]) // (width + 1)) * (width + 1), np.bool_)
        bits[ends[:used][runs[:used] < 255] - 1] = True
        if not bits[width :: width + 1].all():
            raise ValueError(f"a shot does not end after {width} bits")
        yield bits.reshape(-1, width + 1)[:, :-1]
        runs = runs[used:]


class ShotWriter:
    """Appends rows of bits to a file that it has open. `letter` is their kind in the `dets` format."""

    def __init__(self, file: IO[bytes], form: str, width: int, letter: str = "L") -> None:
        self._file, self._form, self._letter = file, form, letter
        self._waiting: Rows = np.zeros((0, width), np.bool_)

    def write(self, rows: Rows) -> None:
        rows = np.concatenate([self._waiting, rows.astype(np.bool_)])
        ready = len(rows) - (len(rows) % 64 if self._form == "ptb64" else 0)
        self._file.write(self._encoded(rows[:ready]))
        self._waiting = rows[ready:]

    def _encoded(self, rows: Rows) -> bytes:
        """stim's writer needs a path, and on Windows it fails on one that is not ASCII."""
        count, width = rows.shape
        if self._form == "01":
            return np.column_stack([rows + ord("0"), np.full(count, ord("\n"))]).astype(np.uint8).tobytes()
        if self._form == "b8":
            return np.packbits(rows, axis=1, bitorder="little").tobytes()
        if self._form == "ptb64":
            groups = rows.reshape(count // 64, 64, width).transpose(0, 2, 1)
            return np.packbits(groups, axis=2, bitorder="little").tobytes()
        if self._form == "r8":
            ones = np.flatnonzero(np.column_stack([rows, np.ones(count, np.bool_)]))
            zeros = (np.diff(ones, prepend=-1) - 1).tolist()
            return b"".join(b"\xff" * (run // 255) + bytes([run % 255]) for run in zeros)
        places = (np.flatnonzero(row).tolist() for row in rows)
        if self._form == "hits":
            return "".join(",".join(map(str, each)) + "\n" for each in places).encode()
        lines = ("".join(f" {self._letter}{place}" for place in each) for each in places)
        return "".join(f"shot{line}\n" for line in lines).encode()

    def finish(self) -> None:
        if len(self._waiting):
            raise ValueError(
                f"ptb64 needs a multiple of 64 shots, and {len(self._waiting)} are over. Use b8 instead."
            )
