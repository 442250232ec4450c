"""What the names of axes and of units mean."""

import re

from pchdg.readers.headings import metres

_LETTERS = {
    "x": "x|east(ing)?|lon(gitude)?|west_east",
    "y": "y|north(ing)?|lat(itude)?|south_north",
    "z": "z|depths?|elev(ation)?|height|alt(itude)?|lev(el)?|bottom_top",
}


def letter(name: str) -> str:
    """`x`, `y` or `z` for names such as `X`, `nx`, `x_m`, `Easting` and `depth`; else nothing."""
    name = re.sub(r"\s*[(\[].*", "", name.strip().lower())
    around = (
        r"(n|(dim|grid|utm|cdp|coord|projection)[-_ ]?)?({})(s|c|[-_ ]?(k?m|ft|dim|axis|coord\w*))?"
    )
    return next((a for a, word in _LETTERS.items() if re.fullmatch(around.format(word), name)), "")


def is_depth(name: str) -> bool:
    return "depth" in name.lower()


def is_height(name: str) -> bool:
    return letter(name) == "z" and bool(re.search("elev|height|alt", name.lower()))


def metres_per_second(unit: str) -> float | None:
    """The size of a unit of speed, such as `km/s` or `m s-1`."""
    found = re.fullmatch(
        r"(\w+?)(\s*(/|per)\s*s(ec(ond)?)?|[ .*]?s(ec(ond)?)?(\^|\*\*)?-1)", unit.strip().lower()
    )
    return metres(found[1]) if found else None


def is_count(unit: str) -> bool:
    """Whether coordinates in this unit give the order of nodes, but no lengths."""
    return bool(re.match(r"index$|deg|°|arc|rad|m?s$|sec|samples?$", unit.strip().lower()))
