"""Rates as instructions for a stack machine, and the machine."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numba import boolean, int64, uint64

from abm import bits
from abm.compiled import pairs, stencils
from abm.compiled.channels import Channels, linear_in
from abm.compiled.operations import EXP, NUMBER, STACK, Instruction, binary, postfix, unary
from abm.compiled.pairs import Pairs
from abm.compiled.stencils import Stencils
from abm.compiled.timed import Outlook, is_timed
from abm.forcing.signals import Signals
from abm.grid import Grid, neighbor, place
from abm.jit import inline, kernel, own_lines
from abm.rates.tree import TIME, Age, Cover, Near, Rate, Signal, Variable, variables

NEAR, COVER, LAYER, NOW, DRIVER, AGE, SAMPLE, COUNT = range(NUMBER + 1, NUMBER + 9)


class Program(NamedTuple):
    """What all replicates share. The instructions of rule `r` run from `start[r]` to `end[r]`."""

    grid: Grid
    stencils: Stencils
    layers: np.ndarray
    area: int
    operations: np.ndarray
    operands: np.ndarray
    start: np.ndarray
    end: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    pairs: Pairs


class State(NamedTuple):
    """What one replicate owns."""

    cells: np.ndarray
    counts: np.ndarray
    shifts: np.ndarray  # The rows and columns that each layer has moved.
    shares: np.ndarray
    stack: np.ndarray
    now: np.ndarray  # One number: the time at which rates are read, if any of them changes.
    born: np.ndarray  # By address: when the cell last changed state. Empty unless a rate may read the age.
    knots: np.ndarray  # Rows of a time, a value and a slope: those of one driver after those of another.
    first_knots: np.ndarray


class _Code(NamedTuple):
    operations: np.ndarray
    operands: np.ndarray
    start: np.ndarray
    end: np.ndarray


def assemble(channels: Channels, grid: Grid, packed: Stencils) -> Program:
    space, rules = channels.space, channels.rules
    layers = np.array([layer.values for layer in space.layers.values()], float).reshape(-1, *space.shape)
    sources, targets = np.array([rule[:2] for rule in rules], np.int64).reshape(-1, 2).T.copy()
    code = _code([rule.rate for rule in rules], channels, grid)
    return Program(grid, packed, layers, space.area, *code, sources, targets, pairs.listed(channels))


def with_ceilings(program: Program, channels: Channels, outlook: Outlook) -> Program:
    """After the formulas for the rules' rates come as many for their ceilings, which only the timed ones use."""
    rates = [rule.rate for rule in channels.rules]
    ceilings = [channels.timed.ceiling(rule, outlook) if is_timed(rule) else rule.rate for rule in channels.rules]
    return program._replace(**_code(rates + ceilings, channels, program.grid)._asdict())


def _code(rates: list[Rate], channels: Channels, grid: Grid) -> _Code:
    code: list[Instruction] = []
    extents = {}
    for rate in dict.fromkeys(rates):
        first = len(code)
        for name in dict.fromkeys(str(each.neighborhood) for each in variables(rate) if isinstance(each, Near)):
            code.append((SAMPLE if linear_in(rate, name) else COUNT, channels.neighborhoods.index(name)))
        code.extend(postfix(rate, partial(_reading, channels, grid.edge)))
        extents[rate] = first, len(code)
    operations, operands = np.array(code, float).reshape(-1, 2).T.copy()
    start, end = np.array([extents[rate] for rate in rates], np.int64).reshape(-1, 2).T.copy()
    return _Code(operations.astype(np.uint8), operands, start, end)


def new_state(program: Program, cells: np.ndarray, counts: np.ndarray) -> State:
    shares = own_lines(len(program.stencils.first_far) * program.grid.edge, float)
    stack = own_lines(STACK, float)
    shifts, no_knots = np.zeros((len(program.layers), 2), np.int64), (np.empty((0, 3)), np.empty(0, np.int64))
    return State(cells, counts, shifts, shares, stack, np.zeros(1), np.empty(0), *no_knots)


def with_drivers(state: State, channels: Channels, signals: Signals, start: float, end: float) -> State:
    """For rates that are read between these times."""
    if not channels.drivers:
        return state
    known = signals.knots(start, end)
    rows = [np.column_stack(known[driver]) for driver in channels.drivers]
    return state._replace(knots=np.concatenate(rows), first_knots=np.cumsum([0, *map(len, rows)]))


def _reading(channels: Channels, codes: int, variable: Variable) -> Instruction:
    states = channels.states
    match variable:
        case Near(state, neighborhood):
            return NEAR, channels.neighborhoods.index(neighborhood) * codes + states.index(state)
        case Cover(state):
            return COVER, states.index(state)
        case Signal():
            return (NOW, 0) if variable == TIME else (DRIVER, channels.drivers.index(variable))
        case Age():
            return AGE, 0
    return LAYER, list(channels.space.layers).index(str(variable))


@inline
def driver_now(state: State, driver: int) -> float:
    now, low, high = state.now[0], state.first_knots[driver], state.first_knots[driver + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        if state.knots[middle, 0] <= now:
            low = middle
        else:
            high = middle
    return state.knots[low, 1] + state.knots[low, 2] * (now - state.knots[low, 0])


@inline
def turn(state: State, cell: int, code: int) -> None:
    """Give a cell a state at `state.now`. The caller counts it."""
    if len(state.born) and state.cells[cell] != code:
        state.born[cell] = state.now[0]
    state.cells[cell] = code


@inline
def rate_at(
    program: Program, state: State, rule: int, cell: int, sampled: int, seen: int, key: int, estimate: bool
) -> tuple[float, int]:
    """A rule's rate at a cell, and the work that it took.

    With `estimate`, one random neighbor stands for each neighborhood that the rate is linear in, which
    is right on average. That of neighborhood `sampled` is already drawn, and holds the code `seen`.
    """
    grid, packed, stack = program.grid, program.stencils, state.stack
    row, column = place(grid, cell)
    top, work = uint64(0), program.end[rule] - program.start[rule]
    for at in range(uint64(program.start[rule]), uint64(program.end[rule])):
        operation, operand = program.operations[at], program.operands[at]
        index = int(operand) if operation > NUMBER else 0
        if operation < EXP:
            top -= uint64(1)
            stack[top] = binary(operation, stack[top], stack[top + uint64(1)])
        elif operation < NUMBER:
            stack[top] = unary(operation, stack[top])
        elif operation < SAMPLE:
            top += uint64(1)
            if operation == NUMBER:
                stack[top] = operand
            elif operation == NEAR:
                stack[top] = state.shares[uint64(index)]
            elif operation == COVER:
                stack[top] = state.counts[uint64(index)] / program.area
            elif operation == LAYER:
                down, across = row - state.shifts[index, 0], column - state.shifts[index, 1]
                stack[top] = program.layers[index, down, across]  # A negative index wraps around.
            elif operation == DRIVER:
                stack[top] = driver_now(state, index)
            else:
                stack[top] = max(state.now[0] - state.born[cell], 0.0) if operation == AGE else state.now[0]
        else:
            shares = state.shares[index * grid.edge : (index + 1) * grid.edge]
            for code in range(len(shares)):
                shares[code] = 0.0
            own = index * packed.nodes + column if packed.nodes else index
            if operation == COUNT or not estimate:
                work += stencils.count(packed, own, grid, state.cells, row, column, shares)
            elif index == sampled:
                shares[seen] = 1.0
            else:
                step = stencils.sample(packed, own, packed.first[own], bits.uniform(bits.draw(key, index)))
                down, across = int64(packed.rows[step]), int64(packed.columns[step])
                shares[state.cells[neighbor(grid, row, column, down, across)]] = 1.0
    return stack[1], work


@kernel
def find_live_cell(program: Program, state: State, rules: np.ndarray, first: int, budget: int) -> tuple[bool, int]:
    """Look from address `first` on for a cell at which one of the rules has a positive rate.

    Returns whether there is one, and else the address at which to go on once the budget of work is spent.
    """
    last = program.grid.origin + program.grid.span
    for cell in range(first, last):
        if budget <= 0:
            return False, cell
        budget -= len(rules)
        for rule in rules:
            if program.sources[rule] == state.cells[cell]:
                rate, work = rate_at(program, state, rule, cell, int64(0), int64(0), uint64(0), boolean(False))
                if rate > 0 and pairs.has_partner(
                    program.pairs, program.stencils, program.grid, state.cells, rule, cell
                ):
                    return True, cell
                budget -= work
    return False, last
