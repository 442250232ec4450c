"""Copies of scripts that write nothing, read only what was counted as input, and end.

The copies lie in a folder that mirrors the file system, with links to the data that they read.
Each keeps its lines, so that gmsh's messages hold for the original.
"""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from pchdg.readers.geo.names import Strings, matching
from pchdg.readers.geo.reach import Reach, reads
from pchdg.readers.geo.script import Script, blank

Edit = tuple[int, int, str]
"""A span of the text, and what takes its place."""

_REFUSED = {
    r"\b(System|SystemCall|NonBlockingSystemCall|OnelabRun|ExternalProcess|Exit)\b": (
        "would run a command or end the program. Remove it, or mesh the file with gmsh and give "
        "the .msh."
    ),
    r"\b(GetEnv|TotalMemory)\b": (
        "would make the mesh depend on more than the case. Use DefineConstant, and give the value "
        "in mesh.parameters."
    ),
    r'\b(S2N|StringToName)\s*[(\[][^;=]*?[)\]]\s*(?!In\b)["\w]': (
        "computes the name of a command, which cannot be checked. Write the command out."
    ),
}
_DROPPED = re.compile(
    r'\b(Save|Print|CreateDir|DeleteFile|RenameFile|SendToServer)\b\s*(?=["A-Za-z_])'
    r"|\bSleep\b(?=\s*[\w(.]|\s*[-+][^-+=])"
    r"|\b((General|Solver)\s*\.[\w.\s]+|Mesh\s*\.\s*MaxNumThreads\w+\s*)[-+*/]?=(?!=)"
    r"|\bPlugin\s*\(\s*\w+\s*\)\s*\.\s*\w*(File|Output)\w*\s*="
    r"|\bDelete\s+Options\b"
)
_CLOCKS = {"Today": '""', "Cpu": "0", "Memory": "0"}
_GUARD = (
    "pchdg_turns = GetForced(pchdg_turns) + 1; "
    "pchdg_since = (pchdg_turns <= 1e4) ? Cpu : GetForced(pchdg_since); "
    "If (pchdg_turns > 1e6 || Cpu - pchdg_since > {seconds} || Cpu > 60 * {seconds}) "
    'Error("a loop or a macro does not end, after %.0f turns", pchdg_turns); EndIf '
)
"""Runs at each turn of any loop or macro."""


def mirror(reach: Reach, root: Path, seconds: float, warn: Callable[[str], None]) -> Path:
    """Fill the folder `root`, and return the main script's copy. Long loops get `seconds`."""

    def place(path: Path) -> Path:
        copy = Path(f"{root}{path}")
        copy.parent.mkdir(parents=True, exist_ok=True)
        return copy

    _check_writes(reach)
    for script in reach.scripts:
        text, done = [], 0
        for start, end, new in sorted(_edits(script, str(root), seconds, warn)):
            if start >= done:
                text += [script.text[done:start], new]
                done = end
        place(script.path).write_bytes(os.fsencode("".join(text) + script.text[done:]))
    for path in reach.data:
        if not place(path).exists():
            place(path).symlink_to(path)
    return place(reach.scripts[0].path)


def _edits(
    script: Script, root: str, seconds: float, warn: Callable[[str], None]
) -> Iterator[Edit]:
    code, text = script.code, script.text
    for pattern, problem in _REFUSED.items():
        if found := re.search(pattern, code):
            raise script.refusal(found.start(), f"{found[1]} {problem}")
    for found in _DROPPED.finditer(code):
        end = script.end(found.end()) + 1
        yield found.start(), end, blank(text[found.start() : end])
    for start, end in _redirections(script):
        yield start - 1, end, blank(text[start - 1 : end])
    for found in re.finditer(rf"\b({'|'.join(_CLOCKS)})\b", code):
        warn(f"{script.path.name}: {found[0]} is taken as {_CLOCKS[found[0]]}, in every run.")
        yield *found.span(), _CLOCKS[found[0]]
    for found in re.finditer(r"\b(GetValue|GetStringValue)\b", code):
        warn(f"{script.path.name}: {found[0]} asks nothing, and takes its default.")
    for found in re.finditer(r"\b(EndFor|Call)\b", code):
        yield found.start(), found.start(), _GUARD.format(seconds=seconds)
    for _, start in reads(script):
        end = script.end(start, ",")
        typed = text[start:end].replace("\n", " ").replace("AbsolutePath", "FixRelativePath")
        name = f'StrReplace({typed}, "{root}", "")'
        folder = f'StrChoice(StrCmp(StrSub(StrCat({name}, " "), 0, 1), "/"), CurrentDir, "{root}")'
        yield start, end, f" StrCat({folder}, {name})" + "\n" * text.count("\n", start, end)


def _redirections(script: Script) -> Iterator[tuple[int, int]]:
    """What follows the first `>` of `Printf(...) > "file";`."""
    for found in re.finditer(r"\bPrintf\s*[(\[]", script.code):
        if arrow := re.compile(r"[)\]]\s*>").match(script.code, script.end(found.end())):
            yield arrow.end(), script.end(arrow.end())


def _check_writes(reach: Reach) -> None:
    """A script that reads back what it wrote would find an old file, or none."""
    strings = Strings(reach.scripts)
    for writer in reach.scripts:
        starts = [found.end() for found in _DROPPED.finditer(writer.code) if found[1] == "Save"]
        starts += [start + (writer.code[start] == ">") for start, _ in _redirections(writer)]
        for at in starts:
            written = _files(strings.paths(writer, at))
            for reader in reach.scripts:
                for command, start in reads(reader):
                    later = command != "FileExists" and (reader is not writer or start > at)
                    if later and written & _files(strings.paths(reader, start)):
                        raise reader.refusal(
                            start,
                            f"{command} reads a file that the script writes, but here a script "
                            "writes nothing. Mesh the file with gmsh and give the .msh.",
                        )


def _files(names: list[str]) -> set[str]:
    return {os.path.normpath(file) for name in names for file in [Path(name), *matching(name)]}
