"""The rates that are formulas, as instructions for a stack machine that gives their values, or bounds on them.

Time is cut into pieces, in each of which every signal changes at one slope. A window lies within one piece.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from abm.compiled.operations import EXP, NUMBER, STACK, Instruction, binary, postfix, unary
from abm.forcing.signals import Signals
from abm.individuals.counts import enclosures
from abm.individuals.counts.rates import Rates, Table
from abm.jit import inline, loop, own_lines
from abm.rates.tree import TIME, Call, Cover, Name, Rate, Signal, Variable, replaced, variables

DENSITY, WHOLE_DENSITY, COLUMN, SIGNAL = range(NUMBER + 1, NUMBER + 5)
WINDOW = np.dtype(
    [
        ("piece", np.int64),
        ("start", float),
        ("end", float),
        ("moment", float),  # The time for which a value is worked out.
        ("thinned", np.int64),  # Whether events are offered at the bounds over the window, and not at the values.
    ]
)


class Program(NamedTuple):
    """The instructions of process `k` run from `first[k]` to `first[k + 1]`. It is `timed` if it reads a signal.

    The pieces lie between the `edges`. `values` and `slopes` are by piece and signal.
    """

    operations: np.ndarray
    operands: np.ndarray
    first: np.ndarray
    timed: np.ndarray
    edges: np.ndarray
    values: np.ndarray
    slopes: np.ndarray
    window: np.ndarray
    lows: np.ndarray
    highs: np.ndarray


def assemble(rates: Rates, signals: Signals, start: float, end: float) -> Program | None:
    """For one replicate, between two times. Without formulas there is none, and the engine is compiled without it."""
    if not rates.formulas:
        return None

    def read(variable: Variable) -> Instruction:
        if isinstance(variable, Signal):
            return SIGNAL, rates.signals.index(variable)
        if isinstance(variable, Cover):
            return WHOLE_DENSITY, rates.model.states.index(variable.state)
        assert isinstance(variable, Name)
        return (
            (COLUMN, rates.columns[variable])
            if variable in rates.columns
            else (DENSITY, rates.densities.index(variable))
        )

    formulas = [rates.formulas.get(number) for number in range(len(rates.processes))]
    code = [list(postfix(_with_whole_counts(each, rates), read)) if each else [] for each in formulas]
    operations, operands = np.array([step for each in code for step in each], float).T.copy()
    edges, values, slopes = _pieces(rates.signals, signals, start, end)
    return Program(
        operations.astype(np.uint8),
        operands,
        np.cumsum([0, *map(len, code)]),
        np.array([each is not None and not {*variables(each)}.isdisjoint(rates.signals) for each in formulas]),
        edges,
        values,
        slopes,
        np.zeros(1, WINDOW),
        own_lines(STACK, float),
        own_lines(STACK, float),
    )


def _with_whole_counts(formula: Rate, rates: Rates) -> Rate:
    """With a `Cover` for each density in a comparison, which is to read a whole number of individuals.

    The count that is expected at the middle of a leap is no whole number. However short the leap, `prey > 0` would
    hold there in an empty cell.
    """

    def whole(part: Rate) -> Rate | None:
        return Cover(str(part)) if part in rates.densities else None

    def switch(part: Rate) -> Rate | None:
        return replaced(part, whole) if isinstance(part, Call) and part.function in ("<", "<=", "==", "%") else None

    return replaced(formula, switch)


def _pieces(read: list[Signal], signals: Signals, start: float, end: float) -> tuple[np.ndarray, ...]:
    knots = {each: found for each, found in signals.knots(start, end).items() if each in read} if read else {}
    corners = np.concatenate([[start], *(each.times for each in knots.values())])
    starts = np.unique(corners[(start <= corners) & (corners < end)])
    values, slopes = np.empty((2, len(starts), len(read)))
    for index, signal in enumerate(read):
        if signal in knots:
            own = knots[signal]
            values[:, index] = own.at(starts)
            slopes[:, index] = own.slopes[np.maximum(own.times.searchsorted(starts, "right") - 1, 0)]
        else:
            assert signal == TIME
            values[:, index], slopes[:, index] = starts, 1
    return np.append(starts, end), values, slopes


@inline
def open_window(program: Program, time: float) -> bool:
    """From a time to the end of its piece. Returns whether some signal changes in there."""
    window, low, high = program.window[0], 0, len(program.values) - 1
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if program.edges[middle] <= time else (low, middle - 1)
    window.piece, window.start, window.end, window.moment, window.thinned = low, time, program.edges[low + 1], time, 0
    changing = False
    for signal in range(program.slopes.shape[1]):
        changing |= program.slopes[low, signal] != 0
    return changing


@inline
def _read(table: Table, program: Program, counts: np.ndarray, cell: int, at: int, time: float) -> float:
    operation, operand = program.operations[at], program.operands[at]
    if operation == NUMBER:
        return operand
    if operation == DENSITY:
        return max(counts[uint64(cell), uint64(operand)], 0) / table.capacity
    if operation == WHOLE_DENSITY:
        return max(np.rint(counts[uint64(cell), uint64(operand)]), 0.0) / table.capacity
    if operation == COLUMN:
        return table.coefficients[uint64(cell if len(table.coefficients) > 1 else 0), uint64(operand)]
    piece, signal = uint64(program.window[0].piece), uint64(operand)
    return program.values[piece, signal] + program.slopes[piece, signal] * (time - program.edges[piece])


@inline
def value(table: Table, program: Program, counts: np.ndarray, cell: int, process: int) -> float:
    """At the window's moment."""
    stack, top = program.lows, uint64(0)
    for at in range(uint64(program.first[process]), uint64(program.first[process + 1])):
        operation = program.operations[at]
        if operation < EXP:
            top -= uint64(1)
            stack[top] = binary(operation, stack[top], stack[top + uint64(1)])
        elif operation < NUMBER:
            stack[top] = unary(operation, stack[top])
        else:
            top += uint64(1)
            stack[top] = _read(table, program, counts, cell, at, program.window[0].moment)
    return stack[1]


@loop
def bounds(table: Table, program: Program, counts: np.ndarray, cell: int, process: int) -> tuple[float, float, bool]:
    """The least and the most over the window while the counts stay as they are, and whether it may jump in there."""
    lows, highs, window, top, abrupt = program.lows, program.highs, program.window[0], 0, False
    for at in range(uint64(program.first[process]), uint64(program.first[process + 1])):
        operation, jumps = program.operations[at], False
        if operation < EXP:
            top -= 1
            low, high, jumps = enclosures.binary(operation, lows[top], highs[top], lows[top + 1], highs[top + 1])
        elif operation < NUMBER:
            low, high, jumps = enclosures.unary(operation, lows[top], highs[top])
        else:
            top += 1
            low = high = _read(table, program, counts, cell, at, window.start)
            if operation == SIGNAL:
                last = _read(table, program, counts, cell, at, window.end)
                low, high = min(low, last), max(low, last)
        lows[top], highs[top] = -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high
        abrupt |= jumps
    return lows[1], highs[1], abrupt
