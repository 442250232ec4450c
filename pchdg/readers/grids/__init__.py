"""Readers of gridded models. Each gives a shape, and reads any box of nodes without the rest.

A format is a row of `FORMATS`, and a module of that name with `open_file(path, hints) -> Stored`.
"""

import re
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from pchdg.errors import InputError
from pchdg.readers.grids.stored import Hints, Stored
from pchdg.readers.text import decode


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...] = ()
    signature: bytes | None = None
    """A pattern of the first bytes."""


FORMATS = {
    "raw": Format(),
    "npy": Format((".npy",), rb"\x93NUMPY"),
    "hdf5": Format((".h5", ".hdf5"), rb"\x89HDF"),
    "segy": Format((".segy", ".sgy")),
    "text": Format((".txt", ".csv")),
}


def open_stored(path: Path, form: str | None, hints: Hints) -> Stored:
    """Open a grid's file, in the format given or else the one that it seems to have."""
    form = form or guess_format(path)
    try:
        return import_module(f"{__name__}.{form}").open_file(path, hints)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, EOFError, IndexError) as error:
        raise InputError(
            f"{path} cannot be read as {form}: {error}. Check the file, or set format."
        ) from None


def guess_format(path: Path) -> str:
    with path.open("rb") as stream:
        head = stream.read(4096)
    for name, form in FORMATS.items():
        if path.name.lower().endswith(form.suffixes) or (
            form.signature and re.match(form.signature, head)
        ):
            return name
    numeric = re.search(r"(?m)^[-+\d.,;eE \t]*\d[-+\d.,;eE \t\r]*$", decode(head) or "")
    return "text" if numeric else "raw"
