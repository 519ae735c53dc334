"""What the replicates of all models of individuals do alike."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Protocol

import numpy as np

from abm.individuals.regime import StandRegime
from abm.replicate import Averaging, Check, Replicate
from abm.schedule import Schedule
from abm.space import Space
from abm.store import Snapshot

if TYPE_CHECKING:
    from abm.fire.plan import FirePlan

_BATCHES = 256  # Stretches of the averaged time, whose means give one run's standard error.
_DURING_BURN_IN = 64  # Observations that no average uses. Unfinished work of format 1 holds them.


class Plan(Protocol):
    """A model of individuals, made ready to run on a space."""

    space: Space
    states: tuple[str, ...]
    capacity: float  # Individuals in a cell at a density of 1.
    has_inflow: bool
    regime: StandRegime | None
    fire: "FirePlan | None"

    def prolong(self) -> None: ...


class Population(Replicate):
    """An observation has each state's number of individuals, and in a second row its integral from time 0."""

    fireproof: tuple[int, ...] = ()  # The states that a fire lit by hand spares.

    def __init__(self, plan: Plan, seed: np.random.SeedSequence, check: Check) -> None:
        self._plan, self._space, self._unit, self.check = plan, plan.space, plan.capacity * plan.space.area, check
        if plan.fire:
            from abm.individuals.fire import fires_of  # It loads numba, which equations do without.

            self.fires = fires_of(plan.fire, seed, check)

    @property
    @abstractmethod
    def counts(self) -> np.ndarray:
        """Each state's flat map."""

    @property
    @abstractmethod
    def emptied(self) -> np.ndarray:
        """Since when each state has had no individual; NaN if it has some."""

    @abstractmethod
    def details(self) -> dict[str, np.ndarray]:
        """What else the model keeps of a finished run."""

    @abstractmethod
    def adopt(self, saved: Snapshot) -> None:
        """Go on with the individuals of a population in another world, under this one's rules."""

    @abstractmethod
    def recount(self, counts: np.ndarray) -> None:
        """Add and remove individuals to reach these counts."""

    @abstractmethod
    def suffer(self, hits: np.ndarray) -> None:
        """Die as the regime says, by fires that have burned each cell so many times."""

    @property
    def regime(self) -> StandRegime | None:
        """That of the fires, as it is now."""
        return self._plan.regime

    def tinder(self) -> np.ndarray | None:
        """The flat map of what the individuals add to the flammability, unless that is nothing."""
        regime = self.regime
        if not (regime and any(regime.stand_flammability)):
            return None
        weighted = zip(regime.stand_flammability, self.counts, strict=True)
        return np.sum([weight / self._plan.capacity * counts for weight, counts in weighted if weight], axis=0)

    def amounts(self, observations: np.ndarray) -> np.ndarray:
        return observations[:, 0]

    def averaging(self, schedule: Schedule, generator: np.random.Generator) -> Averaging:
        edges = np.linspace(schedule.burn_in, schedule.time, _BATCHES + 1)

        def densities(observations: np.ndarray) -> np.ndarray:
            integrals = np.maximum(np.diff(observations[: len(edges), 1], axis=0), 0)
            return integrals / (np.diff(edges)[:, None] * self._unit)

        return Averaging(np.append(edges, np.linspace(0, schedule.burn_in, _DURING_BURN_IN)), densities, unit=1)

    def maps(self) -> np.ndarray:
        """The count of each state."""
        return self.counts.reshape(-1, *self._space.shape).copy()

    def burn(self, time: float, mask: np.ndarray) -> None:
        """Unless the run's fires spread, all die there that are not fireproof, except in a refuge."""
        if self.fires and self._plan.regime and self._plan.regime.spreads:
            before = self.fires.counts()
            self.fires.add_tinder(self.tinder(), time)
            self.fires.light(time, mask)
            self.suffer((self.fires.counts() - before).ravel())
            return
        if refuge := self._space.layers.get("refuge"):
            mask = mask & ~(refuge.at(time) > 0.5)
        counts = self.counts.copy()
        counts[np.ix_(np.delete(np.arange(len(counts)), self.fireproof), mask.ravel())] = 0
        self.recount(counts)

    def frozen_since(self) -> float | None:
        return None if self._plan.has_inflow else float(self.emptied.max())

    def record(self) -> Snapshot:
        return {"emptied": self.emptied, "records": self.details(), **(self.fires.record() if self.fires else {})}

    def _burn_until(self, time: float) -> np.ndarray | None:
        """Let the fires run that are due by then. Returns how often each cell burned, or None if none did."""
        fires = self.fires
        if not fires or fires.next_time > time:
            return None
        before, known = fires.counts(), len(fires.log)
        fires.add_tinder(self.tinder(), time)
        while fires.next_time <= time:
            self.check()
            fires.happen()
        return (fires.counts() - before).ravel() if len(fires.log) > known else None

    def _restore_fires(self, saved: Snapshot, done: float) -> None:
        """The fires up to a time are `done`. That is all that a snapshot of release 0.1.0 tells of them."""
        if self.fires and "fires" in saved:
            self.fires.restore(saved["fires"])
        elif self.fires:
            self.fires.pass_over(done)

    def _inherit_fires(self, saved: Snapshot, time: float) -> None:
        if self.fires:
            self.fires.pass_over(time)
            if saved["fires"]:
                self.fires.inherit(saved["fires"])
