"""A model of counts on its landscape."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from abm import neighborhoods
from abm.ensemble import Ensemble
from abm.errors import InputError
from abm.individuals.counts.community import Community
from abm.individuals.counts.population import CountPopulation
from abm.individuals.counts.rates import ARRIVAL, HOP
from abm.individuals.model import Individuals
from abm.individuals.start import Start
from abm.individuals.world import PopulationWorld
from abm.kinetics import Kinetics
from ecotone._bridge import rhythm
from ecotone._kinds.counts import course
from ecotone._kinds.counts.editor import CountEditor
from ecotone._kinds.counts.focus import CountFocus
from ecotone._kinds.counts.scenario import CountScenario
from ecotone._kinds.individuals.setup import IndividualsSetup, census_of
from ecotone._kinds.interface.setup import Summary
from ecotone._result.prediction import Prediction
from ecotone._scenario import counts
from ecotone._scenario.options import Options

_MOST_LEAPS, _MOST_CROSSED = 1e8, 1e7


@dataclass(frozen=True)
class CountSetup(IndividualsSetup):
    scenario: CountScenario

    numbers_parameter: ClassVar[str] = "capacity"

    @property
    def capacity(self) -> float:
        return self.scenario.model.values["capacity"]

    def world_from(self, start: Start) -> PopulationWorld[Community]:
        model, options = self.scenario.model, self.scenario.options
        neighborhood = neighborhoods.in_cells(options.neighborhood, None)
        fire, leap = self.scenario.fire, _leap(options, model)
        community = Community(model, self.space, neighborhood, start, fire, leap, self.forcing, self.events)
        if (crossed := model.time / min(each.crossing for each in community.all_rates())) > _MOST_CROSSED:
            raise InputError(
                f"the fields or the layers would cross {crossed:.3g} cells, and the limit is 1e7. Slow them."
            )
        return PopulationWorld(community, CountPopulation, options.dt)

    def focus(self, state: str | None) -> CountFocus:
        return CountFocus(self, state or list(self.scenario.model.species)[-1])

    def editor(self) -> CountEditor:
        return CountEditor(self)

    def kinetics(self) -> Kinetics | None:
        rates = self.world.plan.rates
        if rates.has_fields or self.space.layers or self.scenario.fire or rates.signals or self.events:
            return None
        return Kinetics(rates.table.changes(len(self.scenario.model.states)), rates.typical_fluxes)

    def rhythm(self) -> rhythm.Rhythm:
        return course.rhythm_of(self.world.plan.all_rates(), self.forcing, self.events, self.scenario.fire)

    def stored_model(self) -> str | dict[str, Any]:
        return super().stored_model() if self.scenario.built_in else counts.describe(self.scenario.model)

    def limit(self, seed: np.random.SeedSequence) -> Prediction:
        from ecotone._bridge import reaction_diffusion

        return reaction_diffusion.solve(self.world.plan, self.scenario.schedule, seed)

    def turnover(self, densities: np.ndarray) -> float:
        """The highest rate of birth, death or feeding for each individual."""
        own = (
            rates.typical(densities)[~np.isin(rates.table.kinds, (ARRIVAL, HOP))]
            for rates in self.world.plan.all_rates()
        )
        return float(np.mean([each.max(initial=0) for each in own])) or math.inf

    @property
    def kernels(self) -> list[str]:
        return [self.scenario.options.neighborhood] if any(each.hops for each in self.world.plan.all_rates()) else []

    def summary(self, ensemble: Ensemble) -> Summary:
        numbers, sentences = super().summary(ensemble)
        leaps = int(sum(each["leaps"] for each in census_of(ensemble).details))
        if leaps and not self.world.dt:
            sentences.insert(0, "Where counts were high, the run took leaps. --engine exact takes every event singly.")
        return Summary(numbers | {"leaps": leaps}, sentences)


def _leap(options: Options, model: Individuals) -> float:
    engine = options.given().get("engine")
    if options.dt and engine != "synchronous":
        raise InputError("dt is the step of the synchronous engine. Choose that engine, or leave out dt.")
    if engine == "synchronous" and not options.dt:
        raise InputError("for counts, the synchronous engine needs dt. Set it, or leave out engine to have it chosen.")
    if options.dt and (steps := model.time / options.dt) > _MOST_LEAPS:
        raise InputError(f"the time takes {steps:.3g} steps of {options.dt:g}, and the limit is {_MOST_LEAPS:g}.")
    return options.dt or (0.0 if engine else math.inf)
