"""What the fires of all replicates share."""

from abm.fire import links, terrain
from abm.fire.regime import Regime
from abm.grid import Grid
from abm.space import Space


class FirePlan:
    """Only a fire that spreads has `strike_weights`, and only on a network does it have `paths`.

    A unit of each state's cover is so much `fuel`.
    """

    def __init__(self, regime: Regime, fuel: tuple[float, ...], space: Space, grid: Grid) -> None:
        self.regime, self.fuel, self.space, self.grid = regime, fuel, space, grid
        self.terrain = terrain.survey(regime, space, grid)
        self.strike_weights = terrain.strike_weights(space) if regime.spreads else None
        self.paths = links.paths(space.network.reach, grid.origin) if space.network and regime.spreads else None
