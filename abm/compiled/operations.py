"""The arithmetic of a stack machine. Each machine adds its own operations, from `NUMBER + 1` on, to read variables."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from abm.jit import inline
from abm.rates.arithmetic import ROUNDING
from abm.rates.parse import MAX_DEPTH
from abm.rates.tree import Call, Number, Rate, Variable

# Those before `EXP` take two numbers from the stack, and the others before `NUMBER` one.
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX, REMAINDER, LESS, AT_MOST, EQUAL, WHOLE_PRODUCT = range(12)
EXP, LOG, SQRT, SIN, COS, TANH, ABS, SQUARE, NUMBER = range(12, 21)
_BINARY = ("+", "-", "*", "/", "**", "min", "max", "%", "<", "<=", "==", "count")
_FUNCTIONS = (*_BINARY, "exp", "log", "sqrt", "sin", "cos", "tanh", "abs")
STACK = 4 * MAX_DEPTH + 8  # A ramp or a sigmoid, spelled out, is four operations deep.

Instruction = tuple[int, float]  # An operation and its operand.


def postfix(rate: Rate, read: Callable[[Variable], Instruction]) -> Iterator[Instruction]:
    match rate:
        case Number(value):
            yield NUMBER, value
        case Call("**", (base, Number(2.0))):
            yield from postfix(base, read)
            yield SQUARE, 0
        case Call(function, arguments):
            for argument in arguments:
                yield from postfix(argument, read)
            yield _FUNCTIONS.index(function), 0
        case _:
            yield read(rate)


@inline
def _unrounded(base: float) -> float:
    return 0.0 if -ROUNDING < base < 0 else base


@inline
def binary(operation: int, left: float, right: float) -> float:
    if operation == MULTIPLY:
        return left * right
    if operation == ADD:
        return left + right
    if operation == SUBTRACT:
        return left - right
    if operation == DIVIDE:
        return left / right
    if operation == POWER:
        return _unrounded(left) ** right
    if operation <= MAX:
        return np.minimum(left, right) if operation == MIN else np.maximum(left, right)
    if operation == REMAINDER:
        return left % right
    if operation == WHOLE_PRODUCT:
        return np.rint(left * right)
    holds = (left < right and operation != EQUAL) or (left == right and operation != LESS)
    return 1.0 if holds else 0.0


@inline
def unary(operation: int, value: float) -> float:
    if operation == SQUARE:
        return value * value
    if operation == EXP:
        return math.exp(value)
    if operation <= SQRT:
        return math.log(value) if operation == LOG else math.sqrt(_unrounded(value))
    if operation <= COS:
        return math.sin(value) if operation == SIN else math.cos(value)
    return math.tanh(value) if operation == TANH else abs(value)
