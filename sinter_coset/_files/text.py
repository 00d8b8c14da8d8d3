"""Users' text: read with a byte-order mark, in UTF-16 or with any line ending, and shown safely."""

import codecs
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    return decoded(path.read_bytes(), path)


def encoding_of(head: bytes) -> str:
    """Tells from a file's first bytes."""
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    # Our formats start with an ASCII character, whose zero byte gives unmarked UTF-16 away.
    if encoding == "utf-8-sig" and len(head) > 1 and 0 in head[:2]:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return encoding


def decoded(data: bytes, path: Path) -> str:
    try:
        text = data.decode(encoding_of(data))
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
