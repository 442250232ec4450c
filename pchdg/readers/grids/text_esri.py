"""The header of an ESRI ASCII grid, whose rows run from north to south."""

import re
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.stored import Axis
from pchdg.runtime.arrays import Array

_KEYS = "ncols|nrows|[xy]ll(?:corner|center)|cellsize|nodata_value"
ESRI_KEY = re.compile(_KEYS, re.IGNORECASE)
_ENTRY = re.compile(rf"\s*({_KEYS})\s+([-+]?\d+\.?\d*(?:e[-+]?\d\d?)?)\s*")


def esri_header(titles: list[str]) -> dict[str, float]:
    """Its entries, or none if the titles are not such a header."""
    entries = (_ENTRY.fullmatch(title.lower().replace(",", ".")) for title in titles)
    keys = {entry[1]: float(entry[2]) for entry in entries if entry}
    return keys if {"ncols", "nrows", "cellsize"} <= set(keys) else {}


def esri_grid(path: Path, keys: dict[str, float], values: Array) -> tuple[Array, tuple[Axis, ...]]:
    shape, size = (int(keys["nrows"]), int(keys["ncols"])), keys["cellsize"]
    if values.size != shape[0] * shape[1]:
        raise InputError(
            f"{path} has {values.size} values, but its header says {shape[0]} rows of {shape[1]}. "
            "It may be cut short."
        )
    y, x = (
        keys.get(f"{name}llcenter", keys.get(f"{name}llcorner", 0) + size / 2) + size * np.arange(n)
        for name, n in zip("yx", shape, strict=True)
    )
    values = np.where(values == keys.get("nodata_value"), np.nan, values).reshape(shape)
    return values, (Axis("y", y[::-1]), Axis("x", x))
