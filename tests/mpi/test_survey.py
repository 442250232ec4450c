import pytest
from mpi4py import MPI

from pchdg.runtime.parallel import on_root
from tests.studies.surveys import check_derivatives, cube, small, survey_of
from tests.support import difference

pytestmark = pytest.mark.mpi
FEW_CELLS = {
    "mesh": {"box": {"min": [0, 0], "max": [1, 1]}, "size": 2},
    "accuracy": None,
    "boundaries": {"default": "absorbing"},
}


@pytest.mark.parametrize("keys", [small(frequency=2), small(frequency=1, **FEW_CELLS), cube()])
def test_derivatives_do_not_depend_on_the_ranks(keys, comm):
    if comm.size not in (1, 3) and keys["mesh"] != FEW_CELLS["mesh"]:
        return
    survey = survey_of(keys | {"solver": keys["solver"] | {"groups": 1}}, comm)
    check_derivatives(survey)

    def gradient(survey):
        return survey.misfit_and_gradient(1.02 * survey.speed, [0] * 12)[1]

    expected = on_root(comm, lambda: gradient(survey_of(keys, MPI.COMM_SELF)))
    assert difference(gradient(survey), expected) < 1e-8
