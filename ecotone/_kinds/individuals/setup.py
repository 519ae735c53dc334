"""A model of individuals on its landscape."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from abm.ensemble import Ensemble
from abm.errors import Unsupported
from abm.individuals.start import Start
from abm.individuals.world import Census, PopulationWorld
from abm.space import NO_DATA
from abm.streams import stream
from ecotone._kinds.individuals import extinction
from ecotone._kinds.individuals.scenario import IndividualsScenario
from ecotone._kinds.individuals.space import start_of
from ecotone._kinds.interface.setup import Setup, Summary, Traits
from ecotone._result.prediction import Prediction
from ecotone._result.variables import Variables, variable

_MOST_HISTORIES = 100
_NEGLIGIBLE = 1e-3  # Of its own peak. A density below that is held to the tolerance as if it were that.


@dataclass(frozen=True)
class IndividualsSetup(Setup):
    scenario: IndividualsScenario

    quantity: ClassVar[str] = "density"
    meaning: ClassVar[str] = "density"
    relative_gaps: ClassVar[bool] = True
    numbers_parameter: ClassVar[str]  # The one that raises the numbers and keeps the densities.

    @property
    @abstractmethod
    def capacity(self) -> float:
        """Individuals in a cell at a density of 1."""

    @abstractmethod
    def world_from(self, start: Start) -> PopulationWorld[Any]: ...

    @abstractmethod
    def limit(self, seed: np.random.SeedSequence) -> Prediction:
        """That of large numbers, under the weather and the fires of the replicate with this seed."""

    @abstractmethod
    def turnover(self, densities: np.ndarray) -> float:
        """Lifetimes in a unit of time."""

    def unstored_parameters(self) -> Collection[str]:
        """Those whose values are not the ones that a run uses."""
        return ()

    @cached_property
    def world(self) -> PopulationWorld[Any]:
        return self.world_from(start_of(self.scenario.model, self.scenario.options, self.space, self.capacity))

    def mean_field(self) -> Prediction:
        scenario, influences = self.scenario, self.random_influences()
        count = min(scenario.options.replicates, _MOST_HISTORIES) if influences else 1
        courses = [self.limit(stream(scenario.seed, replicate)) for replicate in range(count)]
        which = "the run's own" if count == 1 else f"the mean over the first {count} replicates'"
        caveat = f"The mean field has {which} random {' and '.join(influences)}." if influences else ""
        series, means = np.mean([each.series for each in courses], 0), np.mean([each.mean for each in courses], 0)
        return Prediction(series, means, caveat, courses[0].last_maps)

    def pair_approximation(self, mean_field: Prediction) -> Prediction:
        raise Unsupported("There is no pair approximation for individuals.")

    def traits(self, ensemble: Ensemble, mean_field: Prediction) -> Traits:
        model = self.scenario.model
        owners = {state: name for name, members in model.species.items() for state in members}
        names = tuple(owners.get(state, state) for state in model.states)
        ends = dict(zip(model.species, extinction.times(model, census_of(ensemble)).T, strict=True))
        return Traits(
            names=names,
            kin=[tuple(np.flatnonzero(np.array(names) == name).tolist()) for name in names],
            lost=np.column_stack([ends.get(name, np.full(len(ensemble.cover), np.nan)) for name in names]),
            scale=np.maximum(mean_field.mean, _NEGLIGIBLE * mean_field.series.max(axis=0)),
            turnover=self.turnover(mean_field.mean),
            larger=self.numbers_parameter,
            same_fires=True,
        )

    def text(self, dt: float | None) -> str:
        model, options, fire = self.scenario.model, self.scenario.options, self.scenario.fire
        parameters = {name: value for name, value in model.values.items() if name not in self.unstored_parameters()}
        if fire:
            parameters |= {f"fire.{name}": getattr(fire, name) for name in ("regime", "interval", "survival")}
        own = {"parameters": parameters, "initial": model.initial, "engine": options.given().get("engine")}
        return self.scenario.stored(model.name, own | self.settled_space())

    def summary(self, ensemble: Ensemble) -> Summary:
        numbers, sentences = extinction.summary(self.scenario.model, census_of(ensemble))
        return Summary({"extinction": numbers, "notes": list(self.notes)}, sentences)

    def variables(self, ensemble: Ensemble, mean_field: Prediction | None) -> Variables:
        found = extinction.variables(self.scenario.model, census_of(ensemble))
        if self.scenario.options.frames:
            counts = ensemble.archive.maps.array
            found["counts"] = variable("replicate frame state y x", counts, "individuals in the cell; -1 for no-data")
            if mean_field and (maps := mean_field.last_maps) is not None:
                if self.space.ground is not None:
                    maps = np.where(self.space.ground == NO_DATA, np.nan, maps)
                found["mean_field_map"] = variable("state y x", maps, "density at the end, by reaction-diffusion")
        return found

    def attributes(self) -> dict[str, Any]:
        """A density times `capacity` is individuals in a cell, and times `unit` those in the landscape."""
        own = {"capacity": self.capacity, "unit": self.world.unit, "states": " ".join(self.scenario.model.states)}
        return super().attributes() | own | ({"notes": "\n".join(self.notes)} if self.notes else {})


def census_of(ensemble: Ensemble) -> Census:
    assert isinstance(ensemble.archive, Census)
    return ensemble.archive
