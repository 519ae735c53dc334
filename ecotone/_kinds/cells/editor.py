"""Cells that are changed while they run."""

from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from abm.cells.simulation import Simulation
from abm.errors import InputError
from abm.space import NO_DATA, UNSUITABLE_CODE
from ecotone._bridge.bound import Bound
from ecotone._kinds.cells import fire
from ecotone._kinds.cells.world import world_of
from ecotone._kinds.interface.editor import Brush, Editor, Lighting, Picture, Seeds
from ecotone._scenario.scenario import Scenario

_MOST_BRUSHES = 5


class CellEditor(Editor):
    fixed_parameters = ("destroyed",)

    def __init__(self, scenario: Scenario, bound: Bound) -> None:
        super().__init__(scenario)
        self._bound = bound

    @property
    def pictures(self) -> tuple[Picture, ...]:
        return (Picture("states"),)

    @property
    def step(self) -> float | None:
        return self._scenario.options.dt

    @property
    def map_names(self) -> tuple[str, ...]:
        return ("state",)

    @property
    def has_refuges(self) -> bool:
        return True

    @property
    def is_autonomous(self) -> bool:
        return super().is_autonomous and not (self._bound.rules.signals or self._bound.rules.reads_age)

    def as_initial(self, amounts: np.ndarray) -> dict[str, float]:
        shares = amounts / (amounts.sum() or 1)
        return dict(zip(self._bound.rules.states[1:], shares[1:].tolist(), strict=True))

    def brushes(self) -> dict[str, Brush]:
        """Where fire is a state of the model, that is what a hand lights."""
        states = self._bound.rules.states
        codes = {"light a fire": states.index("burning")} if "burning" in states else {}
        codes |= {f"paint {state}": code for code, state in enumerate(states[:_MOST_BRUSHES])}
        return {
            label: Brush(partial(_paint, code), {"kind": "convert", "to": states[code]})
            for label, code in codes.items()
        }

    def burn(self, replicate: Simulation, time: float, mask: np.ndarray) -> None:
        if (lit := self._bound.lit) and not lit.spreads:
            replicate.frozen = False
            replicate.sweep(time, mask)
        else:
            replicate.burn(time, mask)

    @property
    def lighting(self) -> Lighting:
        own = self._scenario.fire
        lit = None if own or self._bound.lit else fire.lit_by_hand(self._bound.model)
        return Lighting({"kind": "burn"}, fire.settings_of_lit(lit) if lit else {}, bool(own and not own.spreads))

    def continued(self, replicate: Simulation, time: float, seeds: Seeds) -> Simulation:
        return self._restarted(replicate, replicate.maps(), time, seeds)

    def written(self, replicate: Simulation, maps: np.ndarray, time: float, seeds: Seeds) -> Simulation:
        return self._restarted(replicate, self.checked(replicate, maps), time, seeds)

    def checked(self, replicate: Simulation, maps: np.ndarray) -> np.ndarray:
        """The map of codes that is to take the place of a replicate's."""
        count = len(self._bound.rules.states)
        known = np.isin(maps, [*range(count), UNSUITABLE_CODE, NO_DATA]).all()
        if not known or ((maps == NO_DATA) != (replicate.maps() == NO_DATA)).any():
            raise InputError(f"a cell's code is from 0 to {count - 1}, or {UNSUITABLE_CODE}; no-data cannot change.")
        return maps.astype(np.uint8).reshape(self._bound.space.shape)

    def bound_from(self, cells: np.ndarray) -> Bound:
        """The model with this map for its start."""
        bound = self._bound
        return replace(bound, space=replace(bound.space, ground=cells), rules=replace(bound.rules, destroyed=0))

    def burnable(self) -> Self:
        """Where the scenario's events light fires, a hand lights one like theirs."""
        if self._bound.burning:
            return self
        return type(self)(self._scenario, replace(self._bound, fire=fire.lit_by_hand(self._bound.model)))

    def _restarted(self, before: Simulation, cells: np.ndarray, time: float, seeds: Seeds) -> Simulation:
        bound = self.bound_from(cells)
        world = world_of(bound, self._scenario.options, bound.shares)
        simulation = Simulation(
            world.plan, world.shares, seeds(), time=time, signals=before.signals, script=world.script
        )
        simulation.inherit(before)
        return simulation


def _paint(code: int, cells: np.ndarray, mask: np.ndarray, _generator: np.random.Generator) -> None:
    cells[mask & (cells < UNSUITABLE_CODE)] = code
