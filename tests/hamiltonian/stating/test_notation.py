"""Formulas as they stand on paper: the right number, or a message that names the cause."""

import math
import random

import numpy as np
import pytest

from hamiltonian import InputError, InputWarning, from_equations, from_lagrangian
from hamiltonian.stating.scope import Scope
from shooting import scan, solve

VALUES = {"t": 0.7, "y": 1.3, "y_dot": -0.4, "y_ddot": 2.1, "k": 3.0, "μ": 0.6}
X, Y, V, A, K, MU = VALUES.values()


def value(text, **parameters):
    parameters |= {"k": K, "μ": MU}
    formula = Scope(["y"], (), parameters, {"W": "y^4"}, independent="x").read("it", text)
    return float(formula.subs({s: (VALUES | parameters)[s.name] for s in formula.free_symbols}))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "expected"),
    {
        "6.022×10²³": 6.022e23,
        "x²³": X**23,
        "10⁻³ + x⁴y": 1e-3 + X**4 * Y,
        "dy/dx + d^2y/dx^2": V + A,
        "d²y/dx² − 2dy/dx + d2y / dx2 + ∂y/∂x": 2 * A - V,
        "d/dx(x dy/dx)": V + X * A,
        "d(x*y)/dx + (d/dx)(y^2)": Y + X * V + 2 * Y * V,
        "ẏ + 2ÿ + y\N{COMBINING DOT ABOVE} + y⁽²⁾": 2 * V + 3 * A,
        "2y + 2(x + 1)^2": 2 * Y + 2 * (X + 1) ** 2,
        "k(1 - y^2)y' + (x + 1)(x - 1)": K * (1 - Y**2) * V + X**2 - 1,
        "x^2 y + 2π x + 2y/x²": X**2 * Y + 2 * math.pi * X + 2 * Y / X**2,
        "e^x + e^{-x} + 2eˣ": 3 * math.exp(X) + math.exp(-X),
        "sin^2(x) + cos²x": 1,
        "sin 2x + sin x cos x + sin(πx)": 1.5 * math.sin(2 * X) + math.sin(math.pi * X),
        "|y'|y' + ln|x - 1|": -(V**2) + math.log(0.3),
        "||y'| - 1| + 2|x|": 0.6 + 2 * X,
        "√x + y√(1 + y′²) + 5/√6": X**0.5 + Y * math.hypot(1, V) + 5 / 6**0.5,
        "2⋅x ÷ [1 + ½] + 1½": 2 * X / 1.5 + 1.5,
        "\N{MICRO SIGN} + mu": 2 * MU,
    }.items(),
)
def test_what_has_one_meaning(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    {
        "1/2x": r"\(1/2\)\*x or 1/\(2\*x\)",
        "y/k(1 + x)": r"\(y/k\)\*\(1 \+ x\) or",
        "e^2x": r"e\^2\*x or e\^\(2\*x\)",
        "√2x": r"or sqrt\(2\*x\)",
        "sin x/2": r"or sin\(x/2\)",
        "sin^-1(x)": "or the inverse",
        "|2|y| - 1|": "nested or side by side",
        "dy/dx^2": "orders in dy/dx\\^2 differ",
        "dW/dy": "a derivative by y",
        "1d-3": "1e-3 or",
        "3x10^8": "3e8 or",
        "1 000": "no spaces",
        "k\ny": "operator is missing",
        "k(x)": "k is not a function",
        "y²(0)": "not a function",
        "ky": r"write k\*y",
        "y(0,5)": "decimal comma; write 0.5",
        "0,5*y": "decimal comma; write 0.5",
        "sin(1,5*x)": "decimal comma",
        "W'(y)": "W is a definition, which takes no argument",
        "y_xx": "write y''",
        "ydot": "write y',",
        "dydx": "write y',",
    }.items(),
)
def test_what_has_two_meanings_or_none(text, message):
    with pytest.raises(InputError, match=message):
        value(text)


@pytest.mark.parametrize(
    ("text", "note", "expected"), [("1 - e", "Euler", 1 - math.e), ("max(y, 0,5)", "comma", 5)]
)
def test_what_may_be_a_slip_gets_a_note(text, note, expected):
    with pytest.warns(InputWarning, match=note):
        assert value(text) == pytest.approx(expected)


def test_the_users_own_names_come_first():
    own = {"e": 2, "dy": 3, "dx": 4, "ẏ": 5, "c⁰": 6, "\N{MICRO SIGN}": 7}
    assert value("e^3 + dy/dx + ẏ + c⁰ + \N{MICRO SIGN}*μ", **own) == pytest.approx(19.75 + 7 * MU)


@pytest.mark.parametrize(
    ("equations", "conditions"),
    [
        (["d^2y/dx^2 = 2"], ["y(0) = y(1) = 0"]),
        (["ÿ = 2"], ["0 = y(0) = y(1)"]),
        (["y″ = 2"], ["y(½) = -¼", "dy/dt(½) = 0"]),
        ({"dy/dx": "z", "dz/dx": "2"}, ["y(0) = y(1) = 0"]),
        ({"ẏ": "z", "ż": "2"}, ["y(0) = y(1) = 0"]),
        ({"y": "ẏ", "ẏ": "2"}, ["y(0) = y(1) = 0"]),
    ],
    ids=str,
)
def test_whole_problems(equations, conditions):
    problem = from_equations(equations, interval=[0, 1], conditions=conditions)
    assert solve(problem)(0.25)["y"] == pytest.approx(-3 / 16)


def test_a_lagrangian_with_both_ends_in_one_condition():
    problem = from_lagrangian("½(dy/dx)² + 2y", ["y"], interval=[-1, 1], conditions="y(±1) = 0")
    assert solve(problem)(0)["y"] == pytest.approx(-1)


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("y_xx = -y", "write y'' and add independent = \"x\"$"),
        ("xdot = -x", "write x'$"),
        ("(ky')' = 1", r"write k\*y"),
    ],
)
def test_a_derivative_in_another_spelling_is_no_variable(equation, message):
    with pytest.raises(InputError, match=message):
        from_equations(equation, interval=[0, 1], conditions="y(0) = y(1) = 0")


def oscillator(**parameters):
    return from_equations("y' = w", interval=[0, 1], start={"y": 0}, parameters=parameters)


@pytest.mark.filterwarnings("error")
def test_a_parameter_follows_those_in_its_formula():
    problem = oscillator(w="sqrt(k/m)", m="2h", k=8, h=1)
    assert scan(problem, k=[2, 18]).y_end.values == pytest.approx([1, 3])
    assert problem.describe() != oscillator(w="k/m", m="2h", k=8, h=1).describe()
    with pytest.raises(InputError, match=r"w follows from sqrt\(k/m\)"):
        problem.replace(w=1)
    with pytest.raises(InputError, match="w follows from"):
        scan(problem, points={"k": [1], "h": [1], "w": [2]})


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"w": "2*v", "v": "w"}, "its own value"),
        ({"w": "2*y"}, "move it to definitions"),
        ({"w": list(range(999))}, r"got \[0, 1, 2, 3, ...\]$"),
    ],
)
def test_a_parameter_must_come_to_a_number(parameters, message):
    with pytest.raises(InputError, match=message):
        oscillator(**parameters)


ATOMS = {
    X: ["x"],
    Y: ["y"],
    V: ["y'", "y′", "ẏ", "dy/dx", "y_dot"],
    A: ["y''", "y″", "ÿ", "d^2y/dx^2", "d²y/dx²"],
    MU: ["μ", "\N{MICRO SIGN}", "mu"],
    2: ["2"],
    12: ["12", "1.2×10¹"],
    0.5: ["0.5", "½", "0,5", "5×10⁻¹"],
}
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
SUM, PRODUCT, POWER, ATOM = range(4)


def written(rng, depth):
    """A random formula as a careful hand would write it: its text, value and tightness."""

    def part(tightness):
        text, number, own = written(rng, depth - 1)
        return f"({text})" if own < tightness else text, number

    kind = rng.choice("+-**/^sqae") if depth else ""
    if not kind:
        number = rng.choice(list(ATOMS))
        text = rng.choice(ATOMS[number])
        return text, number, PRODUCT if "×" in text or "/" in text else ATOM
    if kind in "+-":
        (a, x), (b, y) = part(SUM), part(PRODUCT)
        return f"{a} {rng.choice('-−') if kind == '-' else '+'} {b}", x + y * int(f"{kind}1"), SUM
    if kind in "*/":
        (a, x), (b, y) = part(PRODUCT), part(POWER)
        if kind == "/":
            return f"{a}/{b}", x / y, PRODUCT
        signs = ["*", "⋅", " × ", " "] + [""] * (a.isdecimal() and not b[0].isnumeric())
        return a + rng.choice(signs) + b, x * y, PRODUCT
    if kind == "^":
        (a, x), n = part(ATOM), rng.choice(["2", "-1", "11"])
        return a + rng.choice([f"^{n}", f"**({n})", n.translate(RAISED)]), x ** int(n), POWER
    a, x = part(SUM)
    if kind == "s":
        return rng.choice(["sin^2({})", "sin²({})", "sin({})^2"]).format(a), math.sin(x) ** 2, POWER
    if kind == "q":
        return rng.choice(["√|{}|", "√(abs({}))"]).format(a), abs(x) ** 0.5, POWER
    if kind == "a":
        return f"|{a}|", abs(x), ATOM
    return rng.choice(["e^({})", "e^{{{}}}", "exp({})"]).format(a), math.exp(x), POWER


@pytest.mark.filterwarnings("ignore:e is read")
def test_random_formulas_give_their_numbers_or_the_cause():
    rng, read = random.Random(0), 0
    for _ in range(400):
        try:
            text, expected, _ = written(rng, rng.choice([1, 2, 3]))
        except (ZeroDivisionError, OverflowError):
            continue
        if not 1e-9 < abs(expected) < 1e9:
            continue
        try:
            found, cause = value(text), ""
        except InputError as error:
            found, cause = np.nan, str(error)
        if cause:
            causes = ("may mean", "comma", "operator is missing", "with *", "abs")
            assert any(words in cause for words in causes), (text, cause)
        else:
            assert found == pytest.approx(expected, rel=1e-6), text
            read += 1
    assert read > 250
