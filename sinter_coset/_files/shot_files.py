"""Cuts files of shots into pieces, so that a file may be of any size. stim reads and writes each piece."""

import io
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import numpy.typing as npt
import stim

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
    try:
        with open(path, "rb") as file:
            for data in _pieces(file, form, width, shots or piece_size(width)):
                with tempfile.TemporaryDirectory() as folder:
                    (piece := Path(folder, "piece")).write_bytes(data)
                    rows = stim.read_shot_data_file(
                        path=str(piece), format=form, num_detectors=detectors, num_observables=observables
                    )
                yield rows
    except (ValueError, IndexError, RuntimeError) as error:
        raise ValueError(
            f"{path} does not hold shots of {detectors} detectors and {observables} observables in the "
            f"{form} format: {' '.join(str(error).split()).rstrip('.')}. "
            "Check the format. If each shot ends in its observables, pass --appended_observables."
        ) from error


def piece_size(width: int) -> int:
    return 64 * int(np.clip(_PIECE_BITS // 64 // max(1, width), 1, 1024))


def _pieces(file: Any, form: str, width: int, shots: int) -> Iterator[bytes]:
    if form in TEXT_FORMATS:
        lines = (_tidied(line, form) for line in io.TextIOWrapper(file, encoding_of(file.peek())))
        # Only in `hits` is an empty line a shot.
        lines = (line for line in lines if line.strip() or form == "hits")
        return iter(lambda: "".join(itertools.islice(lines, shots)).encode(), b"")
    if not width:
        raise ValueError("shots with no bits cannot be counted")
    if form == "r8":
        return _r8_pieces(file, shots * (width + 1))
    return iter(lambda: file.read(shots * -(-width // 8) if form == "b8" else shots * width // 8), b"")


def _tidied(line: str, form: str) -> str:
    """A last line of `hits` with no end may have been cut short, which stim must be able to see."""
    return " ".join(line.lstrip("\ufeff").split()).replace(", ", ",") + "\n" * (
        form != "hits" or "\n" in line
    )


def _r8_pieces(file: IO[bytes], bits: int) -> Iterator[bytes]:
    """Each byte stands for so many zeros, and then a one unless it is 255."""
    waiting = b""
    while True:
        runs = np.frombuffer(waiting, np.uint8)
        ends = np.cumsum(runs + (runs < 255).astype(np.int64))
        if (not waiting or ends[-1] < bits) and (data := file.read(max(1 << 16, len(waiting)))):
            waiting += data
        elif waiting:
            used = np.searchsorted(ends, bits) + 1
            yield waiting[:used]
            waiting = waiting[used:]
        else:
            return


class ShotWriter:
    """Appends rows of bits to a file that it has open. `kind` is stim's keyword for their number."""

    def __init__(self, file: IO[bytes], form: str, width: int, kind: str = "num_observables") -> None:
        self._file, self._form, self._width = file, form, {kind: width}
        self._waiting: Rows = np.zeros((0, width), np.bool_)

    def write(self, rows: Rows) -> None:
        rows = np.concatenate([self._waiting, rows.astype(np.bool_)])
        ready = len(rows) - (len(rows) % 64 if self._form == "ptb64" else 0)
        with tempfile.TemporaryDirectory() as folder:
            piece = Path(folder, "piece")
            stim.write_shot_data_file(data=rows[:ready], path=str(piece), format=self._form, **self._width)
            self._file.write(piece.read_bytes())
        self._waiting = rows[ready:]

    def finish(self) -> None:
        if len(self._waiting):
            raise ValueError(
                f"ptb64 needs a multiple of 64 shots, and {len(self._waiting)} are over. Use b8 instead."
            )
