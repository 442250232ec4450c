"""The command line's grammar and its help."""

import argparse
import re
from difflib import get_close_matches
from pathlib import Path
from typing import NoReturn

from pchdg import __version__
from pchdg.errors import InputError

_OPTION = re.compile(r"-[A-Za-z]\w")
_USAGE = """%(prog)s CASE [--output DIR] [--set KEY=VALUE]... [--dry-run] [--check]
                  [--resume] [--quiet]
       %(prog)s {example,mesh,invert,compare,spectrum,doctor} ..."""
_GUIDE = """\
first steps:
  pchdg example                        list the shipped cases
  pchdg example cylinder               write one into this folder
  pchdg cylinder.yaml --dry-run        check it, and see its size and memory
  mpirun -n 4 pchdg cylinder.yaml      solve it; open results/cylinder/solution.xdmf in ParaView

other commands, each with its own --help:
  mesh CASE       fetch the data and save the mesh, for reuse with --mesh
  invert CASE     fit the speed to observed data, by waveform inversion
  compare CASE    run several methods, fluxes and iterations, and tabulate them
  spectrum CASE   the spectral radius of the fixed-point iteration
  doctor          check the installation

Options with a single dash go to PETSc, such as -ksp_view.
exit status: 0 solved, 2 bad input, 3 not converged, 1 anything else"""
_COMMANDS = {
    "example": "Write a shipped case and its geometry into this folder, or list them all.",
    "mesh": "Fetch a case's data, mesh it and check it, so that a batch job need not.",
    "invert": "Fit the speed to observed data, as the case's inversion section says.",
    "compare": "Solve a case's first frequency and shot in several ways, and compare them.",
    "spectrum": "The spectral radius of the cell-level fixed point, at the first frequency.",
    "doctor": "Report on the installation, and name the remedy for what is wrong.",
}
COMPARED = {
    "method": ("methods", "chdg,hdg"),
    "flux": ("fluxes", None),
    "iteration": ("iterations", "gmres,cgne,richardson"),
    "acceleration": ("accelerations", None),
    "scaling": ("scalings", None),
}
"""For each key of `solver` that `compare` varies: its option, and any default but the case's."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def parse_arguments(words: list[str]) -> argparse.Namespace:
    """The result has `command`, and `petsc` for the options that go to PETSc."""
    command = words[0] if words and words[0] in _COMMANDS else "run"
    own, petsc = _split_petsc(words if command == "run" else words[1:])
    _refuse_own_options(petsc)
    arguments = _parser(command).parse_args(own)
    arguments.command, arguments.petsc = command, petsc
    return arguments


def _split_petsc(words: list[str]) -> tuple[list[str], list[str]]:
    own: list[str] = []
    petsc: list[str] = []
    wants_value = False
    for before, word in zip(["", *words], words, strict=False):
        is_option = bool(_OPTION.match(word)) and before not in ("--set", "--output", "--mesh")
        is_value = (
            wants_value
            and word != "-h"
            and not re.search(r"^--|\.(ya?ml|json)$", word, re.IGNORECASE)
        )
        (petsc if is_option or is_value else own).append(word)
        wants_value = is_option
    return own, petsc


def _refuse_own_options(petsc: list[str]) -> None:
    """PETSc would pass over `-resume` in silence, and the run would replace the results."""
    if not petsc:
        return
    parsers = [_parser(command) for command in ("run", "compare")]
    own = {name[2:] for parser in parsers for name in parser._option_string_actions if name != "-h"}
    for word in filter(_OPTION.match, petsc):
        name = word[1:].partition("=")[0].lower().replace("_", "-")
        if close := get_close_matches(name, own, n=1, cutoff=0.8):
            raise InputError(
                f"{word} has one dash, so it would go to PETSc: did you mean --{close[0]}?"
            )


def _parser(command: str) -> argparse.ArgumentParser:
    if command == "run":
        description = "Solve time-harmonic acoustics in heterogeneous media, from a case file."
        parser = _Parser(
            "pchdg",
            _USAGE,
            description,
            _GUIDE,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        parser.add_argument("--version", action="version", version=f"pchdg {__version__}")
    else:
        parser = _Parser(f"pchdg {command}", description=_COMMANDS[command], allow_abbrev=False)
    add = parser.add_argument
    if command == "example":
        add("name", nargs="?", metavar="NAME")
    if command in ("example", "doctor"):
        return parser
    add("case", type=Path, metavar="CASE", help="the case file, in YAML")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key, such as solver.flux=sym2",
    )
    add("--quiet", action="store_true", help="print only warnings and errors")
    if command == "mesh":
        add("--output", type=Path, metavar="FILE", help="default: <the case's name>.msh")
        return parser
    add("--mesh", type=Path, metavar="FILE", help="use the mesh that `pchdg mesh` saved")
    if command != "spectrum":
        add(
            "--output", type=Path, metavar="DIR", help="default: under results/, by the case's name"
        )
    if command == "run":
        add(
            "--dry-run",
            action="store_true",
            help="check the case, fetch its data, and print its size",
        )
        add("--check", action="store_true", help="measure the error by a finer solve, and refine")
    if command in ("run", "invert"):
        add(
            "--resume", action="store_true", help="go on with an interrupted run, on any rank count"
        )
    if command == "compare":
        for name, default in COMPARED.values():
            add(f"--{name}", metavar="A,B", help="default: " + (default or "the case's"))
        add(
            "--every",
            type=int,
            default=10,
            metavar="N",
            help="iterations between samples of the error (default: 10)",
        )
    return parser
