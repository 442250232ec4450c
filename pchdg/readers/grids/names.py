"""What the names of axes and of units mean."""

import re

_LETTERS = {
    "x": "x|east(ing)?|lon(gitude)?|west_east",
    "y": "y|north(ing)?|lat(itude)?|south_north",
    "z": "z|depths?|elev(ation)?|height|alt(itude)?|lev(el)?|bottom_top",
}
_METRES = {
    "m|met(er|re)s?": 1.0,
    "km|kilomet(er|re)s?": 1e3,
    "cm|centimet(er|re)s?": 1e-2,
    "mm|millimet(er|re)s?": 1e-3,
    "[uµμ]m|microns?|micromet(er|re)s?": 1e-6,
    "ft|f(oo|ee)t": 0.3048,
    "kft": 304.8,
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


def metres(unit: str) -> float | None:
    """The length of a unit, if it is one of length."""
    unit = unit.strip().lower()
    return next((size for word, size in _METRES.items() if re.fullmatch(word, unit)), None)


def metres_per_second(unit: str) -> float | None:
    """The size of a unit of speed, such as `km/s` or `m s-1`."""
    found = re.fullmatch(
        r"(\w+?)(\s*(/|per)\s*s(ec(ond)?)?|[ .*]?s(ec(ond)?)?(\^|\*\*)?-1)", unit.strip().lower()
    )
    return metres(found[1]) if found else None


def is_count(unit: str) -> bool:
    """Whether coordinates in this unit give the order of nodes, but no lengths."""
    return bool(re.match(r"index$|deg|°|arc|rad|m?s$|sec|samples?$", unit.strip().lower()))
