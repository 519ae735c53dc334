"""The interval arithmetic of `abm.rates.intervals`, one operation at a time, for a kernel."""

import math

from abm.compiled import operations as op
from abm.jit import inline
from abm.rates.arithmetic import ROUNDING

_TURN = 0.4  # Radians. Over more, a sine is far from its value at the middle.


@inline
def binary(operation: int, a: float, b: float, c: float, d: float) -> tuple[float, float, bool]:
    """The least and the most of an operation on [a, b] and [c, d], and whether it may jump in between."""
    if operation == op.SUBTRACT:
        return a - d, b - c, False
    if operation == op.DIVIDE:
        c, d = _reciprocal(c, d)
    if operation == op.DIVIDE or operation == op.MULTIPLY:
        low, high = _hull(_times(a, c), _times(a, d), _times(b, c), _times(b, d))
        return low, high, False
    if operation == op.POWER:
        low, high = _power(a, b, c, d)
        return low, high, False
    if operation == op.REMAINDER:
        if c == d and a // c == b // c:
            return a % c, b % c, False
        return min(c, 0.0), max(d, 0.0), True
    if operation == op.EQUAL:
        meet, single = a <= d and c <= b, a == b and c == d
        return 1.0 * (meet and single), 1.0 * meet, meet and not single
    if operation == op.LESS or operation == op.AT_MOST:
        low, high = op.binary(operation, b, c), op.binary(operation, a, d)
        return low, high, low < high
    return op.binary(operation, a, c), op.binary(operation, b, d), False


@inline
def unary(operation: int, a: float, b: float) -> tuple[float, float, bool]:
    """The same on [a, b]. A sine that turns far counts as a jump."""
    if operation == op.ABS or operation == op.SQUARE:
        a, b = max(a, -b, 0.0), max(b, -a)
    elif (operation == op.LOG or operation == op.SQRT) and b > -ROUNDING:
        a = max(a, 0.0)
    first, last = op.unary(operation, a), op.unary(operation, b)
    if operation != op.SIN and operation != op.COS:
        return first, last, False
    crest = math.pi / 2 if operation == op.SIN else 0.0
    low = -1.0 if _passes(a, b, crest + math.pi) else min(first, last)
    return low, 1.0 if _passes(a, b, crest) else max(first, last), b - a > _TURN


@inline
def _passes(a: float, b: float, phase: float) -> bool:
    return not (phase - a) % (2 * math.pi) > b - a


@inline
def _times(left: float, right: float) -> float:
    return left * right if left != 0 and right != 0 else 0.0


@inline
def _hull(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    return min(a, b, c, d), max(a, b, c, d)


@inline
def _reciprocal(a: float, b: float) -> tuple[float, float]:
    return -math.inf if a < 0 <= b else 1 / b, math.inf if a <= 0 <= b else 1 / a


@inline
def _power(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    if c != d or c % 1:  # Only a base from 0 up has a value.
        if b <= -ROUNDING:
            return -math.inf, math.inf
        a, b = max(a, 0.0), max(b, 0.0)
        return _hull(a**c, a**d, b**c, b**d)
    nearest = min(max(a, 0.0), b) ** abs(c)
    low, high = _hull(a ** abs(c), b ** abs(c), nearest, nearest)
    return _reciprocal(low, high) if c < 0 else (low, high)
