from pathlib import Path

import pytest

from pchdg import Case
from pchdg.commands.arguments import parse_arguments
from pchdg.commands.job import output_directory
from pchdg.errors import InputError
from tests.support import box


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("case.yaml -resume", "resume"),
        ("-resume case.yaml", "resume"),
        ("case.yaml -ksp_view -Resum", "resume"),
        ("case.yaml -dry-run", "dry-run"),
        ("case.yaml -dry_run", "dry-run"),
        ("case.yaml -output=there", "output"),
        ("case.yaml -set order=2", "set"),
        ("mesh case.yaml -quiet", "quiet"),
        ("compare case.yaml -fluxes sym0", "fluxes"),
        ("-version", "version"),
    ],
)
def test_own_options_with_one_dash_are_refused(line, meant):
    with pytest.raises(InputError, match=rf"did you mean --{meant}\?"):
        parse_arguments(line.split())


def test_petscs_options_and_values_pass():
    petsc = ["-ksp_view", "-log_view", "-info", "resume", "-options_left", "-memory_view"]
    assert parse_arguments(["case.yaml", *petsc, "--resume"]).petsc == petsc


@pytest.mark.parametrize(
    ("typed", "meant"), [("~/out", "/home/me/out"), ("~results/a", "~results/a")]
)
def test_a_tilde_in_the_output_directory_is_read_as_by_a_shell(typed, meant, monkeypatch):
    monkeypatch.setenv("HOME", "/home/me")
    case = Case(**box(output={"directory": typed}))
    assert output_directory(parse_arguments(["case.yaml"]), case) == Path(meant)
