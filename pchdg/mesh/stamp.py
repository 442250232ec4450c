"""What `pchdg mesh` notes at the end of a saved mesh, in comments that gmsh skips."""

import re
from pathlib import Path

_STAMP = b"$Comments\nsaved by pchdg mesh\n$EndComments\n"
_PARTS = b"$Comments\nsubdivision %b\n$EndComments\n"


def stamp(path: Path, parts: int) -> None:
    with path.open("ab") as stream:
        stream.write(_PARTS % str(parts).encode() + _STAMP)


def stamped_parts(path: Path) -> int | None:
    """Into how many parts its edges are to be cut, or None if pchdg did not save this file."""
    if not path.is_file():
        return None
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - 200))
        tail = stream.read()
    if not tail.endswith(_STAMP):
        return None
    found = re.search(re.escape(_PARTS + _STAMP) % rb"([1-9]\d?)" + rb"\Z", tail)
    return int(found[1]) if found else 1
