"""An attempt that the lookup leaves undecided, settled with the exact rate and a finer height."""

from numba import boolean, int64, uint8

from abm import bits
from abm.compiled import stencils
from abm.compiled.program import Program, State, rate_at
from abm.exact.batch import Batch
from abm.exact.moves import Moves
from abm.exact.table import BINS, Table
from abm.exact.tally import NOTHING, tally
from abm.grid import neighbor, place
from abm.jit import inline


@inline
def decide(program: Program, moves: Moves, table: Table, state: State, batch: Batch, at: int, key: int) -> int:
    """Settle one attempt in full. Returns the work that it took, or `~rule` if a rate broke its bounds.

    The stretches of the neighbor's rules follow those of the cell's own.
    """
    grid, packed = program.grid, program.stencils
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
            rate, upper = table.limits[0, rule, seen], table.limits[1, rule, seen]
            if height < upper:
                if height >= rate:
                    if len(table.window):
                        tally(batch, state.counts, grid.unsuitable, at)
                    rate, cost = rate_at(program, state, rule, cell, sampled, seen, key, boolean(True))
                    if not -1e-9 * upper <= rate <= (1 + 1e-9) * upper:
                        return ~rule
                    work += cost
                if height < rate:
                    state.cells[cell] = program.targets[rule]
                    batch.changes[at] = program.targets[rule] << 16 | old << 24
                return work
            height -= upper
        cell, old, seen, height = other, seen, old, height * shares[side]
    return work
