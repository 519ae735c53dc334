"""Rate classes: the exact method for when nearly all uniform attempts would come to nothing.

Each cell is listed in the class of the least power of two that bounds its total rate. An attempt picks a
class by its weight and a cell of it at random, and succeeds at least half the time (Slepoy, Thompson and
Plimpton 2008). So the cost follows the events, however rare they are and however far apart their rates.

A rule of one cell is local if it depends only on a small neighborhood and on fixed layers. Its exact rate then counts
toward the cell's class, which is renewed whenever a neighbor changes. If it also reads the time or the age, a
ceiling on its rate for the epoch does. Any other rule counts with its bound.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from abm import bits
from abm.compiled.pairs import ALONE, AROUND, SOURCE, TARGET, draw_partner
from abm.compiled.program import Program, State, rate_at, turn
from abm.exact.sweep import INVALID, LEFT_WINDOW, PAUSED, margin
from abm.grid import neighbor, place
from abm.jit import inline, kernel, loop, stay_apart

CROWDED = INVALID + 1
LEVELS = 64  # Level 0 is for cells that cannot change, and is not listed.
_PAGE = 256  # The lists grow by pages from one pool.
_BUDGET = 2**21


class Locality(NamedTuple):
    """Fixed for a model. `rules[first[s] : first[s + 1]]` are those that leave state `s`."""

    rules: np.ndarray
    first: np.ndarray
    local: np.ndarray
    weighing: np.ndarray  # By rule: the formula for its weight. That is its own rate, or the ceiling of a timed one.
    steps: np.ndarray  # To the cells whose local rates a cell bears on, itself included.
    starts: np.ndarray  # In a network, where each node's own steps begin.


class Classes(NamedTuple):
    uppers: np.ndarray  # By rule.
    weights: np.ndarray  # By level.
    sizes: np.ndarray  # By level; at 0, the number of free pages.
    levels: np.ndarray  # By address.
    slots: np.ndarray  # By address: the cell's place in the pool.
    pages: np.ndarray  # By level: its pages; at 0, the free ones.
    pool: np.ndarray


def empty(locality: Locality, uppers: np.ndarray, cells: int) -> Classes:
    totals = [uppers[locality.rules[a:b]].sum() for a, b in zip(locality.first, locality.first[1:], strict=False)]
    weights = 2.0 ** (np.frexp(max(*totals, 1e-200) * (1 + 1e-6))[1] + np.arange(1 - LEVELS, 1))
    count = cells // _PAGE + LEVELS + 1
    sizes, pages = np.zeros(LEVELS, np.int64), np.zeros((LEVELS, count), np.uint32)
    sizes[0], pages[0] = count, np.arange(count)[::-1]
    lists = np.zeros(cells, np.uint8), np.zeros(cells, np.uint32), pages, np.zeros(count * _PAGE, np.uint32)
    return Classes(uppers, weights, sizes, *lists)


@inline
def _slot(classes: Classes, level: int, rank: int) -> int:
    return int64(classes.pages[level, uint64(rank) // uint64(_PAGE)]) * _PAGE + (rank & (_PAGE - 1))


@inline
def _move(classes: Classes, cell: int, level: int) -> None:
    sizes, old = classes.sizes, int64(classes.levels[cell])
    if old == level:
        return
    if old:  # The last of its list takes its place.
        sizes[old] -= 1
        last = classes.pool[_slot(classes, old, sizes[old])]
        classes.pool[classes.slots[cell]], classes.slots[last] = last, classes.slots[cell]
        if not sizes[old] % _PAGE:
            classes.pages[0, sizes[0]] = classes.pages[old, sizes[old] // _PAGE]
            sizes[0] += 1
    if level:
        if not sizes[level] % _PAGE:
            sizes[0] -= 1
            classes.pages[level, sizes[level] // _PAGE] = classes.pages[0, sizes[0]]
        slot = _slot(classes, level, sizes[level])
        classes.pool[slot], classes.slots[cell] = cell, slot
        sizes[level] += 1
    classes.levels[cell] = level


@loop
def _visit(
    program: Program,
    locality: Locality,
    classes: Classes,
    state: State,
    cell: int,
    height: float,
    key: int,
    around: int,
) -> tuple[int, int]:
    """Make an attempt on a cell at a height, unless that is infinite. Then, if the cell changed or there was no
    attempt, renew the class of the first `around` of the cells that it bears on.

    Returns the work, or `~rule` if a rate broke its bounds, and the other cell that changed: the partner, the cell
    itself if it changed alone, or -1 if none did.
    """
    stay_apart()
    row, column = place(program.grid, cell)
    work, taken, other, steps = int64(8), int64(-1), int64(-1), locality.steps
    if len(locality.starts) and around > 1 and 0 <= column < program.grid.width:
        steps = steps[locality.starts[column] : locality.starts[column + 1]]
        around = len(steps)
    for step in range(0 if height == math.inf else -1, around):
        target = cell
        if step > 0:
            target = int64(neighbor(program.grid, row, column, steps[step, 0], steps[step, 1]))
        code, total = int64(state.cells[target]), 0.0
        if code >= program.grid.unsuitable:
            continue
        for rule in locality.rules[locality.first[code] : locality.first[code + 1]]:
            # First the weight, which a local rule works out. Then the rate, if the height falls under that.
            weight = rate = upper = classes.uppers[rule]
            local, weighing = locality.local[rule], locality.weighing[rule]
            for weighed in range(0 if local else 1, 2):
                if weighed and not (step < 0 and total <= height < total + weight and (weighing != rule or not local)):
                    break
                formula = rule if weighed else weighing
                rate, cost = rate_at(program, state, formula, target, int64(-1), int64(0), key, not local)
                if formula == rule and not -1e-9 * upper - 1e-15 <= rate <= (1 + 1e-9) * upper + 1e-15:
                    return ~rule, other
                work += cost
                if not weighed:
                    weight = max(rate, 0.0) if rate < upper else upper
            if step < 0 and total <= height < total + min(rate, weight):
                taken = rule
                break
            total += weight
        if step >= 0:
            level = max(1, math.frexp(total / classes.weights[0] * (1 - 1e-15))[1]) if total > 0 else 0
            _move(classes, target, level)
        else:
            other = _take(program, state, taken, cell, key) if taken >= 0 else int64(-1)
            if other < 0:
                break
    return work, other


@inline
def _take(program: Program, state: State, rule: int, cell: int, key: int) -> int:
    """Apply a rule, unless it draws no fitting partner. It returns the other cell as `_visit` does."""
    own, other = program.pairs.rules[rule], cell
    if own[AROUND] != ALONE:
        other = draw_partner(own[AROUND], program.stencils, program.grid, state.cells, cell, bits.draw(key, -3))
        if other == cell or state.cells[other] != own[SOURCE]:
            return int64(-1)
        state.counts[own[SOURCE]] -= 1
        state.counts[own[TARGET]] += 1
        turn(state, other, own[TARGET])
    state.counts[program.sources[rule]] -= 1
    state.counts[program.targets[rule]] += 1
    turn(state, cell, program.targets[rule])
    return other


@kernel
def run(
    program: Program,
    locality: Locality,
    classes: Classes,
    state: State,
    stale: np.ndarray,
    around: int,
    window: np.ndarray,
    ceiling: float,
    key: int,
    done: int,
    clock: np.ndarray,
    times: np.ndarray,
    record: np.ndarray,
) -> tuple[int, int, int, int]:
    """Renew the classes around any `stale` cells, or else go on from `done` attempts through the times.

    `clock` holds the time of the last attempt and that of the last change. It returns as `sweep` does, and also
    ends as `CROWDED` when the total weight passes the ceiling.
    """
    for cell in stale:
        cost, _ = _visit(program, locality, classes, state, int64(cell), math.inf, key, around)
        if cost < 0:
            return INVALID, done, 0, ~cost
    reached = work = latest = 0
    while len(times):
        total, top = 0.0, 0
        for level in range(1, LEVELS):
            if classes.sizes[level]:
                total, top = total + classes.sizes[level] * classes.weights[level], level
        if total > ceiling:
            return CROWDED, done, reached, latest
        # The wait depends only on the count of attempts, so stopping short of it loses nothing.
        time = clock[0] - math.log(bits.uniform(bits.draw(key, 5 * done))) / total
        while reached < len(times) and times[reached] < time:
            for code in range(record.shape[1]):
                record[reached, code] = state.counts[code]
            reached += 1
        if reached == len(times) or work > _BUDGET:
            break
        ticket, level = bits.uniform(bits.draw(key, 5 * done + 1)) * total, top
        for candidate in range(top, 0, -1):
            if classes.sizes[candidate]:
                level, ticket = candidate, ticket - classes.sizes[candidate] * classes.weights[candidate]
                if ticket < 0:
                    break
        rank = int64(bits.pick(bits.draw(key, 5 * done + 2), classes.sizes[level])[0])
        height = bits.uniform(bits.draw(key, 5 * done + 3)) * classes.weights[level]
        cell = int64(classes.pool[_slot(classes, level, rank)])
        state.now[0] = time
        cost, other = _visit(program, locality, classes, state, cell, height, bits.draw(key, 5 * done + 4), around)
        if cost >= 0 and 0 <= other != cell:
            cost = _visit(program, locality, classes, state, other, math.inf, key, around)[0]
        if cost < 0:
            return INVALID, done, reached, ~cost
        clock[0], done, work = time, done + 1, work + cost
        if other >= 0:
            clock[1], latest = time, done
            if margin(program, window, state.counts) < 0:
                return LEFT_WINDOW, done, reached, latest
    return PAUSED, done, reached, latest
