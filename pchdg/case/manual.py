"""The case file's reference, generated from the schema: `make docs`."""

from inspect import cleandoc
from math import log10
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from pchdg.case import limits
from pchdg.case.data import Grid
from pchdg.case.expression import CONSTANTS, FUNCTIONS, Expression
from pchdg.case.schema import Case
from pchdg.case.values import Kind, Section
from pchdg.readers.text import TEXT_BYTES

_HEAD = f"""\
# The case file

<!-- Generated from the schema by `make docs`. -->

A case is a YAML file. Time dependence is `exp(−iωt)`, units are any consistent set, and paths are
relative to the case file. Choices ignore letter case. `--set key.subkey=value` changes an entry,
and `--set key=` removes it. [Input files](inputs.md) lists the formats that a case may name.

Any number may be an expression, such as `15*pi` or `800 + 300j`. Expressions never run as code.

| Part | Allowed |
|---|---|
| Arithmetic | `+ - * / %`, and `**` or `^` for powers |
| Conditions | `< <= > >= == !=`, `and`, `or`, `not`; true is 1 and false is 0 |
| Constants | {", ".join(f"`{name}`" for name in CONSTANTS)} |
| Functions | {", ".join(f"`{name}`" for name in FUNCTIONS)} |

`where(condition, a, b)` chooses, and the Bessel functions take their order first. Inside `{{...}}`
or `[...]`, quote an expression that holds a comma.
"""
_LIMITS = {
    "Case file": f"{limits.CASE_BYTES >> 20} MiB, nested {limits.NESTING} deep",
    "YAML aliases": f"{limits.ALIASES}, and {limits.EXPANDED_VALUES:,} values once expanded",
    "Expression": f"{limits.EXPRESSION_LENGTH} characters, nested {limits.EXPRESSION_DEPTH} deep",
    "Constant exponent": f"{limits.POWER}",
    "Digits of `accuracy`": f"{round(-log10(limits.ACCURACY))}",
    "Order": f"{limits.ORDER}",
    "Frequencies": f"{limits.FREQUENCIES:,}",
    "Samples of a trace": f"{limits.SAMPLES:,}",
    "Shots, and receivers": f"{limits.POINTS:,} each",
    "Frequencies × shots × receivers": f"{limits.RECEIVER_VALUES:,}",
    "Text grid or point file": f"{TEXT_BYTES >> 20} MiB",
    "Cells": f"{limits.CELLS:,}, and what memory allows",
}


def manual() -> str:
    sections: list[type[Section]] = [Case]
    parts = [_HEAD]
    for section in sections:  # grows as fields name further sections
        about = "The top level of the file." if section is Case else cleandoc(section.__doc__ or "")
        fields = section.model_fields
        if section is not Grid and issubclass(section, Grid):
            about += " It takes every key of a [Grid](#grid), and:"
            fields = {name: fields[name] for name in fields if name not in Grid.model_fields}
        rows = [_row(name, field, sections) for name, field in fields.items()]
        head = "| Key | Value | Default | Meaning |\n|---|---|---|---|"
        parts.append("\n".join([f"## {section.__name__}\n\n{about}\n\n{head}", *rows, ""]))
    rows = [f"| {name} | {limit} |" for name, limit in _LIMITS.items()]
    return "\n".join([*parts, "## Limits\n\n| What | At most |\n|---|---|", *rows])


def _row(name: str, field: FieldInfo, sections: list[type[Section]]) -> str:
    default = field.default.text if isinstance(field.default, Expression) else field.default
    shown = f"`{str(default).lower()}`" if isinstance(default, str | int | float) else ""
    kind = _kind(field.annotation, field.metadata, sections)
    shown = "required" if field.is_required() else shown
    return f"| `{field.alias or name}` | {kind} | {shown} | {field.description} |"


def _kind(annotation: Any, metadata: Any, sections: list[type[Section]]) -> str:
    if named := [item.text for item in metadata if isinstance(item, Kind)]:
        return named[-1]
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kind(arguments[0], arguments[1:], sections)
    if origin in (Union, UnionType):
        return ", or ".join(_kind(a, (), sections) for a in arguments if a is not NoneType)
    if origin is Literal:
        return ", ".join(f"`{option}`" for option in arguments)
    if origin is tuple:
        return f"list of {_kind(arguments[0], (), sections)}"
    if origin is dict:
        return f"name: {_kind(arguments[1], (), sections)}"
    if annotation is bool:
        return "`true`, `false`"
    if annotation not in sections:
        sections.append(annotation)
    return f"[{annotation.__name__}](#{annotation.__name__.lower()})"


if __name__ == "__main__":
    print(manual())
