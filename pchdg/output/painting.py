"""Having a run's pictures drawn and saved, so that a failure costs nothing else."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path

from pchdg.case.schema import Case
from pchdg.output.block import Solve
from pchdg.output.checkpoint import Checkpoint
from pchdg.output.drawings import FROM_BLOCKS, wavefield
from pchdg.output.solution import Slab
from pchdg.pictures.figure import Drawing
from pchdg.pictures.painter import PAINTER
from pchdg.problem.model import Model
from pchdg.runtime.parallel import Comm
from pchdg.runtime.report import Report


def expect_pictures(case: Case, comm: Comm) -> None:
    """Have matplotlib loaded while the case is solved."""
    if case.output.pictures and comm.rank == 0:
        PAINTER.start()


@contextmanager
def dispensable(path: Path, report: Report) -> Iterator[None]:
    """Guard the making of a picture: a failure leaves a warning, and no file."""
    try:
        yield
    except Exception as error:
        with suppress(OSError):
            path.unlink()
        report.warn(
            f"{path.name} could not be drawn ({str(error) or repr(error)}). The results are not "
            "affected; output.pictures: false skips the pictures."
        )


@contextmanager
def drawn_meanwhile(
    paths: list[Path],
    model: Model,
    checkpoint: Checkpoint,
    slab: Slab | None,
    solves: list[Solve],
    report: Report,
) -> Iterator[None]:
    """Have the pictures among a run's files drawn while the body writes the others. Collective."""
    comm, converged = model.comm, all(solve["converged"] for solve in solves)
    begun: dict[Path, Future[bytes]] = {}
    with ThreadPoolExecutor(1) as messenger:

        def begin(path: Path, make: Callable[[], Drawing], good: bool) -> None:
            if comm.rank == 0:
                with dispensable(path, report):
                    begun[path] = messenger.submit(PAINTER.paint, make(), good)

        for path in paths if model.groups.number == 0 else ():
            if path.name in FROM_BLOCKS:
                begin(path, partial(FROM_BLOCKS[path.name], model, checkpoint), converged)
            elif path.name == "pressure.png" and slab:
                # Several ranks sample together, where the failure of one cannot be passed over.
                make = cache(partial(wavefield, model, checkpoint, slab))
                if comm.size > 1:
                    make()
                begin(path, make, solves[0]["converged"])
        yield
    for path, picture in begun.items():
        with dispensable(path, report):
            path.write_bytes(picture.result())
