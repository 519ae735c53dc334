"""Rates as SymPy expressions, built from their trees and never from text."""

import operator
from collections.abc import Callable
from typing import Any

import sympy

from abm.rates.tree import Call, Number, Rate, Variable

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "min": lambda *arguments: sympy.Min(*arguments, evaluate=False),
    "max": lambda *arguments: sympy.Max(*arguments, evaluate=False),
    # Left to itself, SymPy splits exp(a - b * x) into factors, which overflow in a steep sigmoid.
    "exp": lambda argument: sympy.exp(argument, evaluate=False),
    "log": sympy.log,
    "sqrt": sympy.sqrt,
}


def constant(value: float) -> Any:
    """Small whole numbers stay exact, so that they cancel and print plainly. Others keep all their digits."""
    return sympy.Integer(int(value)) if value.is_integer() and abs(value) <= 16 else sympy.Float(value, 17)


def expression(rate: Rate, meaning: Callable[[Variable], Any]) -> Any:
    if isinstance(rate, Call):
        return _FUNCTIONS[rate.function](*(expression(argument, meaning) for argument in rate.arguments))
    return constant(rate.value) if isinstance(rate, Number) else meaning(rate)
