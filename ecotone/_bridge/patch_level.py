"""The patch-level mean field: each node has its own chance of each state, and nodes are taken to be independent."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import LSODA, RK45

from abm.errors import InputError
from abm.individuals.fire import exposed
from abm.model import BURNED, UNSUITABLE
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Cover, Name, Variable
from abm.schedule import Schedule
from abm.space import OPEN
from ecotone._bridge import automaton
from ecotone._bridge.bound import Bound
from ecotone._bridge.fire import WITHOUT_BURNED, effects
from ecotone._result.prediction import Prediction
from ecotone._result.variables import Variables

MOST_IMPLICIT = 400  # Unknowns. With more, a Jacobian costs more than it saves.
_MOST_STEPS = 200_000


class PatchSubject(NamedTuple):
    """A model on a network, to be analyzed. `nodes` has the variables that describe the patches."""

    bound: Bound
    nodes: Variables
    caveats: list[str]


class PatchEquations:
    """The unknowns are by state and then by node. A destroyed share is taken from every node alike."""

    def __init__(self, bound: Bound, shares: Any = None) -> None:
        self._rules, space = bound.rules, bound.space
        assert space.network
        self._links, self._states = space.network.links, bound.rules.states
        self._layers: dict[Variable, Any] = {Name(name): each.values[0] for name, each in space.layers.items()}
        ground = np.full(space.shape[1], OPEN) if space.ground is None else space.ground[0]
        drawn = np.outer(bound.shares if shares is None else shares, ground == OPEN)
        start = (drawn + (ground == np.arange(len(self._states))[:, None])) * (1 - self._rules.destroyed)
        for state, where in self._rules.excluded:
            moved = start[state] * (evaluate(where, self._layers) >= 1)
            start[0], start[state] = start[0] + moved, start[state] - moved
        self.start, self._unsuitable = start.ravel(), 1 - start.sum(axis=0)
        self._dt, self._fire, self._exposed = bound.dt, bound.fire, exposed(space, 0)

    def __call__(self, values: np.ndarray, burned: float = 0.0) -> np.ndarray:
        """The rates of change. `burned` holds for the nodes that fire can reach."""
        chances = self.by_state(np.maximum(values, 0))
        named, known = (
            dict(zip(self._states, chances, strict=True)) | {UNSUITABLE: self._unsuitable},
            dict(self._layers),
        )
        if burned:
            known[Name(BURNED)] = burned * self._exposed
        for each in self._rules.variables:
            if not isinstance(each, Name):
                own = named[each.state]
                known[each] = (
                    own.mean() if isinstance(each, Cover) else self._links[str(each.neighborhood)].shares @ own
                )
        change = np.zeros(chances.shape)
        for rule in self._rules.rules:
            flux = np.where(chances[rule.source] > 0, evaluate(rule.rate, known) * chances[rule.source], 0)
            change[rule.source] -= flux
            change[rule.target] += flux
        return change.ravel()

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


def predict(bound: Bound, schedule: Schedule, seed: int) -> Prediction:
    equations, kind = PatchEquations(bound), bound.fire.regime if bound.fire else None
    course = (_stepped if bound.dt else _integrated)(bound, equations, schedule, seed)
    caveats, stochastic, omits = ["The mean field is that of each patch."], kind in ("poisson", "fuel"), ""
    if kind == "spread":
        caveats.append("A fire that spreads has none, and is left out.")
        omits = "the fire"
    elif stochastic:
        caveats.append("It has one history of random fires, other than the network's.")
    if bound.dt:
        caveats.append(automaton.caveat("mean field", bound.dt))
    elif bound.fire and not omits and bound.rates_feel_fire:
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
    covers = np.vstack([table[order[:-1], :count], mean])
    covers = np.column_stack([covers, np.round(1 - covers.sum(axis=1), 9).clip(0)])
    return automaton.Course(covers[:-1], covers[-1], burned, values[:-count])
