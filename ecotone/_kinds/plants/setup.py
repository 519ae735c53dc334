"""A life cycle on its landscape."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from abm.ensemble import Ensemble
from abm.events import Times
from abm.individuals.plants.events import Shelter
from abm.individuals.plants.model import LifeCycle
from abm.individuals.plants.population import PlantPopulation
from abm.individuals.plants.stand import Stand
from abm.individuals.plants.weather import Weather
from abm.individuals.start import Start
from abm.individuals.world import PopulationWorld
from abm.kinetics import Kinetics
from ecotone._bridge import life_cycle, rhythm
from ecotone._kinds.individuals.histories import over_histories
from ecotone._kinds.individuals.setup import IndividualsSetup, census_of
from ecotone._kinds.interface.setup import Summary
from ecotone._kinds.plants import course, result
from ecotone._kinds.plants.editor import PlantEditor
from ecotone._kinds.plants.focus import PlantFocus
from ecotone._result.prediction import Prediction
from ecotone._result.variables import Variables

_STEPS_IN_A_LIFETIME = 4
# A scenario of format 1 may lack these, and then means the values that they have here.
_OPTIONAL = {
    **dict.fromkeys(("egg_survival", "larva_survival", "pupa_survival", "host_mortality"), 1),
    **dict.fromkeys(("attack_by_height", "fecundity_by_height"), (1,)),
    **{"diapause": 0, "max_height": 200, "plot_area": 0},
}


@dataclass(frozen=True)
class PlantSetup(IndividualsSetup):
    weather: Weather
    pace: int = 1  # Steps in a unit of the time of its drivers and events.

    numbers_parameter: ClassVar[str] = "plots"
    has_plant_table: ClassVar[bool] = True

    @property
    def model(self) -> LifeCycle:
        assert isinstance(self.scenario.model, LifeCycle)
        return self.scenario.model

    @property
    def _stand(self) -> Stand:
        return self.world.plan

    @property
    def capacity(self) -> float:
        return self.scenario.model.values["plots"] / self.space.area

    def world_from(self, start: Start) -> PopulationWorld[Stand]:
        kernel, fire = self.scenario.options.neighborhood, self.scenario.fire
        stand = Stand(self.model, self.space, kernel, start, fire, self.weather, self.events, self.forcing, self.pace)
        return PopulationWorld(stand, PlantPopulation)

    def with_layers(self, layers: Mapping[str, np.ndarray]) -> Self:
        events = course.moved(self.events, self.scenario.options, self.space, layers)
        return replace(super().with_layers(layers), events=events) if layers else self

    def focus(self, state: str | None) -> PlantFocus:
        return PlantFocus(self, state or "plant")

    def editor(self) -> PlantEditor:
        return PlantEditor(self)

    def kinetics(self) -> Kinetics | None:
        return None if self.scenario.fire else life_cycle.kinetics(self._stand)

    def rhythm(self) -> rhythm.Rhythm:
        """A refuge that stays is one change, though it is due in every step."""
        events = [
            each._replace(times=Times(each.times.first))
            if isinstance(each.action, Shelter) and math.isinf(each.times.last) and not each.when
            else each
            for each in self.events
        ]
        return rhythm.of_parts(self.forcing.drivers, [each.when.formula for each in events if each.when], events)

    def limit(self, seed: np.random.SeedSequence) -> Prediction:
        return life_cycle.solve(self._stand, self.scenario.schedule, seed)

    def mean_field_after(self, ensemble: Ensemble) -> Prediction | None:
        if not ((fire := self.scenario.fire) and fire.spreads and ensemble.archive.burns):
            return None
        limit = partial(life_cycle.solve, self._stand, self.scenario.schedule)
        return over_histories(self.scenario, self.random_influences(), limit, ensemble.archive.burns.logs)

    def turnover(self, densities: np.ndarray) -> float:
        return 1 / _STEPS_IN_A_LIFETIME

    def random_influences(self) -> list[str]:
        weather = ["weather"] if any(each.drawn.any() for each in self._stand.weathers) else []
        return [*weather, *super().random_influences()]

    def unstored_parameters(self) -> Collection[str]:
        model = self._stand.model
        unused = list(model.by_climate)
        if self.scenario.options.rainfall:
            unused.append("climate")
        if model.values["plot_area"]:
            unused.append("plots")
        return unused

    def text(self, dt: float | None) -> str:
        parameters = self.stored_parameters()
        return self.text_with({name: value for name, value in parameters.items() if value != _OPTIONAL.get(name)})

    @property
    def kernels(self) -> list[str]:
        return self._stand.kernels

    def summary(self, ensemble: Ensemble) -> Summary:
        numbers, sentences = super().summary(ensemble)
        details = census_of(ensemble).details
        heights, told = result.heights(self._stand, details)
        numbers, sentences = numbers | {"heights": heights}, [*told, *sentences]
        if not self._stand.outbreak:
            return Summary(numbers, sentences)
        outbreak, sentence = result.outbreak(details)
        return Summary(numbers | {"outbreak": outbreak}, [sentence, *sentences])

    def variables(self, ensemble: Ensemble, mean_field: Prediction | None) -> Variables:
        own = result.variables(self._stand, census_of(ensemble).details, self.scenario.schedule.frame_times)
        return super().variables(ensemble, mean_field) | own

    def attributes(self) -> dict[str, Any]:
        area = self.scenario.model.values["plot_area"]
        return super().attributes() | {"cell_size": self._stand.cell_size} | ({"plot_area": area} if area else {})
