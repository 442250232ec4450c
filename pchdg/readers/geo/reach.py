"""Every file that a script may read, at any depth."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pchdg.errors import InputError
from pchdg.readers.cad import referenced_files
from pchdg.readers.geo.names import UNKNOWN, Strings, matching
from pchdg.readers.geo.script import Script, read_script

_READS = re.compile(
    r'\b(Include|Merge|MergeWithBoundingBox)\b\s*(?=["A-Za-z_])'
    r"|\b(ShapeFromFile|ListFromFile|FileExists)\s*[(\[]"
    r"|\]\s*\.\s*(FileName)\s*="
)
_DATA_SUFFIXES = (
    "stl brp xao iges igs step stp unv vtk wrl vrml iv mesh off diff med mmed rmed bdf nas neu dat "
    "p3d pnm pbm pgm ppm bmp jpg jpeg png ply ply2 geom cgns"
)
_DATA = {*_DATA_SUFFIXES.split(), *_DATA_SUFFIXES.upper().split(), "brep", "rle", "nii", "pch"}
_DATA_HEADS = (b"$PTS", b"$NO", b"$PARA", b"$ELM", b"$MeshF", b"$Comments", b"$PostF", b"$View")
"""gmsh runs whatever it merges as a script, unless it knows the suffix or the first bytes."""


@dataclass(frozen=True)
class Reach:
    scripts: list[Script]
    """The main one first."""
    data: list[Path]


def reads(script: Script) -> Iterator[tuple[str, int]]:
    """Each command that reads a file, and where the file's name starts."""
    return ((found[found.lastindex or 0], found.end()) for found in _READS.finditer(script.code))


def reach_of(path: Path) -> Reach:
    """Paths are absolute, and as the scripts spell them: links and `..` are not resolved."""
    found = Reach([], [])
    try:
        _add(found, "Merge", path.absolute(), script=True)
        known = 0
        while known < (known := len(found.scripts)):  # a new script may define more names
            for script in found.scripts:
                for command, start in reads(script):
                    for name in Strings(found.scripts).paths(script, start):
                        for file in matching(name):
                            _add(found, command, file, command == "Include")
    except OSError as error:
        raise InputError(
            f"{error.filename} cannot be read: {error.strerror}. Check the path.", "mesh.file"
        ) from None
    for script in found.scripts:
        for command, start in reads(script):
            if any(UNKNOWN in name for name in Strings(found.scripts).paths(script, start)):
                raise script.refusal(
                    start,
                    f"the file that {command} reads cannot be told without running the script. "
                    "Build its name from quoted text, with StrCat, Sprintf or StrChoice.",
                )
    return found


def _add(found: Reach, command: str, path: Path, script: bool) -> None:
    if command.startswith("Merge") and path.suffix[1:] not in _DATA:
        with path.open("rb") as stream:
            script = script or not stream.read(16).startswith(_DATA_HEADS)
    if script and all(os.path.normpath(path) != os.path.normpath(s.path) for s in found.scripts):
        found.scripts.append(read_script(path))
    elif not script and path not in found.data:
        found.data.extend([path, *referenced_files(path)])
    if command.startswith("Merge") and os.path.isfile(f"{path}.opt"):  # gmsh merges it unasked
        _add(found, command, Path(f"{path}.opt"), True)
