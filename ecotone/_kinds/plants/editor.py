"""Plants that are changed while they run."""

import math

import numpy as np

from abm.individuals.plants.model import STATES
from abm.individuals.plants.population import PlantPopulation
from abm.individuals.population import Population
from abm.individuals.start import scatter
from ecotone._kinds.individuals.editor import IndividualsEditor
from ecotone._kinds.interface.editor import Brush, Entries, Lighting, Picture, Seeds

_MOTHS = 200  # That a click releases.


class PlantEditor(IndividualsEditor):
    fixed_parameters = ("plots", "plot_area", "cell_size", "juvenile_years")
    stepped = True
    has_refuge_events = True

    @property
    def pictures(self) -> tuple[Picture, ...]:
        return (Picture("plants"),)

    @property
    def step(self) -> float:
        return 1

    @property
    def has_refuges(self) -> bool:
        return True

    @property
    def is_autonomous(self) -> bool:
        options, values = self._scenario.options, self._model.values
        aged = len((ages := self._setup.world.plan.ages).survival) > ages.maturity + 1 or ages.maturity > 2
        return super().is_autonomous and not (options.rainfall or len(values["climate"]) > 1 or aged)

    def brushes(self) -> dict[str, Brush]:
        return {"release moths": Brush(self._release, {"kind": "outbreak", "count": _MOTHS})}

    @property
    def lighting(self) -> Lighting:
        """A `burn` stays in its place, and out of firebreaks."""
        fire = self._scenario.fire
        differs = (fire and fire.spreads) or "firebreak" in self._setup.space.layers
        return Lighting(None, {}) if differs else super().lighting

    def time_for(self, event: Entries, time: float) -> float:
        """Between two steps, the plants are as the earlier one left them."""
        return math.floor(time + 1e-9)

    def continued(self, replicate: Population, time: float, seeds: Seeds) -> Population:
        assert isinstance(replicate, PlantPopulation)
        world = self._setup.world
        world.prolong()
        population = PlantPopulation(world.plan, seeds(), replicate.check, first=False)
        population.inherit(replicate)
        return population

    def value_of(self, name: str) -> float:
        """One that the weather sets has its mean."""
        stand = self._setup.world.plan
        if name in stand.model.by_climate:
            return float(stand.weather.shares.mean((0, 1)) @ stand.model.by_climate[name])
        return super().value_of(name)

    def _release(self, counts: np.ndarray, mask: np.ndarray, generator: np.random.Generator) -> None:
        if (cells := mask.ravel() & self._setup.space.habitable).any():
            counts[STATES.index("larvae")] += scatter(generator, _MOTHS, cells).reshape(mask.shape)
