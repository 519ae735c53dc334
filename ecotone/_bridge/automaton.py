"""An automaton's equations, followed by the synchronous engine's clock.

Step k is taken at the time k × dt, and a look between two steps sees the earlier one. A fire comes at its own time,
after a step that is due then. The time mean weighs each state by how long it lasts.
"""

import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from abm.errors import Unsupported
from abm.fire.regime import Regime
from abm.schedule import Schedule

_ROUNDING = 1e-9  # A share further below 0 than this comes from a chance above 1.
_STEPS_BETWEEN_CHECKS = 16  # For a fixed point, at which no more steps need be worked out.


class Automaton(NamedTuple):
    """The functions take the unknowns. `step` also takes the value of `burned` where fire can reach."""

    start: np.ndarray
    dt: float
    step: Callable[[np.ndarray, float], np.ndarray]
    covers: Callable[[np.ndarray], np.ndarray]  # Linear. It gives each of the model's states.


class Fires(NamedTuple):
    """Fires that sweep the landscape. `hazards` has that of each state at full cover, if they are fed by fuel."""

    regime: Regime
    burn: Callable[[np.ndarray], np.ndarray]
    hazards: np.ndarray


class Course(NamedTuple):
    series: np.ndarray  # The covers at the sample times, with unsuitable last,
    mean: np.ndarray  # and their time mean after burn-in.
    fires: int
    last: np.ndarray  # The unknowns at the end.


def steps_by(time: float, dt: float) -> int:
    """How many steps have been taken by a time."""
    return math.floor(time / dt * (1 + 1e-12))


def caveat(approximation: str, dt: float) -> str:
    return f"The {approximation} is a map: all cells change at once, in steps of {dt:g}."


def follow(automaton: Automaton, fires: Fires | None, schedule: Schedule, seed: int) -> Course:
    times, order = np.unique(np.append(schedule.sample_times, schedule.burn_in), return_inverse=True)
    generator, walk = np.random.default_rng(seed), _Walk(automaton)
    chances = _chances_of_fire(fires, generator)
    due, burned, covers, integrals = next(chances), 0, [], []
    for time in times.tolist():
        while fires and due <= time:
            walk.to(due)
            if _catches(fires, automaton.covers(walk.state), generator):
                walk.burn(fires)
                burned += 1
            due = next(chances)
        walk.to(time)
        covers.append(automaton.covers(walk.state))
        integrals.append(automaton.covers(walk.integral))
    mean = (integrals[-1] - integrals[order[-1]]) / (schedule.time - schedule.burn_in)
    table = np.vstack([np.array(covers)[order[:-1]], mean]).clip(0)
    table = np.column_stack([table, np.round(1 - table.sum(axis=1), 9).clip(0)])
    return Course(table[:-1], table[-1], burned, walk.state)


def _chances_of_fire(fires: Fires | None, generator: np.random.Generator) -> Iterator[float]:
    """Fuel-fed fires get their chances at the highest hazard there can be, and are thinned."""
    if fires is None or not (fires.regime.interval or fires.hazards.any()):
        yield math.inf
        return
    interval, time = fires.regime.interval or 1 / float(fires.hazards.max()), 0.0
    for number in count(1):
        if fires.regime.regime == "periodic":
            time = float(f"{number * interval:.15g}")  # Rounded as the lattice's are.
        else:
            time += generator.exponential(interval)
        yield time


def _catches(fires: Fires, covers: np.ndarray, generator: np.random.Generator) -> bool:
    return fires.regime.regime != "fuel" or generator.random() * fires.hazards.max() < fires.hazards @ covers


class _Walk:
    """The unknowns at a time, and their integral up to it."""

    def __init__(self, automaton: Automaton) -> None:
        self._automaton, self._time, self._steps = automaton, 0.0, 0
        self._last_burned_step, self._at_rest = 0, False
        self.state, self.integral = automaton.start, np.zeros(len(automaton.start))

    def to(self, time: float) -> None:
        dt = self._automaton.dt
        due = steps_by(time, dt)
        with np.errstate(all="ignore"):
            while self._steps < due and not self._at_rest:
                self._steps += 1
                self._wait(self._steps * dt)
                self._step()
        self._steps = due
        self._wait(time)

    def burn(self, fires: Fires) -> None:
        self.state, self._at_rest = fires.burn(self.state), False
        self._last_burned_step = steps_by(self._time + fires.regime.recovery, self._automaton.dt)

    def _wait(self, time: float) -> None:
        self.integral = self.integral + (time - self._time) * self.state
        self._time = time

    def _step(self) -> None:
        burned = self._steps <= self._last_burned_step
        before, after = self.state, self._automaton.step(self.state, float(burned))
        if not (least := after.min()) >= 0:
            if not least > -_ROUNDING:
                raise Unsupported(
                    f"the equations cannot take the step at time {self._time:g}: at their covers, "
                    "a chance of changing passes 1 or has no value. Lower dt, and keep the rates finite."
                )
            after = after.clip(0)
        self.state = after
        if not (burned or self._steps % _STEPS_BETWEEN_CHECKS):
            self._at_rest = bool((abs(after - before) <= np.spacing(before)).all())
