"""A model made ready to run on a space. All replicates share one plan."""

from functools import lru_cache

from abm import grid, neighborhoods
from abm.errors import InputError
from abm.exact import program, stencils, table
from abm.exact.channels import Channels, Window
from abm.rules import Rules
from abm.space import Space, apportion

_TABLE_CACHE_BYTES = 2**25
_STENCIL_BYTES = 72  # For each neighbor, at the peak of building a neighborhood.


class Plan:
    def __init__(self, rules: Rules, space: Space) -> None:
        self.rules, self.space = rules, space
        built = {name: neighborhoods.stencil(name, space.geometry) for name in rules.neighborhoods}
        reaches = [(0, 0), *(stencils.reach(stencil) for stencil in built.values())]
        rows, columns = (max(sides) for sides in zip(*reaches, strict=True))
        self.grid = grid.layout(space, len(rules.states), (rows, columns))
        if grid.byte_count(self.grid) >= 2**32:
            raise InputError("the lattice is too long and narrow to address. Make it smaller, or a ring.")
        remaining = apportion([rules.destroyed, 1 - rules.destroyed], space.habitat)[1]
        self.channels = Channels(rules, space, built, space.area - int(remaining))
        packed = stencils.pack(list(built.values()), self.grid)
        self.program = program.assemble(self.channels, self.grid, packed)
        self.moves = table.list_moves(self.channels, self.grid, packed)
        size = table.byte_count(len(self.channels.sampled), len(rules.states)) + 16 * len(self.moves.offsets)
        self.table = lru_cache(max(1, _TABLE_CACHE_BYTES // size))(self._table)

    def _table(self, window: Window) -> table.Table:
        return table.build(self.channels, self.moves, self.grid, window)


def byte_count(rules: Rules, space: Space) -> int:
    """About the most memory that a plan takes, found without building it."""
    lookup = table.byte_count(len(rules.neighborhoods) or 1, len(rules.states))
    if lookup >= 2**31:
        raise InputError(
            f"{len(rules.states)} states with {len(rules.neighborhoods)} different neighborhoods are too many. "
            "Let states share neighborhoods."
        )
    neighbors = sum(neighborhoods.size_limit(name, space.geometry) for name in rules.neighborhoods)
    return lookup + _TABLE_CACHE_BYTES + _STENCIL_BYTES * neighbors
