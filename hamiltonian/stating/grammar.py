"""The grammar of a formula, by recursive descent. Nothing in the text is run.

    sum      product, joined by + or -
    product  signed, joined by * or /, or side by side
    signed   power, after any + or -
    power    primed ^ signed
    primed   atom, with any primes
    atom     a number, a name, a call, (sum), |sum|, or an operand after √, ∫, d/dx or a function

Where writing things side by side leaves two readings, both are shown and neither is taken.
"""

import re
import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import sympy
from sympy import Expr

from hamiltonian.errors import InputError, InputWarning, brief
from hamiltonian.stating.functions import (
    FUNCTIONS,
    MAX_LEVELS,
    call,
    checked,
    function_named,
    number,
    power,
)
from hamiltonian.stating.notation import NAME, NUMBER
from hamiltonian.stating.vocabulary import Vocabulary

MAX_DEPTH = MAX_LEVELS  # of nested brackets, signs and powers

_TOKEN = re.compile(
    rf"(?P<gap>\s*)(?:(?P<number>{NUMBER}(?:[jJ]\b)?)|(?P<name>{NAME})"
    r"|(?P<sign>\*\*|[-+*/^()\[\]{},|√∛∂∫]|(?<=[\w)\]'])')|(?P<other>\S))"
)
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_ROOTS = {"√": "sqrt", "∛": "cbrt"}
# A number and a letter that may be a power of ten: 1d-3, 1e^-3, 1e -3, 3x10^8.
_POWER_OF_TEN = re.compile(r"([0-9.]+)(?:[dD]| *[eE] *\^?\(?|[xX]10\^\(?) *([-+]?) *([0-9]+)\)?")


class Token(NamedTuple):
    kind: str
    word: str
    gap: str  # the white space before it
    start: int


def tokens_of(text: str) -> list[Token]:
    return [
        Token(kind := str(match.lastgroup), match[kind], match["gap"], match.start(kind))
        for match in _TOKEN.finditer(text.rstrip())
    ]


class Parser:
    """Reads one formula, in keyboard characters, into SymPy."""

    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self.text, self.vocabulary = text, vocabulary
        self.tokens = [*tokens_of(text), Token("end", "", "", len(text))]
        self.at = self.depth = 0
        self.closer = ""  # what ends the innermost bracket

    def formula(self) -> Expr:
        for token in self.tokens:
            if token.kind == "other":
                raise InputError(
                    f"{token.word!r} is not allowed in a formula; use + - * / ^ and functions"
                )
        _refuse_decimal_commas(self.tokens, self.vocabulary)
        return self._enclosed("")

    def _enclosed(self, closer: str) -> Expr:
        outer, self.closer = self.closer, closer
        inner = self._sum()
        if self._next.word != closer:
            raise self._malformed()
        self.at, self.closer = self.at + 1, outer
        return inner

    def _sum(self) -> Expr:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            terms.append(self._product() if sign == "+" else -self._product())
        return checked(sympy.Add(*terms))

    def _product(self) -> Expr:
        first, result, divisor = self.at, self._signed(), None
        while True:
            if self._take("*"):
                result, divisor = result * self._signed(), None
            elif self._take("/"):
                divisor = self.at
                result *= checked(1 / self._signed())
            elif self._operand_follows():
                second, factor = self.at, self._beside()
                if divisor is not None:
                    a, b, c = self._pieces(first, divisor, second, self.at)
                    raise self._ambiguous(first, f"({a}{b})*{c}", f"{a}({b}*{c})")
                result *= factor
            else:
                return result

    def _beside(self) -> Expr:
        """A factor that follows another with no sign between them."""
        first, before = self.at, self.tokens[self.at - 1]
        if self._next.kind == "number" or re.search(r"[\t-\r]", self._next.gap):
            raise InputError(
                f"an operator is missing between {before.word} and {self._next.word}; write"
                " products with *, powers with ^, and numbers with no spaces"
            )
        if before.kind == "name" and self._next.word in ("[", "{"):
            raise InputError(f"put round brackets after {before.word}, or * for a product")
        factor = self._power()
        inside = self.tokens[first + 1 : self.at - 1]
        if self.tokens[first].word == "(" and before.kind != "number":
            is_sum = any(token.word in ("+", "-") for token in self.tokens[first + 2 : self.at])
            if len(inside) == 1 or (before.kind == "name" and not is_sum):
                what = f"{before.word} is" if before.kind == "name" else "a bracket or a power is"
                raise InputError(
                    f"{what} not a function, so it takes no argument {self._since(first)}; leave"
                    " that out, or write a product with *"
                )
        return factor

    def _signed(self) -> Expr:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"a formula is nested too deeply; the limit is {MAX_DEPTH} levels")
        sign = self._take("+", "-")
        result = self._signed() if sign else self._power()
        self.depth -= 1
        return -result if sign == "-" else result

    def _power(self) -> Expr:
        first, base = self.at, self._primed()
        is_euler = base is sympy.E and self.tokens[first].word == "e"
        exponent, second = None, self.at + 1
        if self._take("^", "**"):
            exponent = self._signed()
        is_bare = exponent is not None and self.tokens[second].word not in _BRACKETS
        if is_bare and self._operand_follows():
            is_count = self.tokens[second].kind == "number" and not is_euler
            if not (is_count and self._next.gap):  # as in x^2 y
                third, _ = self.at, self._beside()
                a, b, c = self._pieces(first, second, third, self.at)
                raise self._ambiguous(first, f"{a}{b}*{c}", f"{a}({b}*{c})")
        if is_euler and (exponent is None or exponent.is_number):
            note = "e is read as Euler's number; if it is a name of yours, give it a value"
            warnings.warn(note, InputWarning, stacklevel=2)
        if exponent is None:
            return base
        return call("exp", [exponent]) if base is sympy.E else power(base, exponent)

    def _primed(self) -> Expr:
        is_bracket, atom = self._next.word == "(", self._atom()
        if primes := self._primes():
            atom = self.vocabulary.differentiate(atom, primes)
        after = [token.word for token in self.tokens[self.at : self.at + 3]]
        is_taken = after[::2] == ["(", ")"] and after[1] != self.vocabulary.independent
        if is_bracket and is_taken and self.vocabulary.moves(atom):  # as in (k*y')(1)
            return self.vocabulary.value_at(atom, self._atom())
        return atom

    def _atom(self) -> Expr:
        first, token = self.at, self._next
        self.at += 1
        if token.kind == "number":
            return self._number(token)
        if token.kind == "name":
            return self._named(token.word)
        if token.word in _BRACKETS:
            return self._enclosed(_BRACKETS[token.word])
        if token.word == "|":
            return self._absolute()
        if token.word in _ROOTS:
            return call(_ROOTS[token.word], [self._operand(first, _ROOTS[token.word], "*/")])
        if token.word == "∂":
            while self._take("∂"):
                pass
            order = self.at - first
            return self.vocabulary.differentiate(self._operand(first, "d/dx", ""), order)
        if token.word == "∫":
            return self._integral()
        self.at = first
        raise self._malformed()

    def _number(self, token: Token) -> Expr:
        if token.word[-1] in "jJ":
            return self.vocabulary.imaginary(token.word)
        if self._next.kind != "name":
            return number(token.word)
        match = _POWER_OF_TEN.match(self.text, token.start)
        letter = self._next.word
        if match and match[1] == token.word and (letter in "dD" or letter not in self.vocabulary):
            ten, rest = "{}e{}{}".format(*match.groups()), match[0][len(token.word) :].strip()
            raise InputError(f"{match[0]} may mean {ten} or {token.word}*{rest}; write one of them")
        if letter == "i" and letter not in self.vocabulary:
            raise InputError(f"write the imaginary number {token.word}i as {token.word}j")
        if re.fullmatch("(_[0-9]{3})+", letter):
            raise InputError(f"write {token.word}{letter} with no _")
        return number(token.word)

    def _named(self, name: str) -> Expr:
        first = self.at - 1
        if function_named(name) and name not in self.vocabulary and self._next.word != "(":
            return self._applied(name)
        primes = self._primes()
        if self._next.word != "(" or (not primes and self.vocabulary.is_constant(name)):
            self.at = first + 1
            return self.vocabulary.look_up(name)
        return self._called(name, primes)

    def _called(self, name: str, primes: int = 0) -> Expr:
        outer, self.closer, self.at = self.closer, ")", self.at + 1
        arguments = [self._sum()]
        while self._take(",") and self._next.word != ")":
            arguments.append(self._sum())
        if not self._take(")"):
            raise self._malformed()
        self.closer = outer
        return self.vocabulary.call(name, primes, arguments)

    def _applied(self, name: str) -> Expr:
        """A function with no bracket after its name: sin^2(x), sin 2x, or ln|x|."""
        first, exponent = self.at - 1, sympy.S.One
        if self._take("^", "**"):
            exponent = -self._atom() if self._take("-") else self._atom()
        if not (self._operand_follows() or self._next.word == "|"):
            raise InputError(
                f"{name} is a function, so write {name}(…); if it is a name of yours, give it a"
                " value under parameters"
            )
        if exponent == -1:
            raise self._ambiguous(first, f"1/{name}(…)", "the inverse, such as asin(…)")
        if self._next.word == "(":
            return power(self._called(name), exponent)
        factor = self._atom() if self._next.kind == "number" and self._word_follows() else 1
        return power(call(name, [factor * self._operand(first, name, "")]), exponent)

    def _operand(self, first: int, name: str, harmless: str) -> Expr:
        """What a root, a function or d/dx acts on, where it is plain how far that reaches."""
        second, is_closed = self.at, self._next.word in (*_BRACKETS, "|")
        self.depth += 1
        operand = self._primed() if self.depth <= MAX_DEPTH else self._signed()
        self.depth -= 1
        third, word = self.at, self._next.word
        if is_closed and name != "d/dx":
            return operand
        joined = word in ("^", "**") or (word in ("*", "/") and not (is_closed or word in harmless))
        if joined or (self._operand_follows() and (name == "d/dx" or not function_named(word))):
            self.at += joined
            self._signed()
            a, b = self._pieces(second, third, self.at)
            b = b if joined else f"*{b}"
            name = f"d/d{self.vocabulary.independent}" if name == "d/dx" else name
            raise self._ambiguous(first, f"({name}({a})){b}", f"{name}({a}{b})")
        return operand

    def _absolute(self) -> Expr:
        inner = self._enclosed("|")
        if self._next.kind in ("name", "number") or self._next.word == "(":
            bars = (i for i in range(self.at, len(self.tokens)) if self.tokens[i].word == "|")
            before = self.tokens[next(bars, self.at) - 1]
            could_close = before.kind != "sign" or before.word in ")'"  # as in |a|b|c|
            if could_close and not function_named(before.word):
                raise InputError(
                    f"the bars in {brief(self.text)} may be nested or side by side; write abs(…)"
                )
        return call("abs", [inner])

    def _integral(self) -> Expr:
        if re.match(r"[_^₀-₉]", self._next.word):
            raise InputError("∫ runs over the whole interval; leave out its limits")
        differential = f"d{self.vocabulary.independent}"
        if any(token.word == differential for token in self.tokens[self.at :]):
            return self.vocabulary.call("integral", 0, [self._enclosed(differential)])
        integrand = self._product()
        if self._next.word in ("+", "-"):
            raise InputError(f"it is not plain how far ∫ reaches; end it with {differential}")
        return self.vocabulary.call("integral", 0, [integrand])

    @property
    def _next(self) -> Token:
        return self.tokens[min(self.at, len(self.tokens) - 1)]

    def _take(self, *words: str) -> str:
        word = self._next.word if self._next.word in words else ""
        self.at += bool(word)
        return word

    def _primes(self) -> int:
        first = self.at
        while self._take("'"):
            pass
        return self.at - first

    def _operand_follows(self) -> bool:
        kind, word, *_ = self._next
        opens = kind in ("name", "number") or word in (*_BRACKETS, *_ROOTS, *"|∂∫")
        return opens and word != self.closer

    def _word_follows(self) -> bool:
        after = self.tokens[self.at + 1]
        return after.kind == "name" and not after.gap

    def _pieces(self, *cuts: int) -> Sequence[str]:
        starts = [self.tokens[cut].start for cut in cuts]
        return [self.text[i:j].strip() for i, j in pairwise(starts)]

    def _since(self, first: int) -> str:
        return self._pieces(first, self.at)[0]

    def _ambiguous(self, first: int, one: str, other: str) -> InputError:
        return InputError(f"{self._since(first)} may mean {one} or {other}; write one of them")

    def _malformed(self) -> InputError:
        if self._next.word == ",":
            return InputError(
                "a comma may only part a function's arguments; give each formula its own quotes"
            )
        where = f"at {self._next.word!r}" if self._next.word else "to its end"
        return InputError(
            f"cannot read {brief(self.text.strip())} {where}; check its brackets and operators"
        )


def _refuse_decimal_commas(tokens: Sequence[Token], own: Vocabulary) -> None:
    """A comma between digits is one, unless the function around it needs that many arguments."""
    brackets: list[tuple[str, list[int]]] = [("", [])]  # the name before each, and its commas
    opened, name = brackets[:], ""
    for i, token in enumerate(tokens):
        if token.word in _BRACKETS:
            brackets.append((name, []))
            opened.append(brackets[-1])
        elif token.word in _BRACKETS.values() and len(opened) > 1:
            opened.pop()
        elif token.word == ",":
            opened[-1][1].append(i)
        name = token.word if token.kind == "name" else name * (token.word == "'")

    for name, commas in brackets:
        key = function_named(name)
        wanted = FUNCTIONS[key][1] if key else 1
        if len(commas) < (wanted or 2) or (name and not key and name not in own):
            continue
        for before, comma, after in (tokens[i - 1 : i + 2] for i in commas if i):
            if before.word.isdecimal() and after.kind == "number" and not comma.gap + after.gap:
                a, b = before.word, after.word
                cause = f"{a},{b} has a decimal comma; write {a}.{b}"
                if wanted:
                    raise InputError(cause + f", or {a}{b}" * (len(b) == 3 and a != "0"))
                note = f"{name} is read as having {len(commas) + 1} arguments, unless {cause}"
                warnings.warn(note, InputWarning, stacklevel=2)
