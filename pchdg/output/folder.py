"""The output folder: one run at a time, and earlier results untouched until new ones are whole.

All work happens in `.pchdg/`. Finished files gather in `staged-*`, which is renamed `ready` and
then emptied into the folder. A run that finds `ready` finishes that move first.
"""

import errno
import json
import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from pchdg.case.files import Inputs
from pchdg.errors import InputError
from pchdg.output.lock import locked
from pchdg.runtime.parallel import Comm, on_root
from pchdg.runtime.report import Report

SUMMARY = "summary.json"
LAST_CONVERGED = "last-converged"


@dataclass(frozen=True)
class Folder:
    """The methods that write are for rank 0."""

    path: Path
    run: str = ""
    """The `unique` word of the run that writes."""

    @property
    def private(self) -> Path:
        return self.path / ".pchdg"

    @property
    def work(self) -> Path:
        return self.private / "work"

    @property
    def staged(self) -> Path:
        return self.private / f"staged-{self.run}"

    def own_files(self) -> dict[str, int]:
        """The sizes of the files that pchdg wrote here, by their paths in the folder."""
        if (ledger := read_json(self.private / "files.json")) is not None:
            return ledger
        # A copy made without its hidden folder. With a size of −1, a file is never deleted.
        kept = (f"{LAST_CONVERGED}/{name}" for name in _listed(self.path / LAST_CONVERGED))
        return dict.fromkeys(_listed(self.path), -1) | {
            name: (self.path / name).stat().st_size for name in kept if (self.path / name).is_file()
        }

    def stage(self) -> None:
        for left in self.private.glob("staged*"):
            shutil.rmtree(left, ignore_errors=True)
        self.staged.mkdir()

    @property
    def has_progress(self) -> bool:
        """Whether the work holds anything that a resumed run would take up."""
        return any(path for kind in ("*.h5", "band-*.npz") for path in self.work.rglob(kind))

    def begin_work(self, record: dict[str, Any], report: Report) -> None:
        """Start afresh. `record` is what a resumed run is compared with."""
        if (self.work / "run.json").exists() and self.has_progress:
            report.warn(
                "starting afresh, and dropping an unfinished run that --resume would have "
                "continued."
            )
        self.drop_work()
        self.work.mkdir(exist_ok=True)
        write_json(self.work / "run.json", record)

    def drop_work(self) -> None:
        (self.work / "run.json").unlink(missing_ok=True)  # without it, the rest is never resumed
        shutil.rmtree(self.work, ignore_errors=True)

    def current(self, name: str) -> Path:
        """Where a file of the latest results is, even if a kill cut their move short."""
        waiting = self.private / "ready" / name
        return waiting if waiting.exists() else self.path / name

    def commit(self, replaced: Collection[str] = (), keep_earlier: bool = False) -> None:
        """Move the staged files in. Ours named in `replaced` go, or move to `last-converged`."""
        own = {
            name: size for name, size in self.own_files().items() if (self.path / name).is_file()
        }
        staged = {path.name: path for path in self.staged.iterdir()}
        aside = {name: f"{LAST_CONVERGED}/{name}" for name in replaced} if keep_earlier else {}
        gone = [name for name in aside.values() or replaced if name in own and name not in staged]
        aside = {
            a: b
            for a, b in aside.items()
            if a in own and (b in own or not (self.path / b).exists())
        }
        ledger = {
            name: size for name, size in own.items() if name not in gone and name not in aside
        }
        ledger |= {to: own[name] for name, to in aside.items()}
        ledger |= {name: path.stat().st_size for name, path in staged.items()}
        delete = [name for name in gone if (self.path / name).stat().st_size == own[name]]
        for path in staged.values():
            sync(path)
        moves = {"delete": delete, "aside": aside, "ledger": ledger, "finished": SUMMARY in staged}
        write_json(self.private / "moves.json", moves)
        self.staged.rename(self.private / "ready")
        self.finish_commit()

    def finish_commit(self) -> None:
        """Carry out a commit's moves. Each step may be repeated after a kill."""
        ready, journal = self.private / "ready", self.private / "moves.json"
        moves = read_json(journal)
        if not ready.is_dir() or moves is None:
            return
        for name in moves["delete"]:
            (self.path / name).unlink(missing_ok=True)
        if moves["aside"]:
            write_json(journal, moves | {"delete": []})
            (self.path / LAST_CONVERGED).mkdir(exist_ok=True)
            for name, to in moves["aside"].items():
                if (self.path / name).exists():
                    (self.path / name).replace(self.path / to)
            write_json(journal, moves | {"delete": [], "aside": {}})
        write_json(self.private / "files.json", moves["ledger"])
        for path in sorted(ready.iterdir(), key=lambda path: path.name == SUMMARY):
            path.replace(self.path / path.name)
        sync(self.path)
        if moves["finished"]:
            self.drop_work()
        ready.rmdir()
        journal.unlink()


@contextmanager
def claim_folder(
    comm: Comm, path: Path, names: list[str], inputs: Inputs, report: Report
) -> Iterator[Folder]:
    """Lock a writable folder in which the files `names` are free, or pchdg's own.

    So must be the places that earlier results would move to.
    """
    folder = Folder(path.absolute(), comm.bcast(unique()))

    def claim() -> None:
        try:
            folder.private.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(folder.private, path, report))
            folder.finish_commit()
            folder.stage()
            if not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, "Permission denied")
        except OSError as error:
            raise InputError(
                f"the output folder {path} is not writable: {error.strerror}. Choose another with "
                "--output."
            ) from None
        own, read = folder.own_files(), {entry.path for entry in inputs.values()}
        kept = [f"{LAST_CONVERGED}/{name}" for name in own if "/" not in name]
        for name in [*names, *(name for name in kept if name not in own)]:
            if os.path.lexists(path / name) and (
                name not in own or (path / name).resolve() in read
            ):
                raise InputError(
                    f"{path / name} would be overwritten, and it is an input or a file that pchdg "
                    "did not write. Move it, or choose another folder with --output."
                )

    with ExitStack() as stack:
        on_root(comm, claim)
        try:
            yield folder
        finally:
            if comm.rank == 0:
                shutil.rmtree(folder.staged, ignore_errors=True)


def _listed(path: Path) -> list[str]:
    """The files of the result in a folder, by its summary, unless that is another program's."""
    summary = read_json(path / SUMMARY) or {}
    return list(summary.get("files", [])) if "format_version" in summary else []


def unique() -> str:
    """A word for a name that was never used before.

    A node of a network file system remembers which file a name led to. So a name that several ranks
    open must never have led to another.
    """
    return secrets.token_hex(6)


def sync(path: Path) -> None:
    """Make a file, or a folder's list of names, survive a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def written_whole(path: Path) -> Iterator[BinaryIO]:
    """A stream to a file that takes its name only once all of it is on the disk."""
    partial = path.with_suffix(".partial")
    with partial.open("wb") as stream:
        yield stream
    sync(partial)
    partial.replace(path)


def write_json(path: Path, value: Any) -> None:
    text = json.dumps(value, indent=1, allow_nan=False, ensure_ascii=False) + "\n"
    with written_whole(path) as stream:
        stream.write(text.encode(errors="backslashreplace"))  # a stray byte gets JSON's own escape


def read_json(path: Path) -> dict[str, Any] | None:
    try:
        value = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return value if isinstance(value, dict) else None
