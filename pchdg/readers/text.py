"""Reading text files in the encodings and line ends that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from pchdg.errors import InputError

TEXT_BYTES = 256 << 20
"""The largest grid or table to read."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = re.compile("[À-ÿšŠžŽœŒ\xa0°µ²³·±§©®ºª«»¿¡€£‘’“”„–—…•]{1,3}")
_KANA_AND_KANJI = re.compile("[\u2010-\u30ff\u4e00-\u9fff\uff01-\uff5e]")
_PACKED = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
}


def read_text(path: Path, limit: int = TEXT_BYTES) -> str:
    """The file's text with plain line ends."""
    try:
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit >> 20} MiB for such a file.")
    text = decode(data)
    if text is None:
        kind = next((f": it is {name}" for m, name in _PACKED.items() if data.startswith(m)), "")
        if not kind and data.count(0) < len(data) / 10 and (zero := data.find(0)) > 0:
            line = data.count(b"\n", 0, zero) + 1
            kind = f": line {line} holds a NUL byte"
        raise InputError(f"{path} is not a text file{kind}. Save it as plain text in UTF-8.")
    return re.sub("\r+\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a"))


def decode(data: bytes) -> str | None:
    """The text, or None for binary data."""
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and 10 * data[:200].count(0) > len(data[:200]):
        encodings = ["utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"]
    text = _strictly(data, encodings[0] if encodings else "utf-8")
    if text is None and not encodings and not re.search(b"[\0-\x08\x0e-\x19]", data):
        text = _legacy(data)
    return None if text is None or re.search("[\0-\x08\x0e-\x19]", text) else text


def _strictly(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _legacy(data: bytes) -> str:
    """Windows-1252 or Shift-JIS if it looks so. Otherwise all but the letters is still known."""
    mixed = data.decode("utf-8", "surrogateescape")
    strays = re.findall("[\udc80-\udcff]+", mixed)
    if max(map(len, strays)) == 1 and 2 * len(strays) <= len(re.findall("[^\0-\x7f]", mixed)):
        return re.sub("[\udc80-\udcff]", _stray, mixed)  # UTF-8, with a few letters pasted in
    if western := _strictly(data, "cp1252"):
        runs = re.findall("[^\0-\x7f]+", western)
        if 2 * sum(len(run) for run in runs if _WESTERN.fullmatch(run)) > sum(map(len, runs)):
            return western
    # Chinese and Korean code pages decode as Shift-JIS too, but mostly to half-width kana.
    if japanese := _strictly(data, "cp932"):
        others = re.findall("[^\0-\x7f]", japanese)
        usual = sum(_KANA_AND_KANJI.match(letter) is not None for letter in others)
        if re.search(b"[\x81-\x9f]", data) and usual > 0.8 * len(others):
            return japanese
    return re.sub("[\x80-\xff]+", _garble, data.decode("latin-1"))


def _stray(letter: re.Match[str]) -> str:
    return letter[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _garble(run: re.Match[str]) -> str:
    """A letter for each byte, so that equal names in two files stay equal."""
    data = run[0].encode("latin-1")
    wide = re.fullmatch(b"(\xa3[\xa1-\xfe]|\xa1\xa1)+", data)  # full-width in GBK and EUC alike
    return data.decode("gbk" if wide else "cp1252", "replace")


def is_garbled(text: str) -> bool:
    """Whether text seems to come from a code page that `decode` could not tell."""
    return re.search("[\xa1-\xff\ufffd]{4}", text) is not None
