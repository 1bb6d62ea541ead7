"""Which name a column's title stands for, or comes suspiciously close to."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import lru_cache
from itertools import combinations

from hamiltonian.errors import InputError, brief
from hamiltonian.reading.text import spell_greek
from hamiltonian.reading.units import without_unit

_SIMILARITY = 0.8  # one wrong letter in five
_DISTINCTIVE = 5  # a name of this many letters is not inside another word by chance
_MAX_WORDS = 20  # of a title that are searched for a name
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+|[^\W\d_A-Za-z]+")


def named(title: str, names: Sequence[str]) -> str | None:
    """The name that a title spells, in any letter case or in Greek, with or without a unit."""
    return spelled(title, names) or spelled(without_unit(title, names), names)


def spelled(title: str, names: Sequence[str]) -> str | None:
    title = title.lstrip("#%!/ ")
    if title in names:
        return title
    alike = [name for name in names if _folded(name) == _folded(title)]
    return alike[0] if len(alike) == 1 else None


def refuse_near_miss(title: str, absent: Iterable[str], where: str, numeric: bool = True) -> None:
    """Carrying a misnamed parameter along as text would leave it at its default unnoticed."""
    by_folded = {_folded(name): name for name in absent}
    bare = _folded(re.sub(r"\s*[(\[].*", "", title))
    near = [by_folded[k] for k in get_close_matches(bare, by_folded, 1, _SIMILARITY)]
    near += [name for name in by_folded.values() if numeric and _is_inside(name, title)]
    if near:
        raise InputError(f"{where}: is {brief(title)} meant to be {near[0]}? Rename it either way")


def _is_inside(name: str, title: str) -> bool:
    """As in epsilon_value, params.eps, eps1 or log10Epsilon."""
    words, folded = _WORD.findall(unicodedata.normalize("NFKC", title))[:_MAX_WORDS], _folded(name)
    if len(folded) == 1:  # T is not the t of t1
        return name in words
    runs = ("".join(words[i:j]) for i, j in combinations(range(len(words) + 1), 2))
    return folded in map(_folded, runs) or (
        len(folded) >= _DISTINCTIVE and folded in _folded(title)
    )


@lru_cache(maxsize=1024)
def _folded(name: str) -> str:
    """Without case, subscripts or underscores, and with Greek letters spelled out."""
    folded = re.sub(r"[\s_\u200b]", "", spell_greek(unicodedata.normalize("NFKC", name).casefold()))
    return "epsilon" if folded == "eps" else folded
