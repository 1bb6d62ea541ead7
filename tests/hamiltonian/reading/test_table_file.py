import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hamiltonian import InputError, InputWarning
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
        ("the alpha,the epsilon\n0.002,0.01\n", "with just a name in each cell"),
        ("alpha\n", "no rows"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_placed(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("titles", [["alpha", "epsilon"], ["alpha", "epsilon", "run"]])
def test_a_file_from_savetxt(tmp_path, titles, delimiter):
    table = np.array([[0.001, 0.1, 1], [0.002, 0.2, 2]])[:, : len(titles)]
    np.savetxt(tmp_path / "a.txt", table, delimiter=delimiter, header=delimiter.join(titles))
    columns, extras = read_table(tmp_path / "a.txt", list(COLUMNS))
    assert (columns, list(extras)) == ({"alpha": [0.001, 0.002], "epsilon": [0.1, 0.2]}, titles[2:])


@pytest.mark.parametrize(
    "text", ["# alpha\tx0\n3\t4\n", "# alpha x0\n1 3 4\n", "#,alpha,x0\nA,3,4\n"]
)
@pytest.mark.filterwarnings("ignore:.*head the first column")
def test_a_hash_may_head_a_column_of_labels(read, text):
    assert read(text)[0] == {"alpha": [3], "x0": [4]}


@pytest.mark.parametrize(
    "title", ["epsilon_value", "params.eps", "eps1", "log10_epsilon", "logEps", "ε1", "x0_um"]
)
def test_a_name_inside_a_title_is_queried(read, title):
    with pytest.raises(InputError, match=f"column 2: is '{title}' meant to be"):
        read(f"alpha,{title}\n0.001,0.5\n")


def test_other_titles_ride_along(read):
    assert list(read("alpha,steps,x,eps_note\n1,2,3,a\n")[1]) == ["steps", "x", "eps_note"]


def test_a_commented_row_is_skipped(read):
    with pytest.warns(InputWarning, match="skipped row 3"):
        columns, _ = read("name,alpha,epsilon\nA,0.001,0.1\n#B,0.002,0.1\n")
    assert columns == {"alpha": [0.001], "epsilon": [0.1]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alpha\n0.001\nalpha,epsilon\n0.002,0.1\n", "row 3 is a second header"),
        ("alpha\n0.001\n\nalpha,note\n0.002,a\n", "row 4 is a second header"),
        ("alpha\n" + "0.001\n" * 200 + "alpha,epsilon\n0.002,0.1\n", "row 202"),
        ("alpha,epsilon\n0.001,0.1\nepsilon,alpha\n0.1,0.002\n", "row 3 is a second header"),
        ("# alpha epsilon\n1 2\n# epsilon alpha\n2 1\n", "row 3 is a second header"),
        ("# alpha\n1\n# alpha epsilon\n2 1\n", "row 3 is a second header"),
        ("# alpha epsilon\n0.001 0.1 7\n", "row 1: the # may or may not head a column"),
        ("alpha\n1/0\n", "not a finite number"),
        ("alpha\n1/2/2024\n", "not a finite number"),
        ("alpha;x0\n1/1,000;0\n", "1,000 may mean"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "header",
    [
        "# alpha [m] epsilon [Nm] dM [Nm]",
        "alpha (m) epsilon (N m) err",
        "alpha / m  epsilon / Nm  err",
        "alpha in m  epsilon in kNm  err",
        "alpha[1] epsilon(-) epsilon_err",
        "% alpha epsilon T",
        "%alpha epsilon T",
        "// alpha epsilon T",
        "# columns: alpha epsilon T",
        "alpha epsilon T\n[m] [N m] [K]",
        "# alpha epsilon T\n# m Nm K",
        "alpha epsilon T\n----- ------- -\n- kg/m^3 °C",
        "alpha,epsilon,T\nft,,K",
        "alpha (1);epsilon/(N m);T",
        "alpha\tepsilon\tepsilon (error)\n(m)\t(Nm)\t(Nm)",
    ],
)
def test_units_and_marks_shift_no_column(read, header):
    delimiter = next(d for d in ",;\t " if d in header)
    rows = "\n1 2 3\n4 5 6\n".replace(" ", delimiter)
    assert read(header + rows)[0] == {"alpha": [1, 4], "epsilon": [2, 5]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alpha epsilon T\n1     2       3\n4             6\n", "row 3 has 2 cells"),
        ("# alpha m epsilon Nm T K\n1 2 3\n", "row 2 has 3 cells and the header has 6"),
        ("* alpha epsilon T\n1 2 3\n", "row 2 has 3 cells"),
        ("% alpha epsilon\n1 2 3\n", "more cells than the header"),
        ("alpha,epsilon [%]\n1,2\n", "meant to be epsilon"),
        ("alpha,epsilon (log10)\n1,2\n", "meant to be epsilon"),
        ("alpha,epsilon/alpha\n1,2\n", "meant to be epsilon"),
        ("alpha,epsilon\n[m],[%]\n1,2\n", "scales its column"),
        ("alpha,x0\n-,free\n1,2\n", "row 2, column alpha"),
    ],
)
def test_a_row_must_fit_its_header(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("last", "note", "alpha"),
    [
        ("Total,3,1", r"left out row 4 \(Total\)", [1, 2]),
        ("Mean value:,1.5,1\nSD,0.5,0", r"left out row 4 .*row 5 \(SD\)", [1, 2]),
        (",Summe,1", "left out row 4", [1, 2]),
        ("max,2,1", r"kept row 4 \(max\)", [1, 2, 2]),
        ("c,3", "row 4 has 2 cells", [1, 2, 3]),
    ],
)
def test_a_doubtful_last_row_gets_a_note(read, last, note, alpha):
    with pytest.warns(InputWarning, match=note):
        assert read(f"case,alpha,T\na,1,1\nb,2,1\n{last}\n")[0] == {"alpha": alpha}


@pytest.mark.filterwarnings("error")
def test_cases_may_be_called_min_mean_and_max_and_a_remark_may_be_missing(read):
    assert read("case alpha why\nmin 1\nmean 2 usual\nmax 3\n")[0] == {"alpha": [1, 2, 3]}


def test_fractions_and_fortran_exponents(read):
    assert read("alpha\n1/54\n1d-3\n-2.5D+1\n")[0] == {"alpha": [1 / 54, 1e-3, -25]}


def test_windows_1252_is_read_with_a_note_and_damaged_utf8_is_not(read):
    with pytest.warns(InputWarning, match="line 2: .* Windows-1252"):
        assert read("alpha,note\n1,Größe €\n", "cp1252")[1]["note"] == ["Größe €"]
    with pytest.raises(InputError, match="line 3: not UTF-8"):
        read("alpha,note\n1,Ã¶\n2,ö\n", "cp1252")


SPELLINGS = [
    lambda n: repr(n / 64),
    lambda n: f"{n / 64:.18e}",
    lambda n: f"{n / 64:.9e}".replace("e", "d"),
    lambda n: f"{n}/64",
]


@settings(max_examples=150)
@given(
    points=st.lists(st.tuples(st.integers(1, 999), st.integers(1, 999)), min_size=1, max_size=4),
    order=st.permutations(["alpha", "epsilon", "Größe"]),
    width=st.sampled_from([2, 3]),
    delimiter=st.sampled_from([",", ";", "\t", " ", "   "]),
    marker=st.sampled_from(["", "#", "# "]),
    spell=st.sampled_from(SPELLINGS),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    above=st.sampled_from([[], ["A first scan, of alpha", ""], ["# made on 1 May"]]),
    between=st.sampled_from(["", "comment", "commented row", "same header"]),
    fault=st.sampled_from(["", "", "", "eps1", "params.eps", "wider header"]),
)
def test_a_rewritten_file_gives_its_numbers_or_names_the_fault(
    tmp_path_factory,
    points,
    order,
    width,
    delimiter,
    marker,
    spell,
    encoding,
    above,
    between,
    fault,
):
    titles = [title for title in order if width == 3 or title in COLUMNS]
    cells = [{"alpha": spell(a), "epsilon": spell(e), "Größe": "7"} for a, e in points]
    rows = [delimiter.join(row[title] for title in titles) for row in cells]
    header = marker + delimiter.join(titles)
    if "eps" in fault:
        header = header.replace("epsilon", fault)
    inserted = {"comment": "# finer", "commented row": f"#{rows[0]}", "same header": header}
    lines = [*above, header, rows[0], inserted.get(between, ""), *rows[1:]]
    if fault == "wider header":
        lines += [f"{header}{delimiter}x0", f"{rows[0]}{delimiter}0"]
    path = tmp_path_factory.getbasetemp() / "rewritten.csv"
    path.write_bytes("\r\n".join(lines).encode(encoding))

    with warnings.catch_warnings(action="ignore", category=InputWarning):
        if fault:
            cause = "meant to be epsilon" if "eps" in fault else f"row {len(lines) - 1} is a second"
            with pytest.raises(InputError, match=cause):
                read_table(path, list(COLUMNS))
        else:
            alpha, epsilon = (np.transpose(points) / 64).tolist()
            assert read_table(path, list(COLUMNS))[0] == {"alpha": alpha, "epsilon": epsilon}
