"""A run pays for every import, in time and in each rank's memory."""

import sys

from tests.support import box, finish, launch, save, solve

SCRIPT = """
import sys
from pchdg.commands.main import main
assert main() == 0
unused = {f"scipy.{name}" for name in ("linalg", "sparse", "spatial", "special", "io", "optimize")}
unused |= {"matplotlib", "meshio", "nibabel", "numba.np.linalg", "pooch"}
print("unused:", *sorted(unused & set(sys.modules)))

import scipy.linalg.cython_blas
assert scipy.linalg.cython_blas.__pyx_capi__ and scipy.linalg.blas.dgemm(2, [[3]], [[4]]) == 24
"""


def test_a_plain_run_imports_no_heavy_package_that_it_does_not_use(tmp_path):
    case = save(tmp_path, box(output={"pictures": False}))
    solve(box())  # fills a cold cache of kernels
    out, _ = finish(launch(sys.executable, "-c", SCRIPT, case, cwd=tmp_path))
    assert out.endswith("unused:\n")
