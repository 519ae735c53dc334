"""Derived equations as lines of text or of LaTeX."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import sympy
from sympy.core.parameters import distribute
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from abm.parameters import Parameter, elements

_WIDTH = 85  # Of the terms in a line of text. A line of LaTeX holds the same terms.
_BY_AGE = "(age)"
_SIGNS = {"<": "<", ">": ">", "<=": r"\leq", ">=": r"\geq", "==": "="}


class OverAges(sympy.Function):  # type: ignore[misc]
    """The integral over all ages or, in a map, the sum."""


class _Comparison(sympy.Function):  # type: ignore[misc]
    """Its arguments are the left side, a symbol named for the sign, and the right side."""


def bracket(text: str, shell: int = 0) -> Any:
    return sympy.Symbol(f"[{text}]" + "'" * shell)


def at_age(cover: Any, age: str = "age") -> Any:
    """The part of a cover that has an age. Its change is taken as both time and age go by."""
    return sympy.Symbol(f"{cover.name}({age})")


def text(changes: Mapping[Any, Any], definitions: Mapping[Any, Any], *, stepped: bool = False) -> list[str]:
    """If they are `stepped`, the changes are the next values of a map."""
    lines, plain = [], _Plain(stepped).doprint
    for symbol, value in (*changes.items(), *definitions.items()):
        first, *more = (_joined(map(plain, terms), not index) for index, terms in enumerate(_rows(value)))
        left = symbol.name
        if symbol in changes and stepped:
            left = f"next {left}"
        elif symbol in changes:
            left = f"(d/dt + d/dage) {left}" if left.endswith(_BY_AGE) else f"d{left}/dt"
        lines += [f"{left} = {first}"]
        lines += [f"    {row}" for row in more]
    return lines


def latex(
    changes: Mapping[Any, Any],
    definitions: Mapping[Any, Any],
    parameters: Iterable[Parameter],
    *,
    stepped: bool = False,
) -> list[str]:
    """An `align*` of amsmath. Parameters go by their papers' letters, where they have any."""
    typeset, rows = _Latex(_letters(parameters), stepped).doprint, []
    for symbol, value in (*changes.items(), *definitions.items()):
        first, *more = (_joined(map(typeset, terms), not index) for index, terms in enumerate(_rows(value)))
        left = typeset(symbol)
        if symbol in changes and stepped:
            left = rf"{left}_{{\text{{next}}}}"
        elif symbol in changes and symbol.name.endswith(_BY_AGE):
            left = rf"\left(\partial_t + \partial_{{\text{{age}}}}\right){left}"
        elif symbol in changes:
            left = rf"\frac{{d{left}}}{{dt}}"
        rows += [f"{left} &= {first}", *(rf"&\quad {row}" for row in more)]
    return [r"\begin{align*}", *(row + r" \\" for row in rows[:-1]), rows[-1], r"\end{align*}"]


def _rows(value: Any) -> list[list[Any]]:
    rows: list[list[Any]] = [[]]
    for term in sympy.Add.make_args(_arranged(sympy.sympify(value))):
        if rows[-1] and sum(len(_plain(each)) + 3 for each in (*rows[-1], term)) > _WIDTH:
            rows.append([])
        rows[-1].append(term)
    return rows


def _arranged(node: Any) -> Any:
    """Gains come before losses, and parameters before what they multiply. Numbers are cut to six digits."""
    if not node.args:
        return _shortened(float(node)) if node.is_Float else node
    if isinstance(node, sympy.Heaviside):
        return _comparison(node.args[0], ">")
    parts = [_arranged(each) for each in (_with_comparisons(node) if node.is_Add else node.args)]
    if node.is_Add:
        parts.sort(key=lambda part: (_plain(part).startswith("-"), _plain(part)))
    if node.is_Mul:
        parts = [factor for part in parts for factor in (part.args if part.is_Mul and part.is_number else [part])]
        parts.sort(key=lambda part: (not part.is_Number, "[" in _plain(part), bool(part.args), _plain(part)))
    if isinstance(node, sympy.Sum):
        return sympy.Expr.__new__(sympy.Sum, *parts)  # Its own constructor would sort them again.
    return node.func(*parts, **({} if isinstance(node, sympy.Tuple) else {"evaluate": False}))


def _shortened(number: float) -> Any:
    """Whole numbers and simple multiples of π are written as such."""
    if number.is_integer() and abs(number) < 1e6:
        return sympy.Integer(int(number))
    turns = Fraction(number / math.pi).limit_denominator(400)
    if 0 < abs(turns.numerator) < 100 and math.isclose(turns * math.pi, number, rel_tol=1e-14):
        return sympy.Rational(turns) * sympy.pi
    return sympy.Float(f"{number:.6g}")


def _with_comparisons(total: Any) -> list[Any]:
    """The terms of a sum, in which `1 - (a > b)` is `a <= b` again, and `1 - (a > b) - (b > a)` is `a == b`."""
    ones, terms = total.as_coeff_add()
    terms = list(terms)
    for term in [each for each in terms if isinstance(-each, sympy.Heaviside)]:
        if ones >= 1 and term in terms:
            gap = (-term).args[0]
            mirrors = [each for each in terms if isinstance(-each, sympy.Heaviside) and _cancel(gap, (-each).args[0])]
            terms = [each for each in terms if each not in (term, *mirrors)]
            terms.append(_comparison(gap, "==" if mirrors else "<="))
            ones -= 1
    return [ones, *terms] if ones else terms


def _cancel(one: Any, other: Any) -> bool:
    with distribute(True):
        return bool(sympy.expand_mul(one + other) == 0)


def _comparison(gap: Any, sign: str) -> Any:
    """Of a gap with 0. What it subtracts goes to the other side, and a number alone is on the right."""
    with distribute(True):
        opened = sympy.Add(*(sympy.expand_mul(each, deep=False) for each in sympy.Add.make_args(gap)))
        terms = sympy.Add.make_args(opened)
        left = sympy.Add(*(each for each in terms if not each.could_extract_minus_sign()))
        right = sympy.Add(*(-each for each in terms if each.could_extract_minus_sign()))
    if left.is_number:
        left, sign, right = right, {">": "<", "<=": ">="}.get(sign, sign), left
    return _Comparison(_arranged(left), sympy.Symbol(sign), _arranged(right))


def _plain(term: Any) -> str:
    return str(_Plain(stepped=False).doprint(term))


def _joined(terms: Iterable[str], opening: bool) -> str:
    signed = " ".join(f"- {term[1:].lstrip()}" if term.startswith("-") else f"+ {term}" for term in terms)
    return signed.removeprefix("+ ") if opening else signed


def _letters(parameters: Iterable[Parameter]) -> dict[str, str]:
    lettered = [(each, _letter(each.symbol)) for each in parameters]
    uses = Counter(letter for _, letter in lettered)
    return {
        name: letter + (f"_{{{name[len(each.name) + 1 :].replace('_', ',')}}}" if name != each.name else "")
        for each, letter in lettered
        if letter and uses[letter] == 1
        for name in elements(each)
    }


def _letter(symbol: str) -> str:
    if len(symbol) != 1 or symbol.isascii():
        return symbol if len(symbol) == 1 and symbol.isalpha() else ""
    greek = re.fullmatch(r"GREEK SMALL LETTER (?!OMICRON)(\w+)", unicodedata.name(symbol, ""))
    return "\\" + greek[1].lower().replace("lamda", "lambda") if greek else ""


class _Plain(StrPrinter):  # type: ignore[misc]
    """In the rate language, as far as that goes."""

    def __init__(self, stepped: bool) -> None:
        super().__init__({"full_prec": False, "order": "none"})
        self._stepped = stepped

    def doprint(self, term: Any) -> str:
        return re.sub(r"\b(Abs|Min|Max|Sum)\(", lambda name: name[0].lower(), super().doprint(term))

    def _print_Function(self, node: Any) -> str:
        if isinstance(node, _Comparison):
            return f"({self.stringify(node.args, ' ')})"
        if isinstance(node, sympy.Mod):
            return f"({self.stringify(node.args, ' % ', PRECEDENCE['Mul'])})"
        if isinstance(node, OverAges):
            return f"{'sum' if self._stepped else 'integral'}({self._print(node.args[0])}, age)"
        return str(super()._print_Function(node))


class _Latex(LatexPrinter):  # type: ignore[misc]
    def __init__(self, letters: Mapping[str, str], stepped: bool) -> None:
        super().__init__({"mul_symbol": r"\,", "full_prec": False, "order": "none"})
        self._letters, self._stepped = letters, stepped

    def _print_Function(self, node: Any, exp: str | None = None) -> str:
        if isinstance(node, _Comparison):
            left, sign, right = node.args
            written = rf"\mathbf{{1}}\left({self._print(left)} {_SIGNS[sign.name]} {self._print(right)}\right)"
        elif isinstance(node, OverAges):
            part = self.parenthesize(node.args[0], PRECEDENCE["Add"])
            written = rf"\sum_{{\text{{age}}}} {part}" if self._stepped else rf"\int_0^\infty {part}\,d\text{{age}}"
            written = rf"\left({written}\right)"
        else:
            return str(super()._print_Function(node, exp))
        return f"{written}^{{{exp}}}" if exp else written

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        if symbol.name in self._letters:
            return self._letters[symbol.name]
        if named := re.fullmatch(r"([nF])\((\w+)\)('*)", symbol.name):
            return f"{{{named[1]}_{{{_upright(named[2])}}}{named[3]}}}"
        return "{" + re.sub(r"\w+", lambda word: _upright(word[0]), symbol.name).replace("|", r" \mid ") + "}"


def _upright(word: str) -> str:
    return word if word.isdigit() else r"\text{" + word.replace("_", r"\_") + "}"
