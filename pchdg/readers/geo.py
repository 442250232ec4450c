"""What a gmsh script names, found without running it."""

import os
import re
from pathlib import Path


def geometry_files(path: Path) -> list[Path]:
    """A mesh file, then all the files that it names if it is a script."""
    found = [path]
    for script in found:
        if script.suffix.lower() == ".geo":
            for name in re.findall(r'"([^"\n\0]{1,250})"', script.read_text(errors="replace")):
                named = (script.parent / name).resolve()
                if os.path.isfile(named) and named not in found:
                    found.append(named)
    return found
