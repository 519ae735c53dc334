"""Individuals that are changed while they run."""

import numpy as np

from abm.errors import InputError
from abm.individuals.population import Population
from ecotone._kinds.individuals.setup import IndividualsSetup
from ecotone._kinds.interface.editor import Brush, Editor, Lighting, Seeds


class IndividualsEditor(Editor):
    def __init__(self, setup: IndividualsSetup) -> None:
        super().__init__(setup.scenario)
        self._setup, self._model = setup, setup.scenario.model

    @property
    def map_names(self) -> tuple[str, ...]:
        return self._model.states

    def as_initial(self, amounts: np.ndarray) -> dict[str, float]:
        return dict(zip(self._model.states, amounts.tolist(), strict=True))

    def brushes(self) -> dict[str, Brush]:
        return {}

    @property
    def lighting(self) -> Lighting:
        return Lighting({"kind": "burn"}, {})

    def continued(self, replicate: Population, time: float, seeds: Seeds) -> Population:
        world = self._setup.world
        world.prolong()
        population = world.start(seeds())
        population.adopt(replicate.snapshot())
        return population

    def written(self, replicate: Population, maps: np.ndarray, time: float, seeds: Seeds) -> Population:
        counts = maps.reshape(len(maps), -1)
        whole = ((counts >= 0) & (counts % 1 == 0) & (counts < 1e15)).all()
        if not whole or counts[:, ~self._setup.space.habitable].any():
            raise InputError("a count is a whole number from 0 up, and 0 outside the habitat.")
        replicate.recount(counts.astype(np.int64))
        return replicate
