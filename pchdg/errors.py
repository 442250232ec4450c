"""The exceptions that callers may catch."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """Input that the user must correct. The message names the cause and the remedy.

    `key` is the dotted path of the case entry at fault; it leads to a line of the case file.
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message, key)
        self.message = message
        self.key = key

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


class TooLarge(InputError):
    """The job does not fit in memory."""


class ConvergenceError(RuntimeError):
    """A solve missed its tolerance, or a check its accuracy. `result` holds what was reached."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class FactorisationError(RuntimeError):
    """The direct solver failed. It is raised on every rank, and its message names the remedy."""


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Lay bad input at a key of the case, for work that knows no case, such as reading a file."""
    try:
        yield
    except InputError as error:
        raise InputError(error.message, key) from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a misspelt one, or nothing."""
    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower, n=1)
    return f" Did you mean '{by_lower[close[0]]}'?" if close else ""


def point_text(point: Iterable[float]) -> str:
    """Coordinates as they appear in messages."""
    return "(" + ", ".join(f"{value + 0.0:.8g}" for value in point) + ")"
