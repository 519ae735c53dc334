"""An automaton's equations, followed by the synchronous engine's clock."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.errors import Unsupported
from abm.fire.regime import Regime
from abm.schedule import Schedule
from ecotone._bridge.driven import walk
from ecotone._bridge.driven.stepping import Stepping, steps_by
from ecotone._bridge.sweeps import Sweeps

__all__ = [
    "Automaton",
    "Course",
    "Fires",
    "Steps",
    "caveat",
    "follow",
    "impossible_step",
    "steps_by",
    "with_unsuitable",
]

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


def caveat(approximation: str, dt: float) -> str:
    return f"The {approximation} is a map: all cells change at once, in steps of {dt:g}."


def with_unsuitable(covers: np.ndarray) -> np.ndarray:
    """Rows of covers, with a last column for what they leave."""
    return np.column_stack([covers, np.round(1 - covers.sum(axis=1), 9).clip(0)])


def follow(automaton: Automaton, fires: Fires | None, schedule: Schedule, seed: int) -> Course:
    """For one that time itself does not change."""
    steps = Steps(automaton.start, automaton.dt, lambda state, burned, _: automaton.step(state, burned), is_steady=True)

    def covers(rows: np.ndarray) -> np.ndarray:
        return np.array([automaton.covers(each) for each in rows])

    def burn() -> None:
        assert fires
        steps.state = fires.burn(steps.state)
        steps.mark_burned(fires.regime.recovery)

    sweeps = []
    if fires:
        generator = np.random.default_rng(seed)
        sweeps.append(Sweeps(fires.regime, fires.hazards, lambda: automaton.covers(steps.state), burn, generator))
    course = walk.follow(steps, np.append(schedule.sample_times, schedule.burn_in), sweeps)
    whole, skipped = covers(course.integrals[-2:])
    mean = (whole - skipped) / (schedule.time - schedule.burn_in)
    table = with_unsuitable(np.vstack([covers(course.states[:-1]), mean]).clip(0))
    return Course(table[:-1], table[-1], sum(each.count for each in sweeps), steps.state)


class Steps(Stepping):
    """`after` gives the unknowns after a step, from those before it, the value of `burned` and the time when it began.

    It reads no time and has no memory if it `is_steady`.
    """

    def __init__(
        self,
        start: np.ndarray,
        dt: float,
        after: Callable[[np.ndarray, float, float], np.ndarray],
        observe: walk.Observe | None = None,
        *,
        is_steady: bool = False,
    ) -> None:
        super().__init__(start, dt, observe=observe)
        self._after, self._is_steady = after, is_steady
        self._last_burned_step, self._at_rest = 0, False

    @property
    def is_at_rest(self) -> bool:
        return self._at_rest

    def mark_burned(self, recovery: float) -> None:
        """A fire has just swept the landscape."""
        self._last_burned_step, self._at_rest = steps_by(self.time + recovery, self.dt), False

    def step(self, began: float) -> None:
        burned = self.steps <= self._last_burned_step
        before, after = self.state, self._after(self.state, float(burned), began)
        if not (least := after.min()) >= 0:
            if not least > -_ROUNDING:
                raise impossible_step(self.time)
            after = after.clip(0)
        self.state = after
        if self._is_steady and not (burned or self.steps % _STEPS_BETWEEN_CHECKS):
            self._at_rest = bool((abs(after - before) <= np.spacing(before)).all())


def impossible_step(time: float) -> Unsupported:
    return Unsupported(
        f"the equations cannot take the step at time {time:g}: at their covers, "
        "a chance of changing passes 1 or has no value. Lower dt, and keep the rates finite."
    )
