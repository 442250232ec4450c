"""A gmsh script's text, and finding its statements without running it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pchdg.errors import InputError
from pchdg.readers.text import decode

_QUOTED = re.compile(r"""("[^"]*"|'[^']*')|//.*|/\*[\s\S]*?\*/""")


@dataclass(frozen=True)
class Script:
    path: Path
    text: str
    """With blanks for its comments."""
    code: str
    """The same, with blanks inside its strings too."""

    def end(self, start: int, stops: str = ";") -> int:
        """Where an expression ends: at one of `stops` or a closing bracket, outside its own."""
        depth = 0
        for mark in re.compile(r"[][(){},;]").finditer(self.code, start):
            if mark[0] == ";" or (depth == 0 and mark[0] in stops + ")]}"):
                return mark.start()
            depth += (mark[0] in "([{") - (mark[0] in ")]}")
        return len(self.code)

    def arguments(self, start: int) -> Iterator[int]:
        """Where each argument starts, from just after the opening bracket."""
        yield start
        while self.code[(start := self.end(start, ",")) : start + 1] == ",":
            yield (start := start + 1)

    def refusal(self, position: int, problem: str) -> InputError:
        line = self.text.count("\n", 0, position) + 1
        return InputError(f"{self.path}, line {line}: {problem}", "mesh.file")


def read_script(path: Path) -> Script:
    data = path.read_bytes()
    text = re.sub("\r+\n?", "\n", decode(data) or data.decode("latin-1"))
    text = text.replace("\ufeff", "").rstrip("\x1a") + "\n"
    text = _QUOTED.sub(lambda found: found[1] or blank(found[0]), text)
    return Script(path, text, _QUOTED.sub(lambda found: f'"{blank(found[0][1:-1])}"', text))


def blank(text: str) -> str:
    """As long, and with the same lines."""
    return "\n".join(" " * len(line) for line in text.split("\n"))
