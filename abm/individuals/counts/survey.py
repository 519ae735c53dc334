"""The survey of all cells, by which the counts engine decides how to go on."""

import math

import numpy as np
from numba import uint64

from abm.individuals.counts.cells import Cells
from abm.individuals.counts.flows import flow_of, offer_of
from abm.individuals.counts.program import Program, bounds, open_window, value
from abm.individuals.counts.rates import ARRIVAL, BIRTH, CONVERSION, HOP, Table
from abm.jit import inline, loop

LEAP = 0.1  # The most that a leap of the engine's own choice changes a count, as a share of it.
_DRIFT = 0.005  # The most of that which may be owed to the change of a rate during the leap,
_JUMP = 1e-5  # and if that change may be abrupt.
_HOP_WEIGHT = 0.5  # Hops may take twice these shares.
_EVENTS_FOR_A_LEAP = 6  # In a cell. With fewer, single events are cheaper.
_LEAST = 1e-3  # The share of a leap that is kept, however steep a rate is in the densities.
_MOST_HALVINGS = 64
_INSTANT = 2e-15  # Of the time. Over so short a window, which the clock can hardly tell, rates are held as they are.


@loop
def survey(table: Table, program: Program | None, cells: Cells) -> None:
    """Find every cell's rate, choose between single events and a leap, and say how long those rates may serve."""
    clock, counts, half = cells.clock[0], cells.counts, len(cells.tree) // 2
    losses, gains = cells.scratch[0], cells.scratch[1]
    pace, habitat, changing = 0.0, 0, False
    if program is not None:
        changing = open_window(program, clock.time)
    for cell in range(len(counts)):
        if not cells.habitable[cell]:
            continue
        for state in range(len(losses)):
            losses[state] = gains[state] = 0.0
        total = 0.0
        for process in range(len(table.kinds)):
            kind, flow = table.kinds[process], flow_of(table, program, counts, cell, process)
            total += flow
            if kind == ARRIVAL:
                pace = max(pace, flow / max(counts[cell, table.states[process]], table.capacity))
            if kind <= HOP:
                losses[uint64(table.states[process])] += flow * (_HOP_WEIGHT if kind == HOP else 1.0)
            # A leap of a given length may fill an empty state, as long as that does not speed its own filling.
            if (kind == BIRTH or kind == CONVERSION) and (cells.dt == math.inf or table.compounds[process]):  # noqa: SIM109
                gains[uint64(table.targets[process])] += flow
        for state in range(len(losses)):
            pace = max(pace, max(losses[state], gains[state]) / max(counts[cell, state], 1))
        cells.tree[half + cell] = total
        habitat += 1
    _sum_up(cells.tree)
    clock.pace, clock.leap, clock.left = pace, cells.dt, 4 * habitat + 64
    if cells.dt == math.inf:
        busy = pace > 0 and cells.tree[1] * LEAP > _EVENTS_FOR_A_LEAP * habitat * pace
        clock.leap = LEAP / pace if busy else 0.0
    if clock.leap > 0:
        clock.left = 1
    if program is not None:  # noqa: SIM102
        if changing and cells.tree[1] < math.inf:
            if clock.leap > 0:
                _fit_leap(table, program, cells)
            else:
                _fit_offers(table, program, cells)


@inline
def _sum_up(tree: np.ndarray) -> None:
    for node in range(len(tree) // 2 - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@inline
def _fit_leap(table: Table, program: Program, cells: Cells) -> None:
    """Shorten a leap of the engine's own choice until the rates at its middle can stand for all of it."""
    clock, window = cells.clock[0], program.window[0]
    instant, length = _INSTANT * window.end, min(window.end - window.start, clock.leap)
    window.end = min(window.end, window.start + clock.leap)
    if cells.dt < math.inf:
        clock.pace += _drift(table, program, cells, 1.0, math.inf)
        return
    for _ in range(_MOST_HALVINGS):
        if length < 2 * instant or _drift(table, program, cells, _DRIFT / _JUMP, _DRIFT / length) <= _DRIFT / length:
            return
        length /= 2
        window.end = window.start + length


@loop
def _drift(table: Table, program: Program, cells: Cells, weight_of_jumps: float, enough: float) -> float:
    """The most that any rate changes over the window, or the first change that is found to be more than `enough`."""
    counts, most = cells.counts, 0.0
    for cell in range(len(counts)):
        for process in range(len(table.kinds) if cells.habitable[cell] else 0):
            count, arrives = counts[cell, table.states[process]], table.kinds[process] == ARRIVAL
            if program.timed[process] and (count or arrives):
                low, high, abrupt = bounds(table, program, counts, cell, process)
                change = (high - low) / _scale(table, count, arrives)
                most = max(most, change * weight_of_jumps if abrupt else change)
                if most > enough:
                    return most
    return most


@loop
def fit_to_densities(table: Table, program: Program, cells: Cells) -> None:
    """Shorten a leap over which a steep formula would change much. `middle` has the counts expected at its end."""
    counts, ends, window = cells.counts, cells.middle, program.window[0]
    whole, share = min(cells.clock[0].leap, window.end - window.start), 1.0
    for cell in range(len(counts)):
        reached = 1.0  # The share of the leap after which this cell has the counts in `ends`.
        for process in range(len(table.kinds) if cells.habitable[cell] else 0):
            count, arrives = counts[cell, table.states[process]], table.kinds[process] == ARRIVAL
            if program.first[process] == program.first[process + 1] or not (count or arrives):
                continue
            now, allowed = value(table, program, counts, cell, process), _DRIFT * _scale(table, count, arrives)
            while (
                abs(value(table, program, ends, cell, process) - now) * whole * reached > allowed and reached > _LEAST
            ):
                reached /= 2
                for state in range(counts.shape[1]):
                    ends[cell, state] = (ends[cell, state] + counts[cell, state]) / 2
        share = min(share, reached)
    if share < 1:
        window.end = max(window.start + share * whole, min(window.end, window.start * (1 + _INSTANT)))


@inline
def _scale(table: Table, count: int, arrives: bool) -> float:
    """What a rate is divided by to be one for each individual. For arrivals, the density counts as at least 1."""
    return max(count / table.capacity, 1.0) if arrives else 1.0


@inline
def _fit_offers(table: Table, program: Program, cells: Cells) -> None:
    """Find a window whose bounds waste fewer events than the next survey costs, and offer events at those bounds."""
    window, events, now = program.window[0], cells.clock[0].left, cells.tree[1]
    corner, length = window.end, min(window.end - window.start, events / now)
    window.thinned = 1
    while length > _INSTANT * corner:
        window.end = min(corner, window.start + length)
        _offer(table, program, cells)
        if (cells.tree[1] - now) * length <= events / 2:
            return
        length /= 4
    window.thinned, window.end = 0, min(corner, window.start + _INSTANT * corner)
    _offer(table, program, cells)


@loop
def _offer(table: Table, program: Program, cells: Cells) -> None:
    for cell in range(len(cells.counts)):
        total = 0.0
        for process in range(len(table.kinds) if cells.habitable[cell] else 0):
            total += offer_of(table, program, cells.counts, cell, process)
        cells.tree[len(cells.tree) // 2 + cell] = total
    _sum_up(cells.tree)
