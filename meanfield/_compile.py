"""From SymPy expressions to array functions, and their derivatives.

Derivatives come from a step along the imaginary axis (Squire and Trapp 1998). No difference is taken,
so they are exact to rounding, and they pass through a composition of functions as they are.
"""

import operator
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy

from meanfield._leading import Leading, lifted, where

STEP = 1e-80
EDGE, LEAST_EDGE = 1e-6, 1e-12  # The width of a flow's jump: this share of what is compared, and this much more.


class _Pick(sympy.Function):  # type: ignore[misc]
    """The second argument where the first is positive, and else the third."""


def _pick(gap: Any, first: Any, second: Any) -> Any:
    if isinstance(gap, float):
        return first if gap > 0 else second
    if isinstance(gap, Leading):
        return where(gap.positive, first, second)
    if isinstance(first, Leading) or isinstance(second, Leading):
        return where(np.real(gap) > 0, first, second)
    return np.where(gap.real > 0, first, second)


class Ratio(sympy.Function):  # type: ignore[misc]
    """A part over its whole, and 0 if there is neither. SymPy leaves it in one piece, so its powers cannot overflow."""


def _ratio(part: Any, whole: Any) -> Any:
    return part / (whole if isinstance(whole, Leading) else whole + 1e-300)


class _Remainder(sympy.Function):  # type: ignore[misc]
    """As `Mod`, but a step along the imaginary axis passes through it."""


def _remainder(left: Any, right: Any) -> Any:
    values = (each.value if isinstance(each, Leading) else np.real(each) for each in (left, right))
    return left - right * np.floor_divide(*values)


class _Rise(sympy.Function):  # type: ignore[misc]
    """A gap over the width of its jump. Where all that is compared is 0, slopes are those beyond the jump."""


def _rise(gap: Any, width: Any) -> Any:
    return where(lifted(width).value == LEAST_EDGE, 1.0, gap / width) if isinstance(gap, Leading) else gap / width


class _Together(sympy.Function):  # type: ignore[misc]
    """Its argument, which is added up before any other term joins it."""


def _with_steps_together(node: Any) -> Any:
    """A sum with its number and its steps in one piece. Or `x + 1 - Heaviside(gap)` would round a tiny x away."""
    levels = [term for term in node.args if term.is_Number or isinstance(term.as_coeff_Mul()[1], sympy.Heaviside)]
    if not 1 < len(levels) < len(node.args) or all(term.is_Number for term in levels):
        return node
    return sympy.Add(_Together(sympy.Add(*levels)), *(term for term in node.args if term not in levels))


class _Expm1(sympy.Function):  # type: ignore[misc]
    """exp(x) - 1, which keeps its digits where x is tiny."""


def _with_expm1(node: Any) -> Any:
    """A sum with each `a * exp(x) - a` in one piece. Or a rare parasitoid's 1 - exp(-attack) would round to 0."""
    terms = list(node.args)
    for term in node.args:
        factors = sympy.Mul.make_args(term)
        for factor in (each for each in factors if type(each).__name__ == "exp"):
            rest = sympy.Mul(*(each for each in factors if each is not factor))
            if term in terms and -rest in terms:
                terms.remove(-rest)
                terms[terms.index(term)] = rest * _Expm1(*factor.args)
    return node if len(terms) == len(node.args) else sympy.Add(*terms)


_FUNCTIONS = {
    "_Pick": _pick,
    "Ratio": _ratio,
    "_Rise": _rise,
    "_Expm1": np.expm1,
    "_Remainder": _remainder,
    "_Together": lambda x: x,
}


class Compiled:
    """Functions of (states, parameters, pieces), each of which returns an array with a row for each expression.

    Every `Min`, `Max` and `Abs` is a corner, with a gap whose sign chooses between two smooth pieces. A corner's
    entry in `pieces` is 0 to let it choose, or ±inf to hold it to one piece, extended past the corner.

    A `Heaviside` is a corner too, at which the value jumps. One that reads a `flowing` state is a steep ramp instead.
    Where both sides lead to its edge, a solver then slides along that.
    """

    def __init__(
        self,
        expressions: Sequence[Any],
        states: Sequence[str],
        parameters: Sequence[str],
        flowing: Collection[str] = (),
    ) -> None:
        self._flowing = {sympy.Symbol(name) for name in flowing}
        self.can_jump = False
        self._corners: dict[Any, Any] = {}
        self._rewritten: dict[Any, Any] = {}
        self._expressions = [self._rewrite(sympy.sympify(each, strict=True)) for each in expressions]
        self._arguments = [[sympy.Symbol(name) for name in names] for names in (states, parameters)]
        self._arguments.append(list(self._corners.values()))
        self.corner_count = len(self._corners)
        self._steep = sorted({each.args[0] for whole in self._expressions for each in whole.atoms(sympy.tanh)}, key=str)
        self.sigmoid_count = len(self._steep)
        # For each of the `switches`, whether a change of state can move it.
        self.movable = [not each.free_symbols.isdisjoint(self._arguments[0]) for each in (*self._corners, *self._steep)]
        # What makes an expression other than smooth where it is 0, as far as it depends on the states.
        atoms = set().union(*(each.atoms(sympy.Pow, Ratio) for each in self._expressions))
        self._bases = self._of_states(each.base for each in atoms if each.is_Pow and not each.exp.is_Integer)
        wholes = self._of_states(each.args[1] for each in atoms if isinstance(each, Ratio))
        self._kinks = [*self._bases, *wholes, *self._of_states(self._corners)]
        self.base_count, self.kink_count = len(self._bases), len(self._kinks)

    def _of_states(self, expressions: Iterable[Any]) -> list[Any]:
        states = set(self._arguments[0])
        return [each for each in set(expressions) if not each.free_symbols.isdisjoint(states)]

    @cached_property
    def values(self) -> Callable[..., np.ndarray]:
        return self._on_arrays(self._plain)

    @cached_property
    def _plain(self) -> Callable[..., list[Any]]:
        return self._lambdified(self._expressions)

    def leading(self, state: Leading, parameters: Sequence[Any], pieces: Any = None) -> Leading:
        """Like `values`, for states that move away from a point."""
        states = [Leading(*row) for row in zip(state.value, state.coefficient, state.order, strict=True)]
        held = [0.0] * self.corner_count if pieces is None else pieces
        rows = [lifted(row) for row in self._plain(*states, *parameters, *held)]
        parts = zip(*((row.value, row.coefficient, row.order) for row in rows), strict=True)
        return Leading(*(np.array(np.broadcast_arrays(state.value[0], *part)[1:]) for part in parts))

    @cached_property
    def kinks(self) -> Callable[..., np.ndarray]:
        """The base of each power that need not be whole, then each ratio's whole and each corner's gap."""
        return self._function(self._kinks)

    @cached_property
    def phases(self) -> Callable[..., np.ndarray] | None:
        """The arguments of its periodic functions of the states, if it has any."""
        atoms = set().union(*(each.atoms(sympy.sin, sympy.cos, _Remainder) for each in self._expressions))
        found = self._of_states(reduce(operator.truediv, each.args) for each in atoms)
        return self._function(found) if found else None

    @cached_property
    def sizes(self) -> Callable[..., np.ndarray]:
        """The sum of each expression's terms without their signs: the scale of its rounding error."""
        terms = ([sympy.Abs(term, evaluate=False) for term in sympy.Add.make_args(each)] for each in self._expressions)
        return self._function([sympy.Add(*each, evaluate=False) for each in terms])

    @cached_property
    def switches(self) -> Callable[..., np.ndarray]:
        """The gap of each corner, and then the argument of each sigmoid."""
        return self._function([*self._corners, *self._steep])

    def _rewrite(self, node: Any) -> Any:
        if node not in self._rewritten:
            self._rewritten[node] = self._without_corners(node)
        return self._rewritten[node]

    def _without_corners(self, node: Any) -> Any:
        if node.is_Symbol:
            return sympy.Symbol(node.name)  # Symbols are known by name, whatever their assumptions.
        if not node.args:
            return node
        if node.is_Add and (together := _with_steps_together(node)) is not node:
            return self._rewrite(together)
        parts = [self._rewrite(argument) for argument in node.args]
        if isinstance(node, sympy.Max):
            return reduce(lambda a, b: self._corner(a - b, a, b), parts)
        if isinstance(node, sympy.Min):
            return reduce(lambda a, b: self._corner(a - b, b, a), parts)
        if isinstance(node, sympy.Abs):
            return self._corner(parts[0], parts[0], -parts[0])
        if isinstance(node, sympy.Heaviside) and parts[1] == 0:
            return self._jump(parts[0])
        if isinstance(node, sympy.Mod):
            self.can_jump = True
            return _Remainder(*parts)
        node = node if tuple(parts) == node.args else node.func(*parts)
        return _with_expm1(node) if node.is_Add else node

    def _jump(self, gap: Any) -> Any:
        self.can_jump = True
        if gap.free_symbols.isdisjoint(self._flowing):
            return self._corner(gap, sympy.S.One, sympy.S.Zero)
        width = EDGE * sympy.Add(*(_Pick(term, term, -term) for term in sympy.Add.make_args(gap))) + LEAST_EDGE
        return self._corner(gap - width, sympy.S.One, self._corner(gap, _Rise(gap, width), sympy.S.Zero))

    def _corner(self, gap: Any, first: Any, second: Any) -> Any:
        return _Pick(gap + self._corners.setdefault(gap, sympy.Dummy()), first, second)

    def _function(self, expressions: list[Any]) -> Callable[..., np.ndarray]:
        return self._on_arrays(self._lambdified(expressions))

    def _lambdified(self, expressions: list[Any]) -> Callable[..., list[Any]]:
        # The code that SymPy writes holds none of the symbols' names.
        plain = {old: sympy.Symbol(f"v{k}_{i}") for k, row in enumerate(self._arguments) for i, old in enumerate(row)}
        if strangers := set().union(*(each.free_symbols for each in expressions)) - plain.keys():
            raise ValueError(f"{sorted(map(str, strangers))[0]} is neither a state nor a parameter.")
        with sympy.evaluate(False):
            renamed = [each.xreplace(plain) for each in expressions]
        return sympy.lambdify(
            list(plain.values()),
            renamed,
            [_FUNCTIONS, "numpy"],
            cse=_shared_parts,
            docstring_limit=0,
        )

    def _on_arrays(self, function: Callable[..., list[Any]]) -> Callable[..., np.ndarray]:
        def evaluate(state: np.ndarray, parameters: Sequence[Any], pieces: Any = None) -> np.ndarray:
            rows = function(*state, *parameters, *([0.0] * self.corner_count if pieces is None else pieces))
            if state.ndim == 1:
                return np.array(rows, state.dtype)
            result = np.empty((len(rows), *state.shape[1:]), state.dtype)
            for index, row in enumerate(rows):
                result[index] = row
            return result

        return evaluate


def _shared_parts(expressions: list[Any]) -> Any:
    return sympy.cse(expressions, order="none")


def differentiate(function: Callable[[np.ndarray], np.ndarray], point: np.ndarray) -> np.ndarray:
    """The Jacobian at a point, or at each column of points: its last two axes are output and input."""
    directions = np.eye(len(point)).reshape(len(point), len(point), *[1] * (point.ndim - 1))
    with np.errstate(all="ignore"):
        derivatives = function(point[:, None] + 1j * STEP * directions).imag / STEP
    derivatives[abs(derivatives) < 1e-150] = 0  # What the step itself leaves of a higher power.
    return np.moveaxis(derivatives, (0, 1), (-2, -1))
