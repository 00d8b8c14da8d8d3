"""Users' text: read with a byte-order mark, in UTF-16 or with any line ending, and shown safely."""

from pathlib import Path

import charset_normalizer

_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]


def read_text(path: Path) -> str:
    return decoded(path.read_bytes(), path)


def encoding_of(data: bytes) -> str:
    """Older code pages cannot be told apart, and would change users' metadata, so they are not tried."""
    found = charset_normalizer.from_bytes(data, cp_isolation=_UNICODE, preemptive_behaviour=False).best()
    return found.encoding if found else "utf_8"


def decoded(data: bytes, path: Path) -> str:
    try:
        text = data.decode(encoding_of(data)).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"{path}, line {line}, is neither UTF-8 nor UTF-16 text. Save it as UTF-8."
        ) from error
    if "\0" in text:
        raise ValueError(f"{path} holds binary data where text was expected. Check the file and its format.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    """Spells out the characters that a terminal would obey rather than show."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def describe(metadata: object) -> str:
    """A task's metadata, on one line."""
    if isinstance(metadata, dict):
        metadata = ",".join(f"{key}={value}" for key, value in metadata.items())
    return "" if metadata is None else printable(" ".join(str(metadata).split()))
