"""Text files that include each other, as the input decks of Abaqus and Nastran do."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pchdg.readers.text import read_text

_LIMIT = 1 << 34


@dataclass(frozen=True)
class Piece:
    """A stretch of one file."""

    path: Path
    line: int
    text: str


def pieces(path: Path, include: re.Pattern[str], within: tuple[Path, ...] = ()) -> Iterator[Piece]:
    """The deck in order. A match of `include` gives way to the file that its group `file` names.

    Its groups `keep` and `more`, if it has them, stay.
    """
    if path.resolve() in map(Path.resolve, within):
        raise ValueError(f"{path.name} includes itself")
    text, line, done = read_text(path, min(_LIMIT, path.stat().st_size)) + "\n", 1, 0
    for found in include.finditer(text):
        keep = found["keep"] + found["more"] if found.groupdict().get("keep") else ""
        yield Piece(path, line, text[done : found.start()] + keep)
        line, done = line + text.count("\n", done, found.end()), found.end()
        name = re.sub(r"\s*\n\s*", "", found["file"]).strip("'\" \t").replace("\\", "/")
        places = [folder.parent / name for folder in (*within[:1], path)]
        if not (file := next(filter(Path.is_file, places), None)):
            raise ValueError(f"line {line} of {path.name} includes {name}, which does not exist")
        yield from pieces(file, include, (*within, path))
    yield Piece(path, line, text[done:])
