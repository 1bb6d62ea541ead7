from functools import cache

import pytest
from matplotlib.figure import Figure

import hamshoot as hs


@cache
def results():
    swimmer, protocol = hs.Swimmer(), hs.optimal_protocol(alpha=1e-3)
    solution = hs.solve(swimmer)
    return {
        "solution": solution,
        "shot": hs.shoot(swimmer, 0.0036),
        "fan": hs.fan(solution, [-1e-5, 1e-5]),
        "study": hs.converge(swimmer, epsilon=[1e-2, 1e-3, 1e-4]),
        "scan": hs.scan(swimmer, alpha=[1e-3, 1e-2, 0.1]),
        "map": hs.scan(swimmer, alpha=[1e-3, 0.1], epsilon=[0.1, 1]),
        "protocol": protocol,
        "front": hs.pareto_front(points=5),
        "ensemble": hs.simulate(protocol, 50, steps=200),
    }


@pytest.mark.parametrize(
    ("kind", "curve"),
    [
        ("solution", "solution"),
        ("shot", "shot 1"),
        ("fan", "shot 2"),
        ("study", "epsilon = 0.001"),
        ("scan", "scan"),
        ("protocol", "v"),
        ("front", "dynamic"),
        ("ensemble", "path 5"),
    ],
)
def test_every_kind_of_result(kind, curve):
    assert curve in hs.plot(results()[kind]).numbers["curve"]


@pytest.mark.parametrize(
    ("kind", "options", "label"),
    [
        ("solution", {"quantities": ["velocity"]}, "swim velocity $v$"),
        ("fan", {"quantities": "q"}, "coordinate $q′$"),
        ("scan", {"quantities": ["cost"]}, "cost"),
        ("map", {"quantities": ["cost"]}, r"$\varepsilon$"),
        ("front", {}, "inaccuracy $V$"),
        ("ensemble", {}, "position $x$"),
    ],
)
def test_one_panel_goes_into_the_users_axes(kind, options, label):
    figure = Figure()
    other, ax = figure.subplots(2)
    assert hs.plot(results()[kind], ax=ax, **options) is figure
    assert (ax.get_ylabel(), ax.has_data(), other.has_data()) == (label, True, False)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("solution", {"ax": Figure().subplots()}, "name one in quantities"),
        ("study", {"ax": Figure().subplots()}, "several panels"),
        ("solution", {"quantities": ["velocty"]}, "did you mean 'velocity'"),
        ("front", {"unit": 1}, "did you mean 'units'"),
    ],
)
def test_what_cannot_be_drawn(kind, options, message):
    with pytest.raises(hs.InputError, match=message):
        hs.plot(results()[kind], **options)
