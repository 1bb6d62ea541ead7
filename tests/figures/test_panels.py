"""Which panels a plot has, and what is written on them."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

import hamshoot as hs
from figures.arcs import shades
from figures.labels import label

EXAMPLES = Path(__file__).parents[2] / "examples"
ALONG_X = {"independent": "x", "interval": ["0", "inf"], "parameters": {"k": 1}}


def panels(figure):
    return list(dict.fromkeys(figure.numbers["panel"]))


def keys(figure):
    (legend,) = figure.legends
    pairs = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {text.get_text(): patch.get_facecolor() for text, patch in pairs}


@cache
def solved(name):
    return hs.solve(EXAMPLES / f"{name}.toml")


def decays(names):
    rates = {y: f"-{y}" for y in names}
    start = {y: i for i, y in enumerate(names, 1)}
    return hs.solve(hs.from_equations(rates, interval=[0, 1], start=start), backend="scipy")


@pytest.mark.parametrize(
    ("name", "statement", "text"),
    [
        ("f_ddot", ALONG_X, r"$f\,″$"),
        ("f_ddot", {}, r"$\ddot{f}$"),
        ("w_ddddot", ALONG_X, "$w^{(4)}$"),
        ("p_v_z", {}, "$p_{v_{z}}$"),
        ("p_theta_dot", {}, r"$p_{\dot{\theta}}$"),
        ("eta", {}, r"$\eta$"),
        ("Ω", {}, r"$\Omega$"),
        ("µ_0", {}, r"$\mu_{0}$"),
        ("theta2_dot", {}, r"$\dot{\theta}_{2}$"),
        ("T_wall", {}, r"$T_{\mathrm{wall}}$"),
        ("f_dot_start", ALONG_X, r"$f\,′(0)$"),
        ("f_end", ALONG_X, r"$f(\infty)$"),
        ("u_at_0.5", ALONG_X, "$u(0.5)$"),
        ("dcost_dk", ALONG_X, r"$\partial\,$cost$/\partial\,$$k$"),
        ("q0", ALONG_X, "$q_{0}$"),
        ("flow_speed_end", ALONG_X, "flow speed at the end"),
        ("Größe", {}, "Größe"),
    ],
)
def test_a_name_is_typeset(name, statement, text):
    assert label(name, statement) == text
    assert MathTextParser("path").parse(text).width > 0


def test_twenty_variables_get_twenty_panels():
    names = [f"y{i}" for i in range(20)]
    figure = hs.plot(decays(names))
    assert (panels(figure), len(figure.axes)) == (names, 20)


def test_more_share_a_panel_or_are_named_in_a_note():
    letters = [*"abcdefghijklmnopqrsuvwx", "last"]
    solution = decays(["y1", "y2", "y3", *letters])
    with pytest.warns(hs.InputWarning, match="no room for last; choose with --panels"):
        figure = hs.plot(solution)
    assert panels(figure) == ["y1", "y2", "y3", *letters[:-1]]
    assert (figure.axes[0].get_ylabel(), len(figure.axes[0].lines)) == ("$y_{i}$", 3)
    assert panels(hs.plot(solution, panels="last, y2'")) == ["last", "y2_dot"]


def test_states_controls_and_cost_come_before_costates():
    assert panels(hs.plot(solved("parking"))) == ["x", "v", "u", "p_x", "p_v", "switching_u"]
    scan = hs.scan(EXAMPLES / "parking.toml", price=[1, 1.5, 2], at=[1])
    with pytest.warns(hs.InputWarning, match="no room for switching_u_at_1;"):
        drawn = panels(hs.plot(scan))
    assert drawn[:7] == ["cost", "T", "t1", "t2", "x_at_1", "v_at_1", "p_x_start"]
    assert panels(hs.plot(scan, panels=["cost", "x"])) == ["cost", "x_at_1"]


def test_an_arc_keeps_its_colour():
    parking = keys(hs.plot(solved("parking"), panels="u"))
    braking = hs.from_control(
        {"x": "v", "v": "u"},
        {"u": [-1, 1]},
        cost=1,
        interval=[0, "T"],
        unknowns={"T": 2},
        start={"x": 1, "v": 0},
        end={"x": 0, "v": 0},
    )
    quickest = keys(hs.plot(hs.solve(braking), panels="u"))
    assert (list(parking), list(quickest)) == (["max", "off", "min"], ["min", "max"])
    assert quickest.items() <= parking.items()
    assert len(set(parking.values())) == 3
    both = shades(["u max, w min", "u min, w min"])
    assert both == shades(reversed(both))
    assert len(set(both.values())) == 2


def test_a_legend_leaves_out_arcs_that_are_too_thin_to_see():
    assert set(solved("speed_cap").arc_names) == {"A", "B", "C"}
    assert list(keys(hs.plot(solved("speed_cap"), panels="q"))) == ["A", "C"]


def assert_clear(axes):
    axes.figure.draw_without_rendering()
    box = axes.get_legend().get_window_extent()
    for line in (line for line in axes.lines if line.get_transform() is axes.transData):
        points = axes.transData.transform(line.get_xydata())
        between = np.linspace(points[:-1], points[1:], 30).reshape(-1, 2)
        assert box.count_contains(between[np.isfinite(between).all(axis=1)]) == 0


def test_a_legend_in_the_users_axes_is_clear_of_the_data():
    ax = Figure(figsize=(2, 1.6)).subplots()
    hs.plot(solved("parking"), panels="v", ax=ax)
    assert_clear(ax)


def test_a_boundary_layer_is_drawn_in_y():
    layer = hs.from_equations(
        ["epsilon*y'' + (1 + x)*y' + y = 0"],
        independent="x",
        interval=[0, 1],
        conditions=["y(0) = 0", "y(1) = 1"],
        parameters={"epsilon": 0.1},
    )
    study = hs.converge(layer, epsilon=[0.1, 0.03, 0.01, 0.003])
    figure = hs.plot(study)
    assert panels(figure) == ["y", "errors"]
    for axes in figure.axes:
        assert_clear(axes)
    assert panels(hs.plot(study, panels="y',y")) == ["y_dot", "y", "errors"]


@pytest.mark.parametrize(
    ("command", "chosen", "drawn"),
    [
        (["solve", EXAMPLES / "parking.toml"], "u,x", ["u", "x"]),
        (["shoot", "--q0", "0.0036"], "velocity", ["velocity"]),
        (["converge", "--epsilon", "0.1,0.01,0.001"], "velocity", ["velocity", "errors"]),
        (["scan", "--alpha", "0.001,0.01"], "work,t1", ["work", "t1"]),
        (
            ["follow", EXAMPLES / "bratu.toml", "--set", "k=1:1.1"],
            "y'",
            ["y_dot_start", "y_dot_end"],
        ),
        (["protocol"], "D", ["a"]),
        (["protocol", "--work", "1,2"], "inaccuracy", ["a"]),
    ],
)
def test_each_command_takes_panels(hamshoot, monkeypatch, tmp_path, command, chosen, drawn):
    saved = []
    monkeypatch.setattr("figures.save", lambda figure, path: saved.append(panels(figure)))
    assert hamshoot(*command, "--plot", tmp_path / "a.png", "--panels", chosen).code == 0
    assert saved == [drawn]


def test_a_misspelt_panel_is_refused_before_the_work(hamshoot, monkeypatch, tmp_path):
    monkeypatch.setattr("shooting.scan", None)
    scan = "scan", EXAMPLES / "parking.toml", "--set", "price=1,2", "--panels", "cots"
    assert "did you mean 'cost'" in hamshoot(*scan, "--plot", tmp_path / "a.png").err
    assert "add --plot" in hamshoot(*scan).err
