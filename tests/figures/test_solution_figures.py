import numpy as np
import pytest

import figures
from hamiltonian import InputError, Swimmer
from shooting import scan
from tests.reference import SWIMMER


def curve(figure, panel, name):
    numbers = figure.numbers
    chosen = (numbers["panel"] == panel) & (numbers["curve"] == name)
    return {column: values[chosen] for column, values in numbers.items()}


def test_figure_5_shows_the_solution_between_its_red_curves():
    figure = figures.figure5()
    ends = [
        curve(figure, "b", name)["q"][-1]
        for name in ("shot from 0.00355", "solution", "shot from 0.0036")
    ]
    assert ends == pytest.approx([-2.0035, 0, 87.516], rel=3e-5, abs=1e-9)
    potential = curve(figure, "a", "potential")
    assert potential["q"][potential["U"].argmax()] == pytest.approx(1.1 * 0.008**0.5)


def test_the_trajectories_are_the_reference_ones():
    path = curve(figures.trajectories(), "p", "epsilon = 0.01")
    assert np.interp(SWIMMER["t"], path["t"], path["value"]) == pytest.approx(
        SWIMMER["regularised"][1]["p"]
    )


def test_the_errors_carry_their_slopes():
    labels = [text.get_text() for text in figures.errors().axes[0].get_legend().get_texts()]
    assert [float(label.split()[-1]) for label in labels] == [0.5, 0.75, 0.5, 0.5, 1]


def test_the_layer_collapses_onto_its_leading_order():
    figure = figures.layer(epsilons=[1e-2, 1e-8])
    wide, thin, theory = (
        curve(figure, "b", name)["y"]
        for name in ("epsilon = 0.01", "epsilon = 1e-08", "leading order")
    )
    assert theory.max() == pytest.approx(0.069761, abs=1e-6)
    assert abs(thin - theory).max() < 1e-5 < abs(wide - theory).max()


@pytest.mark.parametrize("more", [{}, {"epsilon": [0, 1e-4, 0.01, 1]}, {"x0": ["free", 0.3]}])
def test_a_scan_shows_its_failures_and_the_critical_alpha(tmp_path, more):
    figure = figures.plot_scan(scan(Swimmer(), alpha=[1e-4, 1e-2, 1, 1e3], **more))
    figures.save(figure, tmp_path / "a.png")
    lines = {
        (line.get_marker(), line.get_linestyle()): line.get_xdata() for line in figure.axes[0].lines
    }
    assert (set(lines["x", "None"]), set(lines["None", "--"])) == ({1e3}, {1 / 54})


def test_a_scan_of_three_parameters_cannot_be_drawn():
    with pytest.raises(InputError, match="one or two"):
        figures.plot_scan(scan(Swimmer(), alpha=[1, 2], epsilon=[1, 2], x0=[1, 2]))
