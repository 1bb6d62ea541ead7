"""Every problem file and every Python example in the manual runs."""

import re
from pathlib import Path

import pytest

import hamshoot as hs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(text, id=f"{page.stem}-{i}")
        for page in PAGES
        for i, text in enumerate(blocks(page, "toml"))
    ],
)
def test_a_file_gives_what_its_last_line_says(tmp_path, text):
    name, value = re.search(r"# Gives (\w+) = (\S+)\n\Z", text).groups()
    (tmp_path / "a.toml").write_text(text, "utf-8")
    assert hs.solve(tmp_path / "a.toml").summary()[name] == pytest.approx(float(value), rel=1e-9)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.stem)
def test_a_pages_python_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    exec(
        "\n".join(blocks(page, "python")).replace('"examples/', f'"{ROOT.as_posix()}/examples/'),
        names,
    )
    assert names["hs"] is hs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    def anchors(path):
        titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
        return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]

    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), anchor
