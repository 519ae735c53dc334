"""One replicate of a model of counts."""

import math
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.events import Add, Agenda, Burn, Convert, Set
from abm.individuals import fire
from abm.individuals.counts import engine
from abm.individuals.counts.cells import CLOCK, Cells
from abm.individuals.counts.community import Community
from abm.individuals.counts.program import assemble
from abm.individuals.counts.survey import LEAP
from abm.individuals.population import Population
from abm.individuals.start import scatter
from abm.rates.tree import TIME
from abm.replicate import Check, Interruption
from abm.store import Snapshot

_BUDGET = 2**19  # Events between two chances to cancel.
_CHANGING = ("counts", "tree", "totals", "integrals", "emptied")


class CountPopulation(Population):
    """Fires and events interrupt it, and so does bringing its fields, layers and drivers up to date."""

    def __init__(self, world: Community, seed: np.random.SeedSequence, check: Check, first: bool) -> None:
        super().__init__(world, seed, check)
        self._world, self._generator = world, np.random.default_rng(seed)
        counts = np.ascontiguousarray(world.start.deal(self._generator).T)
        states = len(world.states)
        self._cells = Cells(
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
            clock=np.zeros(1, CLOCK),
            key=np.uint64(self._generator.bit_generator.random_raw()),
            dt=float(world.dt),
            limit=world.limit,
        )
        self.time = 0.0
        self._follow(seed)
        self._take_rates(update_due=False)

    def run(self, times: np.ndarray, observations: np.ndarray, horizon: float) -> int:
        horizon = min(horizon, self._world.end)  # So that the last leap stops at the end, and not near it.
        steps, cells = self._world.dispersal.steps, self._cells
        status, reached = engine.run(self._table, self._program, steps, cells, times, observations, horizon, _BUDGET)
        self.time = min(float(times[-1]), horizon) if status == engine.REACHED else float(cells.clock["time"][0])
        if status not in (engine.REACHED, engine.PAUSED):
            raise self._failure(status)
        return reached

    def interruptions(self) -> list[Interruption]:
        return [
            Interruption(self._next_update, self._update),
            Interruption(self.fires.next_time if self.fires else math.inf, self._suffer_fire),
            Interruption(self._span[1], self._renew_drivers),
            Interruption(self.agenda.next_time if self.agenda else math.inf, self._take_event),
        ]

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
        return {name: getattr(self._cells, name) for name in _CHANGING} | {
            "clock": list(self._cells.clock[0].tolist()),
            "generator": self._generator.bit_generator.state,
            "time": self.time,
            "due": [each.time <= self.time for each in self.interruptions()[:2]],
            "fires": self.fires and self.fires.snapshot(),
            "history": list(self._history.spawn_key),
            "agenda": self.agenda and self.agenda.snapshot(),
            "span": list(self._span) if self._rates.signals else None,
            "window": self._program and list(self._program.window[0].tolist()),
        }

    def restore(self, saved: Snapshot) -> None:
        """`due` says whether an update and a fire at the snapshot's very time are yet to come. By default, no."""
        update_due, fire_due = saved.get("due") or (False, False)
        self._take_on(saved, update_due=update_due)
        if saved.get("span"):
            self._enter(*saved["span"])
        if self._program and saved.get("window"):
            self._program.window[0] = tuple(saved["window"])
        self._restore_fires(saved, math.nextafter(self.time, -math.inf) if fire_due else self.time)
        self._generator.bit_generator.state = saved["generator"]

    def adopt(self, saved: Snapshot) -> None:
        """Its noise goes on as well, and so do its events."""
        self._follow(np.random.SeedSequence(self._history.entropy, spawn_key=saved["history"]))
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
        """As a `burn` event does."""
        self._light(mask.ravel(), Burn())

    def suffer(self, hits: np.ndarray) -> None:
        assert self._world.regime
        cells, struck = self._cells, hits > 0
        survival = np.power(self._world.regime.survival, hits[struck, None])
        cells.counts[struck] = self._generator.binomial(cells.counts[struck], survival)
        cells.emptied[cells.totals > 0] = self.time
        cells.totals[:] = cells.counts.sum(axis=0)

    def _follow(self, seed: np.random.SeedSequence) -> None:
        """Take the noise of the replicate with this seed."""
        self._history, self._signals = seed, self._world.forcing.of(seed)
        self.agenda = Agenda(self._world.events, self._signals) if self._world.events else None

    def _take_on(self, saved: Snapshot, *, update_due: bool) -> None:
        for name in _CHANGING:
            getattr(self._cells, name)[:] = saved[name]
        self._cells.clock[0], self.time = tuple(saved["clock"]), saved["time"]
        if self.agenda and saved.get("agenda"):
            self.agenda.restore(saved["agenda"])
        self._take_rates(update_due=update_due)

    def _take_rates(self, *, update_due: bool) -> None:
        """Those of this time, with the parameters that events have set."""
        rates = self._rates = self._world.rates_under(self.agenda.settings if self.agenda else {})
        self._updates, self._table = rates.updates(self.time), rates.table
        last, self._next_update = 0.0, next(self._updates)
        while self._next_update < self.time or (self._next_update == self.time and not update_due):
            last, self._next_update = self._next_update, next(self._updates)
        if self._next_update < math.inf:
            self._table = rates.table._replace(coefficients=rates.coefficients((last + self._next_update) / 2))
        self._next_span()

    def _update(self) -> None:
        """Until the next update, the rates hold as they are half-way there."""
        now, self._next_update = self._next_update, next(self._updates)
        self._table = self._table._replace(coefficients=self._rates.coefficients((now + self._next_update) / 2))
        self._cells.clock["left"] = 0

    def _next_span(self) -> None:
        """The engine is handed the signals for one span at a time. No span depends on where the run ends."""
        end = math.inf
        if self._rates.signals:
            end = min(max(1.0, 2 * self.time), self.time + self._world.span)
            if self.time < self._signals.horizon:  # From there on, the drivers say that they have ended.
                end = min(end, self._signals.horizon)
        self._enter(self.time, end)

    def _renew_drivers(self) -> None:
        self._next_span()
        self._cells.clock["left"] = 0

    def _enter(self, start: float, end: float) -> None:
        self._span, self._program = (start, end), assemble(self._rates, self._signals, start, end)

    def _take_event(self) -> None:
        assert self.agenda
        if not (event := self.agenda.take(self.totals / self._unit)):
            return
        match event.action:
            case Set():
                if self._world.rates_under(self.agenda.settings) is not self._rates:
                    self._take_rates(update_due=False)
                    self._cells.clock["left"] = 0
            case Add(state, number):
                counts = self.counts.copy()
                counts[state] += scatter(self._generator, number, event.cells)
                self.recount(counts)
            case Convert(sources, target, share):
                counts, chosen = self.counts.copy(), np.ix_(np.array(sources), event.cells)
                taken = self._generator.binomial(counts[chosen], share)
                counts[chosen] -= taken
                if target is not None:
                    counts[target, event.cells] += taken.sum(axis=0)
                self.recount(counts)
            case action:
                self._light(event.cells, action)

    def _light(self, cells: np.ndarray, action: Any) -> None:
        """A fire spreads from the cells if the run's fires do. Else it burns them alone, but for the sheltered ones."""
        if self._world.regime and self._world.regime.spreads:
            self.recount(self.counts)  # That brings its clock up to the time, and has its rates surveyed anew.
            super().burn(self.time, cells.reshape(self._space.shape))
            return
        counts, struck = self.counts.copy(), cells & fire.exposed(self._space, self.time)
        counts[:, struck] = self._generator.binomial(counts[:, struck], self._world.survival(action)[:, None])
        self.recount(counts)

    def _suffer_fire(self) -> None:
        if (hits := self._burn_until(self.time)) is not None:
            self.suffer(hits)
        self._cells.clock["left"] = 0

    def _no_rate(self, counts: np.ndarray) -> InputError:
        time = float(self._program.window["moment"][0]) if self._program else self.time
        habitat, coefficients = self._cells.habitable, self._table.coefficients
        densities = np.maximum(counts[habitat].T, 0) / self._world.capacity
        met = coefficients[habitat] if len(coefficients) > 1 else coefficients
        self._rates.refuse_invalid(met, densities, self._signals.at(time) if self._rates.signals else {TIME: time})
        return InputError(f"at time {time:.4g}, a rate is negative or not finite. Guard it with max(0, ...) and min().")

    def _failure(self, status: int) -> InputError:
        if status in (engine.NO_RATE, engine.NO_RATE_AT_MIDDLE):
            return self._no_rate(self._cells.counts if status == engine.NO_RATE else self._cells.middle)
        if status == engine.STEP_TOO_LONG:
            return InputError(
                f"dt: at time {self.time:.4g}, a step of {self._world.dt:g} changes a count by more than half. "
                f"Shorten it to about {LEAP / self._cells.clock['pace'][0]:.1g}, or leave it out."
            )
        state = self._world.states[self.totals.argmax()]
        remedy = "Give it crowding or shorten the time" if self._world.dt else "Leave out engine, or shorten the time"
        return InputError(
            f"{state} grows without bound, or too far: at time {self.time:.4g} there are more than "
            f"{self._world.limit:.0e} individuals, which is the limit. {remedy}."
        )
