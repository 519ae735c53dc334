"""A flow's cycle as a boundary value problem, solved by collocation.

Time is scaled to one period, and cut into intervals that are short where the cycle turns sharply. On each, the cycle
is a polynomial that obeys the equations at four Radau points, which damp stiff directions as the flow does.
The unknowns are logarithms, so that a deep trough is as exact as a peak.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from meanfield._compile import STEP
from meanfield._reduced import Reduced

_DEGREE, _FEWEST_INTERVALS, _MOST_INTERVALS = 4, 16, 400
_NODES = (np.sort(legendre.legroots([0] * (_DEGREE - 1) + [-1, 1])) + 1) / 2  # The last is the interval's end.
_POWERS = np.arange(1, _DEGREE + 1)
_TO_POWERS = np.linalg.inv(_NODES[:, None] ** _POWERS)  # From the rises at the nodes to a polynomial's coefficients.
_SLOPES = (_POWERS * _NODES[:, None] ** (_POWERS - 1)) @ _TO_POWERS  # From those rises to the slopes there.
_RISES = np.linalg.inv(_SLOPES)  # The Butcher matrix. Its last row has the weights of the quadrature.


class Chart:
    """Coordinates for the `present` states: their logarithms, and for shares those of their ratios to the first."""

    def __init__(self, system: Reduced, parameter: str, present: np.ndarray) -> None:
        self.system, self.parameter, self.present = system, parameter, present
        self._groups = [[index for index in group if present[index]] for group in system.groups]
        firsts = {index: group[0] for group in self._groups for index in group}
        self._own = [index for index in np.flatnonzero(present).tolist() if firsts.get(index) != index]
        self._ratios = np.eye(len(present))[self._own]
        for row, index in zip(self._ratios, self._own, strict=True):
            if index in firsts:
                row[firsts[index]] = -1

    def at(self, value: float | np.ndarray) -> Reduced:
        return self.system.at({self.parameter: value})

    def coordinates(self, states: np.ndarray) -> np.ndarray:
        """From rows of states to rows of coordinates."""
        return np.log(np.maximum(states, 1e-300)) @ self._ratios.T

    def states(self, coordinates: np.ndarray, value: float) -> np.ndarray:
        return self._columns(coordinates.T, self.at(value)).T

    def linearized(self, coordinates: np.ndarray, value: float) -> tuple[np.ndarray, np.ndarray]:
        """For each row, its velocity, and the derivatives of that by the coordinates and then by the parameter."""
        steps = 1j * STEP * np.eye(len(self._own) + 1)
        system = self.at(value + steps[-1])
        states = self._columns(coordinates.T[:, :, None] + steps[:-1, None], system)
        per_head = system.system._evaluate(states)[self.present] / states[self.present]
        velocity = np.einsum("is,spk->pik", self._ratios[:, self.present], per_head)
        return velocity[:, :, 0].real, velocity.imag / STEP

    def _columns(self, coordinates: np.ndarray, system: Reduced) -> np.ndarray:
        states = np.zeros((len(self.present), *coordinates.shape[1:]), coordinates.dtype)
        states[self.present] = 1
        states[self._own] = np.exp(coordinates)
        for group, total in zip(self._groups, system.totals(states), strict=True):
            states[group] *= total / states[group].sum(axis=0)
        return states


class Cycle(NamedTuple):
    """A cycle, or a direction in which one changes. `nodes` has the coordinates by interval and node."""

    widths: np.ndarray
    nodes: np.ndarray
    log_period: float
    value: float

    @classmethod
    def through(cls, phases: np.ndarray, coordinates: np.ndarray, period: float, value: float) -> Self:
        """From rows of coordinates at phases that rise from 0 to 1. The intervals are short where the rows are."""
        edges = np.interp(np.linspace(0, 1, 61), np.linspace(0, 1, len(phases)), phases)
        wanted = _phases(widths := np.diff(edges))
        nodes = np.stack([np.interp(wanted, phases, each) for each in coordinates.T], axis=-1)
        return cls(widths, nodes, float(np.log(period)), value)

    @property
    def phases(self) -> np.ndarray:
        return _phases(self.widths)

    @property
    def weights(self) -> np.ndarray:
        """The share of the period that each node stands for."""
        return self.widths[:, None] * _RISES[-1]

    @property
    def swing(self) -> np.ndarray:
        """The nodes, less their mean."""
        return self.nodes - np.einsum("jk,jki->i", self.weights, self.nodes)

    @property
    def amplitude(self) -> float:
        return float(np.ptp(self.nodes, axis=(0, 1)).max())

    @property
    def split(self) -> np.ndarray:
        """The nodes, less where the cycle is half a period later. It is 0 for two laps of a shorter one."""
        return self.nodes - self.sampled((self.phases + 0.5) % 1)

    @property
    def rises(self) -> np.ndarray:
        """The nodes, less the start of their interval."""
        return self.nodes - np.roll(self.nodes[:, -1:], 1, axis=0)

    def moved(self, direction: "Cycle", length: float) -> Self:
        return self._replace(
            nodes=self.nodes + length * direction.nodes,
            log_period=self.log_period + length * direction.log_period,
            value=self.value + length * direction.value,
        )

    def sampled(self, phases: np.ndarray) -> np.ndarray:
        starts = self.widths.cumsum() - self.widths
        interval = np.searchsorted(starts, phases, side="right") - 1
        basis = ((phases - starts[interval]) / self.widths[interval])[..., None] ** _POWERS @ _TO_POWERS
        return self.nodes[interval - 1, -1] + np.einsum("...k,...ki->...i", basis, self.rises[interval])

    def on(self, widths: np.ndarray) -> Self:
        return self._replace(widths=widths, nodes=self.sampled(_phases(widths)))

    def even_widths(self, fineness: float) -> np.ndarray:
        """Intervals that share the error evenly. It goes with the next derivative after the polynomials' last."""
        last = np.einsum("k,jki->ji", _TO_POWERS[-1], self.rises) * 24 / self.widths[:, None] ** _DEGREE
        jumps = abs(last - np.roll(last, 1, axis=0)).max(axis=1) * 2 / (self.widths + np.roll(self.widths, 1))
        density = ((jumps + np.roll(jumps, -1)) / 2 / min(1, self.amplitude)) ** (1 / (_DEGREE + 1))
        density += 0.2 * density @ self.widths
        need = np.append(0, (density * self.widths).cumsum())
        count = int(np.clip(2.5 * fineness * need[-1], _FEWEST_INTERVALS * fineness, _MOST_INTERVALS))
        return np.diff(np.interp(np.linspace(0, need[-1], count + 1), need, np.append(0, self.widths.cumsum())))


class Solution(NamedTuple):
    """`tangent` leads along the branch. `error` is that of the multiplier along the cycle, which should be 1."""

    cycle: Cycle
    tangent: Cycle
    multipliers: np.ndarray
    error: float


def solve(chart: Chart, guess: Cycle, normal: Cycle) -> Solution | None:
    """The cycle that differs from a guess at right angles to `normal`, and is in phase with it."""
    in_phase = np.einsum("kl,jli->jki", _SLOPES, guess.rises) * _RISES[-1][:, None] / guess.amplitude**2
    conditions = [Cycle(guess.widths, in_phase, 0, 0), normal]
    cycle, last = guess, np.inf
    for iteration in range(12):
        try:
            step = _newton_step(chart, cycle, conditions)
        except (np.linalg.LinAlgError, RuntimeError):  # The second is how SciPy says that a matrix is singular.
            return None
        size = max(abs(step.change.nodes).max() / guess.amplitude, abs(step.change.log_period))
        if not size < (2 * last if iteration > 2 else 3):
            return None
        cycle, last = cycle.moved(step.change, 1), size
        if size < 1e-7:
            return _with_multipliers(cycle, step)
    return None


class _Step(NamedTuple):
    change: Cycle
    tangent: Cycle
    transfers: np.ndarray  # For each interval, how its end depends on its start.
    velocities: np.ndarray  # At those ends.
    stretch: np.ndarray  # The Jacobians there, times the interval's length in time.


def _newton_step(chart: Chart, cycle: Cycle, conditions: list[Cycle]) -> _Step:
    """Each interval's nodes are first written in terms of its start. That leaves a small system for the starts."""
    intervals, _, count = cycle.nodes.shape
    velocity, derivatives = chart.linearized(cycle.nodes.reshape(-1, count), cycle.value)
    velocity, derivatives = velocity.reshape(cycle.nodes.shape), derivatives.reshape(*cycle.nodes.shape, -1)
    lengths = cycle.widths * np.exp(cycle.log_period)
    butcher = lengths[:, None, None] * _RISES
    coupling = np.einsum("jkl,jlab->jkalb", butcher, derivatives[..., :-1]).reshape(intervals, _DEGREE * count, -1)
    rises = butcher @ velocity
    # Columns: the change of the start, of the period's logarithm and of the parameter, and then the residual.
    by_start = np.broadcast_to(np.eye(count), (*cycle.nodes.shape, count))
    others = np.stack([rises, butcher @ derivatives[..., -1], rises - cycle.rises], axis=-1)
    causes = np.concatenate([by_start, others], axis=-1).reshape(intervals, _DEGREE * count, -1)
    effects = np.linalg.solve(np.eye(_DEGREE * count) - coupling, causes).reshape(*cycle.nodes.shape, -1)

    size = intervals * count
    starts = np.arange(size).reshape(intervals, count)
    unknowns = np.column_stack([starts, np.full(intervals, size), np.full(intervals, size + 1)])
    following = np.roll(starts, -1, axis=0)
    # Each has rows, columns and values.
    entries: list[tuple[Any, Any, Any]] = [
        (starts[:, :, None], unknowns[:, None], effects[:, -1, :, :-1]),
        (starts, following, -1.0),
    ]
    targets = np.zeros((size + 2, 2))
    targets[:size, 0], targets[-1, 1] = -effects[:, -1, :, -1].ravel(), 1
    for row, condition in enumerate(conditions, size):
        sums = np.einsum("jki,jkic->jc", condition.nodes, effects)
        entries += [(row, unknowns, sums[:, :-1]), (row, [size, size + 1], [condition.log_period, condition.value])]
        targets[row, 0] = -sums[:, -1].sum()
    rows, columns, values = np.hstack([np.reshape(np.broadcast_arrays(*each), (3, -1)) for each in entries])
    found = splu(csc_array((values, (rows.astype(int), columns.astype(int))))).solve(targets)

    def expanded(column: np.ndarray, residual: float) -> Cycle:
        nodes = np.einsum("jkic,jc->jki", effects[..., :-1], column[unknowns]) + residual * effects[..., -1]
        return Cycle(cycle.widths, nodes, column[-2], column[-1])

    return _Step(
        change=expanded(found[:, 0], residual=1),
        tangent=expanded(found[:, 1], residual=0),
        transfers=effects[:, -1, :, :count],
        velocities=velocity[:, -1],
        stretch=lengths[:, None, None] * derivatives[:, -1, :, :-1],
    )


def _with_multipliers(cycle: Cycle, step: _Step) -> Solution:
    """In frames whose first axis lies along the cycle, the other axes hold the multipliers that decide stability."""
    frames = np.linalg.qr(step.velocities[:, :, None], mode="complete")[0]
    turned = frames.transpose(0, 2, 1) @ step.transfers @ np.roll(frames, 1, axis=0)
    product, log_scale = np.eye(turned.shape[1] - 1), 0.0
    for factor in turned[:, 1:, 1:]:
        product = factor @ product
        norm = abs(product).max() + 1e-300
        product, log_scale = product / norm, log_scale + np.log(norm)
    multipliers = np.linalg.eigvals(np.nan_to_num(product)).astype(complex) * np.exp(min(log_scale, 700))
    # Radau points would also damp a direction that grows too fast for its interval.
    resolved = np.linalg.eigvals(np.nan_to_num(step.stretch)).real.max() < 4
    error = abs(np.log(abs(turned[:, 0, 0])).sum())
    return Solution(cycle, step.tangent, multipliers, float(error) if resolved and np.isfinite(error) else np.inf)


def _phases(widths: np.ndarray) -> np.ndarray:
    return (widths.cumsum() - widths)[:, None] + widths[:, None] * _NODES
