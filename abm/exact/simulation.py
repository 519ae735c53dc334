"""One replicate of a plan, moved through time."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from abm.errors import InputError
from abm.exact import clock, sweep
from abm.exact.plan import Plan
from abm.exact.program import find_live_cell, new_state
from abm.exact.table import window_around
from abm.lattice import Lattice
from abm.rates.tree import Name, variables

_MAX_BLOCK = 2**26
_LOOKS = 128  # Times handed to the kernel at once. Those past a change of window are worked out in vain.
_PATIENCE = 4  # Attempts for each cell, all without effect, before it pays to ask whether anything can happen.
_SEARCH_BUDGET = 2**22


class Simulation:
    """The course of a replicate depends on its plan, start and seed, and never on when it is looked at.

    `check` is called many times a second, and raises to cancel.
    """

    def __init__(
        self,
        plan: Plan,
        shares: Sequence[float],
        seed: np.random.SeedSequence,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        self._plan = plan
        self._keys = np.random.PCG64(seed)
        self.lattice = Lattice(plan.space, plan.grid, check)
        destruction, population = self._keys.random_raw(2)
        self.lattice.destroy(plan.rules.destroyed, destruction)
        self.lattice.populate(shares, population)
        self._state = new_state(plan.program, self.lattice.cells, self.lattice.counts)
        self._batch = sweep.new_batch()
        self._velocities = np.array([layer.velocity for layer in plan.space.layers.values()]).reshape(-1, 2)
        self._shifted = np.zeros(self._velocities.shape, np.int64)
        self._schedule_shift()
        self.time = 0.0
        self._frozen = False
        self._known_alive = False
        self._idle = 0
        self._begin_block(0.0)
        self._last_change = self._block, 0

    @property
    def pace(self) -> float:
        """A bound on the present rate at which any cell changes."""
        return self._table.rate

    def advance(self, times: np.ndarray) -> np.ndarray:
        """Run through the rising times. Returns the cells in each state, and unsuitable, at each of them."""
        record = np.empty((len(times), self._plan.grid.outside), np.int64)
        passed = 0
        while passed < len(times) and not self._frozen:
            self.lattice.check()
            block_end = self._block.start + self._block.duration
            horizon = min(block_end, self._next_shift)
            due = times[passed : passed + _LOOKS]
            due = due[due <= horizon]
            if len(due):
                passed += self._sweep(due, record[passed:])
            elif self._sweep(np.array([horizon]), record[passed:]):
                if horizon == block_end:
                    self._begin_block(block_end)
                else:
                    self._shift_layers()
            if self._idle > _PATIENCE * self._plan.grid.span:
                self.frozen_since()
        record[passed:] = self.lattice.counts[: record.shape[1]]
        self.time = float(times[-1]) if len(times) else self.time
        return record

    def frozen_since(self) -> float | None:
        """The time of the last event if no other can ever follow, and otherwise None."""
        if not self._frozen and not self._known_alive:
            self._known_alive = self._can_change()
            self._frozen = not self._known_alive
        return clock.time_of(*self._last_change) if self._frozen else None

    def _begin_block(self, start: float) -> None:
        plan = self._plan
        self._table = plan.table(window_around(self.lattice.counts, plan.channels))
        self._frozen |= not self._table.rate
        self._block_keys = self._keys.random_raw(4)
        size = min(_MAX_BLOCK, max(2**16, 64 * plan.grid.span))
        self._block = clock.begin(self._block_keys[3], size, start, (self._table.rate or 1.0) * plan.grid.span)
        self._done = 0

    def _sweep(self, times: np.ndarray, record: np.ndarray) -> int:
        """Run toward times within the block. Returns how many of them were reached."""
        plan, block, stops = self._plan, self._block, np.empty(len(times), np.int64)
        clock.attempts_by(block, times, stops)
        status, done, reached, latest = sweep.sweep(
            plan.program, plan.moves, self._table, self._state, self._batch, self._block_keys, self._done, stops, record
        )
        if status == sweep.INVALID:
            raise InputError(
                f"{plan.channels.rules[latest].label}: it became negative or not finite during the run. "
                "Guard it with max(0, ...), and keep its divisors away from 0."
            )
        if latest:
            self._last_change, self._idle, self._known_alive = (block, latest), done - latest, False
        else:
            self._idle += done - self._done
        self._done = done
        self.time = block.start + block.duration * done / block.size  # Near enough for a progress bar.
        if status == sweep.LEFT_WINDOW:
            self._begin_block(clock.time_of(block, done))
        return reached

    def _schedule_shift(self) -> None:
        """A moving layer jumps by a cell whenever that brings it nearer to its true place."""
        with np.errstate(divide="ignore"):
            self._shift_times = (self._shifted + 0.5) / abs(self._velocities)
        self._next_shift = float(self._shift_times.min(initial=math.inf))

    def _shift_layers(self) -> None:
        self._shifted += self._shift_times == self._next_shift
        self._state.shifts[:] = self._shifted * np.sign(self._velocities).astype(int) % self._plan.space.shape
        self._schedule_shift()

    def _can_change(self) -> bool:
        plan = self._plan
        every_rule = np.arange(len(plan.channels.rules))
        if find_live_cell(plan.program, self._state, every_rule, plan.grid.origin, 4096)[0]:
            return True
        rules = plan.channels.possible(self.lattice.counts)
        moving = {Name(name) for name, layer in plan.space.layers.items() if layer.speed}
        if any(moving.intersection(variables(plan.channels.rules[rule].rate)) for rule in rules):
            return True
        found, cell = False, plan.grid.origin
        while len(rules) and not found and cell < plan.grid.origin + plan.grid.span:
            self.lattice.check()
            found, cell = find_live_cell(plan.program, self._state, rules, cell, _SEARCH_BUDGET)
        return found
