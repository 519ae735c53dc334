"""Differential equations, followed from one break to the next.

Short stretches, as between the days of a record, take a few steps of the Runge-Kutta pair by Dormand and Prince,
which starts anew at no cost. A stretch that is long or stiff goes to LSODA.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import LSODA, RK45, Radau

from abm.errors import Unsupported
from ecotone._bridge.driven.breaks import Stretches
from ecotone._bridge.driven.walk import Look, Lost, Observe, Walk, check

MOST_IMPLICIT = 400  # Unknowns. With more, a Jacobian costs more than it saves.
_RELATIVE = 1e-8
_MOST_EXPLICIT = 12  # Steps in a stretch, if LSODA can take over.
_MOST_STEPS = 200_000  # In a stretch.
_STEPS_BETWEEN_CHECKS = 400

_Rates = Callable[[float, np.ndarray], np.ndarray]
_Step = tuple[float, np.ndarray, Callable[[float], np.ndarray]]  # Its end, the values then, and those within it.


class Scales(NamedTuple):
    """For each unknown or for all: its usual size, and the error that never matters.

    Nothing feeds a `closed` one once it is 0, so rounding must not either.
    """

    sizes: Any = 1.0
    floors: Any = 1e-13
    closed: Any = False


class Flowing(Walk):
    """`change` takes the unknowns and the variables of the `stretches`. Both may be replaced between moves."""

    def __init__(
        self,
        change: Callable[[np.ndarray, np.ndarray], np.ndarray],
        stretches: Stretches,
        state: np.ndarray,
        time: float = 0.0,
        observe: Observe | None = None,
        scales: Scales = Scales(),  # noqa: B008
    ) -> None:
        super().__init__(state, time, observe)
        self.change, self.stretches, self._scales = change, stretches, scales
        of_integrals = 1e-12 * abs(self.observe(np.ones(len(state)) * scales.sizes)) + 1e-300
        self._floors = np.append(np.broadcast_to(scales.floors, len(state)), of_integrals)
        self._length = math.inf  # Of the next explicit step.

    def to(self, time: float) -> None:
        self.through(np.empty(0), time)

    def through(self, times: np.ndarray, end: float) -> list[Look]:
        count, waiting, looks = len(self.state), times.tolist()[::-1], []
        values = np.append(self.state, self.integral)
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "lsoda")
            while self.time < end:
                stop, signals = self.stretches.after(self.time)
                for self.time, values, within in self._steps(self._rates(signals, values), values, min(stop, end)):  # noqa: B020
                    check(values[:count] / self._scales.sizes, self.time)
                    while waiting and waiting[-1] < self.time:
                        seen = within(waiting.pop())
                        looks.append((self.observe(seen[:count].clip(0)), seen[count:]))
        self.state, self.integral = values[:count].clip(0), values[count:]
        return looks

    def _rates(self, signals: Callable[[float], np.ndarray], start: np.ndarray) -> _Rates:
        count, change, observe = len(self.state), self.change, self.observe
        ceiling = np.where(self._scales.closed & (start[:count] <= 0), 0, np.inf)

        def rates(time: float, values: np.ndarray) -> np.ndarray:
            amounts = np.minimum(np.maximum(values[:count], 0), ceiling)
            return np.concatenate([change(amounts, signals(time)), observe(amounts)])

        return rates

    def _steps(self, rates: _Rates, values: np.ndarray, end: float) -> Iterator[_Step]:
        time, slope = self.time, rates(self.time, values)
        is_small = len(self.state) <= MOST_IMPLICIT
        if not np.isfinite(slope).all():
            raise Lost("undefined", time)
        for tries in range(_MOST_STEPS):
            left = end - time
            needed = max(1, math.ceil(left / self._length))
            # LSODA cannot start on a stretch that is lost in the rounding of the time.
            if is_small and tries + needed > _MOST_EXPLICIT and left > 1e-13 * end:
                self._length *= 1.2  # So that explicit steps are tried again.
                yield from self._implicit_steps(rates, time, values, end)
                return
            length = left / needed
            after, slopes = _explicit_step(rates, time, values, slope, length)
            allowed = self._floors + _RELATIVE * np.maximum(abs(values), abs(after))
            excess = length * float((abs(RK45.E @ slopes) / allowed).max())
            factor = min(5.0, max(0.1, 0.9 * (excess + 1e-30) ** -0.2)) if math.isfinite(excess) else 0.1
            self._length = max(self._length, length * factor) if needed == 1 and factor > 1 else length * factor
            if excess <= 1:
                within = _interpolation(time, length, values, slopes)
                time, values, slope = end if needed == 1 else time + length, after, slopes[-1]
                yield time, values, within
                if needed == 1:
                    return
            elif time + self._length == time:
                raise Lost("undefined", time)
        raise _too_many_steps(time)

    def _implicit_steps(self, rates: _Rates, time: float, values: np.ndarray, end: float) -> Iterator[_Step]:
        solver = LSODA(rates, time, values, end, rtol=_RELATIVE / 10, atol=self._floors)
        for taken in range(1, _MOST_STEPS):
            if not taken % _STEPS_BETWEEN_CHECKS and isinstance(solver, LSODA) and _is_held_back(rates, solver):
                solver = Radau(
                    rates, solver.t, solver.y, end, rtol=10 * _RELATIVE, atol=np.maximum(self._floors, 1e-30)
                )
            solver.step()
            if solver.status == "failed":
                is_large = (solver.y[: len(self.state)] > 1e3 * self._scales.sizes).any()
                raise Lost("unbounded" if is_large else "undefined", solver.t)
            yield solver.t, solver.y, partial(_within_last_step, solver)
            if solver.status == "finished":
                return
        raise _too_many_steps(solver.t)


def _within_last_step(solver: Any, time: float) -> np.ndarray:
    return solver.dense_output()(time)


def _is_held_back(rates: _Rates, solver: Any) -> bool:
    """Whether its steps are as short as the fastest decay. LSODA can miss that a flow is stiff if it starts at rest."""
    values = solver.y
    nudges, slope = 1e-7 * abs(values) + 1e-12, rates(solver.t, values)
    jacobian = np.array([rates(solver.t, values + each) - slope for each in np.diag(nudges)]) / nudges[:, None]
    fastest = abs(np.linalg.eigvals(np.nan_to_num(jacobian, posinf=0, neginf=0))).max()
    return bool(0.4 < fastest * solver.step_size < 3)


def _too_many_steps(time: float) -> Unsupported:
    return Unsupported(
        f"the equations cannot be followed past time {time:.6g}: their rates lie too far apart, or are not finite. "
        "Slow the fastest down, or shorten the run."
    )


def _explicit_step(
    rates: _Rates, time: float, values: np.ndarray, slope: np.ndarray, length: float
) -> tuple[np.ndarray, np.ndarray]:
    """The values after it, and the slope at each stage. The last is that at its end."""
    slopes, weights = np.zeros((7, len(values))), length * RK45.A
    slopes[0] = slope
    for stage, share in enumerate(RK45.C.tolist()[1:], 1):
        slopes[stage] = rates(time + share * length, values + weights[stage].dot(slopes[:5]))
    after = values + length * RK45.B.dot(slopes[:6])
    slopes[6] = rates(time + length, after)
    return after, slopes


def _interpolation(time: float, length: float, values: np.ndarray, slopes: np.ndarray) -> Callable[[float], np.ndarray]:
    return lambda at: values + length * (RK45.P @ ((at - time) / length) ** np.arange(1, 5)) @ slopes
