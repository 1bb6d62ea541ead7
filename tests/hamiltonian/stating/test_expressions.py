import math
import operator

import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hamiltonian import InputError
from hamiltonian.stating.expressions import as_expression
from hamiltonian.symbolic.calculus import symbol

VALUES = {
    "x": 0.7,
    "lambda": -1.3,
    "gamma": 2.0,
    "E": 0.4,
    "I": 3.0,
    "S": 1.1,
    "ε": 0.2,
    "sin": 5.0,
}
NAMES = {name: symbol(name) for name in VALUES}


def value(formula):
    return float(as_expression(formula, NAMES).subs({NAMES[name]: v for name, v in VALUES.items()}))


def combine(parts):
    def binary(sign, function):
        return st.tuples(parts, parts).map(
            lambda pair: (sign.format(pair[0][0], pair[1][0]), function(pair[0][1], pair[1][1]))
        )

    def unary(sign, function):
        return parts.map(lambda part: (sign.format(part[0]), function(part[1])))

    return st.one_of(
        binary("({} + {})", operator.add),
        binary("({}-{})", operator.sub),
        binary("{} * {}", operator.mul),
        binary("max({}, {})", max),
        unary("({})^2", lambda x: x * x),
        unary("abs({})", abs),
        unary("sin({})", math.sin),
        unary("(-{})", operator.neg),
    )


numbers = st.floats(0, 9).map(lambda x: (repr(x), x))
formulas = st.recursive(st.sampled_from(list(VALUES.items())) | numbers, combine, max_leaves=6)


@settings(max_examples=150)
@given(formulas)
def test_a_formula_has_the_value_of_its_tree(formula):
    text, expected = formula
    assume(abs(expected) < 1e6 and text.count("abs") + text.count("max") < 5)
    assert value(text) == pytest.approx(expected, abs=1e-6)


PIECES = [
    *"x20.+-*/^(), :[';@",
    *("9e9", "**", "exp(", "log(", "sqrt(", "max(", "__import__", "lambda", "if"),
]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_gives_a_real_formula_or_an_input_error(text):
    try:
        formula = as_expression(text, NAMES)
    except InputError:
        return
    assert formula.free_symbols <= set(NAMES.values())
    assert not formula.has(sympy.I, sympy.nan, sympy.zoo)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2*3^2", 18),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1 + 1/2*3", 2),
        ("10² − 2×3", 94),
        ("E*I + S", 2.3),
        ("sin(sin)", math.sin(5)),
        ("007 +\n 1", 8),
        ("clip(x, -1, 0.5) + Heaviside(lambda)", 0.5),
        ("+".join(["x"] * 2000), 1400),
    ],
    ids=lambda item: str(item)[:20],
)
def test_the_grammar(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "not allowed"),
        ("x.real", "not allowed"),
        ("eval(x)", "unknown function 'eval'"),
        ("gama", "did you mean 'gamma'"),
        ("x 2", r"write products with \*"),
        ("max(*x)", "cannot read"),
        ("cos(x, x)", "takes one argument"),
        ("1/0", "not a finite real"),
        ("sqrt(-1)", "not a finite real"),
        ("1e999", "beyond"),
        ("9^9^9^9", "beyond the limit"),
        ("(x^99)^99", "beyond the limit"),
        ("exp(1e9*log(2))", "beyond"),
        ("exp(exp(exp(exp(9))))", "beyond"),
        ("(" * 300 + "x" + ")" * 300, "nested too deeply"),
        ("-" * 4000 + "x", "nested too deeply"),
        ("abs(x - " * 12 + "1" + ")" * 12, "more than 25,000 terms"),
        ("x+" * 13000 + "x", "26,001 characters"),
    ],
    ids=lambda item: item[:20],
)
def test_what_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        as_expression(text, NAMES)


def test_sympy_input_is_matched_by_name_and_held_to_the_same_functions():
    x = sympy.Symbol("x", positive=True)
    assert value(x**2 / 2 + 0.1) == pytest.approx(0.345)
    with pytest.raises(InputError, match="unknown function 'floor'"):
        as_expression(sympy.floor(x), NAMES)
