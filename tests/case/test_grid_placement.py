"""What a file says of its axes, weighed against the case and the mesh."""

import numpy as np
import pytest

import pchdg
from pchdg.case.data import Grid
from pchdg.case.grid_checks import check_placement
from pchdg.case.grids import open_grid
from pchdg.runtime.report import Report
from tests.readers.grid_writers import FIELD, opened, write_netcdf, write_segy
from tests.support import box, inside, refusal

X, Y = np.arange(0.0, 401, 40), np.arange(0.0, -321, -40)
BOUNDS = np.array([[0.0, -300], [400, 0]])
VALUES = 1500 + X[:, None] - 1.5 * Y


def warnings_if_right(model, bounds=BOUNDS, slopes=(1, -1.5), base=1500):
    """Check that a model is linear over a box."""
    report, model = Report(), model.placed(bounds)
    check_placement(model, bounds, report)
    points = np.random.default_rng(0).uniform(*bounds, (20, len(slopes)))
    assert model.nodes(bounds).at(points) == pytest.approx(base + points @ slopes)
    return " ".join([*report.warnings, *model.stored.warnings])


@pytest.mark.parametrize(
    ("axes", "units", "keys", "warning"),
    [
        ({"x": X, "y": Y}, "", {}, ""),
        ({"x": X, "y": Y}, "m", {"spacing": [40, -40], "origin": [0, 0]}, ""),
        ({"x": X, "y": Y}, "", {"spacing": [40, 40]}, "against the sign"),
        ({"x": X, "depth": -Y}, "", {}, ""),
        ({"x": X, "depth": -Y}, "", {"spacing": [40, -40]}, ""),
        ({"x": X, "z": -Y}, "", {"spacing": [40, -40]}, "other sign"),
        ({"x": X + 5e5, "depth": 1e3 - Y}, "", {"spacing": [40, -40]}, "moved to start at 0"),
        ({"x": X + 40, "y": Y}, "", {"spacing": [40, -40], "origin": [0, 0]}, "moved"),
        ({"x": X / 1e3, "y": Y / 1e3}, "km", {"spacing": [40, -40]}, ""),
        ({"x": X / 1e3, "y": Y / 1e3}, "km", {}, "taken to be in m"),
        ({"x": X * 1e3, "y": Y * 1e3}, "mm", {}, "taken to be in m"),
        ({"x": X / 0.3048, "y": Y / 0.3048}, "ft", {}, "taken to be in m"),
        ({"x": X, "y": Y}, "km", {}, "taken to be in km"),
        ({"x": X / 0.9144, "y": Y / 0.9144}, "yd", {}, "taken to be in m"),
        ({"x": X, "y": Y}, "inches", {"spacing": [40, -40]}, ""),
        ({"x": X / 40, "y": -Y / 40}, "", {"spacing": [40, -40]}, ""),
        ({"lon": X / 1e5, "lat": Y / 1e5}, "degrees", {"spacing": [40, -40]}, "direction"),
        ({"y": X[::-1], "x": 3 * Y}, "", {"spacing": [40, -40], "coordinates": "ignore"}, ""),
    ],
)
def test_coordinates(axes, units, keys, warning, tmp_path):
    write_netcdf(tmp_path / "vp.nc", VALUES, axes, of_axes={a: {"units": units} for a in axes})
    found = warnings_if_right(opened(tmp_path / "vp.nc", **keys))
    assert warning in found if warning else not found


def test_the_files_origin_counts_where_zero_would_also_cover(tmp_path):
    x = np.arange(-80.0, 481, 40)
    write_netcdf(tmp_path / "vp.nc", 1500 + x[:, None] - 1.5 * Y, {"x": x, "y": Y})
    assert not warnings_if_right(opened(tmp_path / "vp.nc", spacing=[40, -40]))


@pytest.mark.parametrize("keys", [{}, {"spacing": [40, -40]}])
def test_the_case_may_name_the_far_end_as_origin(keys, tmp_path):
    write_netcdf(tmp_path / "vp.nc", VALUES[:, ::-1], {"x": X, "y": Y[::-1]})
    warnings_if_right(opened(tmp_path / "vp.nc", origin=[0, 0], **keys))


def test_depths_serve_a_mesh_that_runs_down_and_may_be_stored_backwards(tmp_path):
    path, downwards = tmp_path / "vp.nc", np.array([[0.0, 0], [400, 300]])
    write_netcdf(path, VALUES, {"x": X, "k": -Y}, of_axes={"k": {"positive": "down"}})
    for keys in ({}, {"spacing": [40, 40]}):
        warnings_if_right(opened(path, **keys), downwards, (1, 1.5))
    write_netcdf(path, VALUES[:, ::-1].T, {"depth": -Y[::-1], "easting": X})
    for keys in ({}, {"spacing": [40, -40]}, {"spacing": [40, 40], "origin": [0, -320]}):
        assert not warnings_if_right(opened(path, **keys))


@pytest.mark.parametrize(
    ("axes", "keys", "phrase"),
    [
        (
            {"x": X, "y": Y},
            {"spacing": [50, -40]},
            "steps of 40, but the case gives a spacing of 50",
        ),
        ({"x": X, "y": Y}, {"axes": "yx"}, r"has the axes \(x, y\)"),
        ({"x": X, "y": Y}, {"shape": [9, 11]}, "has shape"),
        ({"x": X, "y": Y}, {"spacing": [-40, -40], "origin": [400, 0]}, "from 400 to 0"),
        ({"x": X, "z": -Y}, {"spacing": [40, -40], "origin": [0, 320]}, "from 0 to 320"),
        ({"x": X, "height": -Y}, {"spacing": [40, -40], "origin": [0, 0]}, "from 0 to 320"),
        ({"x": X**1.1, "y": Y}, {"spacing": [40, -40]}, "uneven"),
        ({"x": np.roll(X, 1), "y": Y}, {}, "neither rise nor fall"),
        ({"x": X, "y": None}, {}, "Add spacing"),
    ],
)
def test_contradictions(axes, keys, phrase, tmp_path):
    write_netcdf(tmp_path / "vp.nc", VALUES, axes)
    with pytest.raises(pchdg.InputError, match=phrase):
        opened(tmp_path / "vp.nc", **keys)


@pytest.mark.parametrize("x", [[0, 30, 50, 170, 400], [0, 10 * np.pi, 50 * np.e, 400]])
def test_uneven_coordinates(x, tmp_path):
    values = np.random.default_rng(0).uniform(1500, 2500, len(x))
    write_netcdf(tmp_path / "vp.nc", np.outer(values, Y * 0 + 1), {"x": np.array(x, float), "y": Y})
    nodes = opened(tmp_path / "vp.nc").nodes(np.array([[100, -300], [400, 0]]))
    places = nodes.origin[0] + nodes.spacing[0] * np.arange(len(nodes.values))
    assert nodes.values[:, 0] == pytest.approx(np.interp(places, x, values))
    assert nodes.spacing[0] == 10 or nodes.spacing[0] < 2


def test_speeds_in_km_per_second(tmp_path):
    path, metres = tmp_path / "vp.nc", {a: {"units": "m"} for a in "xy"}
    write_netcdf(path, VALUES / 1e3, {"x": X, "y": Y}, {"units": "km s-1"}, metres)
    assert "converted" in warnings_if_right(opened(path))
    assert not warnings_if_right(opened(path, scale=1000))
    write_netcdf(path, VALUES, {"x": X, "y": Y}, {"units": "ft/s"})
    assert "scale: 0.3048" in warnings_if_right(opened(path))


@pytest.mark.parametrize(
    ("step", "fields", "keys"),
    [
        (-1, {FIELD.CDP_X: X}, {"origin": [400, 0], "spacing": [-40, -40]}),
        (-1, {FIELD.CDP_X: X}, {"origin": [0, 0]}),
        (-1, {FIELD.CDP_X: X + 5e5, FIELD.CDP_Y: 0 * X + 6e6}, {}),
        (-1, {FIELD.CDP: X / 20 + 7}, {}),
        (-1, {FIELD.CDP: X / 20 + 7}, {"origin": [400, 0], "spacing": [-40, -40]}),
        (1, {FIELD.GroupX: X / 40}, {}),
        (1, {FIELD.SourceX: 1000 * X}, {}),
        (1, {FIELD.CDP_X: 0.6 * X, FIELD.CDP_Y: -0.8 * X}, {}),
        (1, {FIELD.CDP_X: X[::-1]}, {"coordinates": "ignore"}),
    ],
)
def test_a_line_of_traces(step, fields, keys, tmp_path):
    write_segy(tmp_path / "vp.sgy", VALUES[::step], {k: v[::step] for k, v in fields.items()})
    warnings_if_right(opened(tmp_path / "vp.sgy", **{"spacing": [40, -40]} | keys))


def test_an_absent_trace_is_interpolated(tmp_path):
    write_segy(tmp_path / "vp.sgy", np.delete(VALUES, 4, 0), {FIELD.CDP_X: np.delete(X, 4)})
    assert "uneven" in warnings_if_right(opened(tmp_path / "vp.sgy", spacing=[40, -40]))


@pytest.mark.parametrize(
    ("turn", "keys"),
    [(None, {}), (None, {"axes": "yxz"}), (0, {"axes": "yxz"}), (0.5, {}), (np.pi / 4, {})],
)
def test_a_survey_sorted_by_crossline(turn, keys, tmp_path):
    j, i = np.indices((4, 5)).reshape(2, -1)
    fields = {FIELD.INLINE_3D: 10 + 2 * i, FIELD.CROSSLINE_3D: 20 + j}
    if turn is not None:
        places = 100 * (i + 1j * j) * np.exp(1j * turn)
        fields |= {FIELD.CDP_X: places.real, FIELD.CDP_Y: places.imag}
    write_segy(tmp_path / "vp.sgy", (1500 + 200 * i + 40 * j)[:, None] + [0, 100], fields)
    model = opened(tmp_path / "vp.sgy", spacing=[100, 100, -100], **keys)
    found = warnings_if_right(model, np.array([[0, 0, -100], [400, 300, 0]]), (2, 0.4, -1))
    assert ("survey's own axes" in found) == bool(turn)


@pytest.mark.parametrize("dimension", [2, 3])
def test_gaps_are_filled_alike_in_every_window(dimension):
    random = np.random.default_rng(dimension)
    values = random.uniform(1500, 2500, (30,) * dimension)
    gaps = np.indices(values.shape).sum(axis=0) < 28
    values[gaps] = random.choice([0, np.nan, -999, 1e30], gaps.sum())
    model = open_grid("medium.speed", Grid(values=values, spacing=[1] * dimension), None, True)
    whole = model.nodes(model.extent).values
    assert (whole[~gaps] == values[~gaps]).all()
    assert whole.min() >= 1500 and whole.max() <= 2500
    for bounds in np.sort(random.integers(30, size=(20, 2, dimension)), axis=1):
        window = tuple(slice(low, high + 1) for low, high in bounds.T)
        assert np.array_equal(model.nodes(bounds).values, whole[window])
    assert model.nodes(model.extent, most=50).values.min() >= 1500


def test_masked_values_are_refused_inside_the_mesh_only():
    values = np.ma.masked_equal(np.pad(np.ones((5, 5)), (0, 2), constant_values=9999), 9999)
    with inside(box(medium={"speed": {"values": values, "spacing": [0.22, 0.22]}})) as (model, _):
        assert np.allclose(model.medium.speed, 1)
    refusal(box(medium={"speed": {"values": values, "spacing": [0.2, 0.2]}}), "masked", "[0, 5]")


def test_cells_far_from_any_value_are_refused():
    values = np.zeros((21, 2))
    values[0] = 1
    grid = {"values": values, "spacing": [0.05, 3], "origin": [0, -1]}
    refusal(box(medium={"speed": grid}), "no value near")


@pytest.mark.parametrize("spacing", [2, [2]])
def test_heights_along_a_line(spacing, tmp_path):
    np.save(tmp_path / "top.npy", [[-3.0, 0, 5]])
    model = open_grid("top", Grid(file="top.npy", spacing=spacing, origin=10), tmp_path / "top.npy")
    nodes = model.nodes(np.array([[10.0], [14]]))
    assert nodes.at(np.array([[11.0], [12], [13.5]])).tolist() == [-1.5, 0, 3.75]
