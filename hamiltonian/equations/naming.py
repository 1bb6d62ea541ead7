"""Short names for arcs, after what happens on them."""

from collections.abc import Sequence
from string import ascii_uppercase

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.equations.model import Named
from hamiltonian.equations.modes import Law

_AT_REST = 1e-9  # of the greatest speed, below which a velocity is on its kink


def by_controls(labels: Named, law: Law) -> str:
    """max, min, off, on, interior or singular, for each control."""
    words = {u: law.resolved(label) for u, label in labels}
    return _joined(
        {str(u): str(word) if word.is_Symbol else "singular" for u, word in words.items()}
    )


def by_kinks(kinks: Named, speeds: Array) -> tuple[str, ...]:
    """As in the paper: drift on a kink, swim above it, and reverse below.

    `speeds` holds each kink's velocity, counted from that kink, in the middle of each arc.
    """
    signs = np.sign(speeds) * (np.abs(speeds) > _AT_REST * max(1, np.abs(speeds).max()))
    owners = np.array([str(q) for q, _ in kinks])
    return tuple(_joined({q: _word(arc[owners == q]) for q in owners.tolist()}) for arc in signs.T)


def by_letters(descriptions: Sequence[str]) -> tuple[str, ...]:
    """A, B, C and so on, in order of first appearance. Names that are short already are kept."""
    if all(map(str.isalpha, descriptions)):
        return tuple(descriptions)
    places = map(list(dict.fromkeys(descriptions)).index, descriptions)
    return tuple(ascii_uppercase[place % 26] * (1 + place // 26) for place in places)


def _word(signs: Array) -> str:
    if signs.all():
        return {1: "swim", -1: "reverse"}.get(int(signs.mean()), "between")
    return "drift" if len(signs) == 1 else f"drift {np.abs(signs).argmin() + 1}"


def _joined(words: dict[str, str]) -> str:
    if len(words) == 1:
        return next(iter(words.values()))
    return ", ".join(f"{name} {word}" for name, word in words.items())
