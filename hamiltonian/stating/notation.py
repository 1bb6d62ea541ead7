"""What stands on paper, rewritten as a keyboard has it: x², ½, ẏ, dy/dx and typeset signs.

A name that is the user's `own` is never rewritten, so `dy/dx` may still be a quotient.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache

from hamiltonian.errors import InputError
from hamiltonian.reading.text import spell_greek

NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

_TYPESET = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("×·⋅∙•∗\N{INVISIBLE TIMES}", "*")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("′’‘´ʹ", "'")
    | dict.fromkeys('″"”ʺ', "''")
    | dict.fromkeys("\N{ZERO WIDTH SPACE}\N{FUNCTION APPLICATION}", "")
    | {"‴": "'''", "⁗": "''''", "∞": "inf", "∣": "|"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full width
)
_RAISED = "".join(
    letter
    for letter in map(chr, (*range(0xB2, 0x2E5), *range(0x1D2C, 0x1DC0), *range(0x2070, 0x2080)))
    if unicodedata.decomposition(letter).startswith("<super>")
)
_FRACTIONS = "¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
_DOTS = {"\u0307": 1, "\u0308": 2, "\u20db": 3, "\u20dc": 4}
_LETTER = rf"[^\W{_RAISED}{_FRACTIONS}]"
_PAPER = (
    rf"(?P<raised>[{_RAISED}]+(?: +[{_RAISED}]+)*)"
    rf"|(?P<whole>[0-9]+)?(?P<fraction>[{_FRACTIONS}])"
    rf"|(?P<word>(?!\d){_LETTER}(?:{_LETTER}|[{''.join(_DOTS)}])*)"
)

_POWER = r"\s*(?:\^|\*\*)\s*(?:\([0-9]+\)|\{[0-9]+\}|[0-9]+)"
_OVER = rf"\s*/\s*[d∂] ?(?P<by>{NAME})(?P<below>{_POWER})?"
_LEIBNIZ = re.compile(
    rf"[d∂](?P<above>{_POWER}|[0-9]+)?\s*(?P<of>{NAME}'*|\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))?"
    rf"{_OVER}|{NUMBER}|{NAME}"
)
# Like a single letter, these are more likely the variable of a derivative than the end of a word.
_GREEK = ("eta", "xi", "zeta", "tau", "theta", "phi", "rho", "sigma")


def plain(text: str) -> str:
    """Typeset signs and primes as the keyboard has them."""
    return text.translate(_TYPESET)


def typed(text: str, own: Collection[str], independent: str | None) -> str:
    """With ^( ) for superscripts, primes for derivatives of names, and ∂ for d/dx before others."""

    def in_primes(match: re.Match[str]) -> str:
        by = _variable_of(match, own)
        if by is None or independent is None:
            return match[0]
        if folded(by) != folded(independent):
            raise InputError(
                f"{match[0]} is a derivative by {by}, but the independent variable is"
                f" {independent}; write the derivative out"
                + f', or set independent = "{by}"'
                * (by not in own)
            )
        above = _order(match["above"])
        below = _order(match["below"] or match["by"].removeprefix(by))
        if above != below or above > 99:
            raise InputError(
                f"the orders in {match[0]} differ; write d^{below}y/d{by}^{below} for a higher"
                f" derivative, or (dy/d{by})^{below} for a power"
            )
        if not match["of"]:
            return " " + "∂" * above
        return " " + _LEIBNIZ.sub(in_primes, match["of"]) + "'" * above

    return re.sub(r"\(\s*(∂+)\s*\)", r" \1", _LEIBNIZ.sub(in_primes, on_one_line(text, own)))


def differentiated_by(text: str, own: Collection[str]) -> set[str]:
    """Each x in a dy/dx."""
    matches = _LEIBNIZ.finditer(on_one_line(text, own))
    return {by for match in matches if (by := _variable_of(match, own))}


def primed_names(text: str) -> set[str]:
    """The words that have a prime as they stand. Each is a name, even if it is spelt ż or dx."""
    return set(re.findall(rf"(?<![^\W\d])((?!\w*[²³]){NAME})'", plain(text)))


def on_one_line(text: str, own: Collection[str] = ()) -> str:
    """Without superscripts, fractions such as ½, or dots above letters."""
    if (text := plain(text)).isascii():
        return text

    def lowered(match: re.Match[str]) -> str:
        if match["raised"]:
            exponent = plain(unicodedata.normalize("NFKC", match["raised"]))
            order = re.fullmatch(r"\(([0-9]{1,2})\)", exponent)  # y⁽⁴⁾
            return "'" * int(order[1]) if order else f"^({exponent})"
        if match["fraction"]:
            fraction = plain(unicodedata.normalize("NFKC", match["fraction"]))
            before = text[: match.start()]
            if before.rstrip()[-1:].isdecimal():  # 2 ½ may be a sum or a product, and is refused
                return f" {fraction}"
            whole = f"{match['whole']}+" if match["whole"] else ""
            return "*" * before[-1:].isalpha() + f"({whole}{fraction})"
        return _word(match["word"], own) if match["word"] else match[0]

    kept = "|".join(["(?!)", *(name for name in own if not name.isascii())])
    kept = rf"(?<![^\W\d])(?:{kept})(?<![²³])(?![^\W²³]|[{''.join(_DOTS)}])"
    return re.sub(f"{kept}|{_PAPER}", lowered, text)


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """What the ways to write one name have in common: µ, μ and mu, or x₀ and x0."""
    letters = unicodedata.normalize("NFKC", name)
    return "".join(spell_greek(c).title() if c.isupper() else spell_greek(c) for c in letters)


def respelt(name: str, names: Iterable[str]) -> str:
    """The one among the names that this is, in other letters. Failing that, itself."""
    alike = [other for other in names if folded(other) == folded(name)]
    return alike[0] if len(alike) == 1 else name


def _word(word: str, own: Collection[str]) -> str:
    if word[0] == "π" and word[1:2].isalpha():
        return f"π {_word(word[1:], own)}"
    letters = unicodedata.normalize("NFD", word)
    dots = sum(_DOTS.get(letter, 0) for letter in letters)
    stem = unicodedata.normalize("NFC", "".join(c for c in letters if c not in _DOTS))
    is_a_word = word.isalpha() and len(stem) > 2 and stem not in own  # such as Größe
    return stem + "'" * dots if dots and not is_a_word else word


def _variable_of(match: re.Match[str], own: Collection[str]) -> str | None:
    """The x of a match of dy/dx, unless that is a quotient of two names."""
    if (by := match["by"]) is None or f"d{by}" in own:
        return None
    if (match["above"] or "").isdecimal():  # d2y/dx2
        by = by.removesuffix(match["above"])
    return by if by in own or len(by) == 1 or folded(by) in _GREEK else None


def _order(power: str | None) -> int:
    return int(re.sub("[^0-9]", "", power or "")[:3] or 1)
