"""What STEP and IGES files say about themselves: their unit of length, and their other files."""

import os
import re
from contextlib import suppress
from pathlib import Path

_STEP, _IGES = (".step", ".stp"), (".iges", ".igs")
CAD_SUFFIXES = (*_STEP, *_IGES, ".brep")
_PREFIXES = {"$": 1, "KILO": 1e3, "HECTO": 100, "DECA": 10, "DECI": 0.1, "CENTI": 0.01}
_PREFIXES |= {"MILLI": 1e-3, "MICRO": 1e-6, "NANO": 1e-9}
_IGES_UNITS = {"IN": 0.0254, "MM": 1e-3, "": 0, "FT": 0.3048, "MI": 1609.344, "M": 1, "KM": 1e3}
_IGES_UNITS |= {"MIL": 2.54e-5, "UM": 1e-6, "CM": 0.01, "UIN": 2.54e-8}
"""In the order of the unit flag, from 1. Flag 3 leaves it to the unit's name."""


def length_unit(path: Path) -> float | None:
    """In metres; None if the file declares none, or several."""
    with suppress(KeyError, IndexError, ValueError, RecursionError):
        if path.suffix.lower() in _STEP:
            return _step_unit(re.sub(r"\s+|/\*[\s\S]*?\*/", "", path.read_text("latin-1")))
        if path.suffix.lower() in _IGES:
            return _iges_unit(path) or None
    return None


def referenced_files(path: Path) -> list[Path]:
    """The parts that a STEP assembly keeps in other files."""
    found = [path]
    for file in found:
        if file.suffix.lower() in _STEP:
            for name in re.findall(rb"DOCUMENT_FILE\s*\(\s*'([^'\0]+)'", file.read_bytes()):
                part = Path(os.path.normpath(file.parent / os.fsdecode(name)))
                if os.path.isfile(part) and part not in found:
                    found.append(part)
    return found[1:]


def _step_unit(text: str) -> float | None:
    entities = dict(re.findall(r"(#\d+)=([^;]*?(?:LENGTH_UNIT|MEASURE_WITH_UNIT)[^;]*)", text))

    def metres(unit: str) -> float:
        if prefix := re.search(r"SI_UNIT\(\.?(\$|\w+)\.?,\.METRE\.", entities[unit]):
            return _PREFIXES[prefix[1]]
        measure = entities[re.findall(r"CONVERSION_BASED_UNIT\('[^']*',(#\d+)", entities[unit])[0]]
        factor, base = re.findall(r"\(([-+.\dEe]+)\)?,(#\d+)", measure)[0]
        return float(factor) * metres(base)

    assigned = ",".join(re.findall(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([^)]*)", text)).split(",")
    lengths = {unit for unit in assigned if "LENGTH_UNIT" in entities.get(unit, "")}
    units = {float(f"{metres(unit):.9g}") for unit in lengths}
    return units.pop() if len(units) == 1 else None


def _iges_unit(path: Path) -> float:
    with path.open(encoding="latin-1") as stream:
        text = "".join(line[:72] for line in stream.readlines(1 << 20) if line[72:73] == "G")
    comma = text[2] if text.startswith("1H") else ","
    fields: list[str] = []
    while len(fields) < 15:
        count = re.match(r"\s*(\d+)H", text)  # a string gives its length, and may hold commas
        start = count.end() if count else 0
        end = text.index(comma, start + int(count[1]) if count else 0)
        fields.append(text[start:end].strip())
        text = text[end + 1 :]
    by_flag = list(_IGES_UNITS.values())[int(fields[13] or 1) - 1]
    return by_flag or _IGES_UNITS[fields[14].upper().replace("INCH", "IN")]
