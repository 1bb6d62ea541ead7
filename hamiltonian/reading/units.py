"""Units beside a column's title, or in a row below it. They are skipped, never converted."""

import re
from collections.abc import Collection, Sequence

_PREFIXED = r"[GMkcmuµμn]?(?:m|s|g|N|Pa|J|W|K|V|A|Hz|rad|mol|Nm)|°[CF]?|deg|bar|min|sec"
_POWER = r"(?:\^?-?[1-4]|⁻?[¹²³⁴])?"
_SI = re.compile(rf"(?:1/)?(?:{_PREFIXED}){_POWER}(?:[ */·⋅.](?:{_PREFIXED}){_POWER})*")
_OTHERS = r"[-–—]|ft|in|lbf?|psi|h|d|yr|L|eV|rpm|a\.u\."  # which could be names, after a slash
_BRACKETED = r"\[[^\]]*\]|\(.*\)"
_WITH_UNIT = re.compile(rf"(.+?)\s*(?:(?:/|in )?\s*({_BRACKETED})|(?:/|,| in )\s*(\S.*))")
# These make the numbers something other than the quantity itself.
_SCALE = re.compile(r"[%‰×]|\b[0-9]{2}|[0-9][eE]|x ?10|log|\b(?:ln|lg|dB|ppm|percent)\b")


def without_unit(title: str, names: Collection[str]) -> str:
    """x for `x [m]`, `x (m)`, `x / m` or `x in m`; not for a ratio x/L, or for `x [%]`."""
    if not (match := _WITH_UNIT.fullmatch(title[:200])):
        return title
    name, bracketed, bare = match.groups()
    is_unit = not is_scale(bracketed) if bracketed else _SI.fullmatch(bare) and bare not in names
    return name if is_unit else title


def is_unit(cell: str) -> bool:
    return bool(_SI.fullmatch(cell) or re.fullmatch(rf"{_BRACKETED}|{_OTHERS}", cell))


def is_scale(unit: str) -> bool:
    return bool(_SCALE.search(unit))


def joined(words: Sequence[str], to_titles: bool = True) -> list[str]:
    """Cells that were split at spaces, with each unit whole again, and back with its title."""
    cells: list[str] = []
    for i, word in enumerate(words):
        last = cells[-1] if cells else ""
        is_open = sum(map(last.count, "([")) > sum(map(last.count, ")]"))
        begins = word.startswith(tuple("([/")) or (
            word == "in" and is_unit("".join(words[i + 1 : i + 2]))
        )
        if is_open or (to_titles and last and (begins or last.endswith((" /", " in")))):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells
