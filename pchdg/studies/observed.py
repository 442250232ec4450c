"""Rank 0 reads the observed data, and checks them against the case's survey."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pchdg.case.files import Input, checksum, places_of
from pchdg.case.point_placing import Setting, vertical_of
from pchdg.case.points import list_points
from pchdg.case.schema import Case
from pchdg.case.survey import Points
from pchdg.errors import InputError, point_text
from pchdg.output.folder import SUMMARY, Folder, read_json
from pchdg.output.gathers import SEGY
from pchdg.output.publish import RECEIVERS
from pchdg.output.summary import Summary, read_summary
from pchdg.problem.model import Model
from pchdg.readers.gathers import read_gathers
from pchdg.readers.pressures import read_pressures
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report
from pchdg.studies.headers import match_traces
from pchdg.studies.wavelets import known_spectrum, signal_of

OBSERVED = "inversion.observed"
_SEGY = (".sgy", ".segy")
_SAME_SURVEY = "Give the case the data's shots and receivers, in their order."


def find_observed(case: Case) -> Input:
    """The file itself, if a folder is named."""
    assert case.inversion
    typed = case.inversion.observed
    places = places_of(typed, case._origin.folder, Path())
    path = next((place for place in places if os.path.exists(place)), None)
    if path is None:
        raise InputError(
            f"{typed} is neither beside the case nor under the current folder. Correct the path, "
            "or first solve the case that makes these data.",
            OBSERVED,
        )
    if path.is_dir():
        files = [Folder(path).current(name) for name in (SEGY, RECEIVERS)]
        if not (found := [file for file in files if file.is_file()]):
            raise InputError(f"{path} holds no {RECEIVERS}. Name a finished result.", OBSERVED)
        path = found[0]
    if path.suffix.lower() not in (".csv", ".npy", *_SEGY):
        raise InputError(
            f"{path} is none of a result folder, a .csv, a .npy and a .sgy file.", OBSERVED
        )
    if path.suffix.lower() in _SEGY and case.inversion.source == "known" and not case.time:
        raise InputError(
            f"the traces of {path.name} hold a wavelet that the case does not give. Give it under "
            "time, or use source: estimate.",
            "inversion.source",
        )
    try:
        return Input(path.resolve(), checksum(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.", OBSERVED) from None


@dataclass(frozen=True)
class Reader:
    """`slack` is how far apart two places may be and still be the same."""

    path: Path
    model: Model
    slack: float
    slowest: float
    report: Report

    def read(self, hertz: list[float], listed: tuple[float, ...]) -> Array:
        """(hertz, shots, receivers), with NaN where missing. An array has the `listed` ones."""
        suffix = self.path.suffix.lower()
        try:
            if suffix in _SEGY:
                data = self._gathers(hertz)
            else:
                data = self._table(hertz) if suffix == ".csv" else self._array(hertz, listed)
            if len(bad := np.argwhere(np.isinf(data))):
                raise InputError(
                    f"{self.path} is infinite at {hertz[bad[0, 0]]:g} Hz, shot {bad[0, 1]}, "
                    f"receiver {bad[0, 2]}. Write NaN for a missing value."
                )
        except InputError as error:
            raise InputError(error.message, error.key or OBSERVED) from None
        return np.where(data == 0, np.nan, data)

    @property
    def _shape(self) -> tuple[int, int]:
        return self.model.solves_per_frequency, len(self.model.receivers)

    def _array(self, hertz: list[float], listed: tuple[float, ...]) -> Array:
        try:
            array = np.lib.format.open_memmap(self.path, "r")
        except (ValueError, OSError, EOFError) as error:
            raise InputError(f"{self.path} cannot be read as .npy: {error}.") from None
        shape, names = (len(listed), *self._shape), ("frequencies", "shots", "receivers")
        if array.dtype.kind != "c" or array.ndim != 3:
            raise InputError(
                f"{self.path} holds {array.dtype} of shape {array.shape}. It needs complex "
                f"pressures of shape {shape}: {', '.join(names)}. Give traces as SEG-Y."
            )
        for name, found, wanted in zip(names, array.shape, shape, strict=True):
            if found != wanted:
                raise InputError(
                    f"{self.path} has {found} {name}, but the case has {wanted}. Its axes are "
                    f"{', '.join(names)}; list all its frequencies under frequency."
                )
        rows = [self._at(np.array(listed), each, "the case's frequency").argmax() for each in hertz]
        return np.array(array[rows], complex)

    def _at(self, known: Array, hertz: float, holder: object) -> Array:
        if not (same := np.isclose(known, hertz, rtol=1e-6, atol=0)).any():
            some = ", ".join(f"{each:.8g}" for each in np.unique(known)[:20]) or "no rows"
            raise InputError(
                f"{holder} has no data at {hertz:.8g} Hz; it has {some}. Correct the stages.",
                "inversion.stages",
            )
        return same

    def _table(self, hertz: list[float]) -> Array:
        summary = read_json(self.path.parent / SUMMARY) or {}
        if of_run := "case" in summary and self.path.name in summary.get("files", ()):
            self._check_run(read_summary(self.path.parent))
        table, points = read_pressures(self.path), self.model.receivers.coordinates
        numbered = zip(
            ("shot", "receiver"), (table.shots, table.receivers), self._shape, strict=True
        )
        for name, numbers, count in numbered:
            if (beyond := numbers >= count).any():
                raise InputError(
                    f"{self.path}, line {table.lines[beyond][0]}: there is no {name} "
                    f"{numbers[beyond][0]}, as the case has {count}, from 0. {_SAME_SURVEY}"
                )
        if not of_run and 0 < (last := table.shots.max(initial=-1) + 1) < self._shape[0]:
            raise InputError(
                f"{self.path} has no shot {last}, so it may be of another survey: the case has "
                f"{self._shape[0]} shots. If the last ones are just missing, give them a row of "
                "nan."
            )
        if table.points.shape[1]:
            self._compare("receiver", table.receivers, table.points, points[table.receivers])
        data = np.full((len(hertz), *self._shape), np.nan, complex)
        for values, each in zip(data, hertz, strict=True):
            rows = np.flatnonzero(self._at(table.frequencies, each, self.path))
            pairs = table.shots[rows], table.receivers[rows]
            if (again := _repeated(np.ravel_multi_index(pairs, self._shape))) is not None:
                raise InputError(
                    f"{self.path}, line {table.lines[rows[again]]}: this frequency, shot and "
                    "receiver came before. Keep one of the rows."
                )
            values[pairs] = table.values[rows]
        return data

    def _check_run(self, summary: Summary) -> None:
        """The table does not say where the shots were, but the run's own case does."""
        model, case, frame = self.model, summary["case"], self.model.mesh.frame
        sources = [each["point"] for each in case.get("sources", ()) if each.get("point")]
        found = {"source": np.array(sources) if sources else np.empty((0, frame.dimension))}
        for name in ("shot", "receiver"):
            if not case.get(f"{name}s"):
                found[name] = np.empty((0, frame.dimension))
            elif (points := self._points_of(summary, f"{name}s")) is not None:
                found[name] = points
        for name, points in found.items():
            wanted = getattr(model, f"{name}s").coordinates
            count = min(len(points), len(wanted))
            self._compare(name, np.arange(count), points[:count], wanted[:count])
            if len(points) != len(wanted):
                raise InputError(
                    f"{self.path.parent} has {len(points)} {name}s, but the case has "
                    f"{len(wanted)}. {_SAME_SURVEY}"
                )

    def _points_of(self, summary: Summary, key: str) -> Array | None:
        model, section, path = self.model, Points(**summary["case"][key]), None
        if section.file:
            files = [Path(section.file), *(entry.path for entry in model.inputs.values())]
            digest = summary["inputs"][key]["sha256"]
            path = next((f for f in files if f.is_file() and checksum(f) == digest), None)
            if path is None:
                self.report.warn(
                    f"{section.file} has gone or changed, so the places of the {key} in "
                    f"{self.path.parent} cannot be checked."
                )
                return None
        setting = Setting(model.mesh.bounds, self.slowest, vertical_of(model.case))
        return list_points(section, path, model.mesh.frame, key, setting, Report())[0]

    def _compare(self, name: str, numbers: Array, found: Array, wanted: Array) -> None:
        found = self.model.mesh.frame.project(found, OBSERVED)
        if len(apart := np.flatnonzero(~(np.linalg.norm(found - wanted, axis=1) <= self.slack))):
            raise InputError(
                f"{name} {numbers[apart[0]]} is at {point_text(found[apart[0]])} in {self.path}, "
                f"but at {point_text(wanted[apart[0]])} in the case. {_SAME_SURVEY}"
            )

    def _gathers(self, hertz: list[float]) -> Array:
        gathers = read_gathers(self.path, hertz)
        pairs = match_traces(self.path, gathers, self.model, self.slack, self.report)
        if (again := _repeated(np.ravel_multi_index(pairs, self._shape))) is not None:
            raise InputError(
                f"trace {gathers.numbers[again]} of {self.path} is a second one of shot "
                f"{pairs[0][again]} at receiver {pairs[1][again]}. Keep one trace of pressure "
                "for each pair."
            )
        data = np.full((*self._shape, len(hertz)), np.nan, complex)
        data[pairs] = gathers.spectra
        case = self.model.case
        if case.time and case.inversion and case.inversion.source == "known":
            data /= known_spectrum(signal_of(case.time, self.model.inputs, self.report), hertz)
        return np.moveaxis(data, -1, 0)


def _repeated(keys: Array) -> int | None:
    """The first entry that equals an earlier one."""
    again = np.ones(len(keys), bool)
    again[np.unique(keys, return_index=True)[1]] = False
    return int(again.argmax()) if again.any() else None
