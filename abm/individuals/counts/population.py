"""One replicate of a model of counts."""

import math

import numpy as np

from abm.errors import InputError
from abm.individuals.counts import engine
from abm.individuals.counts.community import Community
from abm.individuals.population import Population
from abm.replicate import Check, Interruption
from abm.store import Snapshot

_BUDGET = 2**19  # Events between two chances to cancel.
_CHANGING = ("counts", "tree", "totals", "integrals", "emptied")


class CountPopulation(Population):
    """Fires interrupt it, and so do the moments at which traveling fields and layers are brought up to date."""

    def __init__(self, world: Community, seed: np.random.SeedSequence, check: Check, first: bool) -> None:
        super().__init__(world, seed, check)
        self._world, self._generator = world, np.random.default_rng(seed)
        counts = np.ascontiguousarray(world.start.deal(self._generator).T)
        states = len(world.states)
        self._cells = engine.Cells(
            counts=counts,
            changes=np.zeros_like(counts),
            middle=np.zeros(counts.shape),
            habitable=world.space.habitable,
            tree=np.zeros(2 << max(1, (len(counts) - 1).bit_length())),
            totals=counts.sum(axis=0),
            integrals=np.zeros(states),
            emptied=np.zeros(states),
            scratch=np.zeros((2, states)),
            pool=np.zeros(states, np.int64),
            clock=np.zeros(1, engine.CLOCK),
            key=np.uint64(self._generator.bit_generator.random_raw()),
            dt=float(world.dt),
            limit=world.limit,
        )
        self._updates = world.rates.updates()
        self._next_update = next(self._updates)
        self._table = world.rates.table(self._next_update / 2 if self._next_update < math.inf else 0.0)
        self.time = 0.0

    def run(self, times: np.ndarray, observations: np.ndarray, horizon: float) -> int:
        horizon = min(horizon, self._world.end)  # So that the last leap stops at the end, and not near it.
        steps, cells = self._world.dispersal.steps, self._cells
        status, reached = engine.run(self._table, steps, cells, times, observations, horizon, _BUDGET)
        self.time = min(float(times[-1]), horizon) if status == engine.REACHED else float(cells.clock["time"][0])
        if status not in (engine.REACHED, engine.PAUSED):
            raise self._failure(status)
        return reached

    def interruptions(self) -> list[Interruption]:
        next_fire = self.fires.next_time if self.fires else math.inf
        return [Interruption(self._next_update, self._update), Interruption(next_fire, self._suffer_fire)]

    def observe(self) -> np.ndarray:
        return np.array([self.totals, self.integrals])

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

    def details(self) -> dict[str, np.ndarray]:
        return {"leaps": self._cells.clock["leaps"][0]}

    def snapshot(self) -> Snapshot:
        arrays = {name: getattr(self._cells, name) for name in _CHANGING}
        clock, generator = self._cells.clock[0].tolist(), self._generator.bit_generator.state
        due = [each.time <= self.time for each in self.interruptions()]
        fires = self.fires and self.fires.snapshot()
        return arrays | {"clock": list(clock), "generator": generator, "time": self.time, "due": due, "fires": fires}

    def restore(self, saved: Snapshot) -> None:
        """`due` says whether an update and a fire at the snapshot's very time are yet to come. By default, no."""
        update_due, fire_due = saved.get("due") or (False, False)
        self._take_on(saved, update_due=update_due)
        self._restore_fires(saved, math.nextafter(self.time, -math.inf) if fire_due else self.time)
        self._generator.bit_generator.state = saved["generator"]

    def adopt(self, saved: Snapshot) -> None:
        self._take_on(saved, update_due=False)
        self._inherit_fires(saved, self.time)
        self.recount(self.counts)

    def recount(self, counts: np.ndarray) -> None:
        cells = self._cells
        cells.integrals[:] = self.integrals
        cells.counts[:] = counts.T
        cells.emptied[cells.totals > 0] = self.time
        cells.totals[:] = cells.counts.sum(axis=0)
        cells.clock["time"], cells.clock["left"] = self.time, 0
        cells.clock["draws"] += 1

    def burn(self, time: float, mask: np.ndarray) -> None:
        self.recount(self.counts)  # That brings its clock up to the time, and has its rates surveyed anew.
        super().burn(time, mask)

    def suffer(self, hits: np.ndarray) -> None:
        assert self._world.regime
        cells, struck = self._cells, hits > 0
        survival = np.power(self._world.regime.survival, hits[struck, None])
        cells.counts[struck] = self._generator.binomial(cells.counts[struck], survival)
        cells.emptied[cells.totals > 0] = self.time
        cells.totals[:] = cells.counts.sum(axis=0)

    def _take_on(self, saved: Snapshot, *, update_due: bool) -> None:
        for name in _CHANGING:
            getattr(self._cells, name)[:] = saved[name]
        self._cells.clock[0], self.time = tuple(saved["clock"]), saved["time"]
        last = 0.0
        while self._next_update < self.time or (self._next_update == self.time and not update_due):
            last, self._next_update = self._next_update, next(self._updates)
        if last:
            self._table = self._world.rates.table((last + self._next_update) / 2)

    def _update(self) -> None:
        """Until the next update, the rates hold as they are half-way there."""
        now, self._next_update = self._next_update, next(self._updates)
        self._table = self._table._replace(coefficients=self._world.rates.coefficients((now + self._next_update) / 2))
        self._cells.clock["left"] = 0

    def _suffer_fire(self) -> None:
        if (hits := self._burn_until(self.time)) is not None:
            self.suffer(hits)
        self._cells.clock["left"] = 0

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
