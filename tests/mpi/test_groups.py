"""Groups of one and of two ranks, side by side."""

import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from pchdg.output.checkpoint import Checkpoint
from pchdg.pipeline.stage import Stage
from pchdg.runtime.memory import GIB
from pchdg.runtime.parallel import on_root
from pchdg.solvers.plan import PROCESS_BYTES
from tests.studies.surveys import small, survey_of
from tests.support import alone, box, difference, duct, solve

pytestmark = [
    pytest.mark.mpi,
    pytest.mark.skipif(MPI.COMM_WORLD.size != 3, reason="three ranks make unequal groups"),
]
SHOTS = {"points": [[0.2, 0.2], [0.5, 0.6], [0.8, 0.3], [0.4, 0.9], [0.7, 0.1]]}
POINTS = [[0.2, 0.3], [0.9, 0.8]]


def grouped(groups, solver=(), **keys):
    solver = {"tolerance": 1e-11, "groups": groups} | dict(solver)
    return box(size=0.5, order=1, solver=solver, output={"pictures": False}) | keys


def coarse_survey(groups):
    keys = small(frequency=[0.4, 0.5], accuracy=None, boundaries={"default": "absorbing"})
    return keys | {key: grouped(groups)[key] for key in ("mesh", "order", "solver")}


def test_fields_in_memory_come_from_whichever_group_solved_them(comm):
    keys = grouped(2, frequency=[0.4, 0.5], shots=SHOTS)
    result = solve(keys, comm, check=True)
    expected = on_root(comm, lambda: solve(keys, check=True))
    assert (result.summary["groups"], expected.summary["groups"]) == (2, 1)
    assert difference(result.receivers, expected.receivers) < 1e-9
    for index, shot in ((0, 0), (0, 4), (1, 1), (1, 4)):
        found = (r.velocity(POINTS, frequency_index=index, shot=shot) for r in (result, expected))
        assert difference(*found) < 1e-8
    errors = ([s["estimated_error"] for s in r.summary["solves"]] for r in (result, expected))
    assert difference(*errors) < 1e-5


def test_auto_shares_a_sweep_but_not_a_single_solve(comm):
    for hertz, groups in ((0.5, 1), ([0.4, 0.5, 0.6], 3)):
        assert solve(grouped("auto", frequency=hertz), comm).summary["groups"] == groups


def test_groups_that_do_not_fit_are_refused_and_auto_takes_fewer(comm):
    keys = grouped(3, {"memory_gib": 3 * (PROCESS_BYTES + 50_000) / GIB}, frequency=[0.4, 0.5, 0.6])
    keys["mesh"]["size"] = 0.25
    with pytest.raises(pchdg.InputError, match=r"solver\.groups.*use fewer"):
        solve(keys, comm)
    keys["solver"]["groups"] = "auto"
    assert solve(keys, comm).summary["groups"] == 1


def test_a_warning_is_the_one_that_one_group_gives(comm):
    keys = duct(2, frequency=[0.5, 5, 4, 4.5], order=1, solver={"groups": 3})
    keys["mesh"] = {"box": {"min": [0, 0], "max": [20, 0.2]}, "size": 0.4}
    keys["medium"] = {"speed": 1, "attenuation": {"db_per_length": "40*(f > 1)"}}
    found = solve(keys, comm).summary["warnings"]
    weak = [text for text in found if "solver.tolerance" in text]
    assert len(weak) == 1 and "at 5 Hz" in weak[0] and len(set(found)) == len(found)


@pytest.mark.parametrize("error", [ZeroDivisionError, pchdg.InputError])
def test_a_failure_in_one_group_stops_all_and_loses_nothing(error, comm, folder, monkeypatch):
    hertz, solve_block, solved = np.linspace(0.3, 0.6, 24).tolist(), Stage.solve, []

    def failing(stage, *arguments):
        if len(solved) == 1:
            comm.Barrier()
            if stage.model.groups.number == 1:
                raise error("injected")
        solved.append(stage.frequency)
        return solve_block(stage, *arguments)

    with monkeypatch.context() as patch, pytest.raises(error, match="injected"):
        patch.setattr(Stage, "solve", failing)
        solve(grouped(2, frequency=hertz), comm, output=folder)
    saved = comm.allreduce(len(solved) * (comm.rank != 1))
    assert 2 <= on_root(comm, lambda: len([*folder.glob(".pchdg/work/block-*")])) == saved < 8
    if error is ZeroDivisionError:
        keys = grouped(3, frequency=hertz)
        result = solve(keys, comm, output=folder, resume=True)
        assert difference(result.receivers, alone(keys)) < 1e-9


def test_each_groups_iterate_is_taken_up_by_one_rank(comm, folder, monkeypatch):
    solver = {"acceleration": "none", "tolerance": 1e-4}
    keys = grouped(2, solver, shots=SHOTS, frequency=0.5)
    keys["output"] |= {"checkpoint_seconds": 1e-9}
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Checkpoint, "save", lambda *_: 1 / 0)
        solve(keys, comm, output=folder)
    if comm.rank == 0:
        assert len([*folder.glob(".pchdg/work/iterate-*")]) == 2
        resumed, straight = solve(keys, output=folder, resume=True), solve(keys)
        left, whole = ([s["iterations"] for s in r.summary["solves"]] for r in (resumed, straight))
        assert max(left) <= 15 and 2 * max(left) < min(whole)
        assert difference(resumed.receivers, straight.receivers) < 2e-3


@pytest.mark.parametrize("losses", [{}, {"reference_frequency": 1}])
def test_a_survey_is_that_of_one_rank(losses, comm):
    keys = coarse_survey(3 if losses else 2)
    keys["medium"] |= losses

    def products(survey):
        speed, data = 1.02 * survey.speed, np.arange(24.0)
        jacobian = survey.jacobian(speed)
        misfit = survey.misfit_and_gradient(speed, data)
        return survey.forward(speed), *misfit, jacobian @ speed.ravel(), jacobian.rmatvec(data)

    expected = on_root(comm, lambda: products(survey_of(keys)))
    for pair in zip(products(survey_of(keys, comm)), expected, strict=True):
        assert difference(*pair) < 1e-8


def test_a_survey_that_fails_in_one_group_raises_in_all_and_still_serves(comm, monkeypatch):
    survey = survey_of(coarse_survey(2), comm)
    expected = survey.forward(survey.speed)
    with monkeypatch.context() as patch, pytest.raises(pchdg.ConvergenceError):
        if comm.rank == 2:
            patch.setattr(Stage, "_record", lambda *_: {"converged": 0, "shot": 0, "reason": ""})
        survey.forward(survey.speed)
    assert np.array_equal(survey.forward(survey.speed), expected)
