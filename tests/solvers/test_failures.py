import pytest
from mpi4py import MPI

import pchdg
from pchdg.errors import FactorisationError
from pchdg.solvers import direct, sparse
from pchdg.solvers.petsc import parallel_package
from tests.support import box, command, other_warnings, petsc_options, save, solve, summary_of

DIRECT = box(size=0.1, order=3, solver={"iteration": "direct"})
needs_mumps = pytest.mark.skipif(parallel_package(MPI.COMM_SELF) != "mumps", reason="no MUMPS")


@needs_mumps
@pytest.mark.parametrize(
    ("options", "error", "phrase"),
    [
        ({"mat_mumps_icntl_23": 1}, FactorisationError, "MUMPS.*-1?9.*icntl_23"),
        ({"mat_mumps_icntl_14": -90}, FactorisationError, "MUMPS.*workspace.*icntl_14"),
        (
            {"pc_factor_mat_solver_type": "petsc", "pc_factor_zeropivot": 10},
            FactorisationError,
            "zero pivot",
        ),
        ({"pc_factor_mat_solver_type": "nope"}, pchdg.InputError, "nope"),
        ({"pc_type": "nope"}, pchdg.InputError, "nope"),
    ],
)
def test_a_failed_factorisation_is_named(options, error, phrase):
    prefixed = {f"direct_{name}": value for name, value in options.items()}
    with petsc_options(**prefixed), pytest.raises(error, match=phrase):
        solve(DIRECT)


def test_superlu_without_memory_is_named(monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr(direct, "parallel_package", lambda comm: None)
    monkeypatch.setattr(sparse, "splu", fail)
    with pytest.raises(FactorisationError, match=r"SuperLU.*more memory"):
        solve(DIRECT)


@needs_mumps
def test_it_exits_with_1_and_resume_tries_again(tmp_path):
    case, folder = save(tmp_path, DIRECT), tmp_path / "out"
    _, err = command(case, "--output", folder, "-direct_mat_mumps_icntl_23", 1, ranks=3, status=1)
    assert err.count("error:") == err.count("MUMPS failed") == 1 and "Traceback" not in err
    assert not (folder / "summary.json").exists()
    pchdg.solve(case, output=folder, resume=True)
    assert summary_of(folder)["converged"]


@pytest.mark.parametrize("option", ["ksp_rtol", "ksp_atol", "ksp_divtol"])
def test_petscs_own_tolerances_are_not_ignored_in_silence(option):
    with petsc_options(**{option: 10 if option == "ksp_divtol" else 1e-12}):
        (warning,) = other_warnings(solve(box()))
    assert f"-{option}" in warning and "solver.tolerance" in warning
