"""What `pchdg mesh` notes at the end of a saved mesh, in comments that gmsh skips."""

import re
from dataclasses import dataclass
from pathlib import Path

_OURS = b"$Comments\nsaved by pchdg mesh\n$EndComments\n"
_NOTES = b"$Comments\nsubdivision %b, per_wavelength %b\n$EndComments\n"


@dataclass(frozen=True)
class Stamp:
    """What a run must know to treat the mesh as if it had made it."""

    parts: int = 1
    per_wavelength: float = 0.0
    """If `accuracy` chose the sizes."""

    def append_to(self, path: Path) -> None:
        with path.open("ab") as stream:
            stream.write(_NOTES % (b"%d" % self.parts, b"%f" % self.per_wavelength) + _OURS)


def read_stamp(path: Path) -> Stamp | None:
    """None if pchdg did not save this file."""
    if not path.is_file():
        return None
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - 200))
        tail = stream.read()
    if not tail.endswith(_OURS):
        return None
    notes = re.search(re.escape(_NOTES + _OURS) % (rb"([1-9]\d?)", rb"(\d+\.\d+)") + rb"\Z", tail)
    return Stamp(int(notes[1]), float(notes[2])) if notes else Stamp()
