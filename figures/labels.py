"""Names and numbers as they are typeset."""

import math
import re
import unicodedata
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from shooting.readout.names import stem_and_order

# A problem as `Problem.describe` and result files have it. Labels depend on its independent
# variable and its interval. The built-in swimmer states neither.
Statement = Mapping[str, Any]
_SWIMMER: Statement = MappingProxyType({})

_GREEK = frozenset(
    "alpha beta gamma delta zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi"  # noqa: SIM905
    " chi psi omega varepsilon vartheta varphi Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi"
    " Omega ell hbar".split()
)
_SPELLINGS = dict.fromkeys(("epsilon", "eps"), "varepsilon") | {"Lamda": "Lambda"}
_SPELLINGS |= dict.fromkeys(("lam", "lamda", "lmbda", "lambda_"), "lambda")
_NORMS = {"max_error": "largest", "l2_error": "$L^2$"}
_TIMES = ("t", "time", "tau", "τ")
_PRIMES = ("", "′", "″", "‴")
_LONGEST_END = 6  # characters of an end of the interval, to stand in brackets as in y(0)


def label(name: str, statement: Statement = _SWIMMER) -> str:
    """η for eta, f″ for f_ddot, y′(0) for y_dot_start, and so on. Words stay words."""
    if name in _NORMS:
        return _NORMS[name]
    if name == "q0" and "interval" not in statement:
        return "$q′(0)$"
    if name.startswith("switching_"):
        return f"switching\nfunction of {label(name.removeprefix('switching_'), statement)}"
    for by in statement.get("parameters", ()):
        if slope := re.fullmatch(rf"d(.+)_d{re.escape(by)}", name):
            return rf"$\partial\,${label(slope[1], statement)}$/\partial\,${label(by, statement)}"
    if taken := re.fullmatch(r"(.+)_(start|end|at_(-?\d.*))", name):
        ends = dict(zip(("start", "end"), statement.get("interval", ()), strict=False))
        time, quantity = _time(taken[3] or ends.get(taken[2], "")), _symbol(taken[1], statement)
        if time and quantity:
            return f"${quantity}({time})$"
        where = f"${taken[3]}$" if taken[3] else f"the {taken[2]}"
        return f"{label(taken[1], statement)} at {where}"
    if symbol := _symbol(name, statement):
        return f"${symbol}$"
    return name.replace("_", " ").replace("$", r"\$")


def along(name: str) -> str:
    """The label of the independent variable."""
    return "time $t$" if name == "t" else label(name)


def typeset(value: float) -> str:
    """10⁻⁴ for 0.0001; three digits otherwise."""
    if value == 0 or 0.01 <= abs(value) < 1e4:
        return f"${float(f'{value:.3g}'):g}$"
    digits, exponent = f"{abs(value):.2e}".split("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):g}\times"
    return rf"${'-' * (math.copysign(1, value) < 0)}{factor}10^{{{int(exponent)}}}$"


def _symbol(name: str, statement: Statement) -> str | None:
    """The name as mathematics, or None if it is a word."""
    if name.startswith("p_") and (state := _symbol(name[2:], statement)):
        return f"p_{{{state}}}"  # a costate belongs to the whole of its state's name
    if name.endswith(("_re", "_im")) and (whole := _symbol(name[:-3], statement)):
        return rf"\mathrm{{{name[-2:].title()}}}\,{whole}"
    stem, order = stem_and_order(name)
    if letter := _letter(stem):
        rest = ""
    else:
        parts = re.fullmatch(r"([^\W\d_]+)(?:_|(?=\d))(\w+)|([vp])([xyz])", stem)
        head, rest = filter(None, parts.groups()) if parts else (stem, "")
        if not (letter := _letter(head)) and not (order and head.isascii()):
            return None
        letter = letter or _upright(head)
    if rest and not (index := _symbol(rest, statement)) and not rest.isascii():
        return None
    below = f"_{{{index or _upright(rest)}}}" if rest else ""
    if order >= len(_PRIMES):
        return f"{letter}{below}^{{({order})}}"
    if order and statement.get("independent", "t") in _TIMES:
        return rf"\{'d' * order}ot{{{letter}}}{below}"
    overhangs = bool(order) and letter + below == "f"
    return letter + below + r"\," * overhangs + _PRIMES[order]


def _letter(name: str) -> str | None:
    """A Latin or Greek letter, whether that is typed or spelt."""
    if len(name) == 1:
        if name.isascii():
            return name if name.isalpha() else None
        title = unicodedata.name(unicodedata.normalize("NFKC", name)[0], "")
        if not (greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", title)):
            return None
        name = greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    name = _SPELLINGS.get(name, name)
    return rf"\{name}" if name in _GREEK else None


def _upright(word: str) -> str:
    return word if word.isdigit() else rf"\mathrm{{{word.replace('_', ',')}}}"


def _time(text: str) -> str | None:
    """A time that is short enough for brackets: a number, infinity or a letter."""
    sign, size = re.fullmatch(r"\+?(-?)\s*(.*)", text.strip(), re.S).groups()  # type: ignore[union-attr]
    if size.lower() in ("inf", "infinity", "oo", "∞"):
        return rf"{sign}\infty"
    if re.fullmatch(r"\d+\.?\d*", size) and len(size) <= _LONGEST_END:
        return f"{sign}{float(size):g}"
    symbol = _symbol(size, {"interval": ()}) if size.isidentifier() else None
    return symbol and sign + symbol
