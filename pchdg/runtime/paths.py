"""Paths as text, in any locale. Python holds a byte that it cannot decode as a lone surrogate."""

import codecs
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any


def path_text(path: Path) -> str:
    """For storing: the path's bytes read as UTF-8, where they are that."""
    try:
        return os.fsencode(path).decode("utf-8")
    except UnicodeError:
        return str(path)


def mended(value: Any) -> Any:
    """JSON's types, with undecoded bytes in their text read as UTF-8, where they are that."""
    if isinstance(value, dict):
        return {mended(key): mended(item) for key, item in value.items()}
    if isinstance(value, list) and value and not isinstance(value[0], float):
        return [mended(item) for item in value]
    if isinstance(value, str):
        try:
            return value.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")
        except UnicodeError:
            pass
    return value


def leave_ascii() -> None:
    """In an ASCII locale, start the command anew in Python's UTF-8 mode. Call before MPI starts.

    Otherwise no name in a case file that goes beyond ASCII could be opened.
    """
    is_command = Path(sys.argv[0]).name in ("pchdg", "__main__.py")
    if sys.getfilesystemencoding() == "ascii" and is_command and "mpi4py.MPI" not in sys.modules:
        words = [sys.executable, "-X", "utf8", *sys.orig_argv[1:]]
        if "utf8" not in sys._xoptions:  # or the user has turned it off
            with suppress(OSError):
                os.execve(sys.executable, words, os.environ | {"PYTHONUTF8": "1"})


def print_paths_as_they_are() -> None:
    """Make both standard streams print a path's own bytes, and fail on no character."""
    codecs.register_error("own_bytes", _own_bytes)
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda errors: None)(errors="own_bytes")


def _own_bytes(error: Any) -> tuple[bytes, int]:
    letter, encoding = error.object[error.start], sys.getfilesystemencoding()
    try:
        own = letter.encode("utf-8" if encoding == "ascii" else encoding, "surrogateescape")
    except UnicodeError:
        own = letter.encode("ascii", "backslashreplace")
    return own, error.start + 1
