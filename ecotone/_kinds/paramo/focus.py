"""A state of either half of a páramo, as the search for its threshold follows it."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from abm.errors import unknown
from abm.individuals.regime import STAND
from abm.joined.model import ADULTS
from abm.joined.world import JoinedWorld
from ecotone._bridge import rhythm
from ecotone._bridge.bound import Bound
from ecotone._kinds.cells.focus import CellFocus
from ecotone._kinds.individuals.focus import MixedFocus
from ecotone._kinds.interface.focus import Cost, Focus, Front
from ecotone._kinds.paramo.coupled import CoupledSetup, reads_adults
from ecotone._kinds.plants.focus import PlantFocus
from ecotone._scenario.events import settings_of
from ecotone._scenario.request import Request

if TYPE_CHECKING:
    from ecotone._bridge.mixed.ground import Mixed

_JOINING = 100_000  # In attempts: what a step takes to let each half know of the other.


class ParamoFocus(MixedFocus):
    """The state's own half plans its starts, and the other half is among the residents.

    Plants that neither shade the vegetation nor feed its fires are left out of the runs for a state of that.
    """

    def __init__(self, setup: CoupledSetup, name: str) -> None:
        self._setup, model, bound = setup, setup.scenario.model, setup.vegetation.bound
        if name not in (*model.states, *model.plants.species):
            raise unknown("state", name, [*model.states, *model.plants.species])
        self._first_plant, self._of_cells = len(model.vegetation.states), name in model.vegetation.states
        self._plants = PlantFocus(setup.plants, "plant" if self._of_cells else name, keeps_cells=True)
        shaded = _under_any_stand(bound, 2 * max(model.initial["adults"], 1))
        self._cells = CellFocus(shaded, setup.vegetation.scenario.options, name if self._of_cells else None)
        self._own: Focus = self._cells if self._of_cells else self._plants
        self._offset = 0 if self._of_cells else self._first_plant
        self._left = 1 - bound.rules.destroyed
        self.state, self.scale = self._offset + self._own.state, self._own.scale
        self.has_fronts, self.is_line = self._own.has_fronts, self._own.is_line
        self.why_lasting, self.is_automaton = self._own.why_lasting, self._cells.is_automaton
        self.resizable = self._plants.resizable and not (bound.fire and bound.fire.spreads)

        harm = setup.plants.scenario.fire
        self._has_plants = not self._of_cells or reads_adults(bound) or any(each.when for each in bound.events)
        self._has_plants |= bool(harm and any(harm.stand_flammability))
        self._has_plants |= any(name.startswith(STAND) for name in settings_of(setup.scenario.options))
        plants = np.array(list(model.plants.initial.values())) * self._has_plants
        self._other_start = plants if self._of_cells else np.array(bound.shares)

    @property
    def stages(self) -> tuple[int, ...] | None:
        stages = self._own.stages
        return None if stages is None else tuple(self._offset + each for each in stages)

    @property
    def leaves_trail(self) -> bool:
        return self._own.leaves_trail

    @property
    def burns_out(self) -> bool:
        return self._own.burns_out

    @property
    def origin(self) -> int:
        return self._offset + self._own.origin

    @property
    def is_uneven(self) -> bool:
        space = self._setup.space
        return bool(space.layers) or space.habitat < space.area or self._left < 1

    @property
    def room(self) -> float:
        return self._own.room

    @property
    def least_cells(self) -> float:
        return max(self._cells.least_cells, self._plants.least_cells)

    def established(self) -> np.ndarray:
        return self._joined(self._own.established(), self._other_start)

    def rare(self, share: float) -> np.ndarray:
        return self._joined(self._own.rare(share), self._other_start)

    @property
    def has_residents(self) -> bool:
        return self._own.has_residents or bool(self._other_start.any())

    def alone(self, residents: np.ndarray, *, kept: float) -> np.ndarray:
        own, other = self._parted(self._as_if_undestroyed(residents))
        return self._joined(self._own.alone(own, kept=kept), self._other_half.restarted(other, kept=kept))

    def among(self, residents: np.ndarray, share: float | None = None) -> np.ndarray:
        """A half with no residents of its own starts as it would alone, so that the plant keeps its moth."""
        own, other = self._parted(self._as_if_undestroyed(residents))
        own = self._own.established() if share is None and not self._own.has_residents else self._own.among(own, share)
        return self._joined(own, self._other_half.restarted(other, kept=1))

    def amount(self, start: np.ndarray) -> float:
        return self._own.amount(self._parted(start)[0]) * (1 if self._of_cells else self._left)

    def identity(self) -> object:
        scenario = self._setup.scenario
        course = repr((scenario.options.drivers, scenario.options.events))
        return self._cells.identity(), self._plants.identity(), scenario.model.own, course

    def check(self) -> None:
        self._cells.check()

    def require_own_start(self) -> None:
        self._own.require_own_start()

    def require_long_run(self, parameter: str) -> None:
        self._plants.require_long_run(parameter)
        rhythm.require_long_run(rhythm.of(replace(self._cells.bound, events=())), (), parameter)

    def cost(self, established: np.ndarray, rare: np.ndarray, *, resized: bool) -> Cost:
        """The plants' half counts in steps, and this in years."""
        pace, first = self._setup.scenario.model.pace, self._first_plant
        cells = self._cells.cost(established[:first], rare[:first], resized=False)
        plants = self._plants.cost(established[first:], rare[first:], resized=False)
        own = cells if self._of_cells else plants._replace(lifetime=plants.lifetime / pace)
        return own._replace(
            pace=cells.pace + plants.pace * pace,
            start=cells.start + plants.start,
            overhead=(plants.overhead + _JOINING) * pace,
            least_lifetimes=plants.least_lifetimes,
        )

    def varied(self, request: Request, parameter: str, value: float) -> Request:
        return self._plants.varied(request, parameter, value)

    def resized(self, request: Request, size: tuple[int, ...]) -> Request:
        return self._plants.resized(request, size)

    def lasting(self, request: Request, time: float) -> Request:
        """No shorter than the scenario, within which its events lie."""
        return request.changed(time=max(float(math.ceil(time)), self._setup.scenario.model.time))

    def world(self, start: np.ndarray, front: Front | None) -> JoinedWorld:
        first, of_cells, of_plants = self._first_plant, None, None
        if front and self._of_cells:
            of_cells = front._replace(start=front.start[:first])
        elif front:
            of_plants = front._replace(start=front.start[first:])
        return self._setup.world_from(self._bound(start, of_cells), self._plants.world(start[first:], of_plants))

    def mixed(self, start: np.ndarray, varied: Collection[str] = ()) -> "Mixed":
        from ecotone._kinds.paramo import equations

        setup = self._setup
        self._plants.require_rest(setup.scenario.fire)
        spread = self._plants.spread(start[self._first_plant :])
        mixed = equations.joint(setup, self._bound(start, None), spread, varied).at_rest()
        return replace(mixed, caveat=" ".join(filter(None, [mixed.caveat, *equations.caveats(setup, varied)])))

    def remarks(self) -> list[str]:
        if not self._has_plants:
            return [
                "The runs have no plants, since nothing that these do can reach the vegetation. Its own model has the "
                "same threshold, and finds it more sharply."
            ]
        return [] if self._of_cells else self._plants.remarks()

    @property
    def _other_half(self) -> CellFocus | PlantFocus:
        return self._plants if self._of_cells else self._cells

    def _joined(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.append(own, other) if self._of_cells else np.append(other, own)

    def _parted(self, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The own half's, and the other's."""
        cells, plants = np.split(amounts, [self._first_plant])
        return (cells, plants) if self._of_cells else (plants, cells)

    def _as_if_undestroyed(self, amounts: np.ndarray) -> np.ndarray:
        """A start puts plants on the destroyed cells too, where they are lost."""
        return amounts / (self._left or 1)

    def _bound(self, start: np.ndarray, front: Front | None) -> Bound:
        bound = self._cells.started(start[: self._first_plant], front)
        return replace(bound, space=replace(bound.space, layers=self._setup.vegetation.space.layers))


def _under_any_stand(bound: Bound, most: float) -> Bound:
    """With every density of adults up to the `most`, so that a transition that needs some is seen to happen."""
    space = bound.space
    if ADULTS not in space.layers:
        return bound
    ramp = np.linspace(0, most, math.prod(space.shape)).reshape(space.shape)
    adults = replace(space.layers[ADULTS], values=ramp, ceiling=most)
    return replace(bound, space=replace(space, layers={**space.layers, ADULTS: adults}))
