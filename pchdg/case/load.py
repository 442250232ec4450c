"""Loading a case file, with overrides from the command line."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pchdg.case import limits
from pchdg.case.document import parse_document
from pchdg.case.domain import LOSSES
from pchdg.case.schema import BOX_ACCURACY, Case, Origin
from pchdg.errors import InputError
from pchdg.readers.text import read_text

_ALTERNATIVES = (
    ("frequency", "omega"),
    ("file", "box", "points", "line"),
    LOSSES,
    ("db_per_wavelength", "db_per_length"),
)
"""Setting one of these drops the others beside it."""
_NAMED_BY_USERS = (["regions"], ["boundaries"], ["ports"], ["mesh", "parameters"])
"""Their keys are names, and never alternatives."""


def load_case(path: str | os.PathLike[str], overrides: Iterable[str] = ()) -> Case:
    """Read a case file. Each override is `dotted.key=value`, as for `--set`."""
    path = Path(path)
    data, lines = parse_document(read_text(path, limits.CASE_BYTES), str(path))
    if not isinstance(data, dict):
        raise InputError(f"{path} is not a case: it needs keys such as mesh, frequency and medium.")
    places = {key: f"line {line}" for key, line in lines.items()}
    for override in overrides:
        key = _override(data, override)
        places = {old: place for old, place in places.items() if not old.startswith(f"{key}.")}
        places[key] = f"--set {override}"
    origin = Origin(path, places)
    try:
        case = Case(**data)
    except InputError as error:
        raise origin.locate(error) from None
    case._origin = origin
    return case


def _override(data: dict[str, Any], override: str) -> str:
    key, equals, text = (part.strip() for part in override.partition("="))
    if not equals or not all(key.split(".")):
        raise InputError(f"--set {override}: write key=value, such as solver.flux=sym2.")
    value = parse_document(text, f"--set {override}")[0]
    *parents, last = key.split(".")
    holder: Any = data
    for depth, name in enumerate(parents):
        above, slot = parents[:depth], _slot(holder, name, override)
        child = holder[slot] if isinstance(holder, list) else holder.get(slot)
        if name in LOSSES and value is not None:
            _drop_alternatives(holder, above, name)
        if not isinstance(child, dict | list):
            is_type = child is not None and (above == ["boundaries"] or [*above, name] == ["exact"])
            child = holder[slot] = {"type": child} if is_type else {}
        holder = child
    holder[_slot(holder, last, override)] = value
    if isinstance(holder, dict) and value is None:
        del holder[last]
    elif isinstance(holder, dict):
        if key == "mesh.file" and holder.get("box"):
            _drop_box(data)
        _drop_alternatives(holder, parents, last)
    return key


def _drop_alternatives(holder: dict[str, Any], path: list[str], name: str) -> None:
    for names in _ALTERNATIVES:
        if name in names and path not in _NAMED_BY_USERS:
            for other in set(names) - {name}:
                holder.pop(other, None)


def _drop_box(data: dict[str, Any]) -> None:
    """A file takes the place of a box and its surfaces, but not of the accuracy that it implies."""
    if data["mesh"].get("size") is None and data.get("accuracy") is None:
        data["accuracy"] = BOX_ACCURACY
    for key in ("top", "horizons"):
        data["mesh"].pop(key, None)


def _slot(holder: Any, name: str, override: str) -> Any:
    if isinstance(holder, dict):
        return name
    if name not in map(str, range(len(holder))):
        raise InputError(
            f"--set {override}: '{name}' must number one of {len(holder)} list entries, from 0."
        )
    return int(name)
