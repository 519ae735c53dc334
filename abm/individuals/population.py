"""What the replicates of all models of individuals do alike."""

from abc import abstractmethod

import numpy as np

from abm.replicate import Averaging, Replicate
from abm.schedule import Schedule
from abm.space import Space
from abm.store import Snapshot

_BATCHES = 256  # Stretches of the averaged time, whose means give one run's standard error.
_DURING_BURN_IN = 64  # Observations that no average uses. Unfinished work of format 1 holds them.


class Population(Replicate):
    """An observation has each state's number of individuals, and in a second row its integral from time 0."""

    fireproof: tuple[int, ...] = ()  # The states that a fire lit by hand spares.

    def __init__(self, space: Space, capacity: float, *, has_inflow: bool) -> None:
        self._space, self._unit, self._has_inflow = space, capacity * space.area, has_inflow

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
        """All die there that are not fireproof, except in a refuge."""
        if refuge := self._space.layers.get("refuge"):
            mask = mask & ~(refuge.at(time) > 0.5)
        counts = self.counts.copy()
        counts[np.ix_(np.delete(np.arange(len(counts)), self.fireproof), mask.ravel())] = 0
        self.recount(counts)

    def frozen_since(self) -> float | None:
        return None if self._has_inflow else float(self.emptied.max())

    def record(self) -> Snapshot:
        return {"emptied": self.emptied, "records": self.details()}
