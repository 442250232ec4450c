"""The attributes of NetCDF's CF conventions: packing, missing values, units and direction."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pchdg.readers.grids.names import letter
from pchdg.readers.grids.stored import Axis, Stored, Window, whole
from pchdg.runtime.arrays import Array

Attributes = Mapping[str, Any]
_NUMBERS = (
    *("scale_factor", "add_offset", "_FillValue", "missing_value"),
    *("valid_range", "valid_min", "valid_max"),
)
_UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
"""NetCDF's default fill values. Those of reals are too large to pass for data."""


def text(attributes: Attributes, name: str) -> str:
    value = np.ravel(attributes.get(name, ""))
    first = value[0] if value.size else ""
    return (first.decode(errors="replace") if isinstance(first, bytes) else str(first)).strip()


def unpacked(stored: Stored, dtype: np.dtype[Any], attributes: Attributes, netcdf: bool) -> Stored:
    """The values that a variable stands for, with NaN for those that are missing."""
    given = {name: np.ravel(attributes[name]) for name in _NUMBERS if name in attributes}
    given = {name: v.astype(float) if v.dtype.kind in "SUO" else v for name, v in given.items()}
    if netcdf and "_FillValue" not in given and dtype.str[1:] in _UNWRITTEN:
        given["_FillValue"] = np.array([_UNWRITTEN[dtype.str[1:]]], dtype)
    unsigned = dtype.kind == "i" and text(attributes, "_Unsigned").lower() == "true"
    stored = replace(stored, unit=text(attributes, "units") or text(attributes, "unit"))
    if not given and not unsigned:
        return stored

    def plain(numbers: Array) -> Array:
        """As exact as the variable's own type, so that they compare with its values."""
        if unsigned and numbers.dtype.kind == "i":
            return numbers.astype(f"u{dtype.itemsize}").astype(float)
        return (numbers.astype(dtype) if dtype.kind == "f" else numbers).astype(float)

    factor = float(given.get("scale_factor", [1])[0])
    offset = float(given.get("add_offset", [0])[0])
    marks = [plain(given[name]) for name in ("_FillValue", "missing_value") if name in given]
    limits = given.get("valid_range", np.array([-np.inf, np.inf]))
    low, high = given.get("valid_min", limits[:1]), given.get("valid_max", limits[1:])

    def read(window: Window) -> Array:
        packed = plain(stored.read(window))
        values = packed * factor + offset
        missing = np.isin(packed, np.concatenate([[], *marks]))
        for limit, beyond in ((low, np.less), (high, np.greater)):
            is_unpacked = limit.dtype.kind == "f" and dtype.kind != "f"
            missing |= beyond(values if is_unpacked else packed, plain(limit)[0])
        return np.where(missing, np.nan, values)

    return replace(stored, read=read, factor=1.0 if offset else factor)


def axis_of(name: str, variable: Stored | None, attributes: Attributes) -> Axis:
    """A dimension, and its coordinate variable if it has one."""
    if variable is None:
        return Axis(name)
    names = [name, *(text(attributes, key) for key in ("standard_name", "long_name", "axis"))]
    positive = text(attributes, "positive").lower()
    if positive == "up" or text(attributes, "axis").upper() == "Z":
        names = [each for each in names if letter(each) == "z"] + ["z"]
    if positive == "up":
        names = [each for each in names if "depth" not in each.lower()]
    down = positive == "down" or (not positive and "depth" in map(str.lower, names))
    name = next((each for each in names if letter(each)), "depth" if down else name)
    return Axis(name, variable.read(whole(variable.shape)), variable.unit, down, positive == "up")


def coordinate_names(attributes: Attributes) -> list[str]:
    """The variables that a variable names as its further coordinates."""
    return text(attributes, "coordinates").split()


def curvilinear(file: str, names: list[str]) -> tuple[str, ...]:
    """A warning of coordinates that vary along several axes."""
    told = (
        f"the coordinates {', '.join(names)} of {file} vary along several axes, and are not used."
    )
    return (told,) if names else ()
