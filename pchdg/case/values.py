"""The kinds of value in a case: numbers, formulas, choices and names, and the strict base model."""

import numbers
import os
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    PlainSerializer,
    PlainValidator,
    model_validator,
)

from pchdg.case.expression import Expression, parse
from pchdg.errors import suggestion


@dataclass(frozen=True)
class Kind:
    """How the reference manual names a type."""

    text: str


class UnknownKey(ValueError):
    def __init__(self, key: str, known: list[str]) -> None:
        hint = suggestion(key, known) or f" The keys here are {', '.join(known)}."
        super().__init__(f"unknown key.{hint}")
        self.key = key


class Section(BaseModel):
    """A mapping that refuses unknown keys. A key without a value counts as left out."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        data = cls._expand(data)
        if not isinstance(data, dict):
            return data
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data:
            if key not in known:
                raise UnknownKey(str(key), known)
        return {key: value for key, value in data.items() if value is not None}

    @classmethod
    def _expand(cls, data: Any) -> Any:
        """Turn a section's short form into its mapping."""
        return data

    def _exactly_one(self, *names: str) -> None:
        if sum(getattr(self, name) is not None for name in names) != 1:
            raise ValueError(f"give exactly one of {', '.join(names)}")


def _expression(value: Any, variables: tuple[str, ...]) -> Expression:
    if isinstance(value, Expression):
        value = value.text
    if isinstance(value, bool) or not isinstance(value, str | numbers.Number):
        raise ValueError("expected one number or expression")
    expression = parse(str(value), variables)
    trial = expression(**dict.fromkeys(expression.variables, np.ones(1)))
    if not expression.variables and np.isnan(trial):
        raise ValueError(f"'{expression.text}' is not a number (NaN)")
    return expression


def number(value: Any) -> float:
    """A finite real number, out of a number or a constant expression."""
    result = value if type(value) is float else _expression(value, ())().item()
    if result.imag or not np.isfinite(result):
        raise ValueError(f"expected a finite real number, not {value}")
    return float(result.real)


def _whole(value: Any) -> int:
    result = number(value)
    if result != round(result):
        raise ValueError(f"expected a whole number, not {value}")
    return round(result)


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError(f"must be greater than zero, not {value:g}")
    return value


def _plain(expression: Expression) -> float | str:
    if expression.variables or np.iscomplexobj(expression()) or np.isinf(expression()):
        return expression.text
    return float(expression())


def formula(*variables: str) -> PlainValidator:
    return PlainValidator(lambda value: _expression(value, variables))


def choice(*options: str, **aliases: str) -> BeforeValidator:
    """Accept one of the options, in any letter case and with or without hyphens."""

    def squeeze(text: str) -> str:
        return "".join(letter for letter in text.lower() if letter not in "-_ ")

    known = {squeeze(option): option for option in options} | aliases

    def pick(value: Any) -> str:
        if squeeze(str(value)) not in known:
            hint = suggestion(str(value), options)
            raise ValueError(f"'{value}' is not one of {', '.join(options)}.{hint}")
        return known[squeeze(str(value))]

    return BeforeValidator(pick)


def plain_or(section: type[Section]) -> Discriminator:
    """Tell a `<plain>` value from the `<mapping>` of a section."""

    def form(value: Any) -> str:
        return "<mapping>" if isinstance(value, dict | section) else "<plain>"

    return Discriminator(form)


def listed(value: Any) -> Any:
    """Arrays as lists, so that cases built in Python may use either."""
    return value.tolist() if isinstance(value, np.ndarray) else value


def _vector(value: Any) -> tuple[float, ...]:
    value = listed(value)
    if not isinstance(value, list | tuple) or len(value) not in (2, 3):
        raise ValueError("expected two or three numbers in brackets, such as [0.5, -10]")
    return tuple(map(number, value))


def _text(value: Any) -> Any:
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if isinstance(value, str) and (not value.strip() or "\0" in value):
        raise ValueError("expected a name, not an empty one")
    return str(value) if isinstance(value, numbers.Integral) else value


_PLAIN = PlainSerializer(_plain)
Number = Annotated[float, BeforeValidator(number), Kind("number")]
Positive = Annotated[Number, AfterValidator(_positive), Kind("number > 0")]
Whole = Annotated[int, BeforeValidator(_whole), Kind("whole number")]
Vector = Annotated[tuple[float, ...], BeforeValidator(_vector), Kind("[x, y] or [x, y, z]")]
Text = Annotated[str, BeforeValidator(_text), Kind("text")]
InSpace = Annotated[Expression, formula("x", "y", "z"), _PLAIN, Kind("expression of x, y, z")]
InOmega = Annotated[Expression, formula("omega"), _PLAIN, Kind("expression of f or omega")]
InSpaceAndOmega = Annotated[
    Expression, formula("x", "y", "z", "omega"), _PLAIN, Kind("expression of x, y, z, f or omega")
]
ONE = parse("1")
