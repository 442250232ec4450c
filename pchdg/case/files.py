"""Finding, downloading and fingerprinting the files that a case names."""

import hashlib
import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from pchdg.case.data import DataFile
from pchdg.case.impedance import ImpedanceTable
from pchdg.case.mesh import Relief, surfaces
from pchdg.case.schema import Case, grids
from pchdg.errors import InputError, blaming, suggestion
from pchdg.readers.geo import geometry_files
from pchdg.readers.grids import linked_files
from pchdg.runtime.report import Report

_PAUSES = (0.5, 2.0, 5.0)
"""Seconds between the tries of a download."""


@dataclass(frozen=True)
class Input:
    path: Path
    sha256: str


Inputs = dict[str, Input]
"""By the key of the section that names the file."""


def find_inputs(case: Case, report: Report) -> Inputs:
    """Every file of the case, and those that its geometry and its grids draw on."""
    reliefs = {key: each for key, each in surfaces(case.mesh).items() if isinstance(each, Relief)}
    gridded = grids(case) | reliefs
    sections: dict[str, DataFile | None]
    sections = {"mesh": case.mesh, **gridded, "shots": case.shots, "receivers": case.receivers}
    sections["time.wavelet"] = case.time.wavelet if case.time else None
    named = {key: (each, "file") for key, each in sections.items() if each and each.file}
    for name, condition in case.boundaries.items():
        if isinstance(condition.impedance, ImpedanceTable):
            named[f"boundaries.{name}.impedance"] = condition.impedance.source, "table"
    inputs = {}
    for key, (section, field) in named.items():
        try:
            inputs[key] = _find(section, case._origin.folder, report)
        except (InputError, OSError) as error:
            raise InputError(str(error), f"{key}.{field}") from None
    if "mesh" in inputs:
        for number, path in enumerate(geometry_files(inputs["mesh"].path)[1:]):
            inputs[f"mesh.include.{number}"] = Input(path, checksum(path))
    for key, grid in gridded.items():
        with blaming(key):
            linked = (
                linked_files(inputs[key].path, grid.format, grid.hints(key)) if grid.file else ()
            )
        inputs |= {
            f"{key}.linked.{n}": Input(path, checksum(path)) for n, path in enumerate(linked)
        }
    return inputs


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def places_of(name: str, *folders: Path) -> list[Path]:
    """Where to look for what a case names: under each folder, and then in `PCHDG_DATA`."""
    typed = os.path.expanduser(name)
    slashed = Path(typed.replace("\\", "/"))
    shelves = [Path(p) for p in os.environ.get("PCHDG_DATA", "").split(os.pathsep) if p]
    places = [folder / each for folder in folders for each in (typed, slashed)]
    return places + [shelf / each for shelf in shelves for each in (typed, slashed.name)]


def _find(section: DataFile, folder: Path, report: Report) -> Input:
    places = places_of(str(section.file), folder)
    beside, path = places[1], next((path for path in places if path.is_file()), None)
    if path is None and section.url:
        path = _download(section.url, str(section.sha256).lower(), beside.name, report)
    if path is None:
        hint = suggestion(beside.name, os.listdir(beside.parent)) if beside.parent.is_dir() else ""
        raise InputError(
            f"{beside} does not exist.{hint} Correct the path (it is relative to the case file), "
            "list the file's folder in PCHDG_DATA, or give url and sha256."
        )
    found = checksum(path)
    if section.sha256 and found != section.sha256.lower():
        raise InputError(
            f"{path} has sha256 {found}, not the {section.sha256} that the case gives. Replace the "
            "file, or remove url and sha256 if you mean to use another."
        )
    return Input(path.resolve(), found)


def _download(url: str, sha256: str, name: str, report: Report) -> Path:
    import pooch

    cache = Path(os.environ.get("PCHDG_CACHE") or pooch.os_cache("pchdg")) / sha256[:16]
    is_new = not (cache / name).exists()
    if is_new:
        report.note(f"downloading {url}")
    pooch.get_logger().setLevel("ERROR")
    pauses = list(_PAUSES)
    while True:
        try:
            path = Path(pooch.retrieve(url, f"sha256:{sha256}", name, cache))
            break
        except (OSError, ValueError) as error:
            reason = (
                "its sha256 is not the case's" if "SHA256 hash" in str(error) else str(error)[:200]
            )
            if not pauses or not _may_pass(error):
                raise InputError(
                    f"{name} was not found, and its download from {url} failed: {reason}. Fetch it "
                    "yourself, and put it beside the case or in a folder listed in PCHDG_DATA."
                ) from None
            report.note(f"the download failed, and is tried again: {reason}")
            time.sleep(pauses.pop(0))
    with suppress(OSError):  # it may be another user's
        if is_new or path.stat().st_mode & 0o777 == 0o600:
            path.chmod(_usual_mode(cache))
    return path


def _may_pass(error: Exception) -> bool:
    """Whether the network or a busy server is at fault."""
    status = getattr(getattr(error, "response", None), "status_code", None)
    if status is not None:
        return status >= 500 or status in (408, 425, 429)
    return not isinstance(error, ValueError) and getattr(error, "filename", None) is None


def _usual_mode(folder: Path) -> int:
    """That of a new file. Reading the umask would change it for a moment, for all threads."""
    probe = folder / f".{uuid4().hex}"
    probe.touch()
    mode = probe.stat().st_mode & 0o777
    probe.unlink()
    return mode
