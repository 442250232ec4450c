"""What a column's heading says: its name, its unit, and which coordinate it is."""

import re
import unicodedata

_METRES = {
    "m|met(er|re|ro)s?|metern|м|米": 1.0,
    "km|kilomet(er|re|ro)s?|км": 1e3,
    "dm": 0.1,
    "cm|centimet(er|re)s?|см": 0.01,
    "mm|millimet(er|re)s?|мм": 1e-3,
    "[uμµ]m|microns?|micromet(er|re)s?": 1e-6,
    "(international ?)?(ft|feet|foot)": 0.3048,
    "(us|american)[ _-]?(survey[ _-]?)?(ft|feet|foot)|ft[ _]?us": 1200 / 3937,
    "kft": 304.8,
    "in|inch(es)?": 0.0254,
    "yd|yards?": 0.9144,
    "mi|miles?": 1609.344,
    "nmi": 1852.0,
    "fathoms?": 1.8288,
}
_OTHER_UNITS = re.compile(
    r"(?i)°|deg(rees?)?|rad(ians?)?|[mμµu]?s|sec(onds?)?|[km]?hz|[km]?pa|db|%|px|pixels?|rayls?"
    r"|(k?m|ft|k?g|rad|pa[ .·*]?s)/\w+\^?\d?"
)
_ROLES = {
    "x": "x|[grs]x|x(r|s|g|rec|rcv|src|pos|coord|loc)|(rec|rcv|src|pos|coord|loc|cdp|utm)x",
    "y": "y|[grs]y|y(r|s|g|rec|rcv|src|pos|coord|loc)|(rec|rcv|src|pos|coord|loc|cdp|utm)y",
    "z": "z|[grs]z|z(r|s|g|rec|rcv|src|pos|coord|loc)|(rec|rcv|src|pos|coord|loc)z",
    "east": "east(ings?)?|utme|rechts(wert)?|ost(wert)?|este?|東|东",
    "north": "north(ings?)?|utmn|hoch(wert)?|nord(wert)?|norte|北",
    "depth": "[grs]?depths?|dep|dpth|down|tvd(ss)?|burial|tiefe|teufe|profondeur|profundidade?"
    "|profondità|diepte|глубина|深さ|深度",
    "height": "[grs]?elev(ations?)?|heights?|up|vertical|alt(itude)?|h(ö|oe)he|hauteur|altura"
    "|cota|высота|標高|高さ|高程|高度",
    "along": "offsets?|range|dist(ance)?|chainage|horizontal",
    "longitude": "lon|long|lng|longitude|経度|经度",
    "latitude": "lat|latitude|緯度|纬度",
    "angle": "theta|phi|θ|φ|angle|azimuth|azi?|bearing",
}
_QUALIFIERS = re.compile(
    r"(coord|pos|rec|rcv|src|source|shot|loc|station|sensor|mic|point|geophone|hydrophone|group)\w*"
    r"|cdp|utm|map|grid|local|global|axis|value|wert|koordinate|座標|坐标|of|the"
)
_NEVER = re.compile(
    r"err(or)?|std|sigma|accuracy|uncertainty|water|seabed|seafloor|datum|normal"
    r"|index|idx|id|no|nr|num(ber)?"
)
_LABELS = re.compile(
    r"#|n|i|ids?|no|nr|num(ber)?|index|idx|name|label|code|station|sta|stn|chan(nel)?|ch|trace|line"
    r"|point|pt|shot|sp|ffid|rec(eiver)?|source|src|sensor|mic(rophone)?|node|group|[ix]line|inline"
    r"|crossline|unnamed|fid|objectid|zone|type|flag|status|gain|amp(litude)?|weight|sensitivity"
    r"|time|t|delay|date|year|freq(uency)?|phase|spl|pressure|temp(erature)?|static|value"
)


def metres(unit: str) -> float | None:
    """The size of a unit of length, or None if it is not one."""
    unit = unit.strip(" .").lower()
    return next((size for form, size in _METRES.items() if re.fullmatch(form, unit)), None)


def is_unit(word: str) -> bool:
    return metres(word) is not None or _OTHER_UNITS.fullmatch(word) is not None


def name_and_unit(heading: str) -> tuple[str, str]:
    """Splits `x (km)`, `x[km]`, `x/km`, `x_km`, `x, km`, `x in km` and `xKm`."""
    heading = unicodedata.normalize("NFKC", heading[:200]).strip()
    if bracket := re.fullmatch(r"(.*?)\s*[(\[{<]\s*(?:in )?([^()\[\]]*?)\s*[)\]}>]", heading):
        words = re.split(r"[ ,;]+", bracket[2])
        known = [] if is_unit(bracket[2]) else [w for w in words if is_unit(w) and w != "in"]
        return bracket[1], known[0] if known else bracket[2]
    for mark in re.finditer(r" in |[ _/,.:-]+|(?<=[a-z])(?=[A-Z])", heading):
        unit = heading[mark.end() :]
        if mark.start() and unit != "s" and is_unit(unit):  # x_s is a source's x
            return heading[: mark.start()], unit
    return heading, ""


def unit_in(remark: str) -> str:
    """The one unit of length that a title or a comment states, as in `all in km`, or nothing."""
    stated = re.findall(
        r"(?i)(?:\bin\s|\bunits?\b[\s:=,;\"]*|[(\[])\s*([^\W\d]+)\b(?![/^])", remark[:500]
    )
    units = {unit.lower() for unit in stated if metres(unit) and unit.lower() != "in"}
    return units.pop() if len(units) == 1 else ""


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-zA-Z])(?=[^\0-\u2fff])", " ", name)
    return re.findall(r"[^\W_]+|#", spaced.lower())


def role(name: str) -> tuple[str, int] | None:
    """The coordinate that a name stands for, and how many of its words are not understood.

    One of x, y, z, east, north, depth, height, along, longitude, latitude and angle.
    """
    parts = words(name)
    if indexed := re.fullmatch(r"(?i)(?:points?|coord\w*)[:_]([012])", name):
        return "xyz"[int(indexed[1])], 0
    if parts[:1] == ["utm"] and parts[1:] in (["e"], ["n"]):
        parts = ["".join(parts)]
    if len(parts) > 5 or any(map(_NEVER.fullmatch, parts)):
        return None
    others = sum(not _QUALIFIERS.fullmatch(part) for part in parts) - 1
    for found, form in _ROLES.items():
        if any(re.fullmatch(form, part) for part in parts):
            return found, max(0, others)
    return None


def axis_name(role: str) -> str:
    """What a grid's axis is called in this role."""
    return {"east": "x", "along": "x", "north": "y"}.get(role, role)


def is_label(name: str) -> bool:
    """Whether a name is plainly that of something other than a coordinate."""
    parts = words(name)
    return not parts or any(_LABELS.fullmatch(part) or _NEVER.fullmatch(part) for part in parts)
