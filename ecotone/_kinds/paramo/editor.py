"""A páramo that is changed while it runs."""

from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from abm.individuals import regime
from abm.joined.replicate import JoinedReplicate
from ecotone._kinds.cells.fire import lit_by_hand
from ecotone._kinds.interface.editor import Brush, Editor, Entries, Lighting, Picture, Seeds
from ecotone._kinds.paramo.coupled import CoupledSetup
from ecotone._kinds.plants.editor import PlantEditor

_CELLS, _PLANTS = 0, slice(1, None)  # Among a replicate's maps.


class ParamoEditor(Editor):
    fixed_parameters = ("destroyed", "step_months", *PlantEditor.fixed_parameters)
    stepped = True
    has_refuge_events = True
    changes_between_steps = True

    def __init__(self, setup: CoupledSetup) -> None:
        super().__init__(setup.scenario)
        self._setup, self._cells, self._plants = setup, setup.vegetation.editor(), setup.plants.editor()

    @property
    def pictures(self) -> tuple[Picture, ...]:
        covers = len(self._setup.vegetation.rules.states)
        return Picture("states", slice(covers), _CELLS), Picture("plants", slice(covers, None), _PLANTS)

    @property
    def step(self) -> float:
        return 1 / self._setup.scenario.model.pace

    @property
    def map_names(self) -> tuple[str, ...]:
        return (*self._cells.map_names, *self._plants.map_names)

    @property
    def has_refuges(self) -> bool:
        return True

    @property
    def is_autonomous(self) -> bool:
        return super().is_autonomous and self._plants.is_autonomous and self._cells.is_autonomous

    def as_initial(self, amounts: np.ndarray) -> dict[str, float]:
        shares, densities = np.split(amounts, [len(self._setup.vegetation.rules.states)])
        covers = dict(zip(self._setup.vegetation.rules.states, (shares / (shares.sum() or 1)).tolist(), strict=True))
        return covers | self._plants.as_initial(densities)

    def brushes(self) -> dict[str, Brush]:
        return {
            label: Brush(partial(_on, part, brush), brush.event)
            for part, half in ((_PLANTS, self._plants), (_CELLS, self._cells))
            for label, brush in half.brushes().items()
        }

    @property
    def lighting(self) -> Lighting:
        """A `burn` stays in its place, and a fire that is lit by hand never does."""
        return Lighting(None, {})

    def time_for(self, event: Entries, time: float) -> float:
        """Every event comes at a step of the plants."""
        return self._plants.time_for(event, time / self.step) * self.step

    def value_of(self, name: str) -> float:
        of_plants = name in self._setup.plants.scenario.model.values
        return self._plants.value_of(name) if of_plants else super().value_of(name)

    def continued(self, replicate: JoinedReplicate, time: float, seeds: Seeds) -> JoinedReplicate:
        return self._restarted(replicate, replicate.vegetation.maps(), time, seeds)

    def written(self, replicate: JoinedReplicate, maps: np.ndarray, time: float, seeds: Seeds) -> JoinedReplicate:
        cells = self._cells.checked(replicate.vegetation, maps[_CELLS])
        self._plants.written(replicate.plants, maps[_PLANTS], time, seeds)
        if not np.array_equal(cells, replicate.vegetation.maps()):
            return self._restarted(replicate, cells, time, seeds)
        replicate.settle(time)
        return replicate

    def burnable(self) -> Self:
        setup = self._setup
        if setup.scenario.fire:
            return self
        cells, plants = setup.vegetation, setup.plants
        fire = lit_by_hand(cells.scenario.model)
        assert fire
        harm = regime.shared(plants.scenario.model, fire, setup.scenario.declared.harm)
        barriers = {name: each for name, each in setup.space.layers.items() if name in fire.layers}
        space = replace(cells.space, layers={**cells.space.layers, **barriers})
        return type(self)(
            replace(
                setup,
                scenario=replace(setup.scenario, fire=fire),
                vegetation=replace(cells, scenario=replace(cells.scenario, fire=fire), space=space),
                plants=replace(plants, scenario=replace(plants.scenario, fire=harm)),
            )
        )

    def _restarted(self, before: JoinedReplicate, cells: np.ndarray, time: float, seeds: Seeds) -> JoinedReplicate:
        world = self._setup.world_from(self._cells.bound_from(cells), self._setup.plants.world)
        world.prolong()
        return world.continued(before, seeds(), time)


def _on(part: int | slice, brush: Brush, maps: np.ndarray, mask: np.ndarray, generator: np.random.Generator) -> None:
    brush.apply(maps[part], mask, generator)
