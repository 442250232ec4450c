"""Eight ranks in any groups write the same files."""

import re
import sys

import numpy as np
import pytest

from pchdg.runtime.hdf5 import h5py
from tests.support import box, difference, finish, launch, summary_of

KEYS = box(
    size=0.34,
    order=1,
    frequency=[0.7, 0.4, 0.5],
    shots={"points": [[0.2, 0.2], [0.5, 0.6], [0.8, 0.3]]},
    output={"levels": 1, "pictures": False},
)
SCRIPT = f"""
import pchdg
for groups in (1, 2, 8):
    keys = {KEYS} | {{"solver": {{"tolerance": 1e-11, "groups": groups}}}}
    pchdg.solve(pchdg.Case(**keys), output=str(groups), verbose=True)
"""


def datasets(path):
    found = {}
    with h5py.File(path, "r") as file:
        file.visititems(lambda name, x: found.update({name: x[()]} if hasattr(x, "shape") else {}))
    return found


@pytest.mark.alone
def test_eight_ranks_in_1_2_and_8_groups_give_the_same_files(tmp_path):
    log, errors = finish(
        launch(sys.executable, "-m", "mpi4py", "-c", SCRIPT, ranks=8, cwd=tmp_path)
    )
    one, fields = summary_of(tmp_path / "1"), datasets(tmp_path / "1/solution.h5")
    assert errors.splitlines() == 3 * [f"warning: {text}" for text in one["warnings"]] != []
    blocks = re.findall(r"Hz(?:, shots (\d) to (\d))?: converged", log)
    assert sum(int(last or 0) - int(first or 0) + 1 for first, last in blocks) == 3 * 9
    for groups in (2, 8):
        folder = tmp_path / str(groups)
        summary, found = summary_of(folder), datasets(folder / "solution.h5")
        assert (summary["ranks"], summary["groups"]) == (8, groups)
        assert all(summary[key] == one[key] for key in ("files", "warnings", "cells", "choices"))
        assert {path.name for path in folder.glob("[!.]*")} == set(one["files"])
        for name in ("receivers.csv", "levels.csv"):
            tables = (
                np.loadtxt(f / name, delimiter=",", skiprows=1) for f in (folder, tmp_path / "1")
            )
            np.testing.assert_allclose(*tables, rtol=1e-7, atol=1e-9)
        assert (folder / "solution.xdmf").read_text() == (tmp_path / "1/solution.xdmf").read_text()
        assert found.keys() == fields.keys()
        for name in fields.keys() - {"case", "inputs", "cells/rank", "view/rank"}:
            assert difference(found[name], fields[name]) < 1e-6, name
