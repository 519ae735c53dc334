"""The joint mean field, followed through a run's times."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from abm.fire.regime import BARRIERS
from abm.individuals import fire
from abm.individuals.plants.events import Cull
from abm.individuals.plants.stand import Stand
from abm.joined.model import ADULTS
from abm.model import Model
from abm.rates.tree import Name
from abm.schedule import Schedule
from abm.space import Layer
from ecotone._bridge import automaton, mixed_fires
from ecotone._bridge.bound import Bound
from ecotone._bridge.fire import WITHOUT_BURNED, effects
from ecotone._bridge.joined.course import Course
from ecotone._bridge.joined.fires import Fires
from ecotone._bridge.life_cycle import Limit
from ecotone._bridge.mean_field import MeanField, derive
from ecotone._result.prediction import Prediction

_STRATA = 32
_MEAN_ADULTS = "In the mean field, the vegetation feels the mean density of the adults, and not each cell's own."


def vegetation_equations(
    bound: Bound,
    without_fire: Model,
    stand: Stand,
    most_strata: int,
    *,
    free: Collection[str] = (),
    whole: bool = False,
) -> MeanField:
    """Its strata also tell apart the barriers and the places of burns. Each has a parameter for its adults.

    Under a fire that spreads, the model is as it is declared `without_fire`. With `whole`, so are the start's cells.
    """
    masks = {name: layer for name, layer in stand.space.layers.items() if name in BARRIERS}
    if bound.fire:
        masks |= {
            _place(number): Layer(event.cells.reshape(stand.space.shape) * 1.0) for number, event in _burns(stand)
        }
    layers = masks | dict(bound.space.layers)
    bound = replace(bound, space=replace(bound.space, layers=layers))
    if bound.fire and bound.fire.spreads:
        bound = replace(bound, model=without_fire, rules=replace(bound, model=without_fire).rebound())
    return derive(bound, most_strata, free=free, whole_cells=whole, masks=masks)


class JointLimit:
    """`suitability` has the factor on establishment in each state. The plants take `pace` steps in a unit of time."""

    def __init__(
        self, bound: Bound, without_fire: Model, stand: Stand, suitability: Sequence[float], pace: int
    ) -> None:
        self._bound, self._stand, self._suitability, self._pace = bound, stand, np.array(suitability), pace
        self._derived = vegetation_equations(bound, without_fire, stand, _STRATA, whole=True)
        labels = self._derived.labels
        self._labels = np.zeros(len(stand.space.habitable), int) if labels is None else labels.ravel()

    def solve(self, schedule: Schedule, seed: np.random.SeedSequence, log: np.ndarray | None = None) -> Prediction:
        """Under the weather of the replicate with this seed. Fires that spread are left out, unless in its `log`."""
        stand, climates = self._stand, self._stand.weather.history(seed, self._stand.steps)
        plants = Limit(stand, self._labels, 1 - self._bound.rules.destroyed)
        strata = self._labels[plants.cells]
        course = Course(self._derived, self._bound.dt, np.append(schedule.sample_times, schedule.burn_in))
        exposed = fire.exposed(stand.space, 0)
        open_cells = np.count_nonzero(exposed & stand.space.habitable) * (1 - self._bound.rules.destroyed)
        listed = {} if log is None else mixed_fires.by_step(log, open_cells, self._pace)
        fires = Fires(self._bound, self._derived, seed, listed)
        for step in range(stand.steps + 1):
            if step:
                course.feel(plants.adults_by(strata, len(self._derived.strata)), plants.totals)
                burned = fires.burn(step, step / self._pace, course, plants.tinder)
                factors = course.shares @ self._suitability / np.maximum(course.shares.sum(axis=1), 1e-300)
                plants.live(stand.rates(climates[step - 1], step - 1), factors[strata])
                for share in burned:
                    plants.undergo(stand.burning(exposed), share)
            self._undergo_events(step, plants, course)
            plants.check()
        course.feel(None, plants.totals)
        rows, integrals = course.finished()
        mean = np.maximum(course.integrals - integrals[-1], 0) / (schedule.time - schedule.burn_in)
        return Prediction(self._columns(rows[:-1]), self._columns(mean[None])[0], self._caveat, omits=self._omits)

    def _undergo_events(self, step: int, plants: Limit, course: Course) -> None:
        for event in self._stand.events_at(step):
            plants.undergo(event)
        for number, event in _burns(self._stand):
            if self._bound.fire and step in event.times:
                beyond = [
                    each | {"refuge": 1.0} if each[_place(number)] < 0.5 else each for each in self._derived.strata
                ]
                course.jump(effects(self._bound.fire, self._derived.states, beyond))

    def _columns(self, rows: np.ndarray) -> np.ndarray:
        """From the vegetation's unknowns and the plants' totals to the columns of a run."""
        shares, densities = np.hsplit(rows, [len(self._derived.flow.states)])
        cover = self._derived.cover(shares)
        return np.hstack([cover[:, :-1], densities, cover[:, -1:]])

    @property
    def _caveat(self) -> str:
        bound = self._bound
        caveats = [self._derived.caveat]
        if Name(ADULTS) in bound.rules.variables:
            caveats.append(_MEAN_ADULTS)
        if bound.dt:
            caveats.append(automaton.caveat("mean field", bound.dt))
        return " ".join(filter(None, caveats))

    @property
    def _omits(self) -> str:
        return WITHOUT_BURNED if self._bound.rates_feel_fire else ""


def _burns(stand: Stand) -> list[tuple[int, Cull]]:
    return [(number, each) for number, each in enumerate(stand.events) if isinstance(each, Cull) and each.is_burn]


def _place(number: int) -> str:
    return f"the place of event {number + 1}"
