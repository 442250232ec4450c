import csv

import numpy as np
import pytest

from pchdg.solvers.sparse import gathered_iteration
from tests.support import box, command, inside, save


def test_compare(tmp_path):
    case = save(tmp_path, box(size=0.4, solver={"acceleration": "none"}))
    command(
        "compare", case, "--iterations", "gmres,CGNR,direct", "--every", "20", ranks=2, cwd=tmp_path
    )
    folder = tmp_path / "results/case-compare"
    rows = {
        (row["method"], row["iteration"]): row
        for row in csv.DictReader((folder / "compare.csv").read_text().splitlines())
    }
    assert len(rows) == 6
    assert all(
        row["converged"] == "true" and float(row["error"]) < 1e-4 and float(row["seconds"]) > 0
        for row in rows.values()
    )
    assert int(rows["chdg", "cgne"]["applications"]) >= 2 * int(rows["chdg", "cgne"]["iterations"])
    assert (folder / "compare.png").stat().st_size > 10_000


def test_spectrum(tmp_path):
    keys = box(size=0.2, solver={"acceleration": "none"})
    out, _ = command("spectrum", save(tmp_path, keys), ranks=2)
    with inside(keys) as (_, harmonic):
        expected = np.abs(np.linalg.eigvals(gathered_iteration(harmonic.system).toarray())).max()
    assert float(out.split("spectral radius:")[1].split()[0]) == pytest.approx(expected, abs=1e-12)
    assert "limit" in command("spectrum", save(tmp_path, box(size=0.012)), status=2)[1]
