"""Where equations lead from a start.

Differential equations are followed for a hundred million turnovers, which an implicit method does in a few hundred
steps. That asks no more of them than a start, so one method serves thresholds of invasion, folds and corners alike.
A map is taken step by step, until it moves so slowly that it can be followed in the same way.
"""

import warnings
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA

from ecotone._kinds.interface.focus import Problem
from ecotone._studies.threshold import strides

ALIVE, _GONE = 1e-7, 1e-13  # Covers.
_TURNOVERS, _MOST_STEPS = 1e8, 2500
_BLOCK, _LONGEST_PERIOD = 64, 16  # Steps of a map.
_SLOW, _STILL = 0.02, 1e-12  # A map's step changes by less than this share of itself, or is less than this.
_NUDGE = 1e-3
_TRACE, _DECIDED = 1e-12, 1e5  # An invader's cover, and the factor of growth or loss that settles its fate.
_INVADING = 1e4  # Turnovers.
Path = Iterator[tuple[float, np.ndarray]]  # Times and states, from the start on.


class Fate(NamedTuple):
    """The cover in the long run. It is NaN if the equations cannot be followed."""

    least: float
    mean: float
    most: float


_LOST, _UNKNOWN = Fate(0, 0, 0), Fate(np.nan, np.nan, np.nan)


def fate(problem: Problem) -> Fate:
    if not problem.start @ problem.weights:
        return _LOST
    if problem.slopes:
        end = strides.end(problem, ALIVE / 10)
        return _UNKNOWN if end is None else _summary(end[None] @ problem.weights)
    problem = _without_inflow(problem)
    return _fate_of_map(problem) if problem.dt else _fate_of_flow(problem)[0]


def invades(residents: Problem, rare: Problem) -> bool | None:
    """Whether a trace of the state grows among settled `residents`. None if that cannot be followed.

    The trace is too faint to use up any ground, and is made up as the state is in the `rare` start.
    """
    if rare.slopes:
        return strides.invades(residents, rare, ALIVE / 10)
    *_, (_, settled) = _path(_without_inflow(residents)._replace(pace=rare.pace))
    added = rare.start - residents.start
    start = np.maximum(settled + _TRACE * added / (added @ rare.weights), 0)
    times, covers = [], []
    for time, state in _path(rare._replace(start=start), _INVADING, least=_TRACE / _DECIDED * 1e-5):
        times.append(time)
        covers.append(state @ rare.weights)
        if not np.isfinite(covers[-1]):
            return None
        if not _TRACE / _DECIDED < covers[-1] < _TRACE * _DECIDED:
            return bool(covers[-1] > _TRACE)
    if not times[-1]:
        return None
    earlier, later = np.split(np.interp(np.linspace(times[-1] / 2, times[-1], 2000), times, np.log(covers)), 2)
    return bool(later.mean() > earlier.mean())


def _fate_of_flow(problem: Problem) -> tuple[Fate, np.ndarray]:
    """With the state at the end."""
    times, covers = [], []
    for time, state in _path(problem):
        times.append(time)
        covers.append(state @ problem.weights)
        if covers[-1] < _GONE:
            return _LOST, state
    if not np.isfinite(covers[-1]) or not times[-1]:
        return _UNKNOWN, state
    return _summary(np.interp(np.linspace(times[-1] / 2, times[-1], 2000), times, covers)), state


def _fate_of_map(problem: Problem, *, hurried: bool = True) -> Fate:
    """Cycles and chaos persist, unless their peaks fall faster than they do at a threshold: as the inverse of time."""
    states = []
    for _, state in _path(problem):
        states.append(state)
        if not (cover := state @ problem.weights) >= _GONE:
            return _LOST if np.isfinite(cover) else _UNKNOWN
        if len(states) % _BLOCK == 0 and (period := _slow_period(states)):
            if abs(state - states[-1 - period]).max() < _STILL * cover:
                return _summary(np.array(states[-period:]) @ problem.weights)
            if hurried:
                return _fate_of_slow_map(problem._replace(start=state), period)
    covers = np.array(states) @ problem.weights
    _, second, _, last = np.array_split(covers, 4)
    return _LOST if last.max() < second.max() / 3 else _summary(covers[len(covers) // 2 :])


def _slow_period(states: list[np.ndarray]) -> int | None:
    """The fewest steps over which the map now moves almost as it did before."""
    for period in range(1, _LONGEST_PERIOD + 1):
        now, before = states[-1] - states[-1 - period], states[-1 - period] - states[-1 - 2 * period]
        if abs(now - before).max() < _SLOW * abs(now).max() + _STILL * abs(states[-1]).max():
            return period
    return None


def _fate_of_slow_map(problem: Problem, period: int) -> Fate:
    """As the flow x' = F(x) - x, with F the map over a period. That can rest where the map cannot, so it is checked."""

    def change(state: np.ndarray) -> np.ndarray:
        *_, (_, later) = islice(_path(problem._replace(start=state)), period + 1)
        return later - state

    slow, end = _fate_of_flow(problem._replace(change=change, pace=1, dt=None))
    if not slow.most > ALIVE:
        return slow
    nudge = _NUDGE * min(1, slow.mean / (problem.start @ problem.weights))
    return _fate_of_map(problem._replace(start=end + nudge * (problem.start - end)), hurried=False)


def _summary(covers: np.ndarray) -> Fate:
    return Fate(float(covers.min()), float(covers.mean()), float(covers.max()))


def _path(problem: Problem, turnovers: float = _TURNOVERS, least: float = _GONE / 100) -> Path:
    """Amounts below the `least` are not followed closely."""
    yield 0.0, (state := problem.start)
    if problem.dt:
        for step in range(1, _MOST_STEPS):
            yield step * problem.dt, (state := np.maximum(problem.change(state), 0))
        return
    end = turnovers / (problem.pace or 1)
    solver = LSODA(lambda _, each: problem.change(np.maximum(each, 0)), 0, state, end, rtol=1e-6, atol=least)
    for _ in range(_MOST_STEPS - 1):
        if solver.status != "running":
            return
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "lsoda")
            solver.step()
        yield solver.t, solver.y


def _without_inflow(problem: Problem) -> Problem:
    """From where its inflow has led it."""
    if (inflow := problem.inflow) is None:
        return problem
    *_, (_, end) = _path(problem._replace(change=lambda state: problem.change(state) + inflow))
    return problem._replace(start=np.maximum(end, 0), inflow=None)
