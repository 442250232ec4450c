import csv
import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import pchdg
from pchdg.runtime.hdf5 import h5py
from tests.support import ROOT, box, difference, solve, summary_of


def read_with_vtk(path, time=None):
    reader = pytest.importorskip("vtkmodules.vtkIOXdmf2").vtkXdmfReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    if time is not None:
        reader.UpdateTimeStep(time)
    reader.Update()
    grid = reader.GetOutputDataObject(0)
    return grid.GetBlock(0) if grid.IsA("vtkMultiBlockDataSet") else grid


def probe(grid, points, name):
    from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkPolyData
    from vtkmodules.vtkFiltersCore import vtkProbeFilter

    places, targets, prober = vtkPoints(), vtkPolyData(), vtkProbeFilter()
    places.SetData(numpy_to_vtk(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), deep=True))
    targets.SetPoints(places)
    prober.SetInputData(targets)
    prober.SetSourceData(grid)
    prober.Update()
    real, imag = (
        vtk_to_numpy(prober.GetOutput().GetPointData().GetArray(f"{name}_{part}"))
        for part in ("real", "imag")
    )
    return real + 1j * imag


@pytest.mark.parametrize("dimension", [2, 3])
def test_vtk_reads_a_moved_sweep(dimension, tmp_path):
    keys = box(
        dimension,
        0.3,
        order=3,
        frequency=[0.8, 0.5],
        sources=[],
        incident={"direction": [1] * dimension},
        solver={},
    )
    result = solve(
        keys | {"boundaries": {"xmax": "neumann", "default": "absorbing"}}, output=tmp_path / "out"
    )
    moved = (tmp_path / "out").rename(tmp_path / "moved: a & <é>")
    for index, frequency in enumerate(result.frequencies):
        grid, points = read_with_vtk(moved / "solution.xdmf", frequency), result.receiver_points
        assert difference(probe(grid, points, "p"), result.receivers[index]) < 0.03
        assert difference(probe(grid, points, "p_scattered"), result.scattered[index]) < 0.05
        assert (
            difference(
                probe(grid, points, "u")[:, :dimension],
                result.velocity(points, frequency_index=index),
            )
            < 0.05
        )
    assert grid.GetCellData().GetArray("speed").GetRange() == (1, 1)
    assert grid.GetCellData().HasArray("rank") and grid.GetPointData().HasArray("u_abs")


@pytest.mark.parametrize("frequency", [1, [1, 0.5]])
def test_the_xdmf_has_the_structure_that_all_readers_need(frequency, tmp_path):
    solve(box(frequency=frequency, output={"pictures": False}), output=tmp_path)
    root = ElementTree.parse(tmp_path / "solution.xdmf").getroot()
    assert [child.tag for child in root] == ["Domain", "Information"]
    assert [child.tag for child in root[0]] == ["Grid"]
    grids = root.findall(".//Grid[@GridType='Uniform']")
    assert len(grids) == np.size(frequency)
    with h5py.File(tmp_path / "solution.h5") as file:
        for item in root.iter("DataItem"):
            name, path = item.text.split(":")
            assert name == "solution.h5"
            assert item.get("Dimensions") == " ".join(map(str, file[path].shape))
            assert item.get("Precision") == str(file[path].dtype.itemsize)
            assert item.get("NumberType")[0].lower() == file[path].dtype.kind


def test_tables_summary_and_pictures_of_a_survey(tmp_path):
    keys = box(frequency=[2, 1], shots={"line": {"from": [0.2, 0.2], "to": [0.8, 0.2], "count": 2}})
    result = solve(keys, output=tmp_path)
    rows = list(csv.reader((tmp_path / "receivers.csv").read_text().splitlines()))
    assert rows[0] == ["frequency", "shot", "receiver", "x", "y", "p_real", "p_imag"]
    assert [list(map(float, row[:3])) for row in rows[1:]] == [
        [f, s, r] for f in (2, 1) for s in (0, 1) for r in range(3)
    ]
    assert np.array_equal(result.receivers, solve(keys).receivers)
    assert (
        difference(
            result.pressure(result.receiver_points, frequency_index=1, shot=1),
            result.receivers[1, 1],
        )
        < 1e-13
    )
    summary = summary_of(tmp_path)
    assert {"mesh", "setup", "solve", "recover", "output", "total"} <= set(summary["seconds"])
    assert {"gmsh", "petsc", "mpi", "numpy"} <= set(summary["versions"])
    assert np.array_equal(solve(summary["case"]).receivers, result.receivers)
    with h5py.File(tmp_path / "solution.h5") as file:
        assert file.attrs["format_version"] == summary["format_version"] == 2
        assert json.loads(file["case"][()]) == summary["case"]
    for name in ("pressure", "convergence", "response", "survey"):
        assert len(np.unique(np.array(Image.open(tmp_path / f"{name}.png")))) > 100


def test_an_unconverged_run_is_marked_everywhere_and_keeps_earlier_results(tmp_path):
    good = solve(box(), output=tmp_path)
    for _ in range(2):
        with pytest.raises(pchdg.ConvergenceError):
            solve(box(solver={"max_iterations": 2}), output=tmp_path)
    assert (
        summary_of(tmp_path)["converged"] is summary_of(tmp_path)["solves"][0]["converged"] is False
    )
    assert np.genfromtxt(tmp_path / "receivers.csv", delimiter=",", names=True)["unconverged"].all()
    assert not np.genfromtxt(tmp_path / "convergence.csv", delimiter=",", names=True)[
        "converged"
    ].any()
    for name in ("pressure", "convergence"):
        assert Image.open(tmp_path / f"{name}.png").text["Warning"] == "NOT CONVERGED"
    with h5py.File(tmp_path / "solution.h5") as file:
        assert not file.attrs["converged"]
    assert not pchdg.read_result(tmp_path).converged
    assert np.array_equal(pchdg.read_result(tmp_path / "last-converged").receivers, good.receivers)
    arrays = read_with_vtk(tmp_path / "solution.xdmf").GetPointData()
    assert arrays.HasArray("UNCONVERGED_p_real") and not arrays.HasArray("p_real")


@pytest.mark.parametrize(
    "stored", sorted((ROOT / "tests/output/stored").iterdir()), ids=lambda path: path.name
)
def test_every_released_format_still_opens(stored, tmp_path):
    result = pchdg.read_result(stored)
    assert difference(result.receivers, solve(result.summary["case"]).receivers) < 1e-8
    assert (
        difference(
            result.pressure(result.receiver_points, frequency_index=1), result.receivers[1, 0]
        )
        < 1e-12
    )
    shutil.copytree(stored, tmp_path / "later")
    (tmp_path / "later/summary.json").write_text(
        json.dumps(result.summary | {"format_version": 999})
    )
    with pytest.raises(pchdg.InputError, match="Upgrade"):
        pchdg.read_result(tmp_path / "later")
