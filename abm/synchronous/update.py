"""One step. It runs the rates' program on a strip of cells at a time, so each operation is SIMD."""

from typing import NamedTuple

import numpy as np
from numba import uint8, uint64

from abm import bits, simd
from abm.compiled import operations
from abm.compiled import program as machine
from abm.compiled.program import Program, State
from abm.grid import address
from abm.jit import inline, loop, own_lines
from abm.synchronous import lookup, shares
from abm.synchronous.lookup import Lookup
from abm.synchronous.shares import Sums

FINE, TOO_LIKELY = -1, -2
_STRIP = 1024


class Scratch(NamedTuple):
    """One thread's."""

    stack: np.ndarray
    shares: np.ndarray
    draws: np.ndarray  # Each cell's random number, and the chances that it has been set against so far.
    running: np.ndarray
    tallies: np.ndarray
    work: np.ndarray  # Its first row has the new states.


def new_scratch(program: Program, sums: Sums, depth: int) -> Scratch:
    stack, near, draws = (np.zeros((rows, _STRIP)) for rows in (depth, len(sums.sources), 2))
    tallies = own_lines(max(1, len(sums.sources)) * _STRIP, np.uint16).reshape(-1, _STRIP)
    work = own_lines(4 * (_STRIP + simd.BYTES), np.uint8).reshape(4, -1)
    return Scratch(stack, near, draws, shares.new_running(sums, program.grid), tallies, work)


@loop
def update(
    program: Program,
    state: State,
    sums: Sums,
    table: Lookup,
    before: np.ndarray,
    convolved: np.ndarray,
    scratch: Scratch,
    gains: np.ndarray,
    dt: float,
    key: int,
    band: tuple[int, int],
    first: int,
    last: int,
) -> int:
    """Step the rows of a band from `first` to `last`. Returns `FINE`, `TOO_LIKELY` or an invalid rule.

    It adds to each state's `gains`, and to the last of them the cells that changed.

    A row is added to the running sums before it changes, and those beyond the band are read from a copy made `before`
    the step, so cells may change in place. A cell's random numbers depend on its place alone, and not on the bands.
    """
    grid, margin = program.grid, (len(sums.rows) - program.grid.height) // 2
    for row in range(first, last):
        for padded in range(row if row == band[0] else row + 2 * margin, row + 2 * margin + 1):
            own = band[0] <= padded - margin < band[1]
            shares.accumulate(grid, sums, state.cells if own else before, scratch.running, padded)
        for column in range(0, grid.width, _STRIP):
            start, length = address(grid, row, column), min(_STRIP, grid.width - column)
            cells, new, stream = state.cells[start : start + length], scratch.work[0], bits.draw(key, start)
            for slot in range(len(sums.sources)):
                if sums.sources[slot] >= 0:
                    shares.count(sums, scratch.running, slot, row, column, scratch.tallies[slot, :length])
            old = scratch.work[3]
            for at in range(length):
                new[at] = old[at] = cells[at]
            for each in (new, old):  # What SIMD reads past the end is in no state.
                simd.store(each, length, simd.of((uint8(255),)))
            if len(table.slots):
                source = bits.streams(stream)
                for at in range(0, length, simd.BYTES):
                    drawn, source = bits.advance(source)
                    simd.store(scratch.work[1], at, drawn)
                for rule in range(len(table.slots)):
                    tally, finer = scratch.tallies[max(table.slots[rule], 0)], bits.draw(stream, -1 - rule)
                    lookup.apply_rule(
                        table, rule, program.sources[rule], program.targets[rule], length, tally, scratch.work, finer
                    )
            else:
                status = _work_out(program, state, sums, convolved, scratch, dt, stream, row, column, cells)
                if status != FINE:
                    return status
            lookup.commit(cells, new, old, gains)
    return FINE


@loop
def _work_out(
    program: Program,
    state: State,
    sums: Sums,
    convolved: np.ndarray,
    scratch: Scratch,
    dt: float,
    key: int,
    row: int,
    column: int,
    cells: np.ndarray,
) -> int:
    """Any rates, by their program."""
    draws, chances, new, length = scratch.draws[0], scratch.draws[1], scratch.work[0], len(cells)
    for slot in range(len(sums.sources)):
        near, tally, size = scratch.shares[slot], scratch.tallies[slot], sums.sizes[slot]
        if sums.sources[slot] < 0:
            line = convolved[~sums.sources[slot], row, column:]
            for at in range(length):
                near[at] = line[at]
        else:
            for at in range(length):
                near[at] = tally[at] / size
    for at in range(length):
        draws[at], chances[at] = bits.uniform(bits.draw(key, at)), 0.0
    for rule in range(len(program.sources)):
        _evaluate(program, state, sums, scratch, rule, row, column, length)
        rates, source, target, invalid = scratch.stack[0], uint8(program.sources[rule]), uint8(program.targets[rule]), 0
        for at in range(length):
            rate, below, kept = rates[at], chances[at], new[at]
            chance = rate * dt if cells[at] == source else 0.0
            invalid += not chance >= -1e-12
            chances[at] = below + chance
            new[at] = target if (below <= draws[at]) & (draws[at] < below + chance) else kept
        if invalid:
            return rule
    excess = 0
    for at in range(length):
        excess += chances[at] > 1 + 1e-9
    return TOO_LIKELY if excess else FINE


@inline
def _evaluate(
    program: Program, state: State, sums: Sums, scratch: Scratch, rule: int, row: int, column: int, length: int
) -> None:
    """Leave a rule's rates at the bottom of the stack."""
    top = -1
    for at in range(uint64(program.start[rule]), uint64(program.end[rule])):
        operation, operand = program.operations[at], program.operands[at]
        if operation < operations.EXP:
            top -= 1
            _binary(operation, scratch.stack[top], scratch.stack[top + 1], length)
        elif operation < operations.NUMBER:
            values = scratch.stack[top]
            if operation == operations.SQUARE:
                for index in range(length):
                    values[index] *= values[index]
            else:
                for index in range(length):
                    values[index] = operations.unary(operation, values[index])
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
            elif operation == machine.AGE:
                born = state.born[address(program.grid, row, column) :]
                for index in range(length):  # Rounded, so that an age of whole steps meets a threshold.
                    values[index] = max(np.rint((state.now[0] - born[index]) * 1e9) / 1e9, 0.0)
            else:
                value = _alike_everywhere(program, state, operation, operand)
                for index in range(length):
                    values[index] = value


@inline
def _alike_everywhere(program: Program, state: State, operation: int, operand: float) -> float:
    if operation == machine.COVER:
        return state.counts[int(operand)] / program.area
    if operation == machine.DRIVER:
        return machine.driver_now(state, int(operand))
    return state.now[0] if operation == machine.NOW else operand


@inline
def _binary(operation: int, left: np.ndarray, right: np.ndarray, length: int) -> None:
    """The choice of operation stands outside the loops, so that each can be SIMD."""
    if operation == operations.MULTIPLY:
        for at in range(length):
            left[at] *= right[at]
    elif operation == operations.ADD:
        for at in range(length):
            left[at] += right[at]
    elif operation == operations.SUBTRACT:
        for at in range(length):
            left[at] -= right[at]
    elif operation == operations.DIVIDE:
        for at in range(length):
            left[at] /= right[at]
    elif operation == operations.POWER or operation > operations.MAX:
        for at in range(length):
            left[at] = operations.binary(operation, left[at], right[at])
    else:
        least = operation == operations.MIN
        for at in range(length):
            a, b = left[at], right[at]
            left[at] = a if ((a < b) == least) & (b == b) | (a != a) else b
