"""The kernel of one step. It runs the rates' program on a strip of cells at a time, so each operation is SIMD."""

import math
from typing import NamedTuple

import numpy as np
from numba import uint8, uint64

from abm import bits
from abm.exact import program as machine
from abm.exact.program import Program, State
from abm.grid import address
from abm.jit import kernel, part
from abm.synchronous import shares
from abm.synchronous.shares import Sums

FINE, TOO_LIKELY = -1, -2
_STRIP = 512


class Scratch(NamedTuple):
    """One thread's."""

    stack: np.ndarray
    shares: np.ndarray
    draws: np.ndarray  # Each cell's random number, and the chances that it has been set against so far.
    tally: np.ndarray
    states: np.ndarray
    gains: np.ndarray  # By code; at the end, the cells that changed.


def new_scratch(program: Program, sums: Sums, depth: int) -> Scratch:
    floats = (np.zeros((rows, _STRIP)) for rows in (depth, len(sums.sources), 2))
    stack, near, draws = floats
    gains = np.zeros(program.grid.unsuitable + 1, np.int64)
    return Scratch(stack, near, draws, np.zeros(_STRIP, np.uint16), np.zeros(_STRIP, np.uint8), gains)


@kernel
def update(
    program: Program,
    state: State,
    sums: Sums,
    running: np.ndarray,
    convolved: np.ndarray,
    scratch: Scratch,
    dt: float,
    key: int,
    first: int,
    last: int,
) -> int:
    """Step the strips from `first` to `last`, counted row by row. Returns `FINE`, `TOO_LIKELY` or an invalid rule.

    Neighbors and covers are read only from what was summed before the step, so cells may change in place, and in
    any order. A cell's random number depends on its place alone, so the threads do not matter.
    """
    grid, strips = program.grid, (program.grid.width + _STRIP - 1) // _STRIP
    draws, chances, new = scratch.draws[0], scratch.draws[1], scratch.states
    for strip in range(first, last):
        row, column = strip // strips, strip % strips * _STRIP
        start, length = address(grid, row, column), min(_STRIP, grid.width - column)
        cells = state.cells[start : start + length]
        for slot in range(len(sums.sources)):
            shares.read(sums, running, convolved, slot, row, column, scratch.tally, scratch.shares[slot, :length])
        for at in range(length):
            draws[at], chances[at], new[at] = bits.uniform(bits.draw(key, start + at)), 0.0, cells[at]
        for rule in range(len(program.sources)):
            _evaluate(program, state, sums, scratch, rule, row, column, length)
            rates, source, target, invalid = (
                scratch.stack[0],
                uint8(program.sources[rule]),
                uint8(program.targets[rule]),
                0,
            )
            for at in range(length):
                rate, below, kept = rates[at], chances[at], new[at]
                chance = rate * dt if cells[at] == source else 0.0
                invalid += not chance >= -1e-12
                chances[at] = below + chance
                new[at] = target if (below <= draws[at]) & (draws[at] < below + chance) else kept
            if invalid:
                return rule
        excess = changed = 0
        for at in range(length):
            excess += chances[at] > 1 + 1e-9
            changed += new[at] != cells[at]
        if excess:
            return TOO_LIKELY
        scratch.gains[-1] += changed
        for code in range(grid.unsuitable if changed else 0):
            gain = 0
            for at in range(length):
                gain += int(new[at] == uint8(code)) - int(cells[at] == uint8(code))
            scratch.gains[code] += gain
        for at in range(length):
            cells[at] = new[at]
    return FINE


def strip_count(height: int, width: int) -> int:
    return height * math.ceil(width / _STRIP)


@part
def _evaluate(
    program: Program, state: State, sums: Sums, scratch: Scratch, rule: int, row: int, column: int, length: int
) -> None:
    """Leave a rule's rates at the bottom of the stack."""
    top = -1
    for at in range(uint64(program.start[rule]), uint64(program.end[rule])):
        operation, operand = program.operations[at], program.operands[at]
        if operation < machine.EXP:
            top -= 1
            _binary(operation, scratch.stack[top], scratch.stack[top + 1], length)
        elif operation < machine.NUMBER:
            values = scratch.stack[top]
            if operation == machine.SQUARE:
                for index in range(length):
                    values[index] *= values[index]
            else:
                for index in range(length):
                    values[index] = machine.unary(operation, values[index])
        elif operation < machine.SAMPLE:
            top += 1
            values = scratch.stack[top]
            if operation == machine.NEAR:
                near = scratch.shares[sums.slots[int(operand)]]
                for index in range(length):
                    values[index] = near[index]
            elif operation == machine.LAYER:
                layer = int(operand)
                line, start = program.layers[layer, row - state.shifts[layer, 0]], column - state.shifts[layer, 1]
                for index in range(length):
                    values[index] = line[start + index]  # A negative index wraps around.
            else:
                value = operand if operation == machine.NUMBER else state.counts[int(operand)] / program.area
                for index in range(length):
                    values[index] = value


@part
def _binary(operation: int, left: np.ndarray, right: np.ndarray, length: int) -> None:
    """The choice of operation stands outside the loops, so that each can be SIMD."""
    if operation == machine.MULTIPLY:
        for at in range(length):
            left[at] *= right[at]
    elif operation == machine.ADD:
        for at in range(length):
            left[at] += right[at]
    elif operation == machine.SUBTRACT:
        for at in range(length):
            left[at] -= right[at]
    elif operation == machine.DIVIDE:
        for at in range(length):
            left[at] /= right[at]
    elif operation == machine.POWER:
        for at in range(length):
            left[at] = machine.binary(operation, left[at], right[at])
    else:
        least = operation == machine.MIN
        for at in range(length):
            a, b = left[at], right[at]
            left[at] = a if ((a < b) == least) & (b == b) | (a != a) else b
