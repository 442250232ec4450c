import shutil
from types import SimpleNamespace

import pytest

from pchdg.output.folder import Folder
from pchdg.output.size import disk_bytes
from tests.support import box, command, inside, save, solve

LINE = {"line": {"from": [0.1, 0.1], "to": [0.9, 0.7], "count": 3000}}
SHOTS = {"points": [[0.2, 0.2], [0.5, 0.6]]}


@pytest.mark.parametrize(
    ("keys", "fields"),
    [
        (box(2, 0.07, order=3, frequency=[1, 2], shots=SHOTS), True),
        (box(3, 0.3, sources=[], incident={"direction": [1, 1, 1]}, frequency=0.5), True),
        (box(receivers=LINE, shots=SHOTS), False),
    ],
)
def test_the_estimate_is_the_fullest_moment(keys, fields, tmp_path, monkeypatch):
    keys, sizes = keys | {"solver": {}, "output": {"fields": fields, "pictures": False}}, []
    commit = Folder.commit

    def measured(*arguments):
        sizes.extend(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file())
        commit(*arguments)

    monkeypatch.setattr(Folder, "commit", measured)
    solve(keys, output=tmp_path)
    with inside(keys) as (model, _):
        assert disk_bytes(model) == pytest.approx(sum(sizes), rel=0.1)


def test_a_fitted_sweep_counts_fields_for_few_frequencies():
    sizes = []
    for step in (0.01, 0.001):
        sweep = {"start": 1, "stop": 2, "step": step, "interpolate": True}
        with inside(box(frequency=sweep)) as (model, _):
            sizes.append(disk_bytes(model))
    assert sizes[0] < sizes[1] < 1.2 * sizes[0]


@pytest.mark.parametrize("free", [10**4, 10**9])
def test_a_run_warns_only_if_it_would_not_fit(free, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=10**9, free=free))
    warnings = solve(box(output={"pictures": False}), output=tmp_path).summary["warnings"]
    assert any("of disk" in warning for warning in warnings) == (free == 10**4)


def test_the_dry_run_tells_of_terabytes(tmp_path):
    shots = {"line": LINE["line"] | {"count": 10_000}}
    keys = box(size=0.05, order=5, frequency={"start": 1, "stop": 2, "step": 0.001}, shots=shots)
    log, errors = command(save(tmp_path, keys), "--dry-run", cwd=tmp_path)
    assert float(log.split("estimated disk: ")[1].split()[0].replace(",", "")) > 1e4
    assert "of disk" in errors and not (tmp_path / "results").exists()
