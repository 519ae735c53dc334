"""The strata of the joint equations: the vegetation's, and within those the plants'."""

import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy

from abm.individuals.plants.stand import Stand
from abm.individuals.start import Start
from abm.space import Layer, Space
from ecotone._bridge.bound import Bound
from ecotone._bridge.symbolic import constant

REFUGE_SHARE = "refuge_share"
_SLIVER = 1e-7  # Of the habitat. A stratum of no size has no covers, so each keeps this much.


class Ground(NamedTuple):
    """Both halves on their landscape. With a `refuge_share`, that is there twice: as refuge, and as open ground."""

    bound: Bound
    stand: Stand
    start: Start
    refuge_share: Any = None

    def share(self, cells: np.ndarray) -> Any:
        """An expression for the share of the landscape that a flat mask stands for."""
        space = self.stand.space
        if self.refuge_share is None:
            return constant(int(np.count_nonzero(cells)) / space.area)
        is_refuge = space.layers["refuge"].values.ravel() > 0.5
        inside, outside = (2 * int(np.count_nonzero(cells & each)) / space.area for each in (is_refuge, ~is_refuge))
        return constant(inside) * self.refuge_share + constant(outside) * (1 - self.refuge_share)

    def with_refuges(self, *, reaches_ends: bool) -> "Ground":
        """Refuges that are placed at random take the same share of every kind of ground, on average over the maps.

        That share is a symbol, of which a value may be 0 or 1 if it `reaches_ends`.
        """
        shape = self.stand.space.shape
        refuge = {"refuge": Layer(np.hstack([np.ones(shape), np.zeros(shape)]))}
        stand = copy.copy(self.stand)
        stand.space = _twice(stand.space, refuge)
        zones = [(np.tile(cells.reshape(shape), 2).ravel(), densities) for cells, densities in self.start.zones]
        share = sympy.Symbol(REFUGE_SHARE)
        return Ground(
            replace(self.bound, space=_twice(self.bound.space, refuge)),
            stand,
            replace(self.start, zones=zones),
            _SLIVER + (1 - 2 * _SLIVER) * share if reaches_ends else share,
        )


def _twice(space: Space, layers: dict[str, Layer]) -> Space:
    """Side by side, and with these layers in place of its own."""
    own = {name: replace(layer, values=np.tile(layer.values, 2)) for name, layer in space.layers.items()}
    ground = None if space.ground is None else np.tile(space.ground, 2)
    return replace(space, shape=(space.shape[0], 2 * space.shape[1]), ground=ground, layers=own | layers)
