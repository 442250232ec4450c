import itertools

import pytest

from pchdg.case.settings import Solver
from pchdg.pipeline.planning import Budget
from pchdg.skeleton.patches import Patches
from pchdg.solvers.plan import Job, Plan, choose_plans, memory_bytes
from pchdg.solvers.plan.memory import patch_bytes
from tests.support import box, inside, refusal, solve

GIB = 2**30


def test_2d_merges_as_far_as_memory_allows():
    job = Job(2, 3, 30_000, 2, 1, True)
    ample, tight = (choose_plans(job, Solver(), budget)[0] for budget in (8 * GIB, 0.3 * GIB))
    assert (ample.kind, ample.size) == ("patches", 60_000)
    assert tight.size < ample.size
    assert memory_bytes(job, tight, "gmres") <= 0.3 * GIB


def test_3d_sweeps_and_keeps_patches_in_reserve():
    plans = choose_plans(Job(3, 3, 20_000, 2, 1, True), Solver(), 8 * GIB)
    assert [plan.kind for plan in plans[:2]] == ["sweeps", "patches"]
    assert choose_plans(Job(3, 3, 200, 2, 1, True), Solver(), 8 * GIB)[0].kind == "patches"


def test_large_3d_jobs_sweep_whatever_the_memory():
    for cells, order, ranks, gib in itertools.product(
        (20_000, 60_000, 200_000), (2, 3, 5), (1, 2, 64), (1, 2, 4, 9, 30, 1000)
    ):
        job = Job(3, order, cells, ranks, 1, True)
        assert choose_plans(job, Solver(), gib * GIB)[0].kind == "sweeps", (job, gib)


@pytest.mark.parametrize(("dimension", "length"), [(2, 0.025), (3, 0.09)])
def test_the_estimate_covers_what_patches_store(dimension, length):
    with inside(box(dimension, length, order=0)) as (model, harmonic):
        job = Job(dimension, 0, len(model.mesh.ids), 1, 1, True)
        for size, single in itertools.product((1, 10, 80, 500, job.cells // 2), (False, True)):
            patches = Patches(harmonic.system, harmonic.system.layout, size, single)
            stored = patches.kept.nbytes + 16 * (patches.tree.patch_sizes**2).sum()
            assert 1 <= job.cells * patch_bytes(job, size, single) / stored < 3, (size, single)


def test_blocks_stay_bounded_however_many_shots():
    for shots in (100, 10**6):
        job = Job(3, 3, 20_000, 2, shots, False)
        plan = choose_plans(job, Solver(), GIB)[0]
        assert 1 < plan.block <= 16
        assert memory_bytes(job, plan, "gmres") <= GIB


@pytest.mark.parametrize(("ranks", "block"), [(2, 4), (64, 8)])
def test_sweeps_take_no_wider_block_than_hides_the_reading(ranks, block):
    job = Job(3, 4, 20_000, ranks, 100, False, enriched=True)
    assert choose_plans(job, Solver(), 8 * GIB)[0].block == block
    assert choose_plans(job, Solver(block=16), 8 * GIB)[0].block == 16


def test_experts_have_their_way():
    job = Job(3, 3, 20_000, 2, 50, True)
    plan = choose_plans(job, Solver(patch_cells=9, restart=7, block=5), 8 * GIB)[0]
    assert (plan.kind, plan.size, plan.restart, plan.block) == ("patches", 9, 7, 5)
    assert choose_plans(job, Solver(sweeps=3), 8 * GIB)[0].size == 3


def test_jobs_that_cannot_fit_are_refused_with_the_estimate():
    refusal(box(3, 1e-4), "e+12 cells", "GiB")
    refusal(box(size={"per_wavelength": 2.5}, frequency=1e6), "e+13 cells")
    refusal(box(3, 0.05, order=8, solver={"memory_gib": 1}), "but 1 GiB are available")


def room(size, **keys):
    return {
        "mesh": {"box": {"min": [0, 0, 0], "max": [5, 4, 3]}, "size": size},
        "frequency": 20,
        "medium": {"speed": 343, "density": 1.2},
        "boundaries": {"default": "rigid"},
        "sources": [{"point": [1.1, 1.2, 1.3]}],
    } | keys


def test_a_closed_room_far_below_a_wavelength_starts_with_patches():
    kinds = []
    for keys in room(0.3), room(0.3, frequency=400, boundaries={"default": "absorbing"}):
        with inside(keys) as (model, _):
            budget = Budget(model.case, 1, 16 * GIB, True)
            kinds.append(budget.plans(model, model.solver)[0][0].kind)
    assert kinds == ["patches", "sweeps"]


def test_a_sweep_keeps_the_plan_that_worked(monkeypatch, capsys):
    plans = [Plan("sweeps", 2, 2, patience=1), Plan("patches", 1000, 30)]
    monkeypatch.setattr(Budget, "plans", lambda *_, **__: (list(plans), 0.0))
    result = solve(room(2, order=1, frequency=[2, 20, 21]), verbose=True)
    assert capsys.readouterr().out.count("slow after") == 1
    assert [each["acceleration"] for each in result.summary["solves"]] == ["patches"] * 3


def test_ranks_merge_while_that_pays_and_fits():
    def team(cells, ranks, shots=1, gib=8, **solver):
        job = Job(2, 3, cells // ranks, ranks, shots, False)
        return job.team(choose_plans(job, Solver(**solver), gib * GIB)[0].size)

    assert [team(60_000, ranks) for ranks in range(2, 65)] == list(range(2, 65))
    assert team(60_000, 64, patch_cells=10**6) == 1
    assert team(60_000, 64, gib=0.04) < 64
    assert team(10**7, 1024) < 1024 == team(10**7, 1024, shots=1000)
