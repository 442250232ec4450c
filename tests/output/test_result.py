import pickle
import shutil

import numpy as np
import pytest

import pchdg
from tests.support import box, solve

KEYS = box(output={"pictures": False})


def copied(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("stored", [False, True])
def test_results_and_their_errors_pickle_whole(stored, tmp_path):
    with pytest.raises(pchdg.ConvergenceError) as caught:
        solve(KEYS | {"solver": {"max_iterations": 1}}, output=tmp_path / "a" if stored else None)
    assert str(copied(caught.value)) == str(caught.value)
    good = solve(KEYS, output=tmp_path / "b" if stored else None)
    for result, copy in ((good, copied(good)), (caught.value.result, copied(caught.value).result)):
        for _ in range(2):
            assert copy.summary == result.summary
            assert np.array_equal(copy.receivers, result.receivers)
            assert np.array_equal(copy.velocity([[0.4, 0.7]]), result.velocity([[0.4, 0.7]]))
            copy = copied(copy)


def test_a_copy_never_reads_a_later_runs_fields(tmp_path):
    first = solve(KEYS, output=tmp_path)
    solve(KEYS | {"frequency": 0.5}, output=tmp_path)
    assert np.array_equal(copied(first).receivers, first.receivers)
    with pytest.raises(pchdg.InputError, match="replaced"):
        copied(first).pressure([[0.4, 0.7]])
    shutil.rmtree(tmp_path)
    with pytest.raises(pchdg.InputError, match="gone"):
        copied(first).pressure([[0.4, 0.7]])


def test_a_result_without_fields_says_so():
    result = copied(solve(box(output={"fields": False})))
    with pytest.raises(pchdg.InputError, match=r"output\.fields"):
        result.pressure([[0.4, 0.7]])
