"""The value of a rate, and its simplification once the parameters are known."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.rates.tree import Call, Number, Rate, Variable, call

ROUNDING = 1e-12  # Shares that sum to 1 can leave `1 - near(a) - near(b)` this far below zero.


def _unrounded(base: Any) -> Any:
    return np.where((base < 0) & (base > -ROUNDING), 0.0, base)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": lambda base, exponent: np.power(_unrounded(base), exponent),
    "min": np.minimum,
    "max": np.maximum,
    "exp": np.exp,
    "log": np.log,
    "sqrt": lambda base: np.sqrt(_unrounded(base)),
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "abs": np.abs,
    "%": np.mod,
    "<": lambda left, right: 1.0 * np.less(left, right),
    "<=": lambda left, right: 1.0 * np.less_equal(left, right),
    "==": lambda left, right: 1.0 * np.equal(left, right),
    "count": lambda neighbors, share: np.rint(neighbors * share),
}


def evaluate(rate: Rate, values: Mapping[Variable, Any]) -> Any:
    """The rate at numbers or arrays of them. It must have been through `simplify`."""
    if isinstance(rate, Call):
        with np.errstate(all="ignore"):
            return OPERATIONS[rate.function](*(evaluate(argument, values) for argument in rate.arguments))
    return rate.value if isinstance(rate, Number) else values[rate]


def simplify(rate: Rate, replace: Callable[[Variable], Rate]) -> Rate:
    """Replace the variables, spell `ramp` and `sigmoid` out, and work out every constant part."""
    rate = _folded(rate, replace)
    _refuse_infinite(rate)
    return rate


def _folded(rate: Rate, replace: Callable[[Variable], Rate]) -> Rate:
    """An infinity may pass on the way, as it does in a steep sigmoid."""
    if isinstance(rate, Call):
        return _combine(rate.function, *(_folded(argument, replace) for argument in rate.arguments))
    return rate if isinstance(rate, Number) else replace(rate)


def _refuse_infinite(rate: Rate) -> None:
    if isinstance(rate, Number) and not math.isfinite(rate.value):
        raise InputError(f"a part of it comes to {rate.value}, but a rate must be finite.")
    for argument in rate.arguments if isinstance(rate, Call) else ():
        _refuse_infinite(argument)


def _combine(function: str, *arguments: Rate) -> Rate:
    zero, one = Number(0.0), Number(1.0)
    if function in ("ramp", "sigmoid"):
        x, where, width = arguments
        if isinstance(width, Number) and width.value <= 0:
            raise InputError(f"the width of a {function} must be above 0, but it is {width.value:g}.")
        if function == "ramp":
            return _combine("min", one, _combine("max", zero, _combine("/", _combine("-", x, where), width)))
        return _combine("/", one, _combine("+", one, _combine("exp", _combine("/", _combine("-", where, x), width))))
    if all(isinstance(argument, Number) for argument in arguments):
        return Number(float(evaluate(Call(function, arguments), {})))
    if function == "*" and zero in arguments:
        return zero
    if function == "*" and one in arguments:
        return arguments[arguments[0] == one]
    return call(function, *arguments)
