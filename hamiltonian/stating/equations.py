"""Whole equations as they are written: their sides, and the functions that they are for."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy
from sympy import Expr

from hamiltonian.errors import InputError, brief
from hamiltonian.stating.complex_scope import OF_PARTS
from hamiltonian.stating.details import Details, declared, independent_of, mentioned
from hamiltonian.stating.expressions import MAX_LENGTH, names_in
from hamiltonian.stating.functions import function_named
from hamiltonian.stating.notation import NAME, plain, primed_names, respelt, typed
from hamiltonian.stating.scope import as_table, is_delta, undotted


def equalities(where: str, equation: Any) -> list[tuple[Any, Any]]:
    """The pairs of sides that a = b = c stands for, or y(±1) = 0. A SymPy expression is zero."""
    if isinstance(equation, sympy.Eq):
        return [(equation.lhs, equation.rhs)]
    if isinstance(equation, Expr):
        return [(equation, 0)]
    text = plain(equation) if isinstance(equation, str) else ""
    if re.search("[<>≤≥≠]|!=", text):
        raise InputError(f"{where} is an inequality, {brief(text)}; only equations can be solved")
    if re.search(r"\( *±", text):
        both = (text.translate(str.maketrans("±∓", signs)) for signs in ("-+", "+-"))
        return [pair for one in both for pair in equalities(where, one)]
    parts = re.split("==?", text)
    if len(parts) < 2 or not all(map(str.strip, parts)):
        raise InputError(f"{where} must have two sides and one =; got {brief(equation)}")
    if len(parts) > 2 and not names_in(parts[0]):  # 0 = y(0) = y(1)
        parts.reverse()
    return [(part, parts[-1]) for part in parts[:-1]]


def table_of_rates(equations: Mapping[Any, Any], details: Details) -> dict[str, Any]:
    """A table of equations, with each key that is a derivative, such as ẏ or dy/dt, in primes."""
    table = {plain(name): rate for name, rate in as_table("equations", equations).items()}
    own, used = declared(details), mentioned([table, details])
    used |= {*as_table("start", details.get("start", {})), *as_table("end", details.get("end", {}))}

    def in_primes(key: str) -> str:
        stem, order = undotted(key)
        spelled = stem + "'" * order if order else typed(key, own, independent_of(details)).strip()
        stem = spelled.rstrip("'")  # beside y, or with no y in sight, y_dot is a variable itself
        is_own = key.isidentifier() and (stem in table or stem in own or stem not in used)
        return key if is_own or key.endswith("'") else spelled

    keys: dict[str, str] = {}
    for key in table:
        if (other := keys.setdefault(in_primes(key), key)) != key:
            raise InputError(f"{other} and {key} are the same derivative; give it one equation")
    return {spelled: table[key] for spelled, key in keys.items()}


def dependent_names(equations: Sequence[tuple[Any, Any]], details: Details) -> list[str]:
    """The names in the equations, and in the definitions that they use, that mean nothing yet."""
    definitions = as_table("definitions", details.get("definitions", {}))
    formulas = [side for equation in equations for side in equation]
    for formula in formulas:  # which grows on the way
        used = (respelt(name, definitions) for name in names_in(formula, definitions))
        formulas += [definitions.pop(name) for name in dict.fromkeys(used) if name in definitions]

    own, independent = declared(details), independent_of(details)
    texts = [formula[:MAX_LENGTH] for formula in formulas if isinstance(formula, str)]
    written = primed_names(" ".join(texts))
    texts = [typed(text, own | written, independent) for text in texts]
    primed = primed_names(" ".join(texts))
    formulas = [*texts, *(formula for formula in formulas if not isinstance(formula, str))]
    names = [name for f in formulas for name in names_in(f, own | written) if name not in own]
    primed |= {undotted(name)[0] for name in names if undotted(name)[1]}
    stems = dict.fromkeys(undotted(name)[0] for name in names)
    free = [s for s in stems if s not in own and s not in ("pi", "π")]
    # In delta'(x - a) there is no function to find.
    loads = re.findall(rf"({NAME})'+ *\([^()]*[-+]", " ".join(texts))
    free = [name for name in free if not (is_delta(name) and name in loads)]
    if len(primed.intersection(free)) != len(equations):  # so some may be other spellings
        free = [name for name in free if respelt(name, own) == name]
    found = [name for name in free if name in primed]
    if len(found) >= len(equations):  # any other name is a slip, which reading will point out
        return found

    # A function may be inside a derivative, as in (r*y)', or have none.
    others = [s for s in free if respelt(s, primed) not in primed and not function_named(s)]
    called = set(re.findall(rf"({NAME})'* *\(", " ".join(texts)))
    others = [name for name in others if name not in called or not _is_built_in(name)]
    if len(found) + len(others) > len(equations) and "e" in others:
        others.remove("e")
    if not (found := [name for name in free if name in (*found, *others)]):
        raise InputError("the equations have no function to find; write one with primes, as y''")
    return found


def _is_built_in(name: str) -> bool:
    return name == "integral" or is_delta(name) or name.lower() in OF_PARTS
