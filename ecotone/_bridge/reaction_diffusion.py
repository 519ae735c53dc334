"""The limit of large capacity of a model of counts: reaction–diffusion equations on the run's own cells."""

import math
from dataclasses import replace

import numpy as np
from scipy.integrate import LSODA, RK45

from abm.errors import InputError
from abm.individuals import fire
from abm.individuals.counts.community import Community
from abm.individuals.counts.rates import ARRIVAL, BIRTH, CONVERSION, HOP
from abm.schedule import Schedule
from ecotone._result.prediction import Prediction

_SCARCE = 1e-3  # Below this density a harvest slows in proportion, as it stops on the lattice when none is left.
_MOST_IMPLICIT = 200  # Unknowns. With more, a Jacobian costs more than it saves.


def solve(world: Community, schedule: Schedule, seed: np.random.SeedSequence) -> Prediction:
    equations, fires, states = _Equations(world), fire.times(world.regime, seed), len(world.states)
    times, order = np.unique(np.append(schedule.sample_times, schedule.burn_in), return_inverse=True)
    values, now = np.append(equations.start, np.zeros(states)), 0.0
    rows: list[np.ndarray] = []
    method = LSODA if len(values) <= _MOST_IMPLICIT else RK45
    while now < schedule.time:
        due = next(fires)
        end = min(due, schedule.time)
        solver = method(equations, now, values, end, rtol=1e-6, atol=1e-12, max_step=world.rates.crossing)
        while solver.status == "running":
            solver.step()
            if solver.status == "failed" or not abs(solver.y[:-states]).max() < 1e14:
                state = world.states[int(np.nan_to_num(equations.summary(solver.y)[:states], nan=np.inf).argmax())]
                raise InputError(
                    f"in the mean field, {state} grows without bound by time {solver.t:.4g}. "
                    "Give it crowding or shorten the time."
                )
            if len(passed := times[len(rows) : np.searchsorted(times, solver.t)]):
                rows += map(equations.summary, solver.dense_output()(passed).T)
        now, values = end, equations.burned(solver.y, end) if due == end else solver.y
    table = np.maximum([*rows, *[equations.summary(values)] * (len(times) - len(rows))], 0)
    mean = (table[-1, states:] - table[order[-1], states:]) / (schedule.time - schedule.burn_in)
    return Prediction(table[order[:-1], :states], np.maximum(mean, 0), "", equations.maps(values))


class _Equations:
    """The unknowns are each state's density in each cell, and then the integral of its mean.

    Along a side on which nothing differs, one row or column stands for all.
    """

    def __init__(self, world: Community) -> None:
        self._world, space = world, world.space
        self._table, self._states = world.rates.table(0.0), len(world.states)
        start = world.start.expected()
        maps = [*start, space.habitable, *(each for each in self._table.coefficients.T if len(each) > 1)]
        maps += [layer.values for layer in space.layers.values()]
        stack = np.array([each.reshape(space.shape) for each in maps])
        even = [space.boundary != "absorbing" and not np.ptp(stack, axis=axis).any() for axis in (1, 2)]
        even = [all(even)] * 2 if space.hexagonal else even
        cells = np.arange(math.prod(space.shape)).reshape(space.shape)[
            : 1 if even[0] else None, : 1 if even[1] else None
        ]
        if cells.shape != space.shape:
            ground = None if space.ground is None else space.ground.ravel()[cells]
            space = replace(space, shape=cells.shape, ground=ground, layers={}, hexagonal=False)
        self._space, self._cells, self._dispersal = space, cells.ravel(), world.dispersal.on(space)
        self.start = start[:, self._cells]

    def __call__(self, time: float, values: np.ndarray) -> np.ndarray:
        table, densities = self._table, np.maximum(self._densities(values), 0)
        coefficients = (
            table.coefficients if self._world.rates.crossing == math.inf else self._world.rates.coefficients(time)
        )
        terms = (coefficients[self._cells] if len(coefficients) > 1 else coefficients).T
        terms = terms * np.vstack([densities, np.ones(len(self._cells))])[table.factors]
        terms[:, ~self._space.habitable] = 0
        change = np.zeros(densities.shape)
        for process, (kind, state) in enumerate(zip(table.kinds, table.states, strict=True)):
            rate = terms[table.first[process] : table.first[process + 1]].sum(axis=0)
            if kind == ARRIVAL:
                change[state] += np.where(rate < 0, rate * np.minimum(densities[state] / _SCARCE, 1), rate)
                continue
            flow = rate * densities[state]
            change[state] += flow if kind == BIRTH else -flow
            if kind == CONVERSION:
                change[table.targets[process]] += flow
            elif kind == HOP:
                change[state] += self._dispersal.mean(flow) * self._space.habitable
        return np.append(change, densities.sum(axis=1) / self._space.area)

    def summary(self, values: np.ndarray) -> np.ndarray:
        """Each state's mean density, and then its integral."""
        return np.append(self._densities(values).sum(axis=1) / self._space.area, values[-self._states :])

    def burned(self, values: np.ndarray, time: float) -> np.ndarray:
        assert self._world.regime
        exposed, values = fire.exposed(self._world.space, time)[self._cells], values.copy()
        self._densities(values)[:, exposed] *= np.array(self._world.regime.survival)[:, None]
        return values

    def maps(self, values: np.ndarray) -> np.ndarray:
        reduced = np.maximum(self._densities(values), 0).reshape(-1, *self._space.shape)
        return np.broadcast_to(reduced, (self._states, *self._world.space.shape)).copy()

    def _densities(self, values: np.ndarray) -> np.ndarray:
        return values[: -self._states].reshape(self._states, -1)
