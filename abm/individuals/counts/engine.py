"""Counts through time: event by event, which is exact, or in leaps of many events.

In a leap, each individual leaves its cell by a process with some chance, so no count can go negative, and births and
arrivals are Poisson. Rates are those of the counts expected at the leap's middle, so the expected change is a step of
the midpoint rule on the mean field: it has the same equilibria, and its error falls with the square of the step.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from abm.bits import draw, uniform
from abm.individuals.counts.rates import ARRIVAL, BIRTH, CONVERSION, HOP, Table
from abm.individuals.dispersal import Steps, land, spread, step
from abm.jit import inline, kernel, loop
from abm.variates import binomial, poisson

LEAP = 0.1  # The most that a leap of the engine's own choice changes a count, as a share of it.
LONGEST = 0.5  # The most that any leap may.
_HOP_WEIGHT = 0.5  # Hops may take twice these shares.
_MOST_FORESEEN = 128  # Neighbors. With more, hops are taken to leave the count at the middle of a leap as it is.
_EVENTS_FOR_A_LEAP = 6  # In a cell. With fewer, single events are cheaper.
REACHED, PAUSED, TOO_MANY, STEP_TOO_LONG = range(4)
CLOCK = np.dtype(
    [
        ("time", float),  # That of the counts.
        ("leap", float),  # The length of the next leap, or 0 between single events.
        ("pace", float),  # The highest rate at which any count changes, as a share of itself.
        ("draws", np.int64),
        ("left", np.int64),  # Single events or leaps until the next survey.
        ("leaps", np.int64),
    ]
)


class Cells(NamedTuple):
    """The first three are by cell and state. `tree` holds sums of rates, with the cells' in its second half.

    `dt` is the length of every leap, or 0 for none, or infinite to leave it to the engine.
    """

    counts: np.ndarray
    changes: np.ndarray
    middle: np.ndarray
    habitable: np.ndarray
    tree: np.ndarray
    totals: np.ndarray
    integrals: np.ndarray
    emptied: np.ndarray
    scratch: np.ndarray
    pool: np.ndarray
    clock: np.ndarray
    key: np.uint64
    dt: float
    limit: int


@kernel
def run(
    table: Table, steps: Steps, cells: Cells, times: np.ndarray, observations: np.ndarray, horizon: float, budget: int
) -> tuple[int, int]:
    """Observe the totals and their integrals at each of the times. Returns a status, and how many times it reached.

    Nothing passes the `horizon`, where the rates may change.
    """
    for index in range(len(times)):
        until = min(times[index], horizon)
        status, budget = _reach(table, steps, cells, until, horizon, budget)
        if status != REACHED:
            return status, index
        for state in range(len(cells.totals)):
            total = cells.totals[state]
            observations[index, 0, state] = total
            observations[index, 1, state] = cells.integrals[state] + total * (until - cells.clock[0].time)
    return REACHED, len(times)


@inline
def _reach(table: Table, steps: Steps, cells: Cells, until: float, horizon: float, budget: int) -> tuple[int, int]:
    """Go on to a time. Returns a status, and what is left of the budget.

    A time in the first half of a leap has the counts before it, and one in the second half those after it.
    """
    clock = cells.clock[0]
    while budget > 0:
        if clock.left <= 0:
            _survey(table, cells)
            budget -= len(cells.counts)
        if cells.totals.sum() > cells.limit:
            return TOO_MANY, budget
        if clock.leap > 0:
            end = min(clock.time + clock.leap, horizon)
            if end <= clock.time or (clock.time + end) / 2 > until:
                return REACHED, budget
            if (end - clock.time) * clock.pace > LONGEST:
                return STEP_TOO_LONG, budget
            _foresee(table, steps, cells, (end - clock.time) / 2)
            _leap(table, steps, cells, end)
            budget -= 4 * len(cells.counts)
        else:
            wait = -math.log(uniform(draw(cells.key, clock.draws))) / cells.tree[1] if cells.tree[1] > 0 else math.inf
            if clock.time + wait > until:
                if until >= horizon:
                    _pass(cells, horizon - clock.time)
                    clock.time = horizon
                    clock.draws += 1
                return REACHED, budget
            _pass(cells, wait)
            clock.time += wait
            _event(table, steps, cells)
            budget -= 1
    return PAUSED, budget


@inline
def _rate(table: Table, counts: np.ndarray, cell: int, process: int) -> float:
    """For each individual or, of an arrival, for the cell."""
    row, rate = uint64(cell if len(table.coefficients) > 1 else 0), 0.0
    for term in range(uint64(table.first[process]), uint64(table.first[process + 1])):
        factor = table.factors[term]
        amount = 1.0 if factor < 0 else counts[uint64(cell), uint64(factor)] * (1 / table.capacity)
        rate += table.coefficients[row, term] * amount
    return rate * table.capacity if table.kinds[process] == ARRIVAL else rate


@inline
def _flow(table: Table, counts: np.ndarray, cell: int, process: int) -> float:
    """How often a process happens in a cell."""
    count = counts[uint64(cell), uint64(table.states[process])]
    if table.kinds[process] != ARRIVAL:
        return count * _rate(table, counts, cell, process) if count else 0.0
    rate = _rate(table, counts, cell, process)
    return abs(rate) if rate > 0 or count else 0.0


@inline
def _adds(table: Table, counts: np.ndarray, cell: int, process: int) -> bool:
    kind = table.kinds[process]
    return kind == BIRTH or (kind == ARRIVAL and _rate(table, counts, cell, process) > 0)


@loop
def _survey(table: Table, cells: Cells) -> None:
    """Find every cell's rate, and choose between single events and a leap."""
    clock, counts, half = cells.clock[0], cells.counts, len(cells.tree) // 2
    losses, gains = cells.scratch[0], cells.scratch[1]
    pace, habitat = 0.0, 0
    for cell in range(len(counts)):
        if not cells.habitable[cell]:
            continue
        for state in range(len(losses)):
            losses[state] = gains[state] = 0.0
        total = 0.0
        for process in range(len(table.kinds)):
            kind, flow = table.kinds[process], _flow(table, counts, cell, process)
            total += flow
            if kind == ARRIVAL:
                pace = max(pace, flow / max(counts[cell, table.states[process]], table.capacity))
            if kind <= HOP:
                losses[uint64(table.states[process])] += flow * (_HOP_WEIGHT if kind == HOP else 1.0)
            if kind == BIRTH or kind == CONVERSION:  # noqa: SIM109
                gains[uint64(table.targets[process])] += flow
        for state in range(len(losses)):
            pace = max(pace, max(losses[state], gains[state]) / max(counts[cell, state], 1))
        cells.tree[half + cell] = total
        habitat += 1
    for node in range(half - 1, 0, -1):
        cells.tree[node] = cells.tree[2 * node] + cells.tree[2 * node + 1]
    clock.pace, clock.leap, clock.left = pace, cells.dt, 4 * habitat + 64
    if cells.dt == math.inf:
        busy = pace > 0 and cells.tree[1] * LEAP > _EVENTS_FOR_A_LEAP * habitat * pace
        clock.leap = LEAP / pace if busy else 0.0
    if clock.leap > 0:
        clock.left = 1


@inline
def _pass(cells: Cells, time: float) -> None:
    for state in range(len(cells.totals)):
        cells.integrals[state] += cells.totals[state] * time


@inline
def _add(cells: Cells, cell: int, state: int, change: int) -> None:
    cells.counts[uint64(cell), uint64(state)] += change
    cells.totals[uint64(state)] += change
    if change < 0 and cells.totals[uint64(state)] == 0:
        cells.emptied[uint64(state)] = cells.clock[0].time


@inline
def _renew(table: Table, cells: Cells, cell: int) -> None:
    total, node = 0.0, uint64(len(cells.tree) // 2 + cell)
    for process in range(len(table.kinds)):
        total += _flow(table, cells.counts, cell, process)
    cells.tree[node] = total
    while node > 1:
        total += cells.tree[node ^ uint64(1)]
        node >>= uint64(1)
        cells.tree[node] = total


@loop
def _event(table: Table, steps: Steps, cells: Cells) -> None:
    clock, tree, half = cells.clock[0], cells.tree, len(cells.tree) // 2
    ticket, node = uniform(draw(cells.key, clock.draws + 1)) * tree[1], 1
    while node < half:
        node *= 2
        right = (ticket >= tree[uint64(node)]) & (tree[uint64(node + 1)] > 0)
        ticket -= tree[uint64(node)] * right
        node += right
    cell, chosen = node - half, 0
    ticket = uniform(draw(cells.key, clock.draws + 2)) * tree[uint64(node)]
    for process in range(len(table.kinds)):
        flow = _flow(table, cells.counts, cell, process)
        if flow > 0:
            chosen = process
            ticket -= flow
            if ticket < 0:
                break
    kind, state = table.kinds[chosen], table.states[chosen]
    _add(cells, cell, state, 1 if _adds(table, cells.counts, cell, chosen) else -1)
    if kind == CONVERSION:
        _add(cells, cell, table.targets[chosen], 1)
    elif kind == HOP:
        target = land(steps, cell, draw(cells.key, clock.draws + 3))
        if target >= 0 and cells.habitable[uint64(target)]:
            _add(cells, target, state, 1)
            _renew(table, cells, target)
    _renew(table, cells, cell)
    clock.draws += 4
    clock.left -= 1


@loop
def _foresee(table: Table, steps: Steps, cells: Cells, time: float) -> None:
    """Put the counts that are expected after a time in `middle`."""
    counts, middle, pooled = cells.counts, cells.middle, cells.scratch[0]
    for state in range(len(pooled)):
        pooled[state] = 0.0
        for cell in range(len(counts)):
            middle[cell, state] = counts[cell, state]
    for cell in range(len(counts)):
        for process in range(len(table.kinds) if cells.habitable[cell] else 0):
            kind, state = table.kinds[process], uint64(table.states[process])
            amount = _flow(table, counts, cell, process) * time
            if amount == 0 or (kind == HOP and len(steps.cumulative) > _MOST_FORESEEN):
                continue
            middle[cell, state] += amount if _adds(table, counts, cell, process) else -amount
            if kind == CONVERSION:
                middle[cell, uint64(table.targets[process])] += amount
            elif kind == HOP:
                pooled[state] += amount
                spread(steps, cell, amount, middle[:, state])
    for index in range(len(steps.landscape)):
        for state in range(len(pooled)):
            middle[steps.landscape[index], state] += pooled[state] / len(steps.landscape)


@loop
def _leap(table: Table, steps: Steps, cells: Cells, end: float) -> None:
    clock, counts, changes = cells.clock[0], cells.counts, cells.changes
    dt, stream, processes = end - clock.time, draw(cells.key, clock.draws), len(table.kinds)
    for cell in range(len(counts)):
        if not cells.habitable[cell]:
            continue
        state, left, rest = -1, 0, 1.0
        for process in range(processes):
            if table.states[process] != state:
                state = table.states[process]
                left, rest = counts[cell, uint64(state)], 1.0
            kind, count = table.kinds[process], counts[cell, uint64(state)]
            if count == 0 and kind != ARRIVAL:
                continue
            key, rate = draw(stream, cell * processes + process), _rate(table, cells.middle, cell, process)
            expected = rate * dt * (1.0 if kind == ARRIVAL else max(cells.middle[cell, uint64(state)], 0.0))
            if kind <= HOP:
                chance = expected / count
                gone = binomial(key, left, chance / rest if chance < rest else 1.0)
                left, rest = left - gone, rest - chance
                changes[cell, uint64(state)] -= gone
                if kind == CONVERSION:
                    changes[cell, uint64(table.targets[process])] += gone
                elif kind == HOP:
                    _disperse(steps, cells, cell, state, gone, draw(key, -1))
            else:
                drawn = poisson(key, min(abs(expected), 2.0 * cells.limit))
                change = drawn if expected > 0 else -min(drawn, left)
                left += min(change, 0)
                changes[cell, uint64(state)] += change
    _share_out(steps, cells, draw(stream, -1))
    _pass(cells, dt / 2)
    clock.time += dt / 2
    for cell in range(len(counts)):
        for state in range(len(cells.totals)):
            if cells.habitable[cell]:
                _add(cells, cell, state, changes[cell, state])
            changes[cell, state] = 0
    _pass(cells, dt / 2)
    clock.time, clock.left = end, 0
    clock.draws += 1
    clock.leaps += 1


@inline
def _disperse(steps: Steps, cells: Cells, cell: int, state: int, movers: int, key: int) -> None:
    """Few movers land one by one, and many are dealt out step by step. Those of a global kernel wait in the pool."""
    if len(steps.landscape):
        cells.pool[state] += movers
    elif movers <= 4 * len(steps.cumulative):
        for mover in range(movers):
            target = land(steps, cell, draw(key, mover))
            if target >= 0:
                cells.changes[uint64(target), uint64(state)] += 1
    else:
        passed = 0.0
        for index in range(len(steps.cumulative)):
            share = (steps.cumulative[index] - passed) / (1 - passed) if passed < 1 else 1.0
            landed, target = binomial(draw(key, index), movers, share), step(steps, cell, index)
            movers, passed = movers - landed, steps.cumulative[index]
            if target >= 0:
                cells.changes[uint64(target), uint64(state)] += landed


@inline
def _share_out(steps: Steps, cells: Cells, key: int) -> None:
    places = len(steps.landscape)
    for state in range(len(cells.pool)):
        for index in range(places if cells.pool[state] else 0):
            landed = binomial(draw(key, state * places + index), cells.pool[state], 1 / (places - index))
            cells.changes[int64(steps.landscape[index]), state] += landed
            cells.pool[state] -= landed
