"""The engine that a cell model runs on."""

from collections.abc import Sequence

from abm.cells.world import CellWorld
from abm.exact.plan import ExactPlan
from abm.synchronous.plan import SynchronousPlan
from ecotone._bridge.bound import Bound
from ecotone._scenario.options import Options


def world_of(bound: Bound, options: Options, shares: Sequence[float]) -> CellWorld:
    if options.engine == "synchronous":
        return CellWorld(SynchronousPlan(bound.rules, bound.space, bound.fire, options.dt), shares)
    return CellWorld(ExactPlan(bound.rules, bound.space, bound.fire), shares)
