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
from abm.joined.suitability import Suitability
from abm.joined.world import JoinedWorld
from abm.rates.tree import Name, variables
from ecotone._bridge.bound import Bound
from ecotone._bridge.stages import all_rules
from ecotone._kinds.cells.setup import CellSetup
from ecotone._kinds.cells.world import world_of
from ecotone._kinds.interface.setup import Setup
from ecotone._kinds.paramo.course import of_vegetation
from ecotone._kinds.paramo.scenario import ParamoScenario
from ecotone._kinds.plants.course import moved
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

    @cached_property
    def suitability(self) -> Suitability:
        parameter = next(each for each in self.scenario.model.own if each.name == SUITABILITY)
        return Suitability(parameter, self.plants.world.plan)

    def world_from(self, vegetation: Bound, plants: PopulationWorld[Stand]) -> JoinedWorld:
        """With halves like its own, but for their starts."""
        options, stand = self.vegetation.scenario.options, plants.plan
        if not reads_adults(vegetation):
            cells, under_ceiling = world_of(vegetation, options, vegetation.shares), None
        else:
            # A synchronous engine that chooses its own step must choose one for all ceilings.
            usual = self.plants.world.plan.start.expected()[ADULT_STATE].max() * stand.capacity
            cells = _under(vegetation, options, ceiling_for(usual) / stand.capacity)
            under_ceiling = partial(_under, vegetation, options.model_copy(update={"dt": cells.dt}))
        return JoinedWorld(cells, plants, self.suitability, self.scenario.model.is_of_vegetation, under_ceiling)

    def with_layers(self, layers: Mapping[str, np.ndarray]) -> Self:
        def own(half: Setup, *more: str) -> dict[str, np.ndarray]:
            return {name: values for name, values in layers.items() if name in (*half.space.layers, *more)}

        events = moved(self.events, self.scenario.options, self.space, layers)
        vegetation = self.vegetation.with_layers(own(self.vegetation, *BARRIERS))
        vegetation = replace(
            vegetation, events=of_vegetation(self.scenario.model, events, has_fire=bool(self.scenario.fire))
        )
        plants = replace(self.plants.with_layers(own(self.plants, *BARRIERS)), events=events)
        return replace(super().with_layers(layers), vegetation=vegetation, plants=plants, events=events)


def reads_adults(vegetation: Bound) -> bool:
    """At the start, or once events have set its parameters."""
    return any(Name(ADULTS) in variables(rule.rate) for rule in all_rules(vegetation))


def _under(vegetation: Bound, options: Options, ceiling: float) -> CellWorld:
    layers = {**vegetation.space.layers, ADULTS: replace(vegetation.space.layers[ADULTS], ceiling=ceiling)}
    return world_of(replace(vegetation, space=replace(vegetation.space, layers=layers)), options, vegetation.shares)
