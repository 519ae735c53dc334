"""One replicate of a plan, moved through time by an engine and interrupted by fires and moving layers."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from abm.exact.program import find_live_cell, new_state
from abm.exact.stepper import ExactStepper
from abm.fire.fires import Fires
from abm.lattice import Lattice
from abm.model import BURNED
from abm.plan import Plan
from abm.rates.tree import Name, variables
from abm.store import Snapshot
from abm.synchronous.stepper import SynchronousStepper

_LOOKS = 128  # Times handed to an engine at once. Those past a change of its bounds are worked out in vain.
_PATIENCE = 4  # Attempts for each cell, all without effect, before it pays to ask whether anything can happen.
_SEARCH_BUDGET = 2**22


class Simulation:
    """The course of a replicate depends on its plan, start and seed, and never on when it is looked at.

    `check` is called many times a second, and raises to cancel. A look at a fire's own time sees it done.
    The clock starts at `time`.
    """

    def __init__(
        self,
        plan: Plan,
        shares: Sequence[float],
        seed: np.random.SeedSequence,
        check: Callable[[], None] = lambda: None,
        threads: int = 1,
        time: float = 0.0,
    ) -> None:
        self._plan, keys = plan, np.random.PCG64(seed)
        self._keys = keys
        self.lattice = Lattice(plan.space, plan.grid, check)
        destruction, population, weather = keys.random_raw(3)
        self.lattice.destroy(plan.rules.destroyed, destruction)
        self.lattice.populate(shares, population)
        self.lattice.evict(plan.exclusions)
        self._program, recent = plan.program, None
        if plan.fire and BURNED in plan.space.layers:
            self._program = plan.program._replace(layers=plan.program.layers.copy())
            recent = self._program.layers[list(plan.space.layers).index(BURNED)]
        self._state = new_state(self._program, self.lattice.cells, self.lattice.counts)
        self.fires = (
            Fires(plan, *plan.fire, self.lattice, np.random.default_rng(weather), recent, time) if plan.fire else None
        )
        parts = plan, self._program, self._state, self.lattice, keys, time, threads
        self.stepper = SynchronousStepper(*parts) if plan.dt else ExactStepper(*parts)
        self._velocities = np.array([layer.velocity for layer in plan.space.layers.values()]).reshape(-1, 2)
        self._shifted = np.floor(abs(self._velocities) * time + 0.5).astype(np.int64)
        self._shift()
        self._frozen, self._patience, self._last_fire = False, _PATIENCE * plan.grid.span, 0.0

    def advance(
        self, times: np.ndarray, record: np.ndarray | None = None, pause: Callable[[int], None] | None = None
    ) -> np.ndarray:
        """Run through the rising times. Returns the cells in each state, and unsuitable, at each of them.

        `pause` is told how many times have passed, whenever a snapshot could be taken.
        """
        record = np.empty((len(times), self._plan.grid.outside), np.int64) if record is None else record
        passed = 0
        while passed < len(times) and not self._frozen:
            self.lattice.check()
            if pause:
                pause(passed)
            horizon = min(self._next_shift, self.fires.next_time if self.fires else math.inf)
            due = times[passed : passed + _LOOKS]
            if due[0] < horizon:
                passed += self.stepper.run(due[due < horizon], record[passed:])
            elif self.stepper.run(np.array([horizon]), record[passed:]):
                self._interrupt(horizon)
            if self.stepper.idle > self._patience and self.frozen_since() is None:
                self._patience = 2 * self.stepper.idle
        record[passed:] = self.lattice.counts[: record.shape[1]]
        return record

    def frozen_since(self) -> float | None:
        """The time of the last event if no other can ever follow, and otherwise None."""
        if not self._frozen and not (self.fires and self.fires.can_matter()):
            self._frozen = not self._can_change()
        return max(self.stepper.last_change(), self._last_fire) if self._frozen else None

    def light(self, time: float, cells: np.ndarray) -> None:
        """Start a fire by hand in the cells of a mask, at the time that the run has reached."""
        assert self.fires
        self._frozen, self._last_fire = False, time
        self.stepper.disturbed(time, self.fires.light(time, cells))

    def snapshot(self) -> Snapshot:
        """Its arrays are the live ones. A simulation of the same plan, start and seed can be restored from it."""
        return {
            "cells": self.lattice.cells,
            "counts": self.lattice.counts,
            "keys": self._keys.state,
            "shifted": self._shifted,
            "numbers": [self._patience, self._last_fire],
            "stepper": self.stepper.snapshot(),
            "fires": self.fires.snapshot() if self.fires else None,
        }

    def restore(self, saved: Snapshot) -> None:
        self.lattice.cells[:], self.lattice.counts[:], self._shifted[:] = (
            saved["cells"],
            saved["counts"],
            saved["shifted"],
        )
        self._keys.state, (self._patience, self._last_fire) = saved["keys"], saved["numbers"]
        self._shift()
        self.stepper.restore(saved["stepper"])
        if self.fires:
            self.fires.restore(saved["fires"])

    def _interrupt(self, time: float) -> None:
        if time == self._next_shift:
            self._shifted += self._shift_times == time
            self._shift()
        elif self.fires and self.frozen_since() is None and len(changed := self.fires.happen()):
            self._last_fire = time
            self.stepper.disturbed(time, changed)

    def _shift(self) -> None:
        """A moving layer jumps by a cell whenever that brings it nearer to its true place."""
        self._state.shifts[:] = self._shifted * np.sign(self._velocities).astype(int) % self._plan.space.shape
        with np.errstate(divide="ignore"):
            self._shift_times = (self._shifted + 0.5) / abs(self._velocities)
        self._next_shift = float(self._shift_times.min(initial=math.inf))

    def _can_change(self) -> bool:
        plan = self._plan
        every_rule = np.arange(len(plan.channels.rules))
        if len(every_rule) and find_live_cell(self._program, self._state, every_rule, self.stepper.lively, 4096)[0]:
            return True
        rules = plan.channels.possible(self.lattice.counts)
        moving = {Name(name) for name, layer in plan.space.layers.items() if layer.speed}
        if any(moving.intersection(variables(plan.channels.rules[rule].rate)) for rule in rules):
            return True
        found, cell = False, plan.grid.origin
        while len(rules) and not found and cell < plan.grid.origin + plan.grid.span:
            self.lattice.check()
            found, cell = find_live_cell(self._program, self._state, rules, cell, _SEARCH_BUDGET)
        return found
