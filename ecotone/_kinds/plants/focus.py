"""The plant or its moth, as the search for its threshold follows it."""

import math
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from abm.errors import Unsupported
from abm.events import Convert, Set
from abm.fire.regime import Regime
from abm.individuals.plants.events import Release
from abm.individuals.plants.model import STATES
from abm.individuals.plants.stand import Stand
from abm.schedule import Schedule
from ecotone._bridge import life_cycle, rhythm
from ecotone._kinds.individuals.focus import SETTLING, IndividualsFocus
from ecotone._kinds.individuals.setup import IndividualsSetup
from ecotone._kinds.interface.focus import Cost
from ecotone._kinds.plants.course import LEAST_DIAPAUSE
from ecotone._scenario.request import Request

if TYPE_CHECKING:
    from ecotone._bridge.mixed.ground import Mixed

_PLANT, _CELL, _STEP = 3, 80, 50_000  # In attempts: a step of a plant, of a cell, and of the whole.
_FORESEEN = 60  # Steps of the mean field, which tell how many plants there will be.
_FEW = 100  # Individuals, among which chance can end a species.
_SHORTEST_LIFE, _LONGEST_LIFE = 6, 60  # Steps.
_MIXED_SIDE, _LEAST_LIFETIMES = 2, 24


class PlantFocus(IndividualsFocus):
    """A larger lattice has more plots, so that a cell holds as many plants as before.

    Where every kernel is global, only the plots matter. Then they alone grow, on a few cells, unless something else
    `keeps_cells`. The moth is followed by its larvae.
    """

    def __init__(self, setup: IndividualsSetup, name: str, *, keeps_cells: bool = False) -> None:
        super().__init__(setup, "larvae" if name in ("moth", *setup.scenario.model.species["moth"]) else name)
        self._stand: Stand = setup.world.plan
        self._name = name
        self._mixed = set(self._stand.kernels) == {"global"}
        self._plots_follow_area = bool(self._stand.model.values["plot_area"])
        self._few_cells = self._mixed and not (keeps_cells or self._plots_follow_area)
        self.has_fronts = not self._mixed
        placed = any(not isinstance(each.action, Set) for each in self._stand.events)
        self.resizable &= not placed and "plots" not in setup.scenario.settings

    @property
    def least_cells(self) -> float:
        return self._stand.model.size**2

    @property
    def has_residents(self) -> bool:
        """The moth has the plant. The plant has none, since the moth cannot live without it."""
        return STATES[self.state] == "larvae" and super().has_residents

    def alone(self, residents: np.ndarray, *, kept: float) -> np.ndarray:
        return super().alone(residents, kept=kept) * self.has_residents

    def cost(self, established: np.ndarray, rare: np.ndarray, *, resized: bool) -> Cost:
        stand, capacity = self._stand, self.setup.capacity
        foreseen = self._foreseen(established)
        early, late = foreseen[: _FORESEEN // 2], foreseen[_FORESEEN // 2 :].mean(axis=0)
        driven = stand.changes.at(stand.forcing.calm(), 0)
        deaths = 1 - np.mean(stand.rates(stand.weather.shares.mean((0, 1)), 0, driven)["adult_survival"])
        if STATES[self.state] == "larvae":
            deaths = 1
        lifetime = 1 / np.clip(deaths, 1 / _LONGEST_LIFE, 1 / _SHORTEST_LIFE)
        cell = 0 if self._few_cells and resized else _CELL
        return Cost(
            lifetime=float(lifetime),
            pace=max(cell + _PLANT * capacity * late[1:].sum(), 1e-9),
            start=cell + _PLANT * capacity * early[:, 1:].sum(),
            overhead=_STEP,
            crowd=max(capacity * late[self.state], 1e-9),
            settling=SETTLING,
            mixed=self._mixed,
            least_lifetimes=_LEAST_LIFETIMES,
        )

    def require_own_start(self) -> None:
        if any(isinstance(each.action, Release) and each.action.state in self._members for each in self._stand.events):
            raise Unsupported(
                f"threshold plans its own start, so no event may bring in {self._name}. Leave that one out."
            )

    def require_long_run(self, parameter: str) -> None:
        """What is done once to the plants and the moth themselves counts as a part of the start."""
        events = self._stand.events
        lasting = [each for each in events if isinstance(each.action, Set | Convert)]
        conditions = [each.when.formula for each in events if each.when and math.isfinite(each.times.every)]
        rhythm.require_long_run(rhythm.of_parts(self._stand.forcing.drivers, conditions, lasting), events, parameter)

    def identity(self) -> object:
        options = self.setup.scenario.options
        return super().identity(), repr((options.drivers, options.events))

    def require_rest(self, fire: Regime | None) -> None:
        """Refuse what keeps its equations from resting, under this fire."""
        from ecotone._bridge.mixed.ground import refuse_spread

        refuse_spread(fire)
        if self._stand.events or fire or self.setup.scenario.options.rainfall or self._stand.weather.drawn.any():
            raise Unsupported("under events, fires or changing weather it never rests. Use sweep to follow it.")

    def varied(self, request: Request, parameter: str, value: float) -> Request:
        return super().varied(request, parameter, value or LEAST_DIAPAUSE if parameter == "diapause" else value)

    def resized(self, request: Request, size: tuple[int, ...]) -> Request:
        if self._plots_follow_area:
            return super().resized(request, size)
        plots = float(f"{self.setup.capacity * math.prod(size):.3g}")
        return request.changed(size=(_MIXED_SIDE,) if self._few_cells else size).with_parameters({"plots": plots})

    def lasting(self, request: Request, time: float) -> Request:
        """No shorter than the scenario, within which its events lie."""
        return request.changed(time=max(float(math.ceil(time)), self.setup.scenario.model.time))

    def mixed(self, start: np.ndarray, varied: Collection[str] = ()) -> "Mixed":
        from ecotone._bridge.mixed import plants
        from ecotone._result.analysis import MAX_STATES

        self.require_rest(self._stand.regime)
        return plants.derive(self._stand, self.spread(start), MAX_STATES, varied)

    def remarks(self) -> list[str]:
        plots = self._stand.model.values["plots"]
        remarks = [f"The long runs have {round(plots, 3):,.10g} plots."]
        if plots * self._foreseen(self.established())[:, self._members].sum(axis=1).min() < _FEW:
            remarks.append(
                f"From this start, the equations leave fewer than {_FEW} {STATES[self.state]} within {_FORESEEN} "
                "steps. So the lattice may show what survives a first outbreak, and not what persists once it is "
                "settled. Set initial near the equilibrium that analyze finds."
            )
        return remarks

    def _foreseen(self, start: np.ndarray) -> np.ndarray:
        stand = self.world(start, None).plan
        stand.events = [each for each in stand.events if not each.when or each.when.states == stand.states]
        stand.steps = steps = int(min(_FORESEEN, stand.forcing.calm().horizon * stand.pace))
        schedule = Schedule(steps, burn_in=0, samples=_FORESEEN + 1, frames=0)
        return life_cycle.solve(stand, schedule, np.random.SeedSequence(0)).series
