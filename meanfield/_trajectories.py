"""The course of a system from a given start."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import LSODA, Radau
from scipy.optimize import brentq

from meanfield import _fire
from meanfield._reduced import typical_sizes
from meanfield._systems import Flow, Map, State, System

UNBOUNDED = 1e12  # Times its typical size. A state that passes this is taken to grow without bound.
_MAX_STEPS_ON_THE_SPOT = 20_000


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`states` has a row for each of the `times` reached, and `integrals` its integral (or sum) from time 0.

    `ended` is "time", or why it stopped short: "unbounded", "negative" (a state fell below 0) or "undefined".
    `fires` has the time of each fire, and `before_fires` the state that it met. At a fire's own time, `states`
    has the state after it.
    """

    times: np.ndarray
    states: np.ndarray
    integrals: np.ndarray
    ended: str
    fires: np.ndarray
    before_fires: np.ndarray


class Stopped(Exception):
    """A trajectory cannot go on. The argument says why."""


def trajectory(
    system: System, start: State | None, times: Sequence[float] | np.ndarray, *, seed: int | None = None
) -> Trajectory:
    """Follow a system from time 0 through rising times. With None, it starts from its default.

    A flow is integrated by a method that turns implicit where it is stiff. `seed` fixes any random fires.
    """
    times, state = np.asarray(times, float), system._start(start)
    if times.ndim != 1 or not len(times) or not np.isfinite(times).all() or (np.diff(times, prepend=0) < 0).any():
        raise ValueError("times must be a list that rises from 0 or later.")
    rows: list[np.ndarray] = []
    fires: list[np.ndarray] = []
    ended = "time"
    try:
        with np.errstate(all="ignore"):
            if isinstance(system, Flow):
                _integrate(system, state, times, np.random.default_rng(seed), rows, fires)
            elif isinstance(system, Map):
                _iterate(system, state, times, rows)
    except Stopped as stop:
        ended = str(stop)
    table, burns = np.reshape(rows, (-1, 2, len(state))), np.reshape(fires, (-1, 1 + len(state)))
    return Trajectory(times[: len(table)], np.maximum(table[:, 0], 0), table[:, 1], ended, burns[:, 0], burns[:, 1:])


def guard(system: System) -> Callable[[np.ndarray], None]:
    """A check that raises `Stopped` for a state that cannot be followed further."""
    sizes = typical_sizes(system)

    def check(state: np.ndarray) -> None:
        relative = state[: len(sizes)] / sizes
        if not -1e-6 <= relative.min() <= relative.max() <= UNBOUNDED:
            large = (relative > UNBOUNDED).any()
            raise Stopped("unbounded" if large else "negative" if (relative < 0).any() else "undefined")

    return check


def steps(flow: System, time: float, state: np.ndarray, end: float) -> Iterator[Any]:
    """The solver after each of its steps. If `state` is twice as long as the flow's, its integral rides along."""
    count, sizes, check = len(flow.equations), typical_sizes(flow), guard(flow)

    closed = closed_at_zero(flow, sizes)
    alive = ~closed | (state[:count] > 0)

    def rates(_: float, values: np.ndarray) -> np.ndarray:
        amounts = np.maximum(values[:count], 0) * alive
        return np.concatenate([flow._evaluate(amounts), amounts]) if len(values) > count else flow._evaluate(amounts)

    # A population that only grows from itself can come back from any low, so its logarithm is what must be right.
    # So must the ratios of pairs, however rare.
    exacting = (closed & alive) | bool(isinstance(flow, Flow) and flow.pairs)
    tolerances = np.concatenate([np.where(exacting, 1e-100, 1e-18) * sizes, 1e-12 * sizes])[: len(state)]
    solver, mark, stalled, taken = LSODA(rates, time, state, end, rtol=1e-10, atol=tolerances), time, 0, 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "lsoda")
        while solver.status == "running":
            solver.step()
            check(solver.y)
            mark, stalled = (solver.t, 0) if solver.t > mark * (1 + 1e-6) else (mark, stalled + 1)
            if solver.status == "failed" or stalled > _MAX_STEPS_ON_THE_SPOT:
                raise Stopped("unbounded" if (solver.y[:count] > 1e3 * sizes).any() else "undefined")
            yield solver
            taken += 1
            if not taken % 250 and isinstance(solver, LSODA) and _rings(flow, solver.y[:count]):
                solver = Radau(rates, solver.t, solver.y, end, rtol=1e-4, atol=1e-9 * np.resize(sizes, len(state)))


def closed_at_zero(flow: System, sizes: np.ndarray) -> np.ndarray:
    """The states that nothing feeds once they are 0."""
    generic = sizes * (0.3 + 0.1 * np.cos(np.arange(len(sizes))))
    return np.diagonal(flow._evaluate(generic[:, None] * (1 - np.eye(len(sizes))))) == 0


def _rings(flow: System, state: np.ndarray) -> bool:
    """Whether a damped oscillation is far faster than the rest. LSODA would follow it for ever; Radau lets it die."""
    eigenvalues = np.linalg.eigvals(np.nan_to_num(flow.jacobian(np.maximum(state, 0)), posinf=0, neginf=0))
    fastest = max(eigenvalues[eigenvalues.real > -abs(eigenvalues.imag)], key=abs, default=0j)
    slower = abs(eigenvalues[abs(eigenvalues) < abs(fastest)])
    return len(slower) > 0 and fastest.real < 0 and 0 < 300 * np.median(slower) < abs(fastest)


def _iterate(system: Map, state: np.ndarray, times: np.ndarray, rows: list[np.ndarray]) -> None:
    if (times % 1).any():
        raise ValueError("the times of a map must be whole steps.")
    seasons = system._rounds()
    check, total, done = guard(system), np.zeros_like(state), 0
    for time in times.astype(int):
        for step in range(done, time):
            total = total + state
            state = system._rescaled(system._step(state, seasons[step % len(seasons)]))
            check(state)
        rows.append(np.concatenate([state, total]))
        done = time


def _integrate(
    flow: Flow,
    state: np.ndarray,
    times: np.ndarray,
    generator: np.random.Generator,
    rows: list[np.ndarray],
    fires: list[np.ndarray],
) -> None:
    count, fire, now = len(state), flow.fire, 0.0
    values = np.concatenate([state, np.zeros(count)])
    burn, hazard = _fire.fire_effects(flow, fire) if fire else (np.eye(count), np.zeros(count))
    while now < times[-1]:
        due = dose = math.inf  # The next fire comes at a time, or when the hazard has added up to a dose.
        if fire and fire.regime == "fuel":
            dose = hazard @ values[count:] + generator.exponential()
        elif fire:
            due = (
                (len(fires) + 1) * fire.interval
                if fire.regime == "periodic"
                else now + generator.exponential(fire.interval)
            )
        for solver in steps(flow, now, values, min(due, times[-1])):
            now, values = solver.t, solver.y
            if hazard @ values[count:] >= dose:
                course = solver.dense_output()
                due = now = _time_of_dose(course, np.append(np.zeros(count), hazard), dose)
                values = course(now)
            if len(passed := times[len(rows) : np.searchsorted(times, now)]):
                rows.extend(solver.dense_output()(passed).T)
            if now == due:
                break
        if math.isclose(now, due, rel_tol=1e-14):
            fires.append(np.append(now, values[:count]))
            values = np.concatenate([burn @ values[:count], values[count:]])
    rows.extend([values] * (len(times) - len(rows)))


def _time_of_dose(course: Any, hazard: np.ndarray, dose: float) -> float:
    if hazard @ course(course.t_old) >= dose:
        return course.t_old
    return brentq(lambda time: hazard @ course(time) - dose, course.t_old, course.t)
