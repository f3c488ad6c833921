import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datagen import Formula, FormulaModel, InputError, ModelError

LEAVES = st.sampled_from([("x", 1.5), ("y", -0.25), ("2", 2.0), ("1e-1", 0.1), ("pi", math.pi)])
BINARY = {
    "({} + {})": lambda a, b: a + b,
    "({} - {})": lambda a, b: a - b,
    "({} * {})": lambda a, b: a * b,
    "max({}, {})": max,
    "(sin({}) / exp(cos({})))": lambda a, b: math.sin(a) / math.exp(math.cos(b)),
    "where({0} > 0, -{0}, abs({1}))": lambda a, b: -a if a > 0 else abs(b),
}


def combine(parts):
    template, (left, a), (right, b) = parts
    return template.format(left, right), BINARY[template](a, b)


EXPRESSIONS = st.recursive(
    LEAVES, lambda inner: st.tuples(st.sampled_from(list(BINARY)), inner, inner).map(combine), max_leaves=10
)


@given(EXPRESSIONS)
def test_formulas_agree_with_plain_arithmetic(expression):
    text, expected = expression
    assert Formula(text)({"x": 1.5, "y": -0.25}) == pytest.approx(expected)


@given(st.text("xy12.e+-*/()<=,`'\"[]_ \n\\#:", max_size=14))
def test_any_text_is_a_formula_or_an_input_error(text):
    with contextlib.suppress(InputError), np.errstate(all="ignore"):
        formula = Formula(text)
        assert np.ndim(formula(dict.fromkeys(formula.inputs, 1.0))) == 0


def test_precedence_is_that_of_mathematics():
    assert Formula("-2**2 + 2**3**2 - 8/4/2")({}) == -4 + 512 - 1


def test_any_column_name_can_be_used():
    columns = {"M [kNm]": 6.0, "lambda": 2.0, "µ": 1.0, "max": 5.0}
    assert Formula("`M [kNm]` / lambda + µ + max(max, 1)")(columns) == 9


def test_a_sum_of_many_terms_fits():
    assert Formula(" + ".join(["x"] * 1500))({"x": 2.0}) == 3000


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "x.real", "x[0]", "'a'", "x if y else 1", "1 < x < 2", "x % 2", "x ^ 2", "2x", "x # y", "",
     "sqrt(x, y)", "min(x)", "sqrt(x=1)", "(" * 500 + "x" + ")" * 500, "1,5"],
)  # fmt: skip
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="cannot read the formula"):
        Formula(text)


@pytest.mark.parametrize("text", ["sqrt(x)", "where(sqrt(x) > 1, 1, 0)", "max(log(x), 0)", "1 / (x + 1)"])
def test_an_undefined_value_raises_and_names_its_row(text):
    with pytest.raises(ModelError, match="first at x = -1") as raised:
        FormulaModel({"y": text})(x=[4, -1])
    assert raised.value.row == 1


def test_the_branch_not_taken_may_be_undefined():
    assert FormulaModel({"y": "where(x > 0, sqrt(x), 0)", "z": "y + 1"})(x=[4, -1])["z"].tolist() == [3, 1]
