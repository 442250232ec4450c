"""gmsh's scripts: what they read, found without running them, and copies that are safe to run."""

import os
import re
from pathlib import Path

from pchdg.readers.cad import referenced_files
from pchdg.readers.geo.reach import reach_of
from pchdg.readers.meshes import included_files


def geometry_files(path: Path) -> list[Path]:
    """A mesh file of any format, then all the files that go into it."""
    if path.suffix.lower() == ".geo":
        reach = reach_of(path)
        others = [*_quoted(path), *(script.path for script in reach.scripts), *reach.data]
    else:
        others = [*referenced_files(path), *included_files(path)]
    return [path, *list(dict.fromkeys(file.resolve() for file in [path, *others]))[1:]]


def _quoted(path: Path) -> list[Path]:
    """Files that `.geo` files name in quotes. They come first: stored runs number them so."""
    found = [path]
    for script in found:
        if script.suffix.lower() == ".geo":
            for name in re.findall(r'"([^"\n\0]{1,250})"', script.read_text(errors="replace")):
                named = (script.parent / name).resolve()
                if os.path.isfile(named) and named not in found:
                    found.append(named)
    return found
