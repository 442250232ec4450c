"""Whether a folder holds a run of the same case, perhaps by an earlier release."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from pchdg.case.files import Inputs
from pchdg.case.schema import Case, dumped
from pchdg.errors import InputError
from pchdg.output.block import FORMAT_VERSION
from pchdg.output.folder import SUMMARY, Folder, read_json
from pchdg.output.summary import provenance
from pchdg.problem.choices import Choices
from pchdg.problem.model import Verdict
from pchdg.runtime.paths import mended

_MAY_CHANGE = (
    "output.directory",
    "output.pictures",
    "output.checkpoint_seconds",
    "solver.memory_gib",
    "solver.groups",
)
_PATHS = (".file", ".impedance.table")
"""Files are compared by their content."""


def resumable(folder: Folder, case: Case, inputs: Inputs) -> str:
    """`unfinished`, `finished` or `nothing`. Refuses a case or an input that has changed."""
    unfinished = read_json(folder.work / "run.json")
    record = folder.work / "run.json" if unfinished else folder.path / SUMMARY
    earlier = mended(unfinished or read_json(record))
    if not earlier or "case" not in earlier:
        return "nothing"
    now = provenance(case, inputs)
    if case.mesh.subdivision == 1:  # as every run was before there was this key
        earlier["case"]["mesh"].setdefault("subdivision", 1)
    _add_new_keys(earlier["case"], now["case"], case)
    before, after = _flatten(earlier["case"]), _flatten(now["case"])
    changes = [
        f"{key} was {str(before.get(key, 'not set'))[:60]} and is "
        f"{str(after.get(key, 'not set'))[:60]}"
        for key in before | after
        if before.get(key) != after.get(key) and key not in _MAY_CHANGE and not key.endswith(_PATHS)
    ]
    named = {key.rpartition(".")[0] for key in before | after if key.endswith(_PATHS)}
    for key in _changed_inputs(earlier["inputs"], inputs, named, record.stat().st_mtime):
        path = inputs[key].path if key in inputs else earlier["inputs"][key]["path"]
        changes.append(f"the content of {path} ({key}) has changed")
    if earlier["format_version"] > FORMAT_VERSION:
        changes.append("it was written by a later pchdg")
    if changes:
        raise refusal(folder, "; ".join(changes[:8]))
    return "unfinished" if unfinished else "finished"


def stored_verdict(folder: Folder) -> Verdict | None:
    """What the unfinished run's check found."""
    found = (read_json(folder.work / "run.json") or {}).get("check")
    return found and Verdict(Choices(**found["choices"]), found["errors"], found["missed"])


def refusal(folder: Folder, changes: str) -> InputError:
    return InputError(
        f"cannot resume the run in {folder.path}: {changes}. Undo that, or start afresh without "
        "--resume."
    )


def _add_new_keys(stored: Any, now: Any, section: Any) -> None:
    """Give a stored case the keys that it lacks and that `section` leaves at their defaults.

    `now` is `section` as data.
    """
    if isinstance(section, tuple) and isinstance(stored, list) and isinstance(now, list):
        for parts in zip(stored, now, section, strict=False):
            if isinstance(parts[0], dict):
                _add_new_keys(*parts)
    if not (isinstance(stored, dict) and isinstance(now, dict)):
        return
    if isinstance(section, dict):
        for key, value in section.items():
            _add_new_keys(stored.get(key), now.get(key), value)
    if isinstance(section, BaseModel):
        for name, field in type(section).model_fields.items():
            key, value = field.alias or name, getattr(section, name)
            if key in stored or key not in now:
                _add_new_keys(stored.get(key), now.get(key), value)
            elif not field.is_required():
                default = field.get_default(call_default_factory=True)
                plain: Any = section.model_copy(update={name: default})
                if dumped(plain).get(key) == now[key]:
                    stored[key] = now[key]


def _changed_inputs(
    stored: dict[str, Any], inputs: Inputs, named: set[str], written: float
) -> Iterator[str]:
    """The keys of the files that differ. `named` are those that the case itself names.

    The others are reached through a named file, and a later release may find more of them. One that
    the run did not record passes if it is older than the record.
    """
    for key in stored | inputs:
        if key in stored and key in inputs and stored[key]["sha256"] == inputs[key].sha256:
            continue
        if key in named or key not in inputs or stored.keys() == inputs.keys():
            yield key
            continue
        path = inputs[key].path
        known = [e["sha256"] for e in stored.values() if Path(e["path"]).name == mended(path.name)]
        if inputs[key].sha256 not in known and (known or path.stat().st_mtime > written):
            yield key


def _flatten(value: Any, path: str = "") -> dict[str, Any]:
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {path[1:]: value}
    return {
        key: leaf
        for name, item in value.items()
        for key, leaf in _flatten(item, f"{path}.{name}").items()
    }
