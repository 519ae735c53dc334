"""One replicate of a cell model, which fires, events and moving layers interrupt."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from abm.compiled.program import find_live_cell, new_state
from abm.events import Agenda, Convert, Event, Set
from abm.exact.plan import ExactPlan
from abm.exact.stepper import ExactStepper
from abm.fire.fires import Fires
from abm.forcing.signals import Signals
from abm.lattice import Lattice
from abm.model import BURNED
from abm.plan import Plan
from abm.rates.tree import Name, variables
from abm.replicate import Averaging, Check, Interruption, Replicate, never_cancel
from abm.schedule import Schedule
from abm.store import Snapshot
from abm.synchronous.plan import SynchronousPlan
from abm.synchronous.stepper import SynchronousStepper

_STEPPERS: dict[type[Plan], Any] = {ExactPlan: ExactStepper, SynchronousPlan: SynchronousStepper}
_PATIENCE = 4  # Attempts for each cell, all without effect, before it pays to ask whether anything can happen.
_SEARCH_BUDGET = 2**22
# The time average observes the lattice about once in a cell's shortest waiting time, within these limits.
_LEAST_OBSERVATIONS, _MOST_OBSERVATIONS = 100, 100_000
_OBSERVATIONS_FOR_A_FIRE = 20
_OBSERVATIONS_OF_A_COURSE = 4000  # Seasons, noise and events move the whole landscape, whatever its pace at the start.


class Script(NamedTuple):
    """A run's events. `plan_under` gives its plan once they have made some settings."""

    events: Sequence[Event]
    plan_under: Callable[[Mapping[str, Any]], Plan]


class Simulation(Replicate):
    """An observation has the number of cells in each state, and then that of the unsuitable ones.

    The clock starts at `time`. One that is `joined` to another model never takes itself to be frozen, since that
    model may yet change its layers, and needs its fires. These come at the `fire_times`, if there are any.
    Without `signals`, it draws its own history of the drivers.
    """

    def __init__(
        self,
        plan: Plan,
        shares: Sequence[float],
        seed: np.random.SeedSequence,
        check: Check = never_cancel,
        threads: int = 1,
        time: float = 0.0,
        *,
        joined: bool = False,
        fire_times: Iterator[float] | None = None,
        signals: Signals | None = None,
        script: Script | None = None,
    ) -> None:
        keys = np.random.PCG64(seed)
        self._keys, self.check, self._threads, self._joined = keys, check, threads, joined
        self.lattice = Lattice(plan.space, plan.grid, check)
        destruction, population, weather = keys.random_raw(3)
        self.lattice.destroy(plan.rules.destroyed, destruction)
        self.lattice.populate(shares, population)
        self.lattice.evict(plan.exclusions)
        self._layers = plan.program.layers
        if joined or (plan.fire and BURNED in plan.space.layers):
            self._layers = self._layers.copy()  # It writes to them.
        self.signals, self._script = signals or plan.rules.forcing.of(seed), script
        if script:
            self.agenda = Agenda(script.events, self.signals)
        self._born = np.full(len(self.lattice.cells) if plan.rules.keeps_ages else 0, float(time))
        self._velocities = np.array([layer.velocity for layer in plan.space.layers.values()]).reshape(-1, 2)
        self._shifted = np.floor(abs(self._velocities) * time + 0.5).astype(np.int64)
        self._follow(plan, time)
        if plan.fire:
            self.fires = Fires(plan.fire, self.lattice, np.random.default_rng(weather), self._recent, time, fire_times)
        self._patience, self._last_disturbed = _PATIENCE * plan.grid.span, 0.0

    @property
    def time(self) -> float:  # type: ignore[override]
        return self.stepper.time

    def run(self, times: np.ndarray, observations: np.ndarray, horizon: float) -> int:
        reached = self.stepper.run(times, observations)
        if self.stepper.idle > self._patience and self.frozen_since() is None:
            self._patience = 2 * self.stepper.idle
        return reached

    def interruptions(self) -> list[Interruption]:
        found = [Interruption(self._next_shift, self._move_layers)]
        if self.fires:
            found.append(Interruption(self.fires.next_time, self._suffer_fire))
        if self.agenda:
            found.append(Interruption(self.agenda.next_time, self._meet_event))
        return found

    def observe(self) -> np.ndarray:
        return self.lattice.counts[: self._plan.grid.outside].copy()

    def amounts(self, observations: np.ndarray) -> np.ndarray:
        return observations

    def averaging(self, schedule: Schedule, generator: np.random.Generator) -> Averaging:
        window = schedule.time - schedule.burn_in
        fires = window * self.fires.rate if self.fires else 0
        wanted = max(window * self.stepper.pace, _OBSERVATIONS_FOR_A_FIRE * fires, _LEAST_OBSERVATIONS)
        if self._plan.rules.signals or self.agenda:
            wanted = max(wanted, _OBSERVATIONS_OF_A_COURSE)
        count = int(min(wanted, _MOST_OBSERVATIONS))
        # Each falls at random within its own stretch, or they could all meet one phase of a periodic fire.
        times = schedule.burn_in + window * (np.arange(count) + generator.random(count)) / count
        return Averaging(times, self.amounts, self._plan.space.area)

    def maps(self) -> np.ndarray:
        return self.lattice.copy()

    def write_layer(
        self, name: str, values: np.ndarray, ceiling: float, plan_under: Callable[[float], Plan], time: float
    ) -> None:
        """At the time that it has reached. `plan_under` gives its plan for another ceiling on the values."""
        self._layer(name)[:] = values
        if ceiling != self._plan.space.layers[name].ceiling:
            self._follow(plan_under(ceiling), time)

    def adopt_plan(self, plan: Plan, time: float) -> None:
        """From the time that it has reached, go on under other parameters, or other settings of the fire."""
        before, self._last_disturbed = self._plan, time
        if plan.grid != before.grid:  # Its rules reach more neighbors, or fewer.
            births = self._births()
            self.lattice = Lattice(replace(plan.space, ground=self.maps()), plan.grid, self.check)
            self._give_births(births)
        self._follow(plan, time)
        if self.fires and plan.fire:
            self.fires = self.fires.under(plan.fire, self.lattice, self._recent, time)

    def inherit(self, before: "Simulation") -> None:
        """Take on the scars of another's fires, its agenda, and the ages of the cells that are as they were there.

        This one has just started, with the other's signals, at the time that the other has reached.
        """
        if before.fires and self.fires:
            self.fires.inherit(before.fires.snapshot())
        if (births := before._births()) is not None and len(self._born):
            self._give_births(np.where(before.maps() == self.maps(), births, self._started))
            self._follow(self._plan, self._started)
        if before.agenda and self.agenda:
            self._resume_agenda(before.agenda.snapshot(), self._started)

    def convert(self, time: float, action: Convert, cells: np.ndarray) -> None:
        """At the time that it has reached, within a flat mask."""
        assert action.target is not None
        lattice, generator = self.lattice, np.random.default_rng(self._keys.random_raw())
        chosen = lattice.addresses(cells)
        chosen = chosen[np.isin(lattice.cells[chosen], action.sources)]
        if len(chosen := chosen[generator.random(len(chosen)) < action.share]):
            lattice.turn(chosen, action.target)
            if len(self._born):
                self._born[chosen] = time
            self.frozen, self._last_disturbed = False, time
            self.stepper.disturbed(time, chosen)

    def record(self) -> Snapshot:
        return self.fires.record() if self.fires else {}

    def frozen_since(self) -> float | None:
        awaits_others = self._joined or (self.agenda and self.agenda.next_time < math.inf)
        if not self.frozen and not awaits_others and not (self.fires and self.fires.can_matter()):
            self.frozen = not self._can_change()
        return max(self.stepper.last_change(), self._last_disturbed) if self.frozen else None

    def burn(self, time: float, mask: np.ndarray) -> None:
        assert self.fires
        self.frozen, self._last_disturbed = False, time
        self.stepper.disturbed(time, self._burned(time, partial(self.fires.light, time, mask)))

    def sweep(self, time: float, mask: np.ndarray) -> None:
        """Burn the cells of a mask with a fire that goes no further."""
        assert self.fires
        self._last_disturbed = time
        self.stepper.disturbed(time, self._burned(time, partial(self.fires.sweep, time, mask)))

    def snapshot(self) -> Snapshot:
        return {
            "cells": self.lattice.cells,
            "counts": self.lattice.counts,
            "keys": self._keys.state,
            "shifted": self._shifted,
            "numbers": [self._patience, self._last_disturbed],
            "stepper": self.stepper.snapshot(),
            "fires": self.fires.snapshot() if self.fires else None,
            "born": self._born if len(self._born) else None,
            "agenda": self.agenda.snapshot() if self.agenda else None,
        }

    def restore(self, saved: Snapshot) -> None:
        if self.agenda:
            self._resume_agenda(saved["agenda"], 0.0)
        if len(self._born):
            self._born[:] = saved["born"]
        self.lattice.cells[:], self.lattice.counts[:], self._shifted[:] = (
            saved["cells"],
            saved["counts"],
            saved["shifted"],
        )
        self._keys.state, (self._patience, self._last_disturbed) = saved["keys"], saved["numbers"]
        self._shift()
        self.stepper.restore(saved["stepper"])
        if self.fires:
            self.fires.restore(saved["fires"])

    def _follow(self, plan: Plan, time: float) -> None:
        """Start an engine for a plan. That is exact at any time, since no engine has a memory."""
        self._plan, self._program = plan, plan.program._replace(layers=self._layers)
        self._state = new_state(plan.program, self.lattice.cells, self.lattice.counts)._replace(born=self._born)
        self._started = time
        self._shift()
        self.stepper: ExactStepper | SynchronousStepper = _STEPPERS[type(plan)](
            plan, self._program, self._state, self.lattice, self._keys, time, self._threads, self.signals
        )

    def _layer(self, name: str) -> np.ndarray:
        return self._layers[list(self._plan.space.layers).index(name)]

    @property
    def _recent(self) -> np.ndarray | None:
        return self._layer(BURNED) if BURNED in self._plan.space.layers else None

    def _births(self) -> np.ndarray | None:
        """The map of when each cell last changed state, if ages are kept."""
        return self._born[self.lattice.addresses()].reshape(self._plan.space.shape) if len(self._born) else None

    def _give_births(self, births: np.ndarray | None) -> None:
        if births is not None:
            self._born = np.zeros(len(self.lattice.cells))
            self._born[self.lattice.addresses()] = births.ravel()

    def _burned(self, time: float, burn: Callable[[], np.ndarray]) -> np.ndarray:
        """`burn` returns the cells that it may have changed. Those that it did change are born anew."""
        if not len(self._born):
            return burn()
        before = self.lattice.cells.copy()
        cells = burn()
        self._born[cells[before[cells] != self.lattice.cells[cells]]] = time
        return cells

    def _meet_event(self) -> None:
        assert self.agenda and self._script
        time = self.agenda.next_time
        if not (event := self.agenda.take(self.observe() / self._plan.space.area)):
            return
        if isinstance(event.action, Convert):
            self.convert(time, event.action, event.cells)
        elif isinstance(event.action, Set):
            self.adopt_plan(self._script.plan_under(self.agenda.settings), time)
        else:
            spreads = self._plan.fire and self._plan.fire.regime.spreads
            (self.burn if spreads else self.sweep)(time, event.cells.reshape(self._plan.space.shape))

    def _resume_agenda(self, saved: Snapshot, time: float) -> None:
        assert self.agenda and self._script
        self.agenda.restore(saved)
        if self.agenda.settings:
            self.adopt_plan(self._script.plan_under(self.agenda.settings), time)

    def _suffer_fire(self) -> None:
        assert self.fires
        time = self.fires.next_time
        if self.frozen_since() is None and len(changed := self._burned(time, self.fires.happen)):
            self._last_disturbed = time
            self.stepper.disturbed(time, changed)

    def _move_layers(self) -> None:
        self._shifted += self._shift_times == self._next_shift
        self._shift()

    def _shift(self) -> None:
        """A moving layer jumps by a cell whenever that brings it nearer to its true place."""
        self._state.shifts[:] = self._shifted * np.sign(self._velocities).astype(int) % self._plan.space.shape
        with np.errstate(divide="ignore"):
            self._shift_times = (self._shifted + 0.5) / abs(self._velocities)
        self._next_shift = float(self._shift_times.min(initial=math.inf))

    def _can_change(self) -> bool:
        plan = self._plan
        steady = np.flatnonzero(~plan.channels.is_timed)
        if len(steady) and find_live_cell(self._program, self._state, steady, self.stepper.lively, 4096)[0]:
            return True
        rules = plan.channels.possible(self.lattice.counts)
        moving = {Name(name) for name, layer in plan.space.layers.items() if layer.speed}
        if plan.channels.is_timed[rules].any():
            return True
        if any(moving.intersection(variables(plan.channels.rules[rule].rate)) for rule in rules):
            return True
        found, cell = False, plan.grid.origin
        while len(rules) and not found and cell < plan.grid.origin + plan.grid.span:
            self.lattice.check()
            found, cell = find_live_cell(self._program, self._state, rules, cell, _SEARCH_BUDGET)
        return found
