"""The patch-level mean field: each node has its own chance of each state, and nodes are taken to be independent."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import LSODA, RK45

from abm.errors import InputError
from abm.model import BURNED
from abm.schedule import Schedule
from ecotone._bridge import automaton
from ecotone._bridge.bound import Bound
from ecotone._bridge.driven.flowing import MOST_IMPLICIT
from ecotone._bridge.fire import WITHOUT_BURNED, effects, exposed
from ecotone._bridge.histories import Run
from ecotone._bridge.nodes import Nodes
from ecotone._bridge.timed import patches as timed
from ecotone._bridge.timed.script import is_timed
from ecotone._result.analysis import Weighted
from ecotone._result.prediction import Prediction
from ecotone._result.variables import Variables

__all__ = ["MOST_IMPLICIT", "PatchEquations", "PatchSubject", "predict"]

_MOST_STEPS = 200_000


class PatchSubject(NamedTuple):
    """A model on a network, to be analyzed. `nodes` has the variables that describe the patches."""

    bound: Bound
    nodes: Variables
    caveats: list[str]
    network: Weighted


class PatchEquations:
    """Of rules that read neither time nor age. The unknowns are by state and then by node."""

    def __init__(self, bound: Bound, shares: Any = None) -> None:
        self._nodes, self._states = Nodes(bound, shares), bound.rules.states
        self.start = self._nodes.start.ravel()
        self._dt, self._fire, self._exposed = bound.dt, bound.fire, exposed(self._nodes.layers)

    def __call__(self, values: np.ndarray, burned: float = 0.0) -> np.ndarray:
        """The rates of change. `burned` holds for the nodes that fire can reach."""
        return self._nodes.change(np.maximum(values[: len(self.start)], 0), {}, burned)

    def after_step(self, values: np.ndarray, burned: float = 0.0) -> np.ndarray:
        """Of an automaton."""
        assert self._dt
        return values + self._dt * self(values, burned)

    def after_fire(self, values: np.ndarray) -> np.ndarray:
        assert self._fire
        chances = self.by_state(values)
        return np.where(self._exposed, effects(self._fire, self._states) @ chances, chances).ravel()

    def covers(self, values: np.ndarray) -> np.ndarray:
        return self.by_state(values).mean(axis=1)

    def by_state(self, values: np.ndarray) -> np.ndarray:
        return values[: len(self.start)].reshape(len(self._states), -1)

    def steps(self, time: float, values: np.ndarray, end: float) -> Iterator[Any]:
        """The solver after each step. The integrals of the covers follow the unknowns."""
        method = LSODA if len(self.start) <= MOST_IMPLICIT else RK45
        solver = method(
            lambda _, each: np.append(self(each), self.covers(each)),
            time,
            values,
            end,
            rtol=1e-8,
            atol=1e-13,
        )
        for _ in range(_MOST_STEPS):
            solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                break
            yield solver
            if solver.status == "finished":
                return
        raise InputError(
            "the patch-level mean field cannot be followed: its rates lie too far apart, or are not finite."
        )


def predict(bound: Bound, run: Run) -> Prediction:
    found = timed.predict(bound, run) if is_timed(bound) else _predicted(bound, run.schedule, run.seed)
    caveats = ["The mean field is that of each patch.", found.caveat]
    if bound.fire and bound.fire.spreads:
        caveats.insert(1, "A fire that spreads has none, and is left out.")
        found = found._replace(omits="the fire")
    return found._replace(caveat=" ".join(filter(None, caveats)))


def _predicted(bound: Bound, schedule: Schedule, seed: int) -> Prediction:
    equations, kind = PatchEquations(bound), bound.fire.regime if bound.fire else None
    course = (_stepped if bound.dt else _integrated)(bound, equations, schedule, seed)
    caveats, stochastic, omits = [], kind in ("poisson", "fuel"), ""
    if stochastic:
        caveats.append("It has one history of random fires, other than the network's.")
    if bound.dt:
        caveats.append(automaton.caveat("mean field", bound.dt))
    elif kind != "spread" and bound.rates_feel_fire:
        caveats.append(f"In the mean field, {BURNED} is always 0.")
        omits = WITHOUT_BURNED
    last_maps = equations.by_state(course.last).clip(0)[:, None]
    return Prediction(course.series, course.mean, " ".join(caveats), last_maps, stochastic, omits)


def _stepped(bound: Bound, equations: PatchEquations, schedule: Schedule, seed: int) -> automaton.Course:
    assert bound.dt
    fires = None
    if bound.fire and not bound.fire.spreads:
        fires = automaton.Fires(bound.fire, equations.after_fire, bound.hazards)
    stepped = automaton.Automaton(equations.start, bound.dt, equations.after_step, equations.covers)
    return automaton.follow(stepped, fires, schedule, seed)


def _integrated(bound: Bound, equations: PatchEquations, schedule: Schedule, seed: int) -> automaton.Course:
    fire, hazards, burned = bound.fire, bound.hazards, 0
    count, generator = len(bound.rules.states), np.random.default_rng(seed)
    times, order = np.unique(np.append(schedule.sample_times, schedule.burn_in), return_inverse=True)
    values, now = np.append(equations.start, np.zeros(count)), 0.0
    rows: list[np.ndarray] = []
    kind = fire.regime if fire else None

    def summary(each: np.ndarray) -> np.ndarray:
        return np.append(equations.covers(each), each[-count:])

    while now < schedule.time:
        # Fuel-fed fires get their chances at the highest hazard there can be, and are thinned.
        interval = (fire.interval or 1 / (hazards.max() or 1e-300)) if fire and not fire.spreads else math.inf
        due = float(f"{now + (interval if kind == 'periodic' else interval * generator.exponential()):.15g}")
        for solver in equations.steps(now, values, min(due, schedule.time)):
            if len(passed := times[len(rows) : np.searchsorted(times, solver.t)]):
                rows += [summary(solver.dense_output()(time)) for time in passed]
        now, values = solver.t, solver.y.copy()
        if (
            fire
            and now == due
            and (kind != "fuel" or generator.random() / interval < hazards @ summary(values)[:count])
        ):
            values[:-count], burned = equations.after_fire(values), burned + 1
    table = np.maximum([*rows, *[summary(values)] * (len(times) - len(rows))], 0)
    mean = (table[-1, count:] - table[order[-1], count:]) / (schedule.time - schedule.burn_in)
    covers = automaton.with_unsuitable(np.vstack([table[order[:-1], :count], mean]))
    return automaton.Course(covers[:-1], covers[-1], burned, values[:-count])
