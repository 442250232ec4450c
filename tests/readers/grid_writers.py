"""Grids in each format, written without the code under test.

A writer takes values in x, y, z order, with the coordinates of each axis, and returns the keys
that the case needs besides `file`.
"""

import gzip
import io
from functools import partial

import nibabel
import numpy as np
import scipy.io
import segyio

from pchdg.case.data import Grid
from pchdg.case.grids import open_grid
from pchdg.runtime.hdf5 import h5py

FIELD = segyio.TraceField


def opened(path, key="medium.speed", **keys):
    return open_grid(key, Grid(file=path, **keys), path, positive=True)


def even(places):
    return {"spacing": [p[1] - p[0] for p in places], "origin": [p[0] for p in places]}


def shuffled(values, places, random):
    """With the axes in any order and direction, and their names."""
    names = ["x", "y", "z"] if values.ndim == 3 else ["x", random.choice(["y", "z"])]
    flipped = [axis for axis in range(values.ndim) if random.random() < 0.5]
    places = [p[::-1] if axis in flipped else p for axis, p in enumerate(places)]
    order = random.permutation(values.ndim)
    values = np.flip(values, flipped).transpose(order)
    return values, {str(names[axis]): places[axis] for axis in order}


def raw(path, values, places, random):
    dtype = str(random.choice(["<f4", ">f4", "<f8", ">i2"]))
    values.T.astype(dtype).tofile(path)
    return even(places) | {"shape": values.shape, "dtype": dtype, "axes": "zyx"[-values.ndim :]}


def records(parts, marker):
    ends = [np.array(len(part), marker).tobytes() for part in parts]
    return b"".join(end + part + end for end, part in zip(ends, parts, strict=True))


def fortran(path, values, places, random):
    order = random.choice(["<", ">"])
    data = values.astype(order + random.choice(["f4", "f8"]))
    rows = data.reshape(-1, np.prod(values.shape[random.integers(values.ndim) :]))
    header = [np.array(values.shape[:1], order + "i4").tobytes()] * random.integers(2)
    parts = header + [row.tobytes() for row in rows]
    path.write_bytes(records(parts, order + random.choice(["i4", "i8"])))
    return even(places) | {"shape": values.shape}


def npy(path, values, places, random):
    with path.open("wb") as stream:
        np.save(stream, np.array(values, order=random.choice(["C", "F"])))
    return even(places)


def npz(path, values, places, random):
    save = random.choice([np.savez, np.savez_compressed])
    with path.open("wb") as stream:
        vp = np.array(values, order=random.choice(["C", "F"]))
        save(stream, note="text", vp=vp, **dict(zip("xyz", places, strict=False)))
    return {}


def matlab(path, values, places, random):
    if random.random() < 0.5:
        places = np.meshgrid(*places, indexing="ij")
    content = {"note": "text", "vp": values, "n": 3} | dict(zip("XYZ", places, strict=False))
    content = {"model": content} if random.random() < 0.5 else content
    scipy.io.savemat(path, content, appendmat=False, do_compression=random.random() < 0.5)
    return {}


def matlab73(path, values, places, random):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["model/vp"], file["model/rho"] = values.T, 2 * values.T
        for name, along in zip("xyz", places, strict=False):
            file[f"model/{name}"] = along[:, None]
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return {"dataset": "model.vp"}


def packing(values, random):
    if random.random() < 0.5:
        return values, {}
    return ((values - 2000) * 4).astype("i2"), {"scale_factor": 0.25, "add_offset": 2000.0}


def write_netcdf(path, values, axes, attributes=(), of_axes=(), version=4):
    """`axes` has each dimension's coordinates or None, and `of_axes` their attributes."""
    variables = {
        name: (along, (name,), dict(of_axes).get(name, {})) for name, along in axes.items()
    }
    variables = {name: entry for name, entry in variables.items() if entry[0] is not None}
    variables["vp"] = (values, tuple(axes), dict(attributes))
    if version < 4:
        with scipy.io.netcdf_file(path, "w", version=version) as file:
            for name, size in zip(axes, values.shape, strict=True):
                file.createDimension(name, size)
            for name, (data, dimensions, extra) in variables.items():
                variable = file.createVariable(name, np.asarray(data).dtype, dimensions)
                variable[:] = data
                for key, value in extra.items():
                    setattr(variable, key, value)
        return
    with h5py.File(path, "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        for name, (data, _, extra) in variables.items():
            file.create_dataset(name, data=data, compression="gzip").attrs.update(extra)
        for axis, (name, size) in enumerate(zip(axes, values.shape, strict=True)):
            absent = "This is a netCDF dimension but not a netCDF variable."
            label = name if name in file else absent
            scale = file.get(name) or file.create_dataset(name, (size,), "f4")
            scale.make_scale(label)
            file["vp"].dims[axis].attach_scale(scale)


def netcdf(path, values, places, random, version):
    values, axes = shuffled(values, places, random)
    if random.random() < 0.5:
        values, axes = values[None], {"time": None} | axes
    write_netcdf(path, *(packed := packing(values, random))[:1], axes, packed[1], version=version)
    return {}


def rsf(path, values, places, random):
    values, axes = shuffled(values, places, random)
    form, dtype = [("native_float", "<f4"), ("xdr_float", ">f4"), ("native_double", "<f8")][
        random.integers(3)
    ]
    lines = ["sfspike: some history", "n1=1 in=old", f'data_format="{form}"']
    for n, (name, along) in enumerate(reversed(axes.items()), 1):
        label = "Elevation" if name == "z" else name
        lines.append(
            f'\tn{n}={len(along)} o{n}={along[0]} d{n}={along[1] - along[0]} label{n}="{label}"'
        )
    header, data = "\n".join(lines), values.astype(dtype).tobytes()
    if random.random() < 0.5:
        path.write_bytes(f'{header}\nin="stdin"\n\x0c\x0c\x04'.encode() + data)
    else:
        path.with_name("my data@").write_bytes(data)
        path.write_bytes(f'{header}\nin="/elsewhere/my data@"\n'.encode())
    return {}


def nifti(path, values, places, random):
    values, axes = shuffled(values, places, random)
    affine, columns = np.zeros((4, 4)), [*axes, *(set("xyz") - set(axes))]
    for column, name in enumerate(columns):
        along = axes.get(name, [0, 1])
        affine["xyz".index(name), [column, 3]] = along[1] - along[0], along[0]
    affine[3, 3] = 1
    kind = random.choice([nibabel.Nifti1Image, nibabel.Nifti2Image])
    header = kind.header_class(endianness=str(random.choice(["<", ">"])))
    packed, attributes = packing(np.atleast_3d(values), random)
    image = kind(packed, affine, header, dtype=packed.dtype)
    data = bytearray(image.to_bytes())
    header = kind.header_class.from_fileobj(io.BytesIO(data))
    header.set_slope_inter(*(attributes.values() or (None, None)))
    data[: len(header.binaryblock)] = header.binaryblock
    path.write_bytes(gzip.compress(data) if random.random() < 0.5 else data)
    return {"format": "nii"}


def write_segy(path, traces, fields=(), code=5, endian="big"):
    spec = segyio.spec()
    spec.format, spec.endian = code, endian
    spec.samples, spec.tracecount = np.arange(traces.shape[1]), len(traces)
    with segyio.create(path, spec) as file:
        file.trace = traces.astype(file.dtype)
        for n in range(len(traces)):
            file.header[n] = {FIELD.TRACE_SAMPLE_COUNT: traces.shape[1]} | {
                field: round(column[n]) for field, column in dict(fields).items()
            }


def segy(path, values, places, random, bare=False):
    index = np.indices(values.shape[:-1]).reshape(values.ndim - 1, -1)
    order = random.permutation(index.shape[1])
    names = [
        (FIELD.CDP_X, FIELD.CDP_Y),
        (FIELD.SourceX, FIELD.SourceY),
        (FIELD.GroupX, FIELD.GroupY),
    ]
    names = names[random.integers(bare, 3)]
    fields = {n: 100 * p[i][order] for n, p, i in zip(names, places, index, strict=False)}
    fields[FIELD.SourceGroupScalar] = np.full(len(order), -100)
    traces = values.reshape(-1, values.shape[-1])[order]
    code = 5 if bare else int(random.choice([1, 2, 3, 5]))
    write_segy(path, traces, fields, code, str(random.choice(["big", "little"])))
    if bare:
        path.write_bytes(path.read_bytes()[3600:])
    keys = even(places) | {"format": "su" if bare else "segy"}
    for axis, along in enumerate(places[:-1]):
        keys["spacing"][axis], keys["origin"][axis] = abs(along[1] - along[0]), along.min()
    return keys


WRITERS = {
    "raw": raw,
    "fortran": fortran,
    "npy": npy,
    "npz": npz,
    "matlab 5": matlab,
    "matlab 7.3": matlab73,
    "netcdf 3": partial(netcdf, version=1),
    "netcdf 64-bit": partial(netcdf, version=2),
    "netcdf 4": partial(netcdf, version=4),
    "rsf": rsf,
    "nifti": nifti,
    "segy": segy,
    "su": partial(segy, bare=True),
}
