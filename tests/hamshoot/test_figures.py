import pytest

from figures.catalogue import CATALOGUE, select


def test_all_figures_are_drawn_with_the_appendix_first(hamshoot, tmp_path):
    folder = tmp_path / "new" / "folder"
    names = [name for name in CATALOGUE if name.startswith("figure")]
    written = hamshoot(
        "figures", *sorted(names), "--out", folder, "--format", "svg", "--json"
    ).json()
    assert next(iter(written)) == "figure4"
    assert {file.name for file in folder.iterdir()} == {
        f"{name}.{kind}" for name in names for kind in ("svg", "csv")
    }
    assert select() == CATALOGUE


def test_defaults_and_short_names(hamshoot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert hamshoot("figures", "4", "Fig4").code == 0
    written = sorted(file.name for file in (tmp_path / "output").iterdir())
    assert written == ["figure4.csv", "figure4.pdf", "figure4.png"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["9"], "unknown figure '9'"),
        (["--format", "gif"], "unknown format 'gif'"),
        (["--out", "taken"], "cannot create the folder taken"),
    ],
)
def test_bad_input_writes_nothing(hamshoot, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").touch()
    result = hamshoot("figures", *arguments)
    assert result.code == 2
    assert message in result.err
    assert [file.name for file in tmp_path.iterdir()] == ["taken"]
