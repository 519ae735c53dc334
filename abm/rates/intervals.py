"""Interval arithmetic: an enclosure of a rate's values over boxes, for arrays of boxes at once."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from abm.rates.arithmetic import OPERATIONS
from abm.rates.tree import Call, Number, Rate, Variable

Interval = tuple[Any, Any]


def enclose(rate: Rate, boxes: Mapping[Variable, Interval]) -> Interval:
    if not isinstance(rate, Call):
        return (np.float64(rate.value),) * 2 if isinstance(rate, Number) else boxes[rate]
    with np.errstate(all="ignore"):
        low, high = _apply(rate.function, *(enclose(argument, boxes) for argument in rate.arguments))
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _apply(function: str, *arguments: Interval) -> Interval:
    match function, arguments:
        case "-", [left, right]:
            return left[0] - right[1], left[1] - right[0]
        case "*", [left, right]:
            return _product(left, right)
        case "/", [left, right]:
            return _product(left, _reciprocal(right))
        case "**", [base, exponent]:
            return _power(base, exponent)
        case "sin", [(low, high)]:
            return _wave(np.sin, np.pi / 2, low, high)
        case "cos", [(low, high)]:
            return _wave(np.cos, 0.0, low, high)
        case "abs", [(low, high)]:
            return abs(np.clip(0.0, low, high)), np.maximum(abs(low), abs(high))
        case "%", [left, right]:
            return _remainder(left, right)
        case "<" | "<=", [left, right]:
            return OPERATIONS[function](left[1], right[0]), OPERATIONS[function](left[0], right[1])
        case "==", [left, right]:
            meet = (left[0] <= right[1]) & (right[0] <= left[1])
            return 1.0 * (meet & (left[0] == left[1]) & (right[0] == right[1])), 1.0 * meet
        case "log" | "sqrt", [(low, high)]:
            arguments = ((np.maximum(low, 0), np.maximum(high, 0)),)
    # The remaining operations rise with each of their arguments.
    lows, highs = zip(*arguments, strict=True)
    return OPERATIONS[function](*lows), OPERATIONS[function](*highs)


def _wave(function: Callable[[Any], Any], crest: float, low: Any, high: Any) -> Interval:
    def passes(phase: float) -> Any:
        return ~(np.floor((high - phase) / math.tau) < np.ceil((low - phase) / math.tau))

    least, most = _hull([function(low), function(high)])
    return np.where(passes(crest + np.pi), -1.0, least), np.where(passes(crest), 1.0, most)


def _remainder(left: Interval, right: Interval) -> Interval:
    """It rises with the left side until it wraps, and always lies between 0 and the right side."""
    rises = (right[0] == right[1]) & (np.floor_divide(left[0], right[0]) == np.floor_divide(left[1], right[0]))
    low = np.where(rises, np.mod(left[0], right[0]), np.minimum(right[0], 0))
    return low, np.where(rises, np.mod(left[1], right[0]), np.maximum(right[1], 0))


def _hull(corners: list[Any]) -> Interval:
    return reduce(np.minimum, corners), reduce(np.maximum, corners)


def _product(left: Interval, right: Interval) -> Interval:
    for (low, high), other in ((left, right), (right, left)):
        if not np.ndim(low) and not np.ndim(high) and 0 < low == high < np.inf:  # The commonest case, and a quick one.
            return low * other[0], low * other[1]
    return _hull([np.where((a == 0) | (b == 0), 0.0, a * b) for a in left for b in right])


def _reciprocal(interval: Interval) -> Interval:
    low, high = interval
    return np.where((low < 0) & (high >= 0), -np.inf, 1 / high), np.where((low <= 0) & (high >= 0), np.inf, 1 / low)


def _power(base: Interval, exponent: Interval) -> Interval:
    power = exponent[0]
    if np.ndim(power) or power != exponent[1] or power % 1:
        return _hull([np.maximum(b, 0) ** e for b in base for e in exponent])  # Only a base >= 0 has a value.
    if power < 0:
        return _reciprocal(_power(base, (-power, -power)))
    return _hull([b**power for b in (*base, np.clip(0.0, *base))])
