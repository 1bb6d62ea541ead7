import numpy as np
import pytest
from numpy.testing import assert_allclose

from figures import figure1, figure2, figure3, figure4, plot_front, plot_protocol
from hamiltonian.errors import InputError
from hamiltonian.swimmer.protocols import Units, optimal_protocol, simulate


def curve(figure, panel, name, *columns):
    numbers = figure.numbers
    rows = (numbers["panel"] == panel) & (numbers["curve"] == name)
    assert rows.any()
    return [numbers[column][rows] for column in columns]


def test_figure1_draws_the_fronts_that_it_records():
    figure = figure1(max_work=60)
    W, V = curve(figure, "b", "static", "W", "V")
    assert W[-1] == 60
    assert_allclose(V, 1 / (W + 12))
    (drawn,) = (line for line in figure.axes[1].lines if line.get_label() == "static")
    assert_allclose(drawn.get_data(), [W, V])


def test_figure2_follows_the_papers_formulas():
    figure = figure2()
    alpha, v = curve(figure, "a", "static", "alpha", "v")
    assert_allclose(v, np.maximum(1 - 12 * alpha**0.5, 0), atol=1e-15)
    assert_allclose(curve(figure, "b", "static", "D")[0], alpha**0.5 * v)
    with pytest.raises(InputError, match="three values"):
        figure2(alphas=[1e-3])


@pytest.mark.parametrize(("alpha", "x0"), [(1e-3, 0.2747183675462382), (0.1, 0.5)])
def test_figure3_starts_upstream_and_its_switches_meet(alpha, x0):
    figure = figure3(alpha=alpha)
    assert curve(figure, "a", "position", "mean")[0][0] == pytest.approx(x0)
    t1, t2 = curve(figure, "b", "switching times", "t1", "t2")
    assert np.all(t1 < t2)
    assert_allclose([t1[-1], t2[-1]], 2 / 3)


def test_figure4_is_antisymmetric():
    t, mean, sigma = curve(figure4(), "b", "position", "t", "mean", "standard_deviation")
    assert_allclose(mean, -mean[::-1], atol=1e-15)
    assert_allclose(sigma**2, 2 * 0.018720295478758 * t)


def test_plots_in_physical_units():
    protocol, units = optimal_protocol("static", work=88), Units(10, 2)
    figure = plot_protocol(protocol, ensemble=simulate(protocol, 9, steps=9), units=units)
    assert_allclose(curve(figure, "b", "v", "v"), 8.8)
    t, x = curve(figure, "a", "path 5", "t", "x")
    assert_allclose([t[-1], x[0]], [2, 1.2])
    front = plot_front(optimal_protocol("static", work=[988, 0]), units=units)
    assert_allclose(curve(front, "a", "static", "W", "V"), [[0, 988], [400 / 12, 0.4]])
