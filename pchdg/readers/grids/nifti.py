"""NIfTI 1 and 2 in one file, with or without gzip."""

import gzip
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.binary import mapped, streamed, transposed
from pchdg.readers.grids.stored import Axis, Hints, Shape, Stored

HEADER_BYTES = 540
"""Of version 2, which has the longer header."""
_UNITS = {1: "m", 2: "mm", 3: "micron"}


def header_of(head: bytes) -> tuple[Any, int]:
    """nibabel's header from a file's first bytes, and the offset of the values."""
    from nibabel.nifti1 import Nifti1Header
    from nibabel.nifti2 import Nifti2Header

    if head[344:347] != b"n+1" and head[4:7] != b"n+2":
        raise ValueError("it has no header of a single .nii file")
    kind, size = (Nifti2Header, HEADER_BYTES) if head[4:7] == b"n+2" else (Nifti1Header, 348)
    header: Any = kind(head[:size], check=False)
    return header, max(header.get_data_offset(), size + 4)


def open_file(path: Path, hints: Hints) -> Stored:
    with path.open("rb") as stream:
        head = stream.read(HEADER_BYTES)
    make: Callable[..., Stored] = partial(mapped, path)
    if head.startswith(b"\x1f\x8b"):
        with gzip.open(path) as unzipped:
            head, make = unzipped.read(HEADER_BYTES), partial(streamed, partial(gzip.open, path))
    header, offset = header_of(head)
    shape = header.get_data_shape()
    if min(shape) < 1:
        raise ValueError(f"its shape is {list(shape)}")
    packed = transposed(make(offset, header.get_data_dtype(), shape[::-1]))
    stored = replace(packed, axes=_axes(path, header, shape) if hints.coordinates else ())
    slope, intercept = header.get_slope_inter()
    if slope is None or (slope, intercept) == (1, 0):
        return stored
    return replace(
        stored, read=lambda window: packed.read(window).astype(float) * slope + intercept
    )


def _axes(path: Path, header: Any, shape: Shape) -> tuple[Axis, ...]:
    unit, count = _UNITS.get(int(header["xyzt_units"]) & 7, ""), min(3, len(shape))
    is_placed = header["sform_code"] or header["qform_code"]
    header["pixdim"][0] = -1 if header["pixdim"][0] < 0 else 1  # a handedness, often left at zero
    affine = header.get_best_affine() if is_placed else np.diag([*header["pixdim"][1:4], 1])
    is_named = is_placed and not np.array_equal(affine, np.eye(4))
    axes = []
    for size, step in zip(shape, affine[:3, :count].T, strict=False):
        along = int(np.abs(step).argmax())
        if size > 1 and np.abs(np.delete(step, along)).max() * size > 0.05 * abs(step[along]):
            raise InputError(
                f"the voxels of {path} are turned or sheared against x, y and z. Resample it, or "
                "give spacing and origin with coordinates: ignore."
            )
        coordinates = affine[along, 3] + step[along] * np.arange(size) if step[along] else None
        axes.append(Axis("xyz"[along] if is_named else "", coordinates, unit))
    return (*axes, *[Axis()] * (len(shape) - count))
