"""`pchdg example [NAME]`."""

import re
from argparse import Namespace
from pathlib import Path

from pchdg.errors import InputError, suggestion
from pchdg.runtime.stack import is_first_process

_GEOMETRY = re.compile(r"(?:\.\./)+meshes/([\w.-]+)")
_DATA = re.compile(r"observed: results/(\w+)")
"""The example that makes an inversion's data."""


def shipped_cases() -> dict[str, Path]:
    """By name. A wheel carries them inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    root = package / "examples" if (package / "examples").is_dir() else package.parent
    cases = {path.stem: path for path in sorted(root.glob("mpi_runs/*.yaml"))}
    for path in sorted(root.glob("mpi_runs/paper/*.yaml")):
        cases[f"paper_{path.stem}" if path.stem in cases else path.stem] = path
    return cases


def main(arguments: Namespace) -> int:
    cases = shipped_cases()
    if not is_first_process():
        return 0
    if arguments.name is None:
        for name, path in cases.items():
            print(f"{name:30}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
        return 0
    name = arguments.name.lower().removesuffix(".yaml")
    if name not in cases:
        raise InputError(
            f"there is no example '{name}'.{suggestion(name, cases)} `pchdg example` lists them."
        )
    text = cases[name].read_text(encoding="utf-8")
    files = {Path(f"{name}.yaml"): _GEOMETRY.sub(r"\1", text)}
    files |= {
        Path(match[1]): (cases[name].parent / match[0]).read_text(encoding="utf-8")
        for match in _GEOMETRY.finditer(text)
    }
    steps = [f"{name}.yaml"]
    if data := _DATA.search(text):
        files[Path(f"{data[1]}.yaml")] = cases[data[1]].read_text(encoding="utf-8")
        steps = [f"{data[1]}.yaml", f"invert {name}.yaml"]
    try:
        for path, content in files.items():
            if path.exists() and path.read_bytes() != content.encode():
                raise InputError(
                    f"{path} exists and differs from the example. Move it, or use another folder."
                )
        for path, content in files.items():
            path.write_text(content, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"cannot write {error.filename}: {error.strerror}. Use another folder."
        ) from None
    commands = " && ".join(f"mpirun -n 2 pchdg {step}" for step in steps)
    print(f"wrote {', '.join(map(str, files))}; solve it with: {commands}")
    return 0
