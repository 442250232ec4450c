import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pchdg.case.expression import parse

OPERATIONS = {
    "({} + {})": lambda a, b: a + b,
    "({} - {})": lambda a, b: a - b,
    "({})*({})": lambda a, b: a * b,
    "max({}, {})": max,
    "({} < {})": lambda a, b: float(a < b),
    "({})/(1 + ({})^2)": lambda a, b: a / (1 + b * b),
    "atan2({}, 1 + abs({}))": lambda a, b: math.atan2(a, 1 + abs(b)),
}
formulas = st.recursive(
    st.integers(-9, 9).map(lambda n: (str(n), float(n))) | st.just(("x", 0.375)),
    lambda inner: st.tuples(st.sampled_from(list(OPERATIONS)), inner, inner).map(
        lambda t: (t[0].format(t[1][0], t[2][0]), OPERATIONS[t[0]](t[1][1], t[2][1]))
    ),
    max_leaves=12,
)


@given(formulas)
def test_agrees_with_plain_arithmetic(formula):
    expression = pickle.loads(pickle.dumps(parse(formula[0], ("x",))))
    assert expression(x=np.float64(0.375)) == pytest.approx(formula[1])


@settings(max_examples=400)
@given(
    st.text("x0123456789.ej+-*/^%(),<>=[]_'\" \\#:minabsnotif", max_size=14) | st.text(max_size=8)
)
def test_any_text_is_a_number_or_a_value_error(text):
    try:
        value = parse(text, ("x",))(x=np.float64(2))
    except ValueError:
        return
    assert value.dtype.kind in "fc"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-6", 1e-6),
        ("010", 10),
        ("1/16", 0.0625),
        ("-2^2", -4),
        ("2*3^2", 18),
        ("800 + 300j", 800 + 300j),
        ("1 < 2 < 2", 0),
        ("(1 < 2) + (1 < 2)", 2),
        ("3 if not 0 else 4", 3),
    ],
)
def test_values(text, value):
    assert parse(text)() == value


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("besselj", 1.2660658778),
        ("bessely", -0.2680324820 + 1.2660658778j),
        ("hankel1", -0.2680324820j),
    ],
)
def test_only_the_argument_of_a_bessel_function_may_be_complex(name, value):
    assert parse(f"{name}(0, 1j)")() == pytest.approx(value)
    with pytest.raises(ValueError, match="order first"):
        parse(f"{name}(1j, 0)")()


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "().__class__",
        "x.real",
        "[1][0]",
        "lambda: 1",
        "'a'",
        "True",
        "1,5",
        "2pi",
        "sin(1, 2)",
        "1 # 2",
        "9**9**9",
        "1j < 2",
        "1+" * 1500 + "1",
        "-" * 900 + "1",
        "(" * 500 + "1" + ")" * 500,
    ],
    ids=lambda text: text[:16],
)
def test_refusals(text):
    with pytest.raises(ValueError):
        parse(text, ("x",))(x=1.0)
