"""Readers of gridded models. Each gives a shape, and reads any box of nodes without the rest.

A format is a row of `FORMATS`, and a module of that name with `open_file(path, hints) -> Stored`.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from math import prod
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.stored import Hints, Stored, Window
from pchdg.readers.text import decode
from pchdg.runtime.arrays import Array


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...] = ()
    """They also serve as other names of the format."""
    signature: bytes | None = None
    """A pattern of the first bytes."""
    links: bool = False
    """Its values may lie in further files."""


FORMATS = {
    "raw": Format(),
    "text": Format((".txt", ".csv", ".tsv", ".xyz", ".asc")),
    "npy": Format((".npy",), rb"\x93NUMPY"),
    "npz": Format((".npz",), rb"PK\x03\x04"),
    "matlab": Format((".mat",), rb"MATLAB \d\.\d MAT-file", links=True),
    "hdf5": Format((".h5", ".hdf5"), rb"(|.{512}|.{1024}|.{2048})\x89HDF\r\n", links=True),
    "netcdf": Format((".nc", ".nc4", ".cdf", ".grd"), rb"CDF[\x01\x02\x05]", links=True),
    "segy": Format((".segy", ".sgy")),
    "su": Format((".su",)),
    "rsf": Format((".rsf",), rb"(?=.*\sn1=\d|n1=\d)(?=.*\sin=|in=)", links=True),
    "nifti": Format((".nii", ".nii.gz"), rb".{344}n\+1\0|.{4}n\+2\0"),
    "fortran": Format(),
}


def open_stored(path: Path, form: str | None, hints: Hints) -> Stored:
    """Open a grid's file, in the format given or else the one that it seems to have."""
    form = form or guess_format(path, hints)
    reader = import_module(f"{__name__}.{form}")
    with _guarded(path, form):
        stored: Stored = reader.open_file(path, hints)

    def read(window: Window) -> Array:
        with _guarded(path, form):
            return stored.read(window)

    return replace(stored, read=read)


def linked_files(path: Path, form: str | None, hints: Hints) -> tuple[Path, ...]:
    """The further files that a grid's values come from."""
    form = form or guess_format(path, hints)
    return open_stored(path, form, hints).files if FORMATS[form].links else ()


def guess_format(path: Path, hints: Hints) -> str:
    """Content counts for more than the name."""
    with path.open("rb") as stream:
        head = stream.read(4096)
    for name, form in FORMATS.items():
        if form.signature and re.match(form.signature, head, re.DOTALL):
            return name
    named = [name for name, form in FORMATS.items() if path.name.lower().endswith(form.suffixes)]
    lines = (decode(head) or "").splitlines()
    numbers = (re.sub("(?i)inf|nan", "0", line) for line in lines)
    if named == ["text"] or any(
        re.fullmatch(r"[-+\d.,;eE \t]*", line) and re.search(r"\d", line) for line in numbers
    ):
        return "text"
    each = 4 if hints.dtype in (None, "ibm", "ieee") else np.dtype(hints.dtype).itemsize
    fits = hints.shape and path.stat().st_size == prod(hints.shape) * each
    return named[0] if named and not fits else "raw"


@contextmanager
def _guarded(path: Path, form: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:  # on a damaged file, libraries raise almost anything
        reason = str(error)[:200].rstrip(".") or type(error).__name__
        raise InputError(
            f"{path} cannot be read as {form}: {reason}. Check the file, or set format."
        ) from None
