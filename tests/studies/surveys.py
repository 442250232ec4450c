"""Small surveys, and the checks of their derivatives."""

import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from tests.support import difference, random_like


def grid(dimension=2, nodes=9, seed=0, mean=1.0):
    values = mean * (1 + 0.1 * np.random.default_rng(seed).random([nodes] * dimension))
    return {"values": values, "spacing": [1 / (nodes - 1)] * dimension}


def small(dimension=2, **keys):
    """An open, lossy box under a free surface."""
    points = np.random.default_rng(1).uniform(0.1, 0.9, (7, dimension))
    nodes = 9 if dimension == 2 else 4
    return {
        "mesh": {"box": {"min": [0] * dimension, "max": [1] * dimension}},
        "accuracy": 0.05,
        "frequency": [1.5, 2],
        "medium": {
            "speed": grid(dimension, nodes),
            "density": grid(dimension, nodes, 1, 2.0),
            "quality": "20 + 10*x",
        },
        "boundaries": {"xyz"[dimension - 1] + "max": "free", "default": "open"},
        "shots": {"points": points[:3]},
        "receivers": {"points": points[3:]},
        "solver": {"tolerance": 1e-11, "block": 2},
    } | keys


def cube(**keys):
    mesh = {"box": {"min": [0, 0, 0], "max": [1, 1, 1]}, "size": 0.6}
    solver = {"tolerance": 1e-11, "element": "enriched"}
    keys = small(3, mesh=mesh, accuracy=None, order=1, frequency=0.6, solver=solver) | keys
    return keys | {"medium": keys["medium"] | {"sampling": "varying"}}


def survey_of(keys, comm=MPI.COMM_SELF):
    return pchdg.Survey(pchdg.Case(**keys), comm)


def check_derivatives(survey):
    """Away from the survey's own speed, along a step of every node. Returns the gradient."""
    random = np.random.default_rng(2)
    speed = survey.speed * random.uniform(0.95, 1.1, survey.speed.shape)
    step, data = speed * random.normal(size=speed.shape), survey.forward(speed)
    observed = data * (1 + 0.3 * random_like(data.shape))
    weights = random.random(data.shape)
    misfit, gradient = survey.misfit_and_gradient(speed, observed, weights)
    assert misfit == pytest.approx((weights * np.abs(data - observed) ** 2).sum() / 2, rel=1e-8)

    jacobian = survey.jacobian(speed)
    slope, remainders = (jacobian @ step.ravel()).reshape(data.shape), []
    for size in (3e-4, 3e-5):
        moved = survey.forward(speed + size * step)
        rise = (weights * np.abs(moved - observed) ** 2).sum() / 2 - misfit
        left = rise - size * np.vdot(gradient, step), moved - data - size * slope
        remainders.append([np.linalg.norm(each) for each in left])
    assert np.log10(np.divide(*remainders)) == pytest.approx([2, 2], abs=0.02)
    central = (moved - survey.forward(speed - size * step)) / (2 * size)
    assert difference(central, slope) < 1e-5

    other = random_like(data.shape, 3)
    pulled = jacobian.rmatvec(other.ravel())
    assert difference(np.vdot(pulled, step), np.vdot(other, slope)) < 1e-8
    return gradient
