"""A model of counts on a space, and one replicate of it."""

import math
from collections.abc import Callable

import numpy as np

from abm.errors import InputError
from abm.fire.regime import Regime
from abm.individuals import fire
from abm.individuals.counts import engine
from abm.individuals.counts.model import Counts
from abm.individuals.counts.rates import Rates
from abm.individuals.dispersal import Dispersal
from abm.individuals.start import Start
from abm.space import Space
from abm.store import Snapshot

MOST_SINGLY, MOST_LEAPING = 10**8, 10**15  # Individuals.
_BUDGET = 2**19  # Events between two chances to cancel.
_CHANGING = ("counts", "tree", "totals", "integrals", "emptied")


class Community:
    """`dt` is the length of every leap, or 0 for single events only, or infinite to leave it to the engine."""

    def __init__(
        self, model: Counts, space: Space, neighborhood: str, start: Start, regime: Regime | None, dt: float
    ) -> None:
        self.space, self.states, self.capacity = space, model.states, start.capacity
        self.start, self.regime, self.dt, self.end = start, regime, dt, model.time
        self.rates = Rates(model, space)
        self.rates.check()
        self.has_inflow = self.rates.has_inflow
        self.dispersal = Dispersal.of(neighborhood, space, own=False)
        self.limit = MOST_LEAPING if dt else MOST_SINGLY
        if (total := np.sum(start.totals)) > self.limit:
            raise InputError(
                f"the start has {total:.3g} individuals, and the exact engine takes {self.limit:.0e}. "
                "Lower the capacity or the size, or leave out engine."
            )

    def prolong(self) -> None:
        """Let it run on past its model's time."""
        self.end = math.inf

    def populate(self, seed: np.random.SeedSequence, check: Callable[[], None], first: bool) -> "_Population":
        return _Population(self, seed, check)


class _Population:
    def __init__(self, world: Community, seed: np.random.SeedSequence, check: Callable[[], None]) -> None:
        self._world, self._check, self._generator = world, check, np.random.default_rng(seed)
        counts = np.ascontiguousarray(world.start.deal(self._generator).T)
        states = len(world.states)
        self._cells = engine.Cells(
            counts,
            np.zeros_like(counts),
            np.zeros(counts.shape),
            world.space.habitable,
            np.zeros(2 << max(1, (len(counts) - 1).bit_length())),
            counts.sum(axis=0),
            np.zeros(states),
            np.zeros(states),
            np.zeros((2, states)),
            np.zeros(states, np.int64),
            np.zeros(1, engine.CLOCK),
            np.uint64(self._generator.bit_generator.random_raw()),
            float(world.dt),
            world.limit,
        )
        self._updates = world.rates.updates()
        self._next_update = next(self._updates)
        self._table = world.rates.table(self._next_update / 2 if self._next_update < math.inf else 0.0)
        self._fires = fire.times(world.regime, seed)
        self._next_fire, self.time = next(self._fires), 0.0

    def advance(self, time: float) -> None:
        while True:
            self._check()
            due = min(self._next_update, self._next_fire)
            horizon = min(due, self._world.end)  # So that the last leap stops at the end, and not near it.
            goal = min(time, horizon)
            status = engine.run(self._table, self._world.dispersal.steps, self._cells, goal, horizon, _BUDGET)
            self.time = goal if status == engine.REACHED else float(self._cells.clock["time"][0])
            if status > engine.PAUSED:
                raise self._failure(status)
            if status == engine.PAUSED:
                continue
            if time < due:
                return
            if due == self._next_update:  # Until the next one, the rates hold as they are half-way there.
                self._next_update = next(self._updates)
                coefficients = self._world.rates.coefficients((due + self._next_update) / 2)
                self._table = self._table._replace(coefficients=coefficients)
            else:
                self._burn()
            self._cells.clock["left"] = 0

    @property
    def totals(self) -> np.ndarray:
        return self._cells.totals

    @property
    def integrals(self) -> np.ndarray:
        return self._cells.integrals + self.totals * (self.time - self._cells.clock["time"])

    @property
    def emptied(self) -> np.ndarray:
        return np.where(self.totals > 0, np.nan, self._cells.emptied)

    @property
    def counts(self) -> np.ndarray:
        return self._cells.counts.T

    def records(self) -> dict[str, np.ndarray]:
        return {"leaps": self._cells.clock["leaps"][0]}

    def snapshot(self) -> Snapshot:
        arrays = {name: getattr(self._cells, name) for name in _CHANGING}
        clock, generator = self._cells.clock[0].tolist(), self._generator.bit_generator.state
        return arrays | {"clock": list(clock), "generator": generator, "time": self.time}

    def restore(self, saved: Snapshot, *, same_world: bool = True) -> None:
        for name in _CHANGING:
            getattr(self._cells, name)[:] = saved[name]
        self._cells.clock[0], self.time = tuple(saved["clock"]), saved["time"]
        while self._next_fire <= self.time:
            self._next_fire = next(self._fires)
        last = 0.0
        while self._next_update <= self.time:
            last, self._next_update = self._next_update, next(self._updates)
        if last:
            self._table = self._world.rates.table((last + self._next_update) / 2)
        if same_world:
            self._generator.bit_generator.state = saved["generator"]
        else:
            self.recount(self.counts)

    def recount(self, counts: np.ndarray) -> None:
        cells = self._cells
        cells.integrals[:] = self.integrals
        cells.counts[:] = counts.T
        cells.emptied[cells.totals > 0] = self.time
        cells.totals[:] = cells.counts.sum(axis=0)
        cells.clock["time"], cells.clock["left"] = self.time, 0
        cells.clock["draws"] += 1

    def _burn(self) -> None:
        assert self._world.regime
        cells, exposed = self._cells, fire.exposed(self._world.space, self.time)
        cells.counts[exposed] = self._generator.binomial(cells.counts[exposed], self._world.regime.survival)
        cells.emptied[cells.totals > 0] = self.time
        cells.totals[:] = cells.counts.sum(axis=0)
        self._next_fire = next(self._fires)

    def _failure(self, status: int) -> InputError:
        if status == engine.STEP_TOO_LONG:
            return InputError(
                f"dt: at time {self.time:.4g}, a step of {self._world.dt:g} changes a count by more than half. "
                f"Shorten it to about {engine.LEAP / self._cells.clock['pace'][0]:.1g}, or leave it out."
            )
        state = self._world.states[self.totals.argmax()]
        remedy = "Give it crowding or shorten the time" if self._world.dt else "Leave out engine, or shorten the time"
        return InputError(
            f"{state} grows without bound, or too far: at time {self.time:.4g} there are more than "
            f"{self._world.limit:.0e} individuals, which is the limit. {remedy}."
        )
