"""The two halves of a páramo, and the world in which they run together."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from abm.cells.world import CellWorld
from abm.fire.regime import BARRIERS
from abm.individuals.plants.model import ADULTS as ADULT_STATE
from abm.individuals.plants.stand import Stand
from abm.individuals.world import PopulationWorld
from abm.joined.model import ADULTS, SUITABILITY
from abm.joined.replicate import ceiling_for
from abm.joined.world import JoinedWorld
from abm.plan import Plan
from abm.rates.tree import Name
from ecotone._bridge.bound import Bound
from ecotone._kinds.cells.setup import CellSetup
from ecotone._kinds.cells.world import world_of
from ecotone._kinds.interface.setup import Setup
from ecotone._kinds.paramo.scenario import ParamoScenario
from ecotone._kinds.plants.setup import PlantSetup
from ecotone._scenario.options import Options


@dataclass(frozen=True)
class CoupledSetup(Setup):
    """The plants' half counts its time in steps, and the whole in years."""

    scenario: ParamoScenario
    vegetation: CellSetup
    plants: PlantSetup

    @cached_property
    def world(self) -> JoinedWorld:
        return self.world_from(self.vegetation.bound, self.plants.world)

    def world_from(self, vegetation: Bound, plants: PopulationWorld[Stand]) -> JoinedWorld:
        """With halves like its own, but for their starts."""
        model, options, stand = self.scenario.model, self.vegetation.scenario.options, plants.plan
        if Name(ADULTS) not in vegetation.rules.variables:
            cells, plan_under = world_of(vegetation, options, vegetation.shares), None
        else:
            # A synchronous engine that chooses its own step must choose one for all ceilings.
            usual = self.plants.world.plan.start.expected()[ADULT_STATE].max() * stand.capacity
            cells = _under(vegetation, options, ceiling_for(usual) / stand.capacity)
            plan_under = partial(_plan_under, vegetation, options.model_copy(update={"dt": cells.dt}))
        return JoinedWorld(cells, plants, model.values[SUITABILITY], model.pace, plan_under)

    def with_layers(self, layers: Mapping[str, np.ndarray]) -> Self:
        def own(half: Setup, *more: str) -> dict[str, np.ndarray]:
            return {name: values for name, values in layers.items() if name in (*half.space.layers, *more)}

        vegetation = self.vegetation.with_layers(own(self.vegetation, *BARRIERS))
        plants = self.plants.with_layers(own(self.plants, *BARRIERS))
        return replace(super().with_layers(layers), vegetation=vegetation, plants=plants)


def _under(vegetation: Bound, options: Options, ceiling: float) -> CellWorld:
    layers = {**vegetation.space.layers, ADULTS: replace(vegetation.space.layers[ADULTS], ceiling=ceiling)}
    return world_of(replace(vegetation, space=replace(vegetation.space, layers=layers)), options, vegetation.shares)


def _plan_under(vegetation: Bound, options: Options, ceiling: float) -> Plan:
    return _under(vegetation, options, ceiling).plan
