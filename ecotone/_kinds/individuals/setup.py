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
from ecotone._kinds import fires
from ecotone._kinds.individuals import extinction
from ecotone._kinds.individuals.histories import over_histories
from ecotone._kinds.individuals.scenario import IndividualsScenario
from ecotone._kinds.individuals.space import start_of
from ecotone._kinds.interface.setup import Setup, Summary, Traits
from ecotone._result.prediction import Prediction
from ecotone._result.variables import Variables, variable

_NEGLIGIBLE = 1e-3  # Of its own peak. A density below that is held to the tolerance as if it were that.


@dataclass(frozen=True)
class IndividualsSetup(Setup):
    scenario: IndividualsScenario

    quantity: ClassVar[str] = "density"
    meaning: ClassVar[str] = "density"
    numbers_parameter: ClassVar[str]  # The one that raises the numbers and keeps the densities.

    @property
    def is_share(self) -> np.ndarray:
        return np.zeros(len(self.scenario.model.states), bool)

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
        return over_histories(self.scenario, self.random_influences(), self.limit)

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
            same_fires=not mean_field.omits,
        )

    def stored_parameters(self) -> dict[str, Any]:
        values, fire, unstored = self.scenario.model.values, self.scenario.fire, self.unstored_parameters()
        return {name: values[name] for name in values if name not in unstored} | (fire.settings() if fire else {})

    def stored_model(self) -> str | dict[str, Any]:
        """What a scenario file has as its model."""
        return self.scenario.model.name

    def text(self, dt: float | None) -> str:
        return self.text_with(self.stored_parameters())

    def text_with(self, parameters: dict[str, Any]) -> str:
        model, options = self.scenario.model, self.scenario.options
        own = {"parameters": parameters, "initial": model.initial, "engine": options.given().get("engine")}
        return self.scenario.stored(self.stored_model(), own | self.settled_space())

    def summary(self, ensemble: Ensemble) -> Summary:
        numbers, sentences = extinction.summary(self.scenario.model, census_of(ensemble))
        burned = fires.summary(ensemble)
        numbers = burned.numbers | {"extinction": numbers}
        return Summary(numbers, [*burned.sentences, *sentences])

    def variables(self, ensemble: Ensemble, mean_field: Prediction | None) -> Variables:
        found = extinction.variables(self.scenario.model, census_of(ensemble)) | fires.variables(ensemble, self.space)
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
        return super().attributes() | own


def census_of(ensemble: Ensemble) -> Census:
    assert isinstance(ensemble.archive, Census)
    return ensemble.archive
