import io
import tracemalloc

import numpy as np
import pytest
import segyio
from scipy.ndimage import map_coordinates

import pchdg
from pchdg.case.files import find_inputs
from pchdg.case.grid_checks import check_values
from pchdg.case.grids import open_grids
from pchdg.case.nodes import Nodes
from pchdg.runtime.hdf5 import h5py
from pchdg.runtime.report import Report
from tests.support import box, inside, refusal


def model_values(dimension):
    return 1500 + np.random.default_rng(0).integers(0, 999, (5, 7, 4)[:dimension]).astype("f4")


def write(form, path, values):
    """Write a grid, and return the keys that describe it."""
    shape = {"shape": values.shape}
    if form in ("<f4", ">f4", "<f8"):
        values.astype(form).tofile(path)
        return shape | {"dtype": form}
    if form == "reversed":
        values.T.copy().tofile(path)
        return shape | {"axes": "zyx"[-values.ndim :]}
    if form in ("column", "table"):
        np.savetxt(
            path,
            values.reshape(-1, 1 if form == "column" else values.shape[-1]),
            header="speeds",
            delimiter=",",
        )
        return shape
    if form == "npy":
        with path.open("wb") as stream:
            np.save(stream, np.asfortranarray(values))
    elif form == "hdf5":
        with h5py.File(path, "w") as file:
            file["other"], file["model/vp"] = [1], values
        return {"dataset": "model/vp"}
    else:
        spec, traces = segyio.spec(), values.reshape(-1, values.shape[-1])
        spec.format, spec.endian = {"ibm": 1, "ieee": 5}[form.split()[0]], form.split()[1]
        spec.samples, spec.tracecount = np.arange(traces.shape[1]) * 4, len(traces)
        with segyio.create(path, spec) as file:
            file.trace = traces.copy()
        return shape | {"format": "SEG-Y"}
    return {}


def opened(grid):
    case = pchdg.Case(**box(medium={"speed": grid}))
    return open_grids(case, find_inputs(case, Report()))["medium.speed"]


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    "form",
    [
        "<f4",
        ">f4",
        "<f8",
        "reversed",
        "column",
        "table",
        "npy",
        "hdf5",
        "ibm big",
        "ibm little",
        "ieee big",
        "ieee little",
    ],
)
def test_every_format_gives_the_same_window(form, dimension, tmp_path):
    values, path = model_values(dimension), tmp_path / "vp é & co.dat"
    model = opened({"file": path, "spacing": [10, -10, 10][:dimension]} | write(form, path, values))
    check_values(model, Report())
    nodes = model.nodes(np.array([[11, -39, 10], [29, -21, 20]])[:, :dimension])
    assert np.array_equal(nodes.values, values[(slice(1, 4), slice(2, 5), slice(1, 3))[:dimension]])
    assert nodes.origin.tolist() == [10, -20, 10][:dimension]


def test_only_the_needed_part_is_read(tmp_path):
    np.ones((200, 200, 100), "f4").tofile(tmp_path / "big.f32")
    model = opened({"file": tmp_path / "big.f32", "shape": [200, 200, 100], "spacing": [1, 1, 1]})
    tracemalloc.start()
    model.nodes(np.array([[5, 5, 5], [20, 20, 20]]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500_000


@pytest.mark.parametrize("dimension", [2, 3])
def test_samplings(dimension):
    slopes = np.array([1.0, 2, 3][:dimension])
    grid = {
        "values": 1 + np.moveaxis(np.indices((11,) * dimension), 0, -1) @ slopes / 10,
        "spacing": [0.1] * dimension,
    }
    for sampling, speed in (
        ("average", grid),
        ("average", "1 + x + 2*y" + " + 3*z" * (dimension == 3)),
        ("centroid", grid),
    ):
        with inside(box(dimension, 0.37, medium={"speed": speed, "sampling": sampling})) as (
            model,
            _,
        ):
            centres = model.mesh.geometry.centres
            at = centres if sampling == "average" else np.rint(centres / 0.1) * 0.1
            assert np.allclose(model.medium.speed, 1 + at @ slopes)


@pytest.mark.parametrize(
    ("spoil", "keys", "phrases"),
    [
        (None, {"shape": [5, 6]}, ["140 bytes", "needs 120"]),
        (None, {"shape": None}, ["add shape"]),
        (None, {"dtype": ">f4"}, ["byte order", "'<f4'"]),
        (np.nan, {}, ["NaN at node [2, 3]"]),
        (0, {}, ["holds 0 at node"]),
        (-5, {}, ["holds -5"]),
        (None, {"spacing": [0.25, -0.2]}, ["does not cover", "negative spacing"]),
        (None, {"shape": [5, 7, 1], "spacing": [1, 1, 1]}, ["3D grid"]),
        (None, {"format": "segy"}, ["cannot be read as segy"]),
        (None, {"format": "hdf5"}, ["cannot be read as hdf5"]),
        (None, {"format": "npy"}, ["cannot be read as npy"]),
    ],
)
def test_bad_grids(spoil, keys, phrases, tmp_path):
    values = model_values(2)
    values[2, 3] = values[2, 3] if spoil is None else spoil
    values.tofile(tmp_path / "vp.f32")
    grid = {"file": tmp_path / "vp.f32", "shape": [5, 7], "spacing": [0.25, 0.2]} | keys
    refusal(box(medium={"speed": grid}), "medium.speed", "vp.f32", *phrases)


def test_a_transposed_table_is_not_read_in_silence(tmp_path):
    np.savetxt(tmp_path / "vp.txt", model_values(2).T)
    refusal(
        box(medium={"speed": {"file": tmp_path / "vp.txt", "shape": [5, 7], "spacing": [1, 1]}}),
        "Set axes",
    )


def test_the_log_has_extent_and_range_and_warns_of_km_per_second():
    grid, log = {"values": [[1.5, 2], [3, 4.5]], "spacing": [10, -20]}, io.StringIO()
    report = Report(log)
    check_values(opened(grid | {"scale": 1000}), report)
    assert "over (0, -20) to (10, 0), from 1500 to 4500" in log.getvalue()
    assert not report.warnings
    check_values(opened(grid), report)
    assert "km/s" in report.warnings[0]


@pytest.mark.parametrize("dimension", [2, 3])
def test_cell_means_match_scipy(dimension):
    random = np.random.default_rng(dimension)
    values, corners = (
        random.random((4, 5, 6)[:dimension]),
        random.uniform(-1, 5, (30, 4, dimension)),
    )
    weights = random.dirichlet(np.ones(4), 7)
    points = np.moveaxis(weights @ corners, -1, 0)
    expected = map_coordinates(values, points, order=1, mode="nearest").mean(axis=1)
    nodes = Nodes(values, np.zeros(dimension), np.ones(dimension))
    assert nodes.means(corners, weights) == pytest.approx(expected)
