"""A cell model made ready to run on a space. All replicates share one plan, to which each engine adds its own part."""

import numpy as np

from abm import grid, neighborhoods
from abm.compiled import program, stencils
from abm.compiled.channels import Channels
from abm.errors import InputError
from abm.fire import terrain
from abm.fire.plan import FirePlan
from abm.fire.regime import Regime
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Name
from abm.rules import Rules
from abm.space import Space


class Plan:
    """Making one refuses rates that could be negative or not finite.

    Each neighborhood is among the `stencils` on a lattice, and among the `links` on a network. It `needs_times` if a
    rate changes with time, or the cells' ages are kept.
    """

    def __init__(self, rules: Rules, space: Space, fire: Regime | None = None) -> None:
        self.rules, self.space = rules, space
        self.stencils, self.links = {}, {}
        for name in rules.neighborhoods:
            if space.network:
                self.links[name] = space.network.links[name]
            else:
                self.stencils[name] = neighborhoods.stencil(name, space.geometry)
        least = (1, 1) if space.network or (fire and fire.spreads) else (0, 0)
        rows, columns = np.max([least, *map(stencils.reach, self.stencils.values())], axis=0).tolist()
        self.grid = grid.layout(space, len(rules.states), (0 if space.ring else rows, columns))
        if grid.byte_count(self.grid) >= 2**32:
            raise InputError("the lattice is too long and narrow to address. Make it smaller, or a ring.")
        self.channels = Channels(rules, space, self.links or self.stencils)
        self.needs_times = bool(self.channels.is_timed.any()) or rules.keeps_ages
        if self.links:
            packed = stencils.pack_links(list(self.links.values()), space.shape[1])
        else:
            packed = stencils.pack(list(self.stencils.values()), self.grid)
        self.program = program.assemble(self.channels, self.grid, packed)
        layers = {Name(name): layer.values for name, layer in space.layers.items()}
        self.exclusions = {state: evaluate(where, layers) >= 1 for state, where in rules.excluded}  # type: ignore[arg-type]
        if fire:
            terrain.require_still(fire, space)
        self.fire = FirePlan(fire, rules.fuel, space, self.grid) if fire else None

    def invalid(self, rule: int) -> InputError:
        return InputError(
            f"{self.channels.rules[rule].label}: it became negative or not finite during the run. "
            "Guard it with max(0, ...), and keep its divisors away from 0."
        )
