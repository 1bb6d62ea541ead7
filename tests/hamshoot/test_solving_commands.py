import csv
import json
import os
import signal
import subprocess
import sys
import time

import pytest

from hamshoot import options
from shooting.budget import TIME_LIMIT
from tests.reference import EXAMPLES, SWIMMER

PAPER = SWIMMER["regularised"][0]
PROGRAM = [sys.executable, "-m", "hamshoot"]


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_solve_as_json(hamshoot, backend):
    result = hamshoot(
        "solve", "--backend", backend, "--at", "0.1,0.5", "--derivatives", "--json"
    ).json()
    assert (result["method"], result["backend"]) == ("bisection", backend)
    assert result["parameters"] == {"alpha": 0.001, "epsilon": 0.1, "x0": "optimal"}
    assert result["start"]["q"] == pytest.approx(0.00357057417168, abs=1e-11)
    assert result["end"] == pytest.approx({"q": 0, "p": PAPER["p"][-1]}, abs=1e-9)
    assert (result["arcs"], result["cost"]) == (
        ["drift", "swim", "drift"],
        pytest.approx(PAPER["cost"]),
    )
    assert result["samples"]["p"] == pytest.approx([PAPER["p"][1], PAPER["p"][4]])
    assert result["derivatives"]["cost"]["x0"] == pytest.approx(-result["start"]["q"])


def test_solve_for_people_with_its_files(hamshoot, tmp_path):
    result = hamshoot("solve", "--out", tmp_path / "a.csv", "--plot", tmp_path / "a.pdf")
    assert "q = 0.00357057417168" in result.out
    path = rows(tmp_path / "a.csv")
    assert list(path[0]) == ["t", "q", "p", "velocity", "diffusivity"]
    assert (float(path[-1]["t"]), float(path[-1]["p"])) == (1, pytest.approx(PAPER["p"][-1]))
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_the_limit_reports_its_jump(hamshoot):
    result = hamshoot("solve", "--epsilon", 0, "--set", "x0=-0.3", "--derivatives", "--json").json()
    assert result["initial_jump"] == pytest.approx({"p": 0.3 - 0.0005**0.5})
    assert result["log10_amplification"] is None


def test_shoot(hamshoot, tmp_path):
    files = ("--out", tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    shots = hamshoot("shoot", "--q0", "0.00355,0.0036", "--at", 1, "--json", *files).json()["shots"]
    assert [shot["samples"]["q"][0] for shot in shots] == pytest.approx([-2.0035, 87.516], rel=3e-5)
    assert {row["shot"] for row in rows(tmp_path / "a.csv")} == {"1", "2"}


def test_shoot_with_no_starts_fires_a_fan(hamshoot, tmp_path):
    result = hamshoot(
        "shoot", "--epsilon", 1e-3, "--offsets=-1e-9,1e-9", "--json", "--plot", tmp_path / "a.png"
    ).json()
    assert [shot["end"]["q"] > 0 for shot in result["shots"]] == [False, True]
    assert 48 < result["log10_amplification"] < 51  # about e^112


def test_shoot_a_file(hamshoot):
    result = hamshoot(
        "shoot", EXAMPLES / "troesch.toml", "--set", "k=5", "--start", "p=0.04575046140631874"
    )
    assert "q = 1, p = 12.1" in result.out.replace("0.999999999999", "1")


def test_converge(hamshoot, tmp_path):
    files = ("--out", tmp_path / "a.csv", "--plot", tmp_path / "a.svg")
    result = hamshoot("converge", "--epsilon", "1e-4:1e-10:7:log", "--json", *files).json()
    orders = [result["orders"][name] for name in ("max_error", "l2_error", "t1", "t2", "cost")]
    assert orders == pytest.approx([0.5, 0.75, 0.5, 0.5, 1], abs=0.02)
    assert [row["epsilon"] for row in result["rows"]] == [
        float(r["epsilon"]) for r in rows(tmp_path / "a.csv")
    ]


def test_converge_for_people(hamshoot, tmp_path):
    assert "pure drift" in hamshoot("converge", "--alpha", 0.03, "--plot", tmp_path / "a.png").out
    assert "4.472135955 " in hamshoot("converge", EXAMPLES / "minimum_fuel.toml").out


def test_scan_counts_its_failures_and_is_silent_in_a_pipe(hamshoot, tmp_path):
    good = hamshoot("scan", "--alpha", "1e-3,1/54", "--json")
    assert (good.code, good.err, good.json()["rows"][1]["t1"]) == (0, "", None)
    bad = hamshoot("scan", "--alpha", "1e-3,0.1,200", "--x0", "0:1:3", "--plot", tmp_path / "a.png")
    assert bad.code == 1
    assert "9 points: 6 ok, 3 failed" in bad.out


def test_scan_a_points_file(hamshoot, tmp_path):
    (tmp_path / "p.csv").write_text("Run 4\nα;id\n0,001;a\n", encoding="utf-16")
    (row,) = hamshoot("scan", "--points", tmp_path / "p.csv", "--x0", "free", "--json").json()[
        "rows"
    ]
    assert (row["id"], row["x0"]) == ("a", pytest.approx(0.280554592205))
    assert hamshoot("scan", "--points", tmp_path / "p.csv", "--out", tmp_path / "p.csv").code == 2


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("solve --alpha -1", "-1"),
        ("solve --alpha nan", "nan"),
        ("solve --epsilon 1e-20", "1e-20"),
        ("solve --epsilon 0.1,0.2", "use scan"),
        ("solve --x0 best", "best"),
        ("solve --at 1.5", "1.5"),
        ("solve --method newton", "newton"),
        ("solve --backend numba", "numba"),
        ("solve --set beta=1", "beta"),
        ("solve --set alpha", "NAME=VALUE"),
        ("solve --alpha 1 --set alpha=2", "twice"),
        ("solve --method bisection --epsilon 1e-14", "exact"),
        ("solve --out missing/a.csv", "missing"),
        ("solve --plot a.jpg", ".png"),
        ("solve missing.toml", "missing.toml"),
        ("solve --alhpa 1", "--alhpa"),
        ("shoot --q0 0 --epsilon 0", "epsilon"),
        ("shoot --q0 0 --x0 free", "p open"),
        ("converge --epsilon 1:2", "start:stop:count"),
        ("scan", "nothing to scan"),
        ("scan --alpha 0:1:1e7 --epsilon 0:1:1e7", "split it"),
        ("scan --alpha 0:1:5:log", "log range"),
        ("scan --alpha 1 --plot a.png", "--plot"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(hamshoot, tmp_path, monkeypatch, line, named):
    monkeypatch.chdir(tmp_path)
    result = hamshoot(*line.split(), "--json")
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert named in result.err


def test_a_failure_exits_1_and_leaves_the_old_output(hamshoot, tmp_path):
    (tmp_path / "a.csv").write_text("old")
    result = hamshoot("solve", "--time-limit", 1e-9, "--out", tmp_path / "a.csv")
    assert (result.code, result.out, (tmp_path / "a.csv").read_text()) == (1, "", "old")


def test_help_imports_nothing_heavy():
    program = (
        "import sys, hamshoot.cli as cli; cli.run(['scan', '--help']); print('@', *sys.modules)"
    )
    loaded = set(
        subprocess.check_output([sys.executable, "-c", program], text=True).split("@")[-1].split()
    )
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "sympy", "matplotlib", "xarray", "heyoka"}
    assert options.TIME_LIMIT == TIME_LIMIT


def test_a_folder_with_figures_of_its_own(tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "__init__.py").write_text("raise SystemExit('the wrong figures')")
    output = subprocess.check_output(
        [*PROGRAM, "solve", "--json", "--plot", "figures/a.png"], cwd=tmp_path
    )
    assert json.loads(output)["switch_times"] == pytest.approx(PAPER["switch_times"])


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize(("stop", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_scan_resumes_to_the_same_file(hamshoot, tmp_path, stop, code):
    line = ["scan", "--alpha", "1e-4:0.1:600:log", "--epsilon", "1e-8:1:200:log", "--out"]
    process = subprocess.Popen(
        [*PROGRAM, *line, tmp_path / "a.nc", "--jobs", "2"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not list(tmp_path.glob("a.nc.partial/[0-9]*.npz")):
        time.sleep(0.002)
    process.send_signal(getattr(signal, stop))
    errors = process.communicate(timeout=60)[1]  # it returns once the workers are gone too
    assert (process.returncode, b"Traceback" in errors) == (code, False)

    assert hamshoot(*line, tmp_path / "a.nc", "--resume").code == 0
    hamshoot(*line, tmp_path / "b.nc")
    assert (tmp_path / "a.nc").read_bytes() == (tmp_path / "b.nc").read_bytes()
