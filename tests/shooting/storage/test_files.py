import pytest

from shooting.storage.files import write_csv


def test_a_write_that_fails_leaves_the_old_file_and_no_scraps(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")
    with pytest.raises(ValueError, match="shorter"):
        write_csv(path, {"a": [1, 2], "b": [1]})
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_only_a_sign_can_begin_a_number(tmp_path):
    write_csv(tmp_path / "a.csv", {"=2": ["=2", "@2", "+2", "-2.5", "-2+3"]})
    assert (tmp_path / "a.csv").read_text().split() == ["'=2", "'=2", "'@2", "+2", "-2.5", "'-2+3"]
