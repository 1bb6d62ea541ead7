import pickle
import re

import pytest

from hamiltonian import InputError, InputWarning, load_problem
from hamiltonian.symbolic.calculus import symbol
from shooting import solve
from tests.reference import EXAMPLES

TROESCH = (EXAMPLES / "troesch.toml").read_text()


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        path = tmp_path / "troesch.toml"
        path.write_bytes(text.encode(encoding))
        return load_problem(path)

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_the_way_it_is_saved_changes_nothing(load, encoding, newline):
    assert load(TROESCH.replace("\n", newline), encoding).describe() == load(TROESCH).describe()


@pytest.mark.parametrize(
    "name", ["lambda", "gamma", "E", "I", "S", "N", "pi", "cosh", "self", "sec", "inf"]
)
def test_any_name_is_an_ordinary_parameter(load, name):
    problem = load(TROESCH.replace("k*q", f"{name}*q").replace("k = 20", f"{name} = 1"))
    solution = solve(pickle.loads(pickle.dumps(problem.replace(**{name: 5}))))
    assert solution.start["p"] == pytest.approx(0.045750461406318740, rel=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hamiltonian =", "hamiltonain =", "unknown key 'hamiltonain'; did you mean 'hamiltonian'"),
        ("k*q", "kk*q", "in the Hamiltonian: unknown symbol 'kk'; did you mean 'k'"),
        ("q = 1", "", "need 2 conditions, but start has 1 and end has 0; add 1"),
        ("q = 1", "q = 1\np = 0", "remove 1"),
        ("q = 1", "Q = 1", "under end: unknown variable 'Q'; did you mean 'q'"),
        ("q = 1", "q = [1]", "expected a number or a formula"),
        ("q = 1", "q = 1\n[guess]\nq = 'p'", "involves p"),
        ("[0, 1]", "[1, 0]", "from low to high"),
        ("[0, 1]", "3", "interval must be a list"),
        ("interval = [0, 1]", "", r"given as \[start, end\]"),
        ('["p"]', '["p", "r"]', "1 coordinates and 2 momenta"),
        ('["p"]', '["q"]', "used twice"),
        ('momenta = ["p"]', "", "needs momenta"),
        ("k = 20", "k = nan", "k must be a finite number"),
        ("k = 20", "k = 20\nt = 1", "stands for time"),
        ("k = 20", "k = 20 20", "not valid TOML.*line 8"),
        ("cosh(k*q)", "heaviside(q - 1/2)", "jumps across"),
        ("interval", 'lagrangian = "q"\ninterval', "exactly one of"),
        ("interval", 'constraints = ["q < 2"]\ninterval', "no meaning beside a Hamiltonian"),
        ("k*q", "k*integral(q)", "only a condition, a constraint or an end_cost"),
        ("interval", "format = 2\ninterval", "upgrade"),
        ("interval", "#" * 1_000_000 + "\ninterval", "larger than the limit"),
        ("[0, 1]", "[" * 5000 + "]" * 5000, "nested too deeply"),
    ],
    ids=lambda item: item[:20],
)
def test_a_mistake_is_named(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(TROESCH.replace(old, new))


def test_definitions_cannot_multiply_without_bound(load):
    chain = "\n".join(f'd{i + 1} = "sin(d{i}) + cos(d{i})"' for i in range(40))
    with pytest.raises(InputError, match="more than 25,000 terms"):
        load(f'{TROESCH}\n[definitions]\nd0 = "q"\n{chain}')


def test_a_legacy_code_page_is_read_with_a_note(load):
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert load(f"# café\n{TROESCH}", "cp1252").parameters == {"k": 20}


def test_depth_is_counted_with_the_definitions_written_out(load):
    chain = "\n".join(f'd{i + 1} = "sin(d{i})"' for i in range(150))
    with pytest.raises(InputError, match="written out, is nested too deeply"):
        load(f'{TROESCH}\n[definitions]\nd0 = "q"\n{chain}')


@pytest.mark.parametrize("command", ["nu", "tau", "beta", "rho", "alpha", "mu", "frac", "theta"])
def test_latex_is_refused_by_name(load, command):
    with pytest.raises(InputError, match=rf"\\{command} is LaTeX"):
        load(TROESCH.replace("k*q", f"\\{command}*q").replace("k = 20", "u = 20"))


def test_a_file_may_keep_its_code_fence_and_have_accents_as_macos_stores_them(load):
    text = TROESCH.replace("k*q", "e\u0301*q").replace("k = 20", '"é" = 20')
    assert load(f"```toml\n{text}```\n").parameters == {"é": 20}


def test_a_formula_may_have_several_lines(load):
    lines = re.sub("hamiltonian = .*", 'hamiltonian = """\np^2/2 - cosh(q +\nu*q)"""', TROESCH)
    assert load(lines.replace("k = 20", "u = 20")).model.system.field[1].free_symbols == {
        symbol("u"),
        symbol("q"),
    }


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("k = .5", "as 0.5"),
        ("k = 5.", "as 5.0"),
        ("k = 1,5", "as 1.5"),
        ("k = 1d-3", "as 1e-3"),
        ("k = 1\nk = 2", "k is given twice"),
        ("κ = 1", 'key in quotes, as "κ"'),
        ("y' = 1", "key in quotes"),
        ("k = “2”", "straight"),
        ('k = "2', "close the quotes"),
        ("k: 2", "in place of :"),
        ("k = pi/2", 'formulas in "quotes"'),
    ],
)
def test_a_toml_error_names_its_cause(load, line, cause):
    with pytest.raises(InputError, match=cause):
        load(TROESCH.replace("k = 20", line))


STEERED = """interval = [0, 1]
controls = {u = "free"}
dynamics = {x = "u"}
start = {x = 1}
cost = "u^2"
[definitions]
gap = "x - 1"
"""


@pytest.mark.parametrize("line", ['end_cost = "x^2"', 'guess = "1 - t"'])
def test_a_key_that_fell_into_a_table_is_noted(load, line):
    with pytest.warns(InputWarning, match=r"below \[definitions\].*above the first"):
        load(STEERED + line)


@pytest.mark.parametrize("line", ['cost = "u^2"', 'guess = {x = "t"}', 'conditions = ["x(1) = 0"]'])
def test_a_key_that_fell_into_a_table_is_named_as_the_cause(load, line):
    with pytest.raises(InputError, match=r"toml: \w+ is below \[definitions\]"):
        load(STEERED.replace('cost = "u^2"', "") + line)


@pytest.mark.filterwarnings("error")
def test_a_definition_that_is_used_may_have_the_name_of_a_key(load):
    load(STEERED.replace('"u^2"', '"u^2 + guess"') + 'guess = "x^2"')


def test_an_unused_parameter_is_noted(load):
    with pytest.warns(InputWarning, match="no formula uses the parameter K"):
        load(TROESCH.replace("k = 20", "k = 20\nK = 5"))
