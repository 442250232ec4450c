"""gmsh: started quietly, with its failures turned into messages."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pchdg.errors import InputError


@contextmanager
def gmsh_session(**options: float) -> Iterator[Any]:
    """A fresh model with `Mesh.*` options. A session of the caller's own is left as it was."""
    import gmsh

    borrowed = gmsh.isInitialized()
    if not borrowed:
        _start(gmsh)
    settings: dict[str, float] = {
        "General.Terminal": 0,
        "General.NumThreads": 1,
        "General.AbortOnError": 2,
    }
    settings |= {f"Mesh.{name}": value for name, value in (_RESET | options).items()}
    before = {name: gmsh.option.getNumber(name) for name in settings}
    model = gmsh.model.getCurrent()
    for name, value in settings.items():
        gmsh.option.setNumber(name, value)
    gmsh.model.add("pchdg")
    try:
        yield gmsh
    finally:
        gmsh.parser.clear()
        if borrowed:
            gmsh.model.remove()
            if model in gmsh.model.list():
                gmsh.model.setCurrent(model)
            for name, value in before.items():
                gmsh.option.setNumber(name, value)
        else:
            gmsh.finalize()


_RESET: dict[str, float] = {
    "MeshSizeMax": 1e22,
    "MeshSizeMin": 0,
    "MeshSizeFactor": 1,
    "MeshSizeFromPoints": 1,
    "MeshSizeExtendFromBoundary": 1,
    "RecombineAll": 0,
    "SwitchElementTags": 0,
}


def _start(gmsh: Any) -> None:
    """gmsh lengthens these search paths on each start, until it crashes; put them back."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    for name in ("PATH", "PYTHONPATH"):
        if name in os.environ:
            os.putenv(name, os.environ[name])
        else:
            os.unsetenv(name)


@contextmanager
def gmsh_errors(subject: str, remedy: str) -> Iterator[None]:
    """gmsh raises plain `Exception`s; they come from the user's file."""
    try:
        yield
    except Exception as error:
        if type(error) is not Exception:
            raise
        raise InputError(f"gmsh failed on {subject}: {error}. {remedy}", "mesh") from None
