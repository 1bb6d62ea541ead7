import numpy as np
import pytest

LABORATORY = "--flow-speed", 10, "--duration", 1


def test_the_default_is_the_papers_protocol(hamshoot):
    result = hamshoot("protocol", "--at", "0,1", "--json").json()
    assert (result["kind"], result["alpha"], result["free"]) == ("dynamic", 1e-3, False)
    assert result["inaccuracy"] == pytest.approx(0.02515672715575667)
    assert result["work"] == pytest.approx(15.21628443136453)
    assert result["samples"]["mean"] == pytest.approx([0.2747183675462382, -0.18898815748423098])
    assert "15.2162844314" in hamshoot("protocol").out


def test_the_papers_example_in_physical_units(hamshoot):
    result = hamshoot(
        "protocol", "--kind", "static", "--inaccuracy", 1, *LABORATORY, "--json"
    ).json()
    assert (result["inaccuracy"], result["work"]) == pytest.approx((0.01, 88))
    physical = result["physical"]
    assert physical["peak_velocity_um_per_s"] == pytest.approx(8.8)
    assert physical["peak_diffusivity_um2_per_s"] == pytest.approx(0.88)
    assert physical["least_radius_um"] == pytest.approx(0.25, abs=0.005)


@pytest.mark.parametrize("kind", ["fixed-diffusivity", "dynamic"])
def test_the_peaks_are_those_of_the_time_course(hamshoot, tmp_path, kind):
    result = hamshoot("protocol", "--kind", kind, "--out", tmp_path / "a.csv", "--json").json()
    course = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert course.dtype.names == ("t", "mean", "velocity", "diffusivity", "force", "variance")
    for name in "velocity", "diffusivity":
        assert result[f"peak_{name}"] == pytest.approx(course[name].max(), rel=1e-12)


@pytest.mark.parametrize("units", [(), ("--flow-speed", 3, "--duration", 7)])
def test_a_saved_time_course_reads_back_as_controls(hamshoot, tmp_path, units):
    path = tmp_path / "course.csv"
    best = hamshoot("protocol", "--out", path, *units, "--json").json()
    own = hamshoot("protocol", "--controls", path, *units, "--json").json()
    for name in "inaccuracy", "work", "x0":
        assert own[name] == pytest.approx(best[name], rel=1e-5)
    assert hamshoot("protocol", "--controls", path, "--out", path).code == 2


def test_controls_from_a_given_start(hamshoot, tmp_path):
    path = tmp_path / "own.csv"
    path.write_text("t, velocity, diffusivity\n0, 1, 0.02\n1, 1, 0.02\n")
    result = hamshoot("protocol", "--controls", path, "--x0", 0.1, "--json").json()
    assert (result["inaccuracy"], result["work"]) == pytest.approx((0.03, 50))


def test_several_values_give_the_front(hamshoot, tmp_path):
    files = "--out", tmp_path / "front.csv", "--plot", tmp_path / "front.svg"
    result = hamshoot("protocol", "--kind", "static", "--work", "0,8,88", *files, "--json").json()
    assert result["inaccuracy"] == pytest.approx([1 / 12, 0.05, 0.01])
    table = np.genfromtxt(tmp_path / "front.csv", delimiter=",", names=True)
    assert table["inaccuracy"].tolist() == result["inaccuracy"]
    assert "<svg" in (tmp_path / "front.svg").read_text()


def test_simulate_and_plot(hamshoot, tmp_path):
    result = hamshoot(
        "protocol", "--simulate", "2e3", "--plot", tmp_path / "a.pdf", "--json"
    ).json()
    measured = result["simulation"]
    assert measured["particles"] == 2000
    assert (
        abs(measured["inaccuracy"] - result["inaccuracy"]) < 3 * measured["standard_error"] < 2e-3
    )
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_a_loose_target_is_free_and_says_so(hamshoot):
    result = hamshoot("protocol", "--inaccuracy", 9, *LABORATORY, "--json")
    assert "8.33333 µm² or more is free" in result.err
    assert (result.json()["work"], result.json()["free"]) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--inaccuracy 0", "inaccuracy must be between"),
        ("--inaccuracy -2 --flow-speed 10 --duration 1", "µm²; got -2"),
        ("--work -1", "got -1"),
        ("--alpha 0.001 --work 3", "exactly one"),
        ("--alpha nan", "finite"),
        ("--kind best", "unknown kind"),
        ("--temperature 300", "need both"),
        ("--simulate 1e12", "--simulate must be a whole number"),
        ("--work 1,2 --simulate 10", "does not apply"),
        ("--x0 0.3", "does not apply"),
        ("--at 2", "between 0 and 1"),
        ("--controls missing.csv", "cannot read"),
        ("--plot a.gif", "end the name in"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(
    hamshoot, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    result = hamshoot("protocol", "--out", "a.csv", *arguments.split())
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err
    assert not list(tmp_path.iterdir())
