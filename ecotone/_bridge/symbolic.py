"""Rates as SymPy expressions, built from their trees and never from text."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from abm.neighborhoods import Geometry
from abm.rates.arithmetic import simplify
from abm.rates.tree import Call, Cover, Name, Near, Number, Rate, Variable
from ecotone._bridge import counting


class exp(sympy.Function):  # type: ignore[misc]
    """SymPy's own `exp` splits exp(a - b * x) into factors, which overflow where the whole does not."""

    def fdiff(self, argindex: int = 1) -> Any:
        return self


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "min": lambda *arguments: sympy.Min(*arguments, evaluate=False),
    "max": lambda *arguments: sympy.Max(*arguments, evaluate=False),
    "exp": exp,
    "log": sympy.log,
    "sqrt": sympy.sqrt,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "tanh": sympy.tanh,
    "abs": lambda argument: sympy.Abs(argument, evaluate=False),
    "%": lambda left, right: sympy.Mod(left, right, evaluate=False),
    "<": lambda left, right: sympy.Heaviside(right - left, 0),
    "<=": lambda left, right: 1 - sympy.Heaviside(left - right, 0),
    "==": lambda left, right: 1 - sympy.Heaviside(left - right, 0) - sympy.Heaviside(right - left, 0),
    "count": lambda size, share: sympy.Add(*(round(size) * term for term in sympy.Add.make_args(share))),
}


def constant(value: float) -> Any:
    """Small whole numbers stay exact, so that they cancel and print plainly. Others keep all their digits."""
    return sympy.Integer(int(value)) if value.is_integer() and abs(value) <= 16 else sympy.Float(value, 17)


def expression(rate: Rate, meaning: Callable[[Variable], Any]) -> Any:
    match rate:
        case Number(value):
            return constant(value)
        case Call("/", (Number(1.0), Call("+", (Number(1.0), Call("exp", (exponent,)))))):
            # A sigmoid, in a form whose derivative does not overflow either.
            return (1 - sympy.tanh(expression(exponent, meaning) / 2)) / 2
        case Call(function, arguments):
            return FUNCTIONS[function](*(expression(argument, meaning) for argument in arguments))
    return meaning(rate)


def with_numbers(rate: Rate, numbers: Mapping[str, float]) -> Rate:
    def fill(variable: Variable) -> Rate:
        return Number(numbers[variable.name]) if isinstance(variable, Name) and variable.name in numbers else variable

    return simplify(rate, fill)


def filled(
    rate: Rate,
    numbers: Mapping[str, float],
    cover: Mapping[str, Any],
    geometry: Geometry | None = None,
    partner: Near | Cover | None = None,
    average: counting.Average = counting.summed,
) -> Any:
    """The expression of a rate in which each `near` is a cover. Names without a number stay symbols, as signals do.

    A rate that has a `count` is averaged over independent neighbors: see `counting.averaged` for the last arguments.
    """

    def meaning(variable: Variable) -> Any:
        return cover[variable.state] if isinstance(variable, Near | Cover) else sympy.Symbol(str(variable))

    mean = counting.averaged(with_numbers(rate, numbers), geometry, partner, average)
    return _with_safe_divisors(expression(mean, meaning), cover)


def _with_safe_divisors(rate: Any, cover: Mapping[str, Any]) -> Any:
    """A divisor `1 - cover(s)` becomes the sum of the other covers, which rounding cannot take below 0."""
    rests = {
        1 - own: sympy.Add(*(each for other, each in cover.items() if other != state)) for state, own in cover.items()
    }
    divisions = (each for each in rate.atoms(sympy.Pow) if each.exp.is_negative and each.base in rests)
    safe = {each: rests[each.base] ** each.exp for each in divisions}
    return rate.xreplace(safe) if safe else rate
