"""Meshes in other programs' formats, with their groups. gmsh reads its own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pchdg.errors import InputError
from pchdg.readers.meshes import abaqus, med, nastran, vtk
from pchdg.readers.meshes.listing import Listing


@dataclass(frozen=True)
class Format:
    name: str
    read: Callable[[Path], Listing]
    """Raises `ValueError` with the cause, if the file is damaged."""
    includes: Callable[[Path], list[Path]] = lambda path: []


FORMATS = {
    ".inp": Format("Abaqus", abaqus.read, abaqus.includes),
    **dict.fromkeys((".bdf", ".nas"), Format("Nastran", nastran.read, nastran.includes)),
    **dict.fromkeys((".med", ".mmed", ".rmed"), Format("MED", med.read)),
    **dict.fromkeys((".vtu", ".vtk"), Format("VTK", vtk.read)),
}


def read_mesh(path: Path) -> Listing:
    with _damage(path):
        return FORMATS[path.suffix.lower()].read(path)


def included_files(path: Path) -> list[Path]:
    """The other files that a mesh file reads, at any depth."""
    with _damage(path):
        return FORMATS[path.suffix.lower()].includes(path) if path.suffix.lower() in FORMATS else []


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.message, "mesh.file") from None
    except (ValueError, LookupError, OverflowError) as error:
        raise InputError(
            f"{path} is not a whole {FORMATS[path.suffix.lower()].name} mesh: {error}. Correct it, "
            "or export it again.",
            "mesh.file",
        ) from None
