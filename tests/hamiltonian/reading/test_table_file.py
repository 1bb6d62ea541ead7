import pytest

from hamiltonian import InputError
from hamiltonian.reading.table_file import read_table

CLEAN = "alpha,epsilon,x0,note\n0.001,0.1,free,first\n2e-3,1.5,-0.25,007\n"
COLUMNS = {"alpha": [0.001, 0.002], "epsilon": [0.1, 1.5], "x0": ["free", -0.25]}


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "points.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "points.csv", list(COLUMNS), {"x0": ["free"]})

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , ").replace("-0", "−0"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", "\n\n,,,\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("0.001", '"0,001"'),
        "A scan of alpha and epsilon\nalpha, finely\n\n" + CLEAN,
        "# " + CLEAN + "# the end\n",
        CLEAN.replace("alpha,epsilon,x0", "ALPHA,Epsilon,X0").replace("free", "Free"),
        CLEAN.replace("alpha,epsilon,x0", "α,ε,x₀"),
    ],
)
def test_a_file_as_people_save_it(read, text, encoding):
    columns, extras = read(text, encoding)
    assert columns == COLUMNS
    assert {name: list(cells) for name, cells in extras.items()} == {"note": ["first", "007"]}


def test_one_column_with_decimal_commas(read):
    assert read("alpha\n0,001\n1,250\n")[0] == {"alpha": [0.001, 1.25]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1.5", "abc"), "row 3, column epsilon: 'abc' is not a finite number"),
        (CLEAN.replace("2e-3", "#DIV/0!"), "row 3, column alpha"),
        (CLEAN.replace("1.5", "NaN"), "row 3, column epsilon"),
        (CLEAN.replace("1.5", ""), "row 3, column epsilon: the cell is empty"),
        (CLEAN.replace("1.5", "1,5"), "row 3, column 5: there are more cells"),
        ("alpha;x0\n1,234;2\n", "row 2, column alpha: 1,234 may mean 1.234 or 1234"),
        ("alpha;x0\n0,5;1.234\n", "row 2, column x0: 1.234 may mean"),
        (CLEAN.replace("note", "α"), "alpha has two columns"),
        (CLEAN.replace("epsilon", "epsilom"), "row 1, column 2: is 'epsilom' meant to be epsilon"),
        (CLEAN.replace("first", '"first'), "check its quotes"),
        (CLEAN.replace("epsilon", "epsilon value"), "is 'epsilon value' meant to be epsilon"),
        ("0.001,0.1\n", "no header row"),
        ("alpha (1),epsilon [-]\n0.002,0.01\n", "with just a name in each cell"),
        ("alpha\n", "no rows"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_placed(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
