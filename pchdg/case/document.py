"""YAML as plain lists, mappings and strings, with the line of each key.

Scalars stay text for the schema to read, so `1e-6` is a number, and `no` or `010` is the name
typed.
"""

import copy
import re
from collections.abc import Iterator
from typing import Any

import yaml

from pchdg.case import limits
from pchdg.errors import InputError
from pchdg.readers.text import is_garbled

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")


def parse_document(text: str, source: str) -> tuple[Any, dict[str, int]]:
    """The one document in `text`, and the line of each dotted key."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    text = re.sub(r"(?m)^```\w* *$", "", text)  # copied from a page, with its fence
    try:
        builder = _Builder(yaml.parse(text, _LOADER), source)
        return builder.document(), builder.lines
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        row = "".join(text.split("\n")[line : line + 1])
        remedy = "Check indentation, brackets and quotes."
        if row.lstrip(" ").startswith("\t"):
            remedy = "Indent with spaces, not tabs."
        elif wide := re.search("[：，［］｛｝\u3000]", re.sub("#.*", "", text)):
            remedy = f"Replace the full-width '{wide[0]}' by the plain sign."
        raise InputError(
            f"{source}, line {line + 1}: not YAML: {error.problem}. {remedy}"
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{source} holds control characters. Save it as plain text.") from None


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events, self.source = events, source
        self.lines: dict[str, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.aliases = 0

    def document(self) -> Any:
        found = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, ())
                if found is not None and value is not None:
                    raise self._error(
                        event, "a second document begins here; keep one case to a file"
                    )
                found = value if found is None else found
        return found

    def _error(self, event: Any, text: str) -> InputError:
        return InputError(f"{self.source}, line {_line(event)}: {text}.")

    def _value(self, event: Any, path: tuple[str, ...]) -> Any:
        if len(path) > limits.NESTING:
            raise self._error(event, f"nested deeper than the limit of {limits.NESTING} levels")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if event.tag and event.tag.rpartition(":")[2] not in ("str", "int", "float", "map", "seq"):
            raise self._error(event, f"the tag {event.tag} has no meaning in a case; remove it")
        before, self.values = self.values, self.values + 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else self._text(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
                inner = (*path, str(len(value)))
                self.lines[".".join(inner)] = _line(item)
                value.append(self._value(item, inner))
        else:
            value = self._mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def _text(self, event: Any) -> str:
        if is_garbled(event.value):
            raise self._error(event, "these letters are in an unknown encoding; save it as UTF-8")
        return str(event.value)

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self._error(event, f"*{event.anchor} has no finished &{event.anchor} above it")
        value, size = self.anchors[event.anchor]
        self.aliases, self.values = self.aliases + 1, self.values + size
        if self.aliases > limits.ALIASES or self.values > limits.EXPANDED_VALUES:
            limit = f"{limits.ALIASES} aliases, or {limits.EXPANDED_VALUES} values once expanded"
            raise self._error(event, f"past the limit of {limit}")
        return copy.deepcopy(value)

    def _mapping(self, path: tuple[str, ...]) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(key := next(self.events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise self._error(key, "a key must be a plain name")
            dotted = ".".join((*path, key.value))
            if key.value in own:
                first = self.lines[dotted]
                raise self._error(key, f"duplicate key '{dotted}', first on line {first}; keep one")
            self.lines[dotted] = _line(key)
            own[key.value] = self._value(next(self.events), (*path, key.value))
        merged = own.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise self._error(key, "<< merges only mappings")
            own = other | own
        return own
