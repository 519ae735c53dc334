"""A life cycle on its landscape."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from abm.ensemble import Ensemble
from abm.individuals.plants.model import LifeCycle
from abm.individuals.plants.population import PlantPopulation
from abm.individuals.plants.stand import Stand
from abm.individuals.plants.weather import Weather
from abm.individuals.start import Start
from abm.individuals.world import PopulationWorld
from abm.kinetics import Kinetics
from ecotone._bridge import life_cycle
from ecotone._kinds.individuals.setup import IndividualsSetup, census_of
from ecotone._kinds.interface.setup import Summary, in_words
from ecotone._kinds.plants import result
from ecotone._kinds.plants.editor import PlantEditor
from ecotone._kinds.plants.focus import PlantFocus
from ecotone._kinds.plants.scenario import events
from ecotone._result.prediction import Prediction
from ecotone._result.variables import Variables

_STEPS_IN_A_LIFETIME = 4


@dataclass(frozen=True)
class PlantSetup(IndividualsSetup):
    weather: Weather

    numbers_parameter: ClassVar[str] = "plots"
    has_plant_table: ClassVar[bool] = True

    @property
    def _stand(self) -> Stand:
        return self.world.plan

    @property
    def capacity(self) -> float:
        return self.scenario.model.values["plots"] / self.space.area

    def world_from(self, start: Start) -> PopulationWorld[Stand]:
        model, options = self.scenario.model, self.scenario.options
        assert isinstance(model, LifeCycle)
        planned = events(model, options, self.space, self.georeference)
        stand = Stand(model, self.space, options.neighborhood, start, self.scenario.fire, self.weather, planned)
        return PopulationWorld(stand, PlantPopulation)

    def focus(self, state: str | None) -> PlantFocus:
        return PlantFocus(self, state or "plant")

    def editor(self) -> PlantEditor:
        return PlantEditor(self)

    def kinetics(self) -> Kinetics | None:
        return None if self.scenario.fire else life_cycle.kinetics(self._stand)

    def limit(self, seed: np.random.SeedSequence) -> Prediction:
        return life_cycle.solve(self._stand, self.scenario.schedule, seed)

    def turnover(self, densities: np.ndarray) -> float:
        return 1 / _STEPS_IN_A_LIFETIME

    def random_influences(self) -> list[str]:
        return ["weather", *super().random_influences()] if self.weather.drawn.any() else super().random_influences()

    def unstored_parameters(self) -> Collection[str]:
        following = list(self._stand.model.by_climate)
        return [*following, "climate"] if self.scenario.options.rainfall else following

    @property
    def neighborhoods(self) -> str:
        return in_words(list(dict.fromkeys(self._stand.kernels)))

    def summary(self, ensemble: Ensemble) -> Summary:
        numbers, sentences = super().summary(ensemble)
        if not self._stand.outbreak:
            return Summary(numbers, sentences)
        outbreak, sentence = result.outbreak(census_of(ensemble).details)
        return Summary(numbers | {"outbreak": outbreak}, [sentence, *sentences])

    def variables(self, ensemble: Ensemble, mean_field: Prediction | None) -> Variables:
        own = result.variables(self._stand, census_of(ensemble).details, self.scenario.schedule.frame_times)
        return super().variables(ensemble, mean_field) | own

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"cell_size": self._stand.cell_size}
