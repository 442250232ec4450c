"""Reading text files in the encodings and line ends that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from pchdg.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit: int) -> str:
    """The file's text with plain line ends: UTF-8, UTF-16, UTF-32, or else Windows-1252."""
    try:
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit >> 20} MiB for such a file.")
    text = decode(data)
    if text is None:
        raise InputError(f"{path} is not a text file. Save it as plain text in UTF-8.")
    return re.sub("\r+\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a"))


def decode(data: bytes) -> str | None:
    """The text, or None for binary data."""
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:200]:
        encodings = ["utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        return None if re.search("[\0-\x08\x0e-\x19]", text) else text
    return None
