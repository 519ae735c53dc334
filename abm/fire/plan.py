"""What the fires of all replicates share."""

from abm.fire import links, terrain
from abm.fire.regime import Regime
from abm.grid import Grid
from abm.rules import Rules
from abm.space import Space


class FirePlan:
    """Only a fire that spreads has `strike_weights`, and only on a network does it have `paths`."""

    def __init__(self, regime: Regime, rules: Rules, space: Space, grid: Grid) -> None:
        self.regime, self.fuel, self.space, self.grid = regime, rules.fuel, space, grid
        self.terrain = terrain.survey(regime, rules, space, grid)
        self.strike_weights = terrain.strike_weights(space) if regime.spreads else None
        self.paths = links.paths(space.network.reach, grid.origin) if space.network and regime.spreads else None
