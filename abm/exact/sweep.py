"""The kernel that makes attempts on all cells alike."""

import numpy as np

from abm.compiled.program import Program, State
from abm.exact.batch import BATCH, Batch, begin
from abm.exact.decision import decide
from abm.exact.lookup import CACHED, apply
from abm.exact.moves import Moves
from abm.exact.table import Table
from abm.exact.tally import last_change, tally
from abm.exact.tracking import track
from abm.jit import inline, kernel

PAUSED, LEFT_WINDOW, INVALID = range(3)
BUDGET = 2**22  # Work between returns to Python, in attempts or cells read: some hundredths of a second.


@kernel
def sweep(
    program: Program,
    moves: Moves,
    table: Table,
    state: State,
    batch: Batch,
    keys: np.ndarray,
    done: int,
    stops: np.ndarray,
    record: np.ndarray,
) -> tuple[int, int, int, int]:
    """Go on from `done` attempts, and write the counts to `record` on reaching each of the `stops`.

    Returns why it ended, the attempts now done, the stops reached, and the last attempt that changed a
    cell (0 if none did). If a rate was `INVALID`, the last number is its rule.
    """
    reached = work = latest = 0
    base = end = done  # The batch holds the attempts from `base` to `end`.
    while True:
        room = margin(program, table.window, state.counts)
        if room < 0:
            return LEFT_WINDOW, done, reached, latest
        reached = note_stops(stops, reached, done, state.counts, record)
        if reached == len(stops) or work > BUDGET:
            return PAUSED, done, reached, latest
        if done == end:
            base = done - done % BATCH
            end = min(base + BATCH, stops[-1])
            begin(program, moves, table.tickets, batch, keys, base, end - base)
            if len(table.tracking.stretches):
                track(table.tracking, table.outcomes, table.narrow, base // BATCH)
        first, last = done - base, min(end, stops[reached], done + room + 1) - base
        last, cost, changed = make(
            program, moves, table, state, batch, keys[2], base, first, last, BUDGET - work, len(state.cells) > CACHED
        )
        if cost < 0:
            return INVALID, done, reached, ~cost
        work, done, latest = work + cost, base + last, base + changed if changed else latest


@inline
def make(
    program: Program,
    moves: Moves,
    table: Table,
    state: State,
    batch: Batch,
    key: int,
    base: int,
    first: int,
    last: int,
    budget: int,
    far: bool,
) -> tuple[int, int, int]:
    """Make a batch's attempts up to `last`, unless the budget ends sooner, and count them.

    Returns the place reached, the work (or `~rule`, as `decide` does), and the `last_change`.
    """
    at, work, before, batch.tallied[0] = first, 0, batch.effective[0], first
    while at < last and work <= budget:
        at = apply(program.grid, state.cells, table, batch.rows, at, last, far)
        if at < last:
            cost = decide(program, moves, table, state, batch, at, key, base + at)
            if cost < 0:
                return at, cost, 0
            work, at = work + cost, at + 1
    tally(program, batch, state.counts, at)
    return at, work + at - first + 16, last_change(batch, first, at) if batch.effective[0] > before else 0


@inline
def note_stops(stops: np.ndarray, reached: int, done: int, counts: np.ndarray, record: np.ndarray) -> int:
    while reached < len(stops) and stops[reached] <= done:
        for code in range(record.shape[1]):
            record[reached, code] = counts[code]
        reached += 1
    return reached


@inline
def margin(program: Program, window: np.ndarray, counts: np.ndarray) -> int:
    """How many attempts could take effect before a count leaves the window; negative if one has."""
    room = 2 * BATCH
    for code in range(len(window)):
        room = min(room, counts[code] - window[code, 0], window[code, 1] - counts[code])
    return room >> 1 if len(program.pairs.doubles) else room
