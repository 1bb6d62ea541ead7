"""Integrals, algebraic equations, point loads, interfaces and complex numbers."""

import cmath
import pickle
from math import cos, e, exp, log, pi, sin, sinh
from pathlib import Path

import numpy as np
import pytest
import sympy
import xarray

import hamshoot as hs
from hamiltonian import InputError, from_equations, from_hamiltonian, from_lagrangian
from tests.reference import U

CASES = Path(__file__).parents[2] / "data" / "cases"
LINE = ["-inf", "inf"]
CANTILEVER = "y(0) = y'(0) = y''(1) = y'''(1) = 0"


def solved(equations, *conditions, interval=U, **details):
    problem = from_equations(
        equations, independent="x", interval=interval, conditions=conditions, **details
    )
    return hs.solve(pickle.loads(pickle.dumps(problem)))


def least(lagrangian, *conditions, interval=U, **details):
    return hs.solve(
        from_lagrangian(lagrangian, ["y"], interval=interval, conditions=conditions, **details)
    )


def near(expected):
    return pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("guess", "energy", "peak"), [(0, 1, pi**-0.25), (2.8, 3, 0)])
def test_a_normalised_state_on_the_whole_line(guess, energy, peak):
    state = solved("−u″ + x²u = E u", "u(±∞) = 0", "∫u² = 1", interval=LINE, unknowns={"E": guess})
    assert (state.unknowns["E"], abs(state(0)["u"])) == near((energy, peak))
    assert list(state.end) == ["u", "u_dot"]


def test_an_integral_beside_a_hamiltonian():
    problem = from_hamiltonian(
        "p^2/2 + q", "q", "p", interval=U, conditions=["q(0) = 0", "integral(q) = 1"]
    )
    assert hs.solve(problem).start == near({"q": 0, "p": 7 / 3})


def test_a_chain_of_given_length():
    chain = least("y√(1 + y′²)", "y(0) = 1", "y(1) = 3", "integral(sqrt(1 + y'^2)) = 4")
    assert (chain.cost, chain.start["y'"]) == near((5.06848011099341, -6.08160541559))


def test_didos_multiplier_is_the_radius():
    arc = least("-y", "y(±1) = 0", "∫√(1 + y'^2) dt = 2pi/3", interval=[-1, 1])
    assert (arc(0)["y"], arc.unknowns["multiplier"]) == near((2 - 3**0.5, -2))


def test_a_multiplier_is_the_price_of_its_integral_and_an_end_stays_free():
    path = least("y'^2", "y(0) = 0", "integral(y) = c", parameters={"c": 1})
    assert (path.cost, path.end["y"], path.unknowns["multiplier"]) == near((3, 1.5, 6))
    assert hs.derivatives(path)["cost"]["c"] == near(6)


def test_several_integrals_and_a_multiplier_of_ones_own():
    two = least("y'^2", "y(0) = y(1) = 0", "integral(y) = 1", "integral(t*y) = 1/2")
    assert two.unknowns == near({"multiplier_1": 24, "multiplier_2": 0})
    own = least("y'^2 - E*y^2", "y(0) = y(1) = 0", "integral(y^2) = 1", unknowns={"E": 9})
    assert own.unknowns == near({"E": pi**2})


@pytest.mark.parametrize("key", ["guess", "unknowns"])
def test_a_guess_for_the_multiplier_chooses_the_extremal(key):
    second = least("y'^2", "y(0) = y(1) = 0", "integral(y^2) = 1", **{key: {"multiplier": 38}})
    assert second.cost == near(4 * pi**2)


def test_a_linear_algebraic_equation():
    pair = solved(["p″ − q = sin x", "p + q = 1"], "p′(0) = p(½) = 0", interval=[0, 0.5])
    assert pair.start == near({"p": -0.162645172246444, "p_dot": 0, "q": 1.162645172246444})


@pytest.mark.parametrize(
    ("equations", "conditions", "guess", "end"),
    [
        (["y'' = z", "z^3 + z = y^3 + y"], ["y(0) = 0", "y'(1) = cosh(1)"], {}, sinh(1)),
        (["y' = z/2", "log(z) + z = y + exp(y)"], ["y(0) = 0"], {}, log(2)),
        (["y' = z", "z^2 = y"], ["y(0) = 1"], {}, 9 / 4),
        (["y' = z", "z^2 = y"], ["y(0) = 1"], {"z": -1}, 1 / 4),
        (["y' + z = 0", "y'^3 + 2*z^3 = y^3"], ["y(0) = 1"], {}, 1 / e),
        (["z' + y' = -3*z", "y = 2*z"], ["z(0) = 1"], {}, 2 / e),
    ],
    ids=str,
)
def test_other_algebraic_equations(equations, conditions, guess, end):
    assert solved(equations, *conditions, guess=guess).end["y"] == near(end)


@pytest.mark.parametrize(
    ("equation", "conditions", "x", "y"),
    [
        ("y⁗ = δ(x − ½)", "y(0) = y'(0) = y(1) = y'(1) = 0", 0.5, 1 / 192),
        ("y'''' = delta'(x - 1/2)", CANTILEVER, 1, -3 / 8),  # a couple
        ("y'' = 4*delta(2x - 1)*y - 2", "y(0) = y(1) = 0", 0.5, 1 / 6),  # a spring
        ("(sign(x - 1/2)*y')' = 0", "y(0) = (sign(x - 1/2)*y')(1) - 1 = 0", 0.5, -1 / 2),
        ("y'' + y = delta(x - 1/4)", "y(0) = y'(0) = 0", 1, sin(3 / 4)),
        ("((2 - heaviside(x - 1/2))*y'')'' = delta(x - 1/2)", CANTILEVER, 0.5, 1 / 48),
        ("(x*(1 + heaviside(x - 1/2))*y')'/x = -4", "y'(0) = y(1) = 0", 0, 5 / 8),
        ("y'' = (heaviside(x - 1/2)*y)'", "y(0) = y'(0) - 1 = 0", 1, 1.5 * exp(0.5) - 1),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_loads_and_interfaces(equation, conditions, x, y):
    assert solved(equation, conditions)(x)["y"] == near(y)


@pytest.mark.parametrize(
    "k",
    [
        {"definitions": {"k": "1 + heaviside(x - 3/4)"}},
        {"definitions": {"k": sympy.Piecewise((1, sympy.Symbol("x") < 0.75), (2, True))}},
        {"data": {"k": ([0, 0.75, 0.75, 1], [1, 1, 2, 2])}},
    ],
    ids=["formula", "cases", "data"],
)
def test_two_materials_pass_one_flux(k):
    wall = solved("(k y′)′ = 0", "y(0) = 0", "y(1) = 1", **k)
    assert wall([0, 0.7, 0.8, 1])["y'"] * [1, 1, 2, 2] == near(8 / 7)


def test_a_tabulated_stiffness():
    beam = hs.solve(CASES / "taper.toml")
    assert (beam.start["y''"], beam.end["y"]) == near((1 / 4, 31 / 384))


def test_the_state_that_a_delta_binds():
    details = {"interval": LINE, "unknowns": {"E": -0.7}}
    state = solved("-u'' - 2*delta(x)*u = E*u", "u(±inf) = 0", "integral(u^2) = 1", **details)
    assert (state.unknowns["E"], abs(state(1)["u"])) == near((-1, 1 / e))


def test_the_least_stable_mode_of_plane_poiseuille_flow():
    mode = hs.solve(CASES / "orr_sommerfeld.toml")
    assert mode.unknowns == near({"lam": -7.8191430367e-5 - 0.26156767038146j})
    assert mode.start["u''"] == near(1)


def test_a_complex_parameter_and_a_definition_of_each_kind():
    details = {"parameters": {"k": "2 + 0.5j"}, "definitions": {"v": "k*u", "P": "u*conj(u)"}}
    wave = solved("u'' + k^2*u = 0", "u(0) = 1", "u'(1) = 1j*k*u(1)", **details)
    wave = hs.solve(wave.problem.replace(k=(k := 1 + 1j)), guess={"u": lambda x: 1 + 1j * x})
    u = cmath.exp(1j * k)
    assert wave.sample(1) == near({"x": 1, "u": u, "u_dot": 1j * k * u, "v": k * u, "P": e**-2})
    assert wave.end["u''"] == near(-(k**2) * u)


@pytest.mark.parametrize("name", ["sqrt", "exp", "log", "sin", "cos", "tan", "cosh", "tanh"])
def test_functions_of_a_complex_number(name):
    path = solved(f"u' = {name}(z)/z^3 + 2^z", "u(0) = 0", parameters={"z": (z := -0.3 + 0.8j)})
    assert path.end["u"] == near(getattr(cmath, name)(z) / z**3 + 2**z)


def test_plots_name_the_parts():
    figure = hs.plot(solved("u'' = -u", "u(0) = 1", "u'(0) = 1j"), quantities="u_dot_im")
    assert figure.axes[0].get_ylabel() == r"$\mathrm{Im}\,u′$"


def test_a_nonlinear_complex_equation_takes_a_guess():
    path = solved({"u": "1j*sqrt(u)"}, "u(1) = (1 + 0.5j)^2", guess={"u": "1 + 1j*x"})
    assert path.start == near({"u": 1})


def test_a_function_is_not_traced_as_if_it_were_real():
    with pytest.raises(InputError, match="write complex equations as text"):
        from_equations(lambda t, y: abs(y) ** 2, interval=U, start=[1j])


def test_j_and_delta_may_still_be_names():
    path = solved(
        "y' = j*delta + integral", "y(0) = 0", parameters={"j": 2, "delta": 3, "integral": 1}
    )
    assert path.end == near({"y": 7})


@pytest.mark.parametrize(
    ("equations", "details", "message"),
    [
        (["y'' = -l*y", "z'' = -l*z - 1", "y^2 + z^2 = 1"], {}, "index higher than 1"),
        (["y'' = z", "z^3 = y + heaviside(x - 1/2)"], {}, "not linear and holds a jump"),
        ("y'' = delta(x - 1/2)*y'", {}, "something that jumps"),
        ("y'' = delta(x - a)*sign(2x - 1)", {"parameters": {"a": 0.5}}, "something that jumps"),
        ("y'' = delta(x - 1/2)^2", {}, "a power or a function of a delta"),
        ("y'' = delta(x - y)", {}, "one fixed place"),
        ("y'' = delta(x - 1)", {}, "must lie inside"),
        ("y'' = delta(x - 1/2)", {"conditions": "y(0) = y'(1/2) = 0"}, "y_dot jumps at 1/2"),
        ("y'' = delta(x - 1/2)", {"parameters": {"delta": 1}}, r"dirac\(…\) or delta\*"),
        ("y'' = delta(x - 1/2)", {"conditions": "y(0) = 0"}, "variables y, y_dot need 2"),
        ("y'' = 2j*y", {"parameters": {"j": 1}}, r"2\*j or 2\*1j"),
        ("y'' = 2i*y", {}, "as 2j"),
        ("y'' = max(1j*y, 0)", {}, "no complex argument"),
        ("y'' = 1j", {"cost": "y"}, "cost must be real"),
        ("y'' = 1j", {"conditions": "y(0) = 0"}, "counts as two"),
        ("y'' = integral(y)", {}, "only a condition"),
    ],
    ids=lambda item: str(item)[:30],
)
def test_what_has_no_meaning_is_refused(equations, details, message):
    given = {"independent": "x", "interval": U, "conditions": "y(0) = y(1) = 0"} | details
    with pytest.raises(InputError, match=message):
        from_equations(equations, **given)


# For each kind: its lines, what results call its variables, and a column as a function of a.
KINDS = {
    "integral": (
        """equations = ["y' = a"]\nconditions = ["integral(y) = 1"]""",
        ["y"],
        ("y_end", lambda a: 1 + a / 2),
    ),
    "isoperimetric": (
        """coordinates = ["y"]\nlagrangian = "y'^2"
        conditions = ["y(0) = 0", "integral(y) = a"]""",
        ["y", "p_y"],
        ("multiplier", lambda a: 6 * a),
    ),
    "algebraic": (
        """equations = ["y' = z", "z^2 = y"]\nconditions = ["y(0) = a^2"]""",
        ["y", "z"],
        ("z_end", lambda a: a + 1 / 2),
    ),
    "load": (
        """equations = ["((1 + a*heaviside(t - 1/4))*y')' = delta(t - a)*y"]
        conditions = ["y(0) = 1", "y'(0) = 0"]""",
        ["y", "y_dot"],
        ("y_dot_end", lambda a: 1 / (1 + a)),
    ),
    "complex": (
        """equations = ["u'' = -a^2*u"]\nconditions = ["u(0) = 1", "u'(0) = 1j*a"]""",
        ["u_re", "u_im", "u_dot_re", "u_dot_im"],
        ("u_dot_im_end", lambda a: a * cos(a)),
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_command_works_on_each_kind(kind, tmp_path, monkeypatch, hamshoot):
    lines, names, (column, exact) = KINDS[kind]
    monkeypatch.chdir(tmp_path)
    Path("a.toml").write_text(f"interval = [0, 1]\nparameters = {{a = 0.5}}\n{lines}")

    def slope(a):
        return (exact(a + 1e-5) - exact(a - 1e-5)) / 2e-5

    result = hamshoot("solve", "a.toml", "--derivatives", "--json", "--out", "a.nc").json()
    assert list(result["end"]) == names
    assert result["derivatives"][column]["a"] == pytest.approx(slope(0.5), abs=1e-8)
    with xarray.open_dataset("a.nc") as stored:
        assert set(names) <= set(stored) <= {*names, "y_dot"}

    values = np.linspace(0.4, 0.6, 12)
    table = hs.scan("a.toml", a=values, derivatives=True, at=[0.8])
    assert table[column].values == near([exact(a) for a in values])
    assert table[f"d{column}_da"].values == pytest.approx([slope(a) for a in values], abs=1e-8)

    last = hamshoot("follow", "a.toml", "--set", "a=0.5:0.6", "--json").json()["rows"][-1]
    assert last[column] == near(exact(last["a"]))

    shown = hamshoot("solve", "a.toml", "--at", "0.8", "--plot", "a.svg", "--out", "a.csv")
    assert (shown.code, shown.err) == (0, "")
    header = Path("a.csv").read_text().splitlines()[0]
    assert "[" not in "".join([shown.out, header, *map(str, table), *last])
