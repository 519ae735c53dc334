"""One species of a model of individuals, as the search for its threshold follows it."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.errors import Unsupported, unknown
from abm.individuals.start import Start
from abm.individuals.world import PopulationWorld
from abm.library import INDIVIDUALS
from ecotone._kinds.individuals.setup import IndividualsSetup
from ecotone._kinds.interface.focus import Family, Focus, Front

if TYPE_CHECKING:
    from ecotone._bridge.mixed.ground import Mixed

# Near a threshold, crowding is weak, so a density leaves its start far more slowly than its individuals turn over.
SETTLING = 16


class MixedFocus(Focus):
    """One whose only equations are the mixed ones of individuals, alone or beside a vegetation."""

    @abstractmethod
    def mixed(self, start: np.ndarray, varied: Collection[str] = ()) -> "Mixed":
        """Its equations with every kernel global, from a start. It raises `Unsupported` if they miss a part of it."""

    def family(
        self, approximation: str, parameter: str, starts: Sequence[np.ndarray], at: Callable[[float], Any]
    ) -> Family:
        from ecotone._kinds.individuals.family import MixedFamily

        if approximation != "mean field":
            raise Unsupported("individuals have none.")
        derive = partial(self.mixed, varied=[parameter])
        return MixedFamily(self.state, parameter, starts, derive, lambda value, start: at(value).mixed(start))


class IndividualsFocus(MixedFocus):
    """A species is named by one of its states, or by its own name, which stands for its last state."""

    why_lasting = "more of it keeps arriving"

    def __init__(self, setup: IndividualsSetup, name: str) -> None:
        self.setup, model, space = setup, setup.scenario.model, setup.space
        state = model.species[name][-1] if name in model.species else name
        if state not in model.states:
            raise unknown("state", name, dict.fromkeys([*model.states, *model.species]))
        members = next((each for each in model.species.values() if state in each), (state,))
        self.state, self._members = model.states.index(state), [model.states.index(each) for each in members]
        self._start = np.array([model.initial[each] for each in model.states], float)
        if not self._start[self.state]:
            usual = self.usual_start()
            self._start[self._members] = [usual.get(each, 0) for each in members]
        self.scale, self.is_line = float(self._start[self.state]), space.ring
        self.resizable = not space.layers and space.boundary != "absorbing"
        if (fire := setup.scenario.fire) and fire.spreads:
            self.resizable = False  # The lattices of a search can be so small that their edges would end the fires.

    def usual_start(self) -> Mapping[str, float]:
        """For a species that the scenario starts without."""
        return INDIVIDUALS[self.setup.scenario.model.name]({}).initial

    @property
    def stages(self) -> tuple[int, ...] | None:
        return tuple(self._members)

    @property
    def is_uneven(self) -> bool:
        space = self.setup.space
        return bool(space.layers) or space.habitat < space.area

    @property
    def room(self) -> float:
        return self.scale * self.setup.capacity * self.setup.space.habitat

    def established(self) -> np.ndarray:
        return self._start.copy()

    def rare(self, share: float) -> np.ndarray:
        start = self._start.copy()
        start[self._members] *= share
        return start

    @property
    def has_residents(self) -> bool:
        return bool(self.rare(0).any())

    def restarted(self, amounts: np.ndarray, *, kept: float) -> np.ndarray:
        """A start from every state's amount in the landscape, of which a share is `kept`."""
        return kept * amounts * self.setup.space.area / self.setup.space.habitat

    def alone(self, residents: np.ndarray, *, kept: float) -> np.ndarray:
        start = self.restarted(residents, kept=kept)
        start[self._members] = 0
        return start

    def among(self, residents: np.ndarray, share: float | None = None) -> np.ndarray:
        start = self.alone(residents, kept=1)
        start[self._members] = self._start[self._members] * (1 if share is None else share)
        return start

    def amount(self, start: np.ndarray) -> float:
        return float(start[self.state]) * self.setup.space.habitat / self.setup.space.area

    def identity(self) -> object:
        return repr(self.setup.scenario.model.values), self.setup.scenario.fire

    def check(self) -> None:
        """Setting it up has done that."""

    def world(self, start: np.ndarray, front: Front | None) -> PopulationWorld[Any]:
        return self.setup.world_from(self.spread(start, front))

    def spread(self, start: np.ndarray, front: Front | None = None) -> Start:
        """The start, over all the habitat."""
        habitat = self.setup.space.habitable
        zones = (
            [(habitat & ~front.cells.ravel(), start), (front.cells.ravel(), front.start)]
            if front
            else [(habitat, start)]
        )
        return Start(zones, self.setup.capacity)
