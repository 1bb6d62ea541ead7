import csv
import subprocess
import sys
from io import BytesIO

import matplotlib as mpl
import pytest

from figures.style import panels, save, styled
from hamiltonian.errors import InputError


@styled
def line():
    figure, (axes, _) = panels(2, height=1)
    axes.plot([0, 1], [2, 3])
    figure.record("a", "line", x=[0, 1], y=[2, 3])
    figure.record("b", "point", x=0.1, z=4.0)
    return figure


def pixels():
    image = BytesIO()
    line().savefig(image, format="raw", dpi=50)
    return image.getvalue()


def test_the_users_settings_neither_change_nor_show():
    plain = pixels()
    with mpl.rc_context({"font.size": 30, "xtick.color": "red", "savefig.facecolor": "black"}):
        before = repr(mpl.rcParams)
        assert pixels() == plain
        assert repr(mpl.rcParams) == before


def test_pyplot_is_never_loaded():
    script = (
        "import figures, io, sys; figures.figure4().savefig(io.BytesIO(), dpi=20);"
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    ("suffix", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml"), ("PNG", b"\x89")]
)
def test_formats_and_numbers(tmp_path, suffix, start):
    image, table = save(line(), tmp_path / f"line.{suffix}", numbers=True)
    assert image.read_bytes().startswith(start)
    assert list(csv.reader(table.read_text().splitlines())) == [
        ["panel", "curve", "x", "y", "z"],
        ["a", "line", "0.0", "2.0", ""],
        ["a", "line", "1.0", "3.0", ""],
        ["b", "point", "0.1", "", "4.0"],
    ]


def test_a_failed_drawing_keeps_the_old_file(tmp_path):
    path = tmp_path / "line.pdf"
    path.write_text("old")
    figure = line()
    figure.suptitle(r"$\nonsense$")
    with pytest.raises(ValueError, match="nonsense"):
        save(figure, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_unknown_format(tmp_path):
    with pytest.raises(InputError, match="end the name in"):
        save(line(), tmp_path / "line.jpg")
