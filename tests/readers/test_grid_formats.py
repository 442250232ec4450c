import shutil
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from mpi4py import MPI

import pchdg
from pchdg.case.files import find_inputs
from pchdg.case.grid_checks import check_values
from pchdg.runtime.hdf5 import h5py
from pchdg.runtime.report import Report
from tests.readers.grid_writers import WRITERS, opened, records, write_netcdf, write_segy
from tests.support import box, refusal

CASES = Path(__file__).with_name("grid_cases")
PLANE, SOLID, SLOPE = 1.36092 - 8.20982j, 0.00700393 + 0.00356565j, 1.19755 - 1.85869j
PRESSURES = {"grid-nifti": SOLID, "segy-crossline-sorted": SOLID, "segy-lines-descending": SOLID}
PRESSURES |= {"grid-zero-outside-mesh": SLOPE, "grid-nan-outside-mesh": SLOPE}
VALUES = 1500 + np.arange(12.0).reshape(3, 4)


def everything(model):
    return model.nodes(model.extent).values


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.iterdir()))
def test_files_as_users_have_them(name):
    case = pchdg.load_case(CASES / name / "case.yaml")
    if name == "netcdf-fill-value":
        with pytest.raises(pchdg.InputError, match=r"missing .* node \[5, 3\]"):
            pchdg.solve(case, MPI.COMM_SELF)
        return
    result = pchdg.solve(case, MPI.COMM_SELF)
    assert result.receivers.item() == pytest.approx(PRESSURES.get(name, PLANE), rel=1e-3)
    assert name != "segy-ieee-labelled-ibm" or "IEEE" in str(result.summary["warnings"])


def random_grid(random, shape=None):
    shape = shape or random.integers(2, 7, random.integers(2, 4))
    steps = random.choice([-40, -2.5, 10, 12.5], len(shape))
    places = [
        random.integers(-9, 9) * 25 + s * np.arange(n) for s, n in zip(steps, shape, strict=True)
    ]
    return random.integers(1400, 4500, shape).astype("f4"), places


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=20)
@given(seed=st.integers(0, 1 << 30))
def test_random_grids_read_back(form, seed, tmp_path_factory):
    random, path = np.random.default_rng(seed), tmp_path_factory.mktemp("grid") / "vp.dat"
    values, places = random_grid(random)
    model = opened(path, **WRITERS[form](path, values, places, random))
    points = np.stack(np.meshgrid(*places, indexing="ij"), axis=-1)
    part = tuple(slice(random.integers(size), size) for size in values.shape)
    for window in ((), part):
        some = points[window].reshape(-1, values.ndim)
        nodes = model.nodes(np.array([some.min(axis=0), some.max(axis=0)]))
        assert nodes.values.shape == values[window].shape
        assert nodes.at(some) == pytest.approx(values[window].ravel(), rel=1e-12)


@pytest.mark.parametrize("form", WRITERS)
def test_damaged_files_are_refused_or_read(form, tmp_path):
    """A changed byte may be one of a value, so only a file that is cut short must be refused."""
    for seed in range(4):
        random, path = np.random.default_rng(seed), tmp_path / f"{seed}.dat"
        keys = WRITERS[form](path, *random_grid(random), random)
        data = np.fromfile(path, "u1")
        for size in (0, 3, len(data) // 2 - 1, len(data) - 5):
            data[:size].tofile(path)
            with pytest.raises(pchdg.InputError, match=path.name):
                check_values(opened(path, **keys), Report())
        for _ in range(0 if form in ("netcdf 4", "matlab 7.3") else 10):
            damaged = data.copy()
            damaged[random.integers(len(data), size=3)] = random.integers(256, size=3)
            damaged.tofile(path)
            try:
                check_values(opened(path, **keys), Report())
            except pchdg.InputError as error:
                assert error.key == "medium.speed"


@pytest.mark.parametrize("form", [form for form in WRITERS if form not in ("segy", "su")])
def test_a_window_takes_little_memory(form, tmp_path):
    random, path = np.random.default_rng(1), tmp_path / "vp.dat"
    places = [np.arange(size) * 10.0 for size in (100, 101, 102)]
    model = opened(path, **WRITERS[form](path, np.full((100, 101, 102), 1500.0), places, random))
    tracemalloc.start()
    nodes = model.nodes(np.array([[500] * 3, [550] * 3]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (nodes.values == 1500).all()
    assert peak < 1_500_000


def test_a_damaged_heap_does_not_crash_hdf5(tmp_path):
    data = bytearray((CASES / "netcdf-dimension-order/vp.nc").read_bytes())
    data[data.index(b"GCOL") + 16 : data.index(b"GCOL") + 96] = bytes(range(100, 180))
    (tmp_path / "vp.nc").write_bytes(data)
    assert opened(tmp_path / "vp.nc").file_axes == (1, 0)


def test_several_arrays_need_a_choice(tmp_path):
    scipy.io.savemat(tmp_path / "m.mat", {"vp": VALUES, "rho": 2 * VALUES, "c": 1j * VALUES})
    with pytest.raises(pchdg.InputError, match=r"Set dataset to one of: vp, rho\."):
        opened(tmp_path / "m.mat", spacing=[1, 1])
    assert (
        everything(opened(tmp_path / "m.mat", spacing=[1, 1], dataset="rho")) == 2 * VALUES
    ).all()


def test_meshgrid_order_is_told_from_the_lengths_or_else_warned_of(tmp_path):
    np.savez(tmp_path / "a.npz", vp=VALUES.T, x=[0, 2, 4], y=[0, 2, 4, 6])
    assert (everything(opened(tmp_path / "a.npz")) == VALUES).all()
    np.savez(tmp_path / "b.npz", vp=VALUES[:, :3].T, x=[0, 2, 4], y=[0, 2, 4])
    assert "equally long" in opened(tmp_path / "b.npz").stored.warnings[0]
    assert (everything(opened(tmp_path / "b.npz", axes="yx")) == VALUES[:, :3]).all()


@pytest.mark.parametrize("version", [1, 4])
@pytest.mark.parametrize(
    ("mark", "attributes"),
    [
        (np.float32(9999.9), {"missing_value": np.float64(9999.9)}),
        (np.int16(9999), {"_FillValue": np.int16(9999)}),
        (np.int16(9999), {"valid_range": np.int16([1, 5000])}),
        (np.int16(-32767), {"add_offset": 40000.0}),
        (np.int16(-1), {"_Unsigned": "true", "_FillValue": np.int16(-1)}),
    ],
)
def test_missing_values(mark, attributes, version, tmp_path):
    values = VALUES.astype(mark.dtype)
    values[1, 2] = mark
    write_netcdf(tmp_path / "vp.nc", values, {"x": None, "y": None}, attributes, version=version)
    grid = {"file": tmp_path / "vp.nc", "spacing": [0.5, 0.4]}
    refusal(box(medium={"speed": grid}), "missing", "node [1, 2]")


def test_a_scale_that_stands_in_for_packing_counts_once(tmp_path):
    with h5py.File(tmp_path / "vp.h5", "w") as file:
        file["vp"] = (4 * VALUES).astype("i2")
        file["vp"].attrs["scale_factor"] = 0.25
    for keys in ({}, {"scale": 0.25}):
        assert (everything(opened(tmp_path / "vp.h5", spacing=[1, 1], **keys)) == VALUES).all()


def test_fortran_records_that_are_split_or_transposed(tmp_path):
    data, path = VALUES.tobytes(), tmp_path / "vp.bin"
    first, second = (struct.pack("<i", n) for n in (61, 35))
    goes_on, follows = (struct.pack("<i", -n) for n in (61, 35))
    path.write_bytes(goes_on + data[:61] + first + second + data[61:] + follows)
    assert (everything(opened(path, spacing=[1, 1], shape=[3, 4])) == VALUES).all()
    path.write_bytes(records([row.tobytes() for row in VALUES.T], "<i4"))
    assert (everything(opened(path, spacing=[1, 1], shape=[3, 4], axes="yx")) == VALUES).all()
    for shape, remedy in (([3, 4], "Set axes, such as yx"), ([3, 3], "Correct shape")):
        with pytest.raises(pchdg.InputError, match=remedy):
            opened(path, spacing=[1, 1], shape=shape)


def test_ieee_samples_that_could_be_ibm_are_refused_until_settled(tmp_path):
    path = tmp_path / "vp.sgy"
    write_segy(path, VALUES)
    path.write_bytes(path.read_bytes()[:3225] + b"\1" + path.read_bytes()[3226:])
    with pytest.raises(pchdg.InputError, match="look like IEEE"):
        opened(path, spacing=[1, 1])
    assert (everything(opened(path, spacing=[1, 1], dtype="ieee")) == VALUES).all()
    assert everything(opened(path, spacing=[1, 1], dtype="ibm"))[0, 0] == 48000


@pytest.mark.parametrize("order", "<>")
def test_seismic_unix_gives_its_own_spacing(order, tmp_path):
    header = bytearray(240)
    struct.pack_into(f"{order}H", header, 114, 4)
    struct.pack_into(f"{order}4f", header, 180, 5, 10, 20, 100)
    traces = [bytes(header) + row.astype(f"{order}f4").tobytes() for row in VALUES]
    (tmp_path / "vp.su").write_bytes(b"".join(traces))
    model = opened(tmp_path / "vp.su")
    assert (model.origin.tolist(), model.spacing.tolist()) == ([100, -10], [20, -5])
    assert (everything(model) == VALUES).all()


def inputs_of(path, **keys):
    case = pchdg.Case(**box(medium={"speed": {"file": path, "spacing": [1, 1]} | keys}))
    return {entry.path.name: entry.sha256 for entry in find_inputs(case, Report()).values()}


@pytest.mark.parametrize("way", ["link", "chain", "group", "virtual", "storage"])
def test_the_files_behind_a_dataset_are_inputs(way, tmp_path):
    path, data = tmp_path / "vp.h5", tmp_path / "data.h5"
    with h5py.File(tmp_path / "middle.h5", "w") as file:
        file["c"] = h5py.ExternalLink("data.h5", "model/c")
    with h5py.File(path, "w") as file:
        if way == "virtual":
            layout = h5py.VirtualLayout(VALUES.shape, float)
            layout[:] = h5py.VirtualSource("data.h5", "model/c", VALUES.shape)
            file.create_virtual_dataset("c", layout, fillvalue=1500)
        elif way == "storage":
            file.create_dataset("c", VALUES.shape, float, external=[(str(data), 0, VALUES.nbytes)])
        else:
            target = {"link": ("data.h5", "model/c"), "group": ("data.h5", "model")}
            file["c"] = h5py.ExternalLink(*target.get(way, ("middle.h5", "c")))
    with pytest.raises(pchdg.InputError, match=r"data\.h5, which does not exist"):
        inputs_of(path)
    found = []
    for values in (VALUES, 2 * VALUES):
        with h5py.File(data, "w") as file:
            file["model/c"] = values
        if way == "storage":
            values.tofile(data)
        assert (everything(opened(path, spacing=[1, 1])) == values).all()
        found.append(inputs_of(path))
    assert set(found[0]) == {"vp.h5", "data.h5", *["middle.h5"] * (way == "chain")}
    assert [name for name in found[0] if found[0][name] != found[1][name]] == ["data.h5"]


def test_the_data_of_an_rsf_header_is_an_input(tmp_path):
    shutil.copytree(CASES / "grid-rsf", tmp_path / "copy")
    assert set(inputs_of(tmp_path / "copy/vp.rsf")) == {"vp.rsf", "vp.rsf@"}
    (tmp_path / "copy/vp.rsf@").unlink()
    with pytest.raises(pchdg.InputError, match=r"vp\.rsf@, which does not exist"):
        inputs_of(tmp_path / "copy/vp.rsf")


def test_an_absent_filter_is_named(tmp_path):
    with h5py.File(tmp_path / "packed.h5", "w") as file:
        blosc = {"compression": 32001, "allow_unknown_filter": True}
        data = file.create_dataset("c", VALUES.shape, float, chunks=VALUES.shape, **blosc)
        data.id.write_direct_chunk((0, 0), VALUES.tobytes())
    grid = {"file": tmp_path / "packed.h5", "spacing": [1, 1]}
    phrases = ("medium.speed", "packed.h5", "32001 (Blosc)", "h5repack", "HDF5_PLUGIN_PATH")
    refusal(box(medium={"speed": grid}), *phrases)
