"""The files that an expression in a script may stand for, whichever way the script runs."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice, product
from pathlib import Path

from pchdg.readers.geo.script import Script

NUMBER, UNKNOWN = "\x01", "\x02"
"""Stand, inside a name, for a formatted number and for what cannot be told."""
_MOST = 10_000
_TERM = re.compile(r'\s*(?:(")|(\{)|([\w.]+)\s*([(\[])?)')
_ARGUMENT = {"GetString": 1, "GetStringValue": 1, "GetForcedStr": 0, "DefineString": 0}
_OF_ONE: dict[str, Callable[[str], str]] = {
    "Sprintf": lambda text: re.sub(r"%[-+ #0-9.]*l?[a-zA-Z]", NUMBER, text).replace("%%", "%"),
    "DirName": lambda text: text[: text.rfind("/") + 1],
    "StrRelative": lambda text: text[text.rfind("/") + 1 :],
    "StrPrefix": lambda text: text.rpartition(".")[0] or text,
    "LowerCase": str.lower,
    "UpperCase": str.upper,
}


@dataclass(frozen=True)
class Strings:
    """The values of string expressions. A variable may hold whatever any script assigns to it."""

    scripts: list[Script]

    def paths(self, script: Script, start: int) -> list[str]:
        return sorted(os.path.join(script.path.parent, v) for v in self.values(script, start, ()))

    def values(self, script: Script, start: int, within: tuple[str, ...]) -> set[str]:
        term = _TERM.match(script.code, start)
        if not term:
            return {UNKNOWN}
        if term[1]:
            return {script.text[term.end() : script.code.find('"', term.end())]}
        if term[2]:  # {"default", Name "..."}
            return self.values(script, term.end(), within)
        name, starts = term[3], list(script.arguments(term.end())) if term[4] else []
        parts = (self.values(script, at, within) for at in starts)
        if name in ("CurrentDir", "CurrentDirectory"):
            return {f"{script.path.parent}/"}
        if name in ("CurrentFileName", "General.FileName"):
            return {script.path.name if name == "CurrentFileName" else str(self.scripts[0].path)}
        if name == "StrCat":
            return set(map("".join, islice(product(*parts), _MOST)))
        if name == "StrReplace" and len(starts) == 3:
            choices = islice(product(*parts), _MOST)
            return {UNKNOWN if UNKNOWN in old else a.replace(old, new) for a, old, new in choices}
        if name in ("Str", "StrChoice"):
            return set().union(*islice(parts, name == "StrChoice", None))
        if name == "StrSub" and starts:
            spans = [script.code[at : script.end(at, ",")].strip() for at in starts[1:]]
            if spans and all(map(str.isdecimal, spans)):
                first, *count = map(int, spans)
                return {text[first:][: count[0] if count else None] for text in next(parts)}
        if name in ("FixRelativePath", "AbsolutePath") and starts:
            return {os.path.join(script.path.parent, text) for text in next(parts)}
        if name in _OF_ONE and starts:
            return {text if UNKNOWN in text else _OF_ONE[name](text) for text in next(parts)}
        if name in _ARGUMENT and starts:
            return next(islice(parts, _ARGUMENT[name], None), {UNKNOWN})
        return self._variable(name, within)

    def _variable(self, name: str, within: tuple[str, ...]) -> set[str]:
        if within.count(name) > 1:  # name = StrCat(name, ...)
            return set()
        assignment = (
            rf"\b{re.escape(name)}\s*(~\s*\{{[^}}]*\}}\s*)*([(\[][^;=]*?[)\]]\s*)?\+?=(?!=)"
        )
        found = [
            self.values(script, match.end(), (*within, name))
            for script in self.scripts
            for match in re.finditer(assignment, script.code)
        ]
        return set().union(*found) if found and len(within) < 20 else {UNKNOWN}


def matching(name: str) -> list[Path]:
    """The files that there are of an absolute name."""
    found = [Path("/")]
    for part in Path(name).parts[1:]:
        if NUMBER in part:
            pattern = re.compile("[-+. 0-9eE]+".join(map(re.escape, part.split(NUMBER))))
            folders = [folder for folder in found if os.path.isdir(folder)]
            found = [p for f in folders for p in sorted(f.iterdir()) if pattern.fullmatch(p.name)]
        else:
            found = [folder / part for folder in found]
    return [path for path in found if os.path.isfile(path)]
