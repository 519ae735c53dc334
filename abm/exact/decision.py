"""An attempt that the lookup leaves undecided, settled with the exact rate and a finer height."""

from numba import boolean, int64, uint8

from abm import bits
from abm.compiled import stencils
from abm.compiled.pairs import ALONE, ANYWHERE, AROUND, NEW, OLD, SOURCE, TARGET, draw_partner
from abm.compiled.program import Program, State, rate_at, turn
from abm.exact.batch import Batch
from abm.exact.moves import Moves
from abm.exact.table import BINS, Table
from abm.exact.tally import NOTHING, tally
from abm.exact.timeline import time_at
from abm.grid import neighbor, place
from abm.jit import inline


@inline
def decide(
    program: Program, moves: Moves, table: Table, state: State, batch: Batch, at: int, key: int, index: int
) -> int:
    """Settle the block's attempt with an `index` in full. Returns the work, or `~rule` if a rate broke its bounds.

    The stretches of the neighbor's rules follow those of the cell's own.
    """
    grid, packed, key = program.grid, program.stencils, bits.draw(key, index)
    cell, move = int64(batch.cells[at]), table.tickets.owners[batch.tickets[at]]
    channel, other, work = moves.channels[move], int64(batch.neighbors[at]), 8
    sampled = moves.sampled[channel]
    if moves.far[move]:
        step = stencils.sample(packed, sampled, packed.first_far[sampled], bits.uniform(bits.draw(key, -2)))
        row, column = place(grid, cell)
        other, work = int64(neighbor(grid, row, column, int64(packed.rows[step]), int64(packed.columns[step]))), 40
        batch.neighbors[at] = other
    height = (uint8(batch.entries[at]) + bits.uniform(bits.draw(key, -1))) / BINS * table.channel_rates[channel]
    old, seen = int64(state.cells[cell]), int64(state.cells[other])
    batch.changes[at] = NOTHING
    shares = table.sides[:, seen]
    for side in range(1 + (shares[1] > 0)):
        slot, height = channel * grid.unsuitable + old, height / shares[side]
        for rule in range(moves.first[slot], moves.first[slot + 1]):
            rate, upper = table.narrow[0, rule, seen], table.limits[1, rule, seen]
            if height < upper:
                is_open = rate <= height < table.narrow[1, rule, seen]
                if len(table.timeline.edges) and (is_open or len(state.born)):
                    state.now[0] = time_at(table.timeline, index)
                if is_open:
                    if len(table.window):
                        tally(program, batch, state.counts, at)
                    # A rate that reads the neighbors must not go by the one that is its partner.
                    own = sampled if program.pairs.rules[rule, AROUND] == ALONE else -1
                    rate, cost = rate_at(program, state, rule, cell, own, seen, key, boolean(True))
                    if not -1e-9 * upper <= rate <= (1 + 1e-9) * upper:
                        return ~rule
                    work += cost
                if height < rate:
                    batch.changes[at] = _take(program, state, rule, cell, other, key)
                return work
            height -= upper
        cell, other, old, seen, height = other, cell, seen, old, height * shares[side]
    return work


@inline
def _take(program: Program, state: State, rule: int, cell: int, other: int, key: int) -> int:
    """Apply a rule, unless it lacks its partner. Returns its entry among a batch's changes."""
    own = program.pairs.rules[rule]
    if own[AROUND] == ANYWHERE:
        other = draw_partner(int64(ANYWHERE), program.stencils, program.grid, state.cells, cell, bits.draw(key, -3))
    if own[AROUND] != ALONE:
        if other == cell or state.cells[other] != own[SOURCE]:
            return NOTHING
        turn(state, other, own[TARGET])
    turn(state, cell, program.targets[rule])
    return own[NEW] << 16 | own[OLD] << 24
