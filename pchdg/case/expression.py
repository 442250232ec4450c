"""Arithmetic expressions. They are parsed to a tree of known operations, and never run as code."""

import ast
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from importlib import import_module
from itertools import pairwise
from typing import Any

import numpy as np

from pchdg.case import limits
from pchdg.errors import suggestion
from pchdg.runtime.arrays import Array

Evaluate = Callable[[dict[str, Any]], Any]


def _bessel(name: str) -> Callable[..., Any]:
    def function(order: Any, argument: Any) -> Any:
        if np.iscomplexobj(order):
            raise ValueError("a Bessel function takes its order first, and that must be real")
        return getattr(import_module("scipy.special"), name)(order, argument)

    return function


def _real(function: Callable[..., Any]) -> Callable[..., Any]:
    def checked(*args: Any) -> Any:
        if any(np.iscomplexobj(arg) for arg in args):
            raise ValueError("complex numbers have no order; use abs, real or imag first")
        return function(*args)

    return checked


def _power(base: Any, exponent: Any) -> Any:
    if np.ndim(exponent) == 0 and abs(exponent) > limits.POWER:
        raise ValueError(f"an exponent may be at most {limits.POWER}")
    return base**exponent


CONSTANTS = {"pi": np.pi, "e": np.e, "inf": np.inf}
_UNARY = (
    *("sin", "cos", "tan", "sinh", "cosh", "tanh"),
    *("exp", "log", "log10", "sqrt", "abs", "real", "imag", "conj"),
)
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _UNARY},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1) for name in ("sin", "cos", "tan")},
    "atan2": (_real(np.arctan2), 2),
    "floor": (_real(np.floor), 1),
    "min": (_real(np.minimum), 2),
    "max": (_real(np.maximum), 2),
    "where": (np.where, 3),
    "besselj": (_bessel("jv"), 2),
    "bessely": (_bessel("yv"), 2),
    "hankel1": (_bessel("hankel1"), 2),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: _real(np.mod),
    ast.Pow: _power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: lambda a: np.logical_not(a) * 1.0,
    ast.And: lambda *args: reduce(np.logical_and, args) * 1.0,
    ast.Or: lambda *args: reduce(np.logical_or, args) * 1.0,
    ast.Lt: _real(np.less),
    ast.LtE: _real(np.less_equal),
    ast.Gt: _real(np.greater),
    ast.GtE: _real(np.greater_equal),
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


@dataclass(frozen=True)
class Expression:
    """A checked expression, and the variables that it uses."""

    text: str
    variables: frozenset[str]
    _evaluate: Evaluate = field(compare=False, repr=False)

    def __call__(self, **variables: Any) -> Array:
        """The value, which may hold NaN or infinity. Raises ValueError on a wrong operation."""
        with np.errstate(all="ignore"):
            return np.asarray(self._evaluate(variables))

    @cached_property
    def is_complex(self) -> bool:
        """Whether it can have an imaginary part where its variables are real."""
        trial = self(**dict.fromkeys(self.variables, np.ones(1)))
        return np.iscomplexobj(trial) and bool(self.variables or trial.imag)

    def __reduce__(self) -> tuple[Any, ...]:
        return parse, (self.text, tuple(self.variables))


def hertz(omega: Any) -> Any:
    """f, without the rounding that would put it on the wrong side of `f <= 100`."""
    f = omega / (2 * np.pi)
    return np.float64(f"{f:.15g}") if isinstance(f, float) else f


def parse(text: str, variables: tuple[str, ...] = ()) -> Expression:
    """Check an expression in the given variables. Raises ValueError with the remedy.

    `f` may be used with `omega`, and counts as it.
    """
    text = " ".join(text.replace("\N{MINUS SIGN}", "-").split())
    if len(text) > limits.EXPRESSION_LENGTH:
        raise ValueError(f"an expression may have at most {limits.EXPRESSION_LENGTH} characters")
    tree: ast.expr
    try:
        tree = ast.Constant(float("inf" if text.lower() == ".inf" else text))
    except ValueError:
        tree = _syntax(text)
    used: set[str] = set()
    evaluate = _translate(tree, variables, used, 0)
    return Expression(text, frozenset(used), evaluate)


def _syntax(text: str) -> ast.expr:
    try:
        if "#" in text:  # Python would take the rest for a comment
            raise SyntaxError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(text.replace("^", "**"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(
            f"'{text[:60]}' is not a number or an expression. Write no units, and spell out "
            "products: 2*pi, 800 + 300j"
        ) from None


def _translate(node: ast.expr, variables: tuple[str, ...], used: set[str], depth: int) -> Evaluate:
    if depth > limits.EXPRESSION_DEPTH:
        raise ValueError(f"an expression may nest at most {limits.EXPRESSION_DEPTH} operations")

    def apply(function: Callable[..., Any], *operands: ast.expr) -> Evaluate:
        parts = [_translate(operand, variables, used, depth + 1) for operand in operands]
        return lambda values: function(*[part(values) for part in parts])

    match node:
        case ast.Constant(value=int() | float() | complex() as value) if type(value) is not bool:
            number = np.complex128(value) if isinstance(value, complex) else np.float64(str(value))
            return lambda _: number
        case ast.Name(id=name) if name in CONSTANTS:
            return lambda _: np.float64(CONSTANTS[name])
        case ast.Name(id=name) if name in variables:
            used.add(name)
            return lambda values: values[name]
        case ast.Name(id="f") if "omega" in variables:
            used.add("omega")
            return lambda values: hertz(values["omega"])
        case ast.Name(id=name):
            known = [*variables, *["f"] * ("omega" in variables), *CONSTANTS]
            hint = " The imaginary unit is 1j." if name in "ijI" else suggestion(name, known)
            raise ValueError(f"'{name}' is unknown; here you may use {', '.join(known)}.{hint}")
        case ast.BinOp(op=op) if type(op) in _OPERATORS:
            return apply(_OPERATORS[type(op)], node.left, node.right)
        case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
            return apply(_OPERATORS[type(op)], node.operand)
        case ast.BoolOp():
            return apply(_OPERATORS[type(node.op)], *node.values)
        case ast.IfExp():
            return apply(np.where, node.test, node.body, node.orelse)
        case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):
            return apply(_chain(ops), node.left, *node.comparators)
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            return apply(_function(name, len(node.args)), *node.args)
        case ast.Tuple():
            raise ValueError("a comma is not part of a number; write 1500.5")
    raise ValueError("only arithmetic, comparisons, and, or, not and functions are allowed")


def _chain(ops: list[ast.cmpop]) -> Callable[..., Any]:
    def compare(*values: Any) -> Any:
        tests = (
            _OPERATORS[type(op)](*pair) for op, pair in zip(ops, pairwise(values), strict=True)
        )
        return reduce(np.logical_and, tests) * 1.0

    return compare


def _function(name: str, count: int) -> Callable[..., Any]:
    if name not in FUNCTIONS:
        known = ", ".join(sorted(FUNCTIONS))
        raise ValueError(
            f"'{name}' is not one of the functions {known}.{suggestion(name, FUNCTIONS)}"
        )
    function, arity = FUNCTIONS[name]
    if name in ("min", "max") and count >= arity:
        return lambda *args: reduce(function, args)
    if count != arity:
        raise ValueError(f"{name} takes {arity} argument(s), not {count}")
    return function
