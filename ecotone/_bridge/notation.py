"""Derived equations as lines of text or of LaTeX."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter

from abm.parameters import Parameter, elements

_WIDTH = 85  # Of the terms in a line of text. A line of LaTeX holds the same terms.


def text(changes: Mapping[Any, Any], definitions: Mapping[Any, Any], *, stepped: bool = False) -> list[str]:
    """If they are `stepped`, the changes are the next values of a map."""
    lines, changed = [], "next {}" if stepped else "d{}/dt"
    for symbol, value in (*changes.items(), *definitions.items()):
        first, *more = (_joined(map(_plain, terms), not index) for index, terms in enumerate(_rows(value)))
        lines += [f"{changed.format(symbol)} = {first}" if symbol in changes else f"{symbol} = {first}"]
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
    typeset, rows = _Latex(_letters(parameters)).doprint, []
    for symbol, value in (*changes.items(), *definitions.items()):
        first, *more = (_joined(map(typeset, terms), not index) for index, terms in enumerate(_rows(value)))
        left = typeset(symbol)
        if symbol in changes:
            left = rf"{left}_{{\text{{next}}}}" if stepped else rf"\frac{{d{left}}}{{dt}}"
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
        return sympy.Float(f"{float(node):.6g}") if node.is_Float else node
    parts = [_arranged(each) for each in node.args]
    if node.is_Add:
        parts.sort(key=lambda part: (_plain(part).startswith("-"), _plain(part)))
    if node.is_Mul:
        parts.sort(key=lambda part: (not part.is_Number, "[" in _plain(part), bool(part.args), _plain(part)))
    if isinstance(node, sympy.Sum):
        return sympy.Expr.__new__(sympy.Sum, *parts)  # Its own constructor would sort them again.
    return node.func(*parts, **({} if isinstance(node, sympy.Tuple) else {"evaluate": False}))


def _plain(term: Any) -> str:
    written = sympy.sstr(term, full_prec=False, order="none")
    return re.sub(r"\b(Min|Max|Sum)\(", lambda name: name[0].lower(), written)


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


class _Latex(LatexPrinter):  # type: ignore[misc]
    def __init__(self, letters: Mapping[str, str]) -> None:
        super().__init__({"mul_symbol": r"\,", "full_prec": False, "order": "none"})
        self._letters = letters

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        if symbol.name in self._letters:
            return self._letters[symbol.name]
        if named := re.fullmatch(r"([nF])\((\w+)\)('*)", symbol.name):
            return f"{{{named[1]}_{{{_upright(named[2])}}}{named[3]}}}"
        return "{" + re.sub(r"\w+", lambda word: _upright(word[0]), symbol.name).replace("|", r" \mid ") + "}"


def _upright(word: str) -> str:
    return word if word.isdigit() else r"\text{" + word.replace("_", r"\_") + "}"
