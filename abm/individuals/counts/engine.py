"""Counts through time: event by event, which is exact, or in leaps of many events.

In a leap, each individual leaves its cell by a process with some chance, so no count can go negative, and births and
arrivals are Poisson. Rates are those of the counts expected at the leap's middle, so the expected change is a step of
the midpoint rule on the mean field: it has the same equilibria, and its error falls with the square of the step.

Single events stay exact under rates that change in time by thinning: they are offered at bounds that hold over a
window of time, and one takes place with the chance of its rate at that moment over its bound.
"""

import math

import numpy as np
from numba import int64, uint64

from abm.bits import draw, uniform
from abm.individuals.counts.cells import Cells
from abm.individuals.counts.flows import adds, flow_of, is_thinned, offer_of, rate_of
from abm.individuals.counts.program import Program
from abm.individuals.counts.rates import ARRIVAL, BIRTH, CONVERSION, HOP, Table
from abm.individuals.counts.survey import fit_to_densities, survey
from abm.individuals.dispersal import Steps, land, spread, step
from abm.jit import inline, kernel, loop
from abm.variates import binomial, poisson

LONGEST = 0.5  # The most that any leap may change a count, as a share of it.
_MOST_FORESEEN = 128  # Neighbors. With more, hops are taken to leave the count at the middle of a leap as it is.
REACHED, PAUSED, TOO_MANY, STEP_TOO_LONG, NO_RATE, NO_RATE_AT_MIDDLE = range(6)


@kernel
def run(
    table: Table,
    program: Program | None,
    steps: Steps,
    cells: Cells,
    times: np.ndarray,
    observations: np.ndarray,
    horizon: float,
    budget: int,
) -> tuple[int, int]:
    """Observe the totals and their integrals at each of the times. Returns a status, and how many times it reached.

    Nothing passes the `horizon`, where the rates may change.
    """
    for index in range(len(times)):
        until = min(times[index], horizon)
        status, budget = _reach(table, program, steps, cells, until, horizon, budget)
        if status != REACHED:
            return status, index
        for state in range(len(cells.totals)):
            total = cells.totals[state]
            observations[index, 0, state] = total
            observations[index, 1, state] = cells.integrals[state] + total * (until - cells.clock[0].time)
    return REACHED, len(times)


@inline
def _reach(
    table: Table, program: Program | None, steps: Steps, cells: Cells, until: float, horizon: float, budget: int
) -> tuple[int, int]:
    """Go on to a time. Returns a status, and what is left of the budget.

    A time in the first half of a leap has the counts before it, and one in the second half those after it.
    """
    clock = cells.clock[0]
    while budget > 0:
        if clock.left <= 0 or not cells.tree[1] < math.inf:
            survey(table, program, cells)
            budget -= len(cells.counts)
            if not cells.tree[1] < math.inf:
                return NO_RATE, budget
            if program is not None:  # noqa: SIM102
                if clock.leap > 0 and cells.dt == math.inf:
                    _foresee(table, program, steps, cells, min(clock.leap, program.window[0].end - clock.time))
                    fit_to_densities(table, program, cells)
        if cells.totals.sum() > cells.limit:
            return TOO_MANY, budget
        edge = math.inf  # Of the window.
        if program is not None:
            edge = program.window[0].end
        if clock.leap > 0:
            end = min(clock.time + clock.leap, horizon, edge)
            if end <= clock.time or (clock.time + end) / 2 > until:
                return REACHED, budget
            if (end - clock.time) * clock.pace > LONGEST:
                return STEP_TOO_LONG, budget
            _foresee(table, program, steps, cells, (end - clock.time) / 2)
            _set_moment(program, (clock.time + end) / 2)
            if not _leap(table, program, steps, cells, end):
                return NO_RATE_AT_MIDDLE, budget
            budget -= 4 * len(cells.counts)
        else:
            wait = -math.log(uniform(draw(cells.key, clock.draws))) / cells.tree[1] if cells.tree[1] > 0 else math.inf
            if edge < horizon and edge <= min(until, clock.time + wait):
                _pass(cells, edge - clock.time)
                clock.time, clock.left = edge, 0
                clock.draws += 1
                continue
            if clock.time + wait > until:
                if until >= horizon:
                    _pass(cells, horizon - clock.time)
                    clock.time = horizon
                    clock.draws += 1
                return REACHED, budget
            _pass(cells, wait)
            clock.time += wait
            _event(table, program, steps, cells)
            budget -= 1
    return PAUSED, budget


@inline
def _set_moment(program: Program | None, time: float) -> None:
    if program is not None:
        program.window[0].moment = time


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
def _renew(table: Table, program: Program | None, cells: Cells, cell: int) -> None:
    total, node = 0.0, uint64(len(cells.tree) // 2 + cell)
    for process in range(len(table.kinds)):
        total += offer_of(table, program, cells.counts, cell, process)
    cells.tree[node] = total
    while node > 1:
        total += cells.tree[node ^ uint64(1)]
        node >>= uint64(1)
        cells.tree[node] = total


@loop
def _event(table: Table, program: Program | None, steps: Steps, cells: Cells) -> None:
    clock, tree, half = cells.clock[0], cells.tree, len(cells.tree) // 2
    ticket, node = uniform(draw(cells.key, clock.draws + 1)) * tree[1], 1
    while node < half:
        node *= 2
        right = (ticket >= tree[uint64(node)]) & (tree[uint64(node + 1)] > 0)
        ticket -= tree[uint64(node)] * right
        node += right
    cell, chosen, passed = node - half, 0, 0.0
    ticket = uniform(draw(cells.key, clock.draws + 2)) * tree[uint64(node)]
    for process in range(len(table.kinds)):
        offer = offer_of(table, program, cells.counts, cell, process)
        if offer > 0:
            chosen, passed = process, ticket
            ticket -= offer
            if ticket < 0:
                break
    draws = clock.draws
    clock.draws += 4
    clock.left -= 1
    if is_thinned(program, chosen):
        _set_moment(program, clock.time)
        flow = flow_of(table, program, cells.counts, cell, chosen)
        if math.isnan(flow):
            clock.left = 0  # The survey reports it.
        if not passed < flow:
            return
    kind, state = table.kinds[chosen], table.states[chosen]
    if adds(table, program, cells.counts, cell, chosen):
        _add(cells, cell, table.targets[chosen], 1)
    else:
        _add(cells, cell, state, -1)
    if kind == CONVERSION:
        _add(cells, cell, table.targets[chosen], 1)
    elif kind == HOP:
        target = land(steps, cell, draw(cells.key, draws + 3))
        if target >= 0 and cells.habitable[uint64(target)]:
            _add(cells, target, state, 1)
            _renew(table, program, cells, target)
    _renew(table, program, cells, cell)


@loop
def _foresee(table: Table, program: Program | None, steps: Steps, cells: Cells, time: float) -> None:
    """Put the counts that are expected after a time in `middle`."""
    counts, middle, pooled = cells.counts, cells.middle, cells.scratch[0]
    for state in range(len(pooled)):
        pooled[state] = 0.0
        for cell in range(len(counts)):
            middle[cell, state] = counts[cell, state]
    for cell in range(len(counts)):
        for process in range(len(table.kinds) if cells.habitable[cell] else 0):
            kind, state = table.kinds[process], uint64(table.states[process])
            amount = flow_of(table, program, counts, cell, process) * time
            if amount == 0 or (kind == HOP and len(steps.cumulative) > _MOST_FORESEEN):
                continue
            if adds(table, program, counts, cell, process):
                middle[cell, uint64(table.targets[process])] += amount
            else:
                middle[cell, state] -= amount
            if kind == CONVERSION:
                middle[cell, uint64(table.targets[process])] += amount
            elif kind == HOP:
                pooled[state] += amount
                spread(steps, cell, amount, middle[:, state])
    for index in range(len(steps.landscape)):
        for state in range(len(pooled)):
            middle[steps.landscape[index], state] += pooled[state] / len(steps.landscape)


@loop
def _leap(table: Table, program: Program | None, steps: Steps, cells: Cells, end: float) -> bool:
    """Returns False if a rate is no rate at the middle."""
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
            key, rate = draw(stream, cell * processes + process), rate_of(table, program, cells.middle, cell, process)
            if math.isnan(rate):
                return False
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
            elif expected > 0 or kind != BIRTH:
                drawn = poisson(key, min(abs(expected), 2.0 * cells.limit))
                change = drawn if expected > 0 else -min(drawn, left)
                left += min(change, 0)
                changes[cell, uint64(table.targets[process])] += change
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
    return True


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
