import pytest

from hamiltonian import InputError, InputWarning, Swimmer
from shooting import scan


def test_parameters_that_stay_at_their_defaults_are_told(tmp_path):
    (tmp_path / "a.csv").write_text("alpha,width\n0.002,0.5\n")
    with pytest.warns(InputWarning, match=r"defaults: epsilon = 0\.1, x0 = optimal$") as notes:
        scan(Swimmer(), points=tmp_path / "a.csv")
    assert notes[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_a_near_miss_is_an_extra_once_its_parameter_is_set():
    points = {"alpha": [0.002], "log10_epsilon": [-2]}
    with pytest.raises(InputError, match="meant to be epsilon"):
        scan(Swimmer(), points=points)
    assert scan(Swimmer(), points=points, epsilon=0.01, x0=0).log10_epsilon == -2


def test_the_points_are_not_overwritten_under_another_name(tmp_path):
    points, alias = tmp_path / "points.csv", tmp_path / "POINTS.csv"
    points.write_text("alpha,epsilon,x0\n0.002,0.1,0\n")
    if not alias.exists():  # letter case counts here
        alias.hardlink_to(points)
    with pytest.raises(InputError, match="would overwrite the points"):
        scan(Swimmer(), points=points, out=alias)
