"""gmsh: started quietly in a process of its own, with its failures turned into messages."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pchdg.errors import InputError
from pchdg.runtime.isolation import PATIENCE, Stopped, isolated, start_server

_GENERAL = {"Terminal": 0, "NumThreads": 1, "AbortOnError": 2, "NoPopup": 1}


@contextmanager
def gmsh_session(patience: float = PATIENCE, **options: float) -> Iterator[Any]:
    """A fresh gmsh with `Mesh.*` options. It shares nothing with the caller's, or with another.

    It is used like the module, but takes no callbacks, and needs absolute paths.
    """
    start_server()
    import gmsh as _  # noqa: F401  (for its version, and for the error if it does not load)

    with isolated("gmsh", patience) as gmsh:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        for category, settings in (("General", _GENERAL), ("Mesh", options)):
            for name, value in settings.items():
                gmsh.option.setNumber(f"{category}.{name}", value)
        gmsh.model.add("pchdg")
        yield gmsh


@contextmanager
def gmsh_errors(subject: str, remedy: str) -> Iterator[None]:
    """gmsh raises plain `Exception`s; they come from the user's file."""
    try:
        yield
    except Exception as error:
        if type(error) not in (Exception, Stopped, UnicodeDecodeError):
            raise
        raise InputError(f"gmsh failed on {subject}: {error}. {remedy}", "mesh") from None
