"""Where a flow's branches of cycles start: at Hopf points, and at cycles that trajectories reach."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from meanfield._attractors import followed
from meanfield._basins import advance
from meanfield._collocation import Chart, Cycle
from meanfield._cycle_curve import SMALLEST, CycleCurve, scaled
from meanfield._diagram import Bifurcation, Branch, CycleBranch, Diagram, Orbit
from meanfield._reduced import Reduced
from meanfield._trajectories import trajectory

_MOST_BRANCHES, _MOST_PROBES = 12, 5
_VALUES, _ROUNDS, _STEPS = 12, 10, 120


class _Lap(NamedTuple):
    """Rows of states once around a cycle, or nearly so, at `times` from 0."""

    value: float
    times: np.ndarray
    states: np.ndarray


def follow(system: Reduced, diagram: Diagram, start: np.ndarray) -> None:
    """Add the `cycles` to a diagram that has its equilibria, and `orbits` where nothing found is stable."""
    hopfs = [each for each in diagram.bifurcations if each.kind == "hopf" and not each.corner]
    for hopf in sorted(hopfs, key=lambda each: not each.stable_side):
        if not any(_ends_at(each, side, hopf, diagram) for each in diagram.cycles for side in (0, -1)):
            _from_hopf(system, diagram, hopf)
    for lap in _laps(system, diagram, start):
        _from_lap(system, diagram, lap)
    tried: list[float] = []
    while len(tried) < _MOST_PROBES and (value := _unexplained(diagram, tried)) is not None:
        tried.append(value)
        flow = system.at({diagram.parameter: value}).system
        end, count = followed(flow, flow._rescaled(start), briefly=True), len(diagram.cycles)
        if end.kind == "cycle" and end.period:
            times = np.linspace(0, end.period, 2000)
            course = trajectory(flow, flow._rescaled(np.maximum(end.points[0], 0)), times)
            if course.ended == "time":
                _from_lap(system, diagram, _Lap(value, times, course.states))
        if len(diagram.cycles) == count:
            diagram.orbits.append(Orbit(value, end.kind, end.period, end.lyapunov, end.points))
    diagram.orbits.sort(key=lambda each: each.value)
    for index, side, hopf in product(range(len(diagram.cycles)), (0, -1), hopfs):
        if _ends_at(diagram.cycles[index], side, hopf, diagram):
            diagram.cycles[index] = _joined(
                system.at({diagram.parameter: hopf.value}), diagram.cycles[index], side, hopf
            )


def _chart(system: Reduced, diagram: Diagram, present: np.ndarray) -> Chart | None:
    """None if no more cycles are wanted, or if their stability could not be told: pairs have no Jacobian at a face."""
    if len(diagram.cycles) >= _MOST_BRANCHES or (system.pairs and not present.all()):
        return None
    chart = Chart(system, diagram.parameter, present)
    return chart if len(chart.coordinates(np.ones(len(present)))) > 1 else None


def _ends_at(branch: CycleBranch, side: int, hopf: Bifurcation, diagram: Diagram) -> bool:
    return bool(
        branch.ends[side] == "hopf"
        and abs(branch.values[side] - hopf.value) < 0.01 * np.ptp(diagram.span)
        and np.allclose(branch.points[side].mean(axis=0), list(hopf.state.values()), rtol=3 * SMALLEST, atol=0)
        and np.ptp(branch.points[side], axis=0).any()
        and abs(branch.values[side] - hopf.value)
        <= min(abs(branch.values[side] - each.value) for each in diagram.bifurcations if each.kind == "hopf") + 1e-9
    )


def _joined(system: Reduced, branch: CycleBranch, side: int, hopf: Bifurcation) -> CycleBranch:
    """With the Hopf point itself at one end, as a cycle of no size."""
    state = np.array(list(hopf.state.values()))
    eigenvalues = system.spectra(state[system.free, None])[0]
    turning = abs(eigenvalues - 2j * np.pi / branch.periods[side]).argmin()
    period = 2 * np.pi / eigenvalues[turning].imag
    multipliers = np.exp(period * np.delete(eigenvalues, turning))
    place = len(branch.values) if side else 0
    return replace(
        branch,
        values=np.insert(branch.values, place, hopf.value),
        periods=np.insert(branch.periods, place, period),
        stable=np.insert(branch.stable, place, branch.stable[side]),
        multipliers=np.insert(branch.multipliers, place, multipliers[np.argsort(-abs(multipliers))], axis=0),
        points=[*branch.points[:place], state[None], *branch.points[place:]],
    )


def _from_hopf(system: Reduced, diagram: Diagram, hopf: Bifurcation) -> None:
    state = np.array(list(hopf.state.values()))
    if (chart := _chart(system, diagram, state > 0)) is None:
        return
    center = chart.coordinates(state)
    values, vectors = np.linalg.eig(np.nan_to_num(chart.linearized(center[None], hopf.value)[1][0, :, :-1]))
    index = np.where(values.imag > 0, abs(values.real) / abs(values), np.inf).argmin()
    if not values[index].imag > 0:
        return
    rest = Cycle(np.full(16, 1 / 16), np.zeros(0), float(np.log(2 * np.pi / values[index].imag)), hopf.value)
    ellipse = Cycle(rest.widths, (np.exp(2j * np.pi * rest.phases)[..., None] * vectors[:, index]).real, 0, 0)
    curve = CycleCurve(chart, diagram.span)
    low, high = diagram.span
    room = 1e-3 * (high - low)
    for amplitude in (SMALLEST, SMALLEST / 10, SMALLEST / 100):  # A steep sigmoid leaves little room for an ellipse.
        first = curve.correct(rest._replace(nodes=center).moved(ellipse, amplitude / ellipse.amplitude), ellipse)
        if first and max(low, hopf.value - room) < first.cycle.value < min(high, hopf.value + room):
            nodes, end = curve.follow(first)
            diagram.cycles.append(curve.branch(nodes, ("hopf", end)))
            return


def _from_lap(system: Reduced, diagram: Diagram, lap: _Lap) -> None:
    present = lap.states.max(axis=0) > 1e-9 * system.sizes
    if diagram._has_cycle(lap.value, lap.times[-1], lap.states) or (chart := _chart(system, diagram, present)) is None:
        return
    curve = CycleCurve(chart, diagram.span)
    guess = Cycle.through(lap.times / lap.times[-1], chart.coordinates(lap.states), lap.times[-1], lap.value)
    first = curve.at_value(guess)
    if first is None or not first.clear or diagram._has_cycle(lap.value, first.period, first.points):
        return
    forward = curve.follow(first)
    if forward.end == "closed":
        diagram.cycles.append(curve.branch(forward.nodes, ("closed", "closed")))
        return
    backward = curve.follow(first._replace(tangent=scaled(first.tangent, -1)))
    nodes = [node._replace(tangent=scaled(node.tangent, -1)) for node in backward.nodes[:0:-1]] + forward.nodes
    diagram.cycles.append(curve.branch(nodes, (backward.end, forward.end)))


def _laps(system: Reduced, diagram: Diagram, start: np.ndarray) -> Iterator[_Lap]:
    """Rough trajectories at many values and from several starts at once. Those that stop swinging are soon dropped."""
    low, high = diagram.span
    present = system.system.parameters[system.system._items(diagram.parameter)[0]]
    values = low + (high - low) * (np.arange(_VALUES) + 0.4871) / _VALUES
    values = np.append(values, present) if low < present < high else values
    others = system.sizes[:, None] * np.exp(1.5 * np.random.default_rng(0).standard_normal((len(start), 3)))
    starts = np.column_stack([start, others])
    values, starts = np.tile(values, starts.shape[1]), np.repeat(starts, len(values), axis=1)
    points = system.at({diagram.parameter: values}).system._rescaled(starts)[system.free]
    step, times, rows = np.full(len(values), 1e-3), np.zeros((1, len(values))), points[None]
    for round_ in range(_ROUNDS):
        some, later, taken = system.at({diagram.parameter: values}), [], []
        for _ in range(_STEPS):
            moved, next_step = advance(some, points, step)
            taken.append(step * (moved != points).any(axis=0))
            later.append(points := moved)
            step = next_step
        times, rows = np.vstack([times, times[-1] + np.cumsum(taken, axis=0)]), np.concatenate([rows, later])
        spans = np.ptp(rows[-_STEPS // 2 :], axis=0) / system.size(points)
        going = spans.max(axis=0) > 1e-3
        for column in np.flatnonzero(going):
            course = rows[:, :, column]
            if closed := _closed(times[:, column], course):
                here = system.at({diagram.parameter: values[column]})
                yield _Lap(float(values[column]), closed[0], here.embed(closed[1].T).T)
            swings = np.count_nonzero(np.diff(np.sign(np.diff(course[:: _STEPS // 12, spans[:, column].argmax()]))))
            going[column] = not closed and swings >= min(round_, 2 + round_ // 2)
        values, points, step, times, rows = (each[..., going] for each in (values, points, step, times, rows))
        if not going.any():
            return


def _closed(times: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The times and rows of a trajectory's last lap, if it ends about where it began."""
    times, moved = np.unique(times, return_index=True)
    rows = rows[moved]
    recent = rows[len(rows) // 2 :]
    if not np.isfinite(rows).all():
        return None
    series = rows[:, (np.ptp(recent, axis=0) / (rows.max(axis=0) + 1e-300)).argmax()]
    series = series - (series[len(rows) // 2 :].min() + series[len(rows) // 2 :].max()) / 2
    before = np.flatnonzero((series[:-1] < 0) & (series[1:] >= 0))[-2:]
    if len(before) < 2 or before[1] - before[0] < 12:
        return None
    first, last = (np.interp(0, series[index : index + 2], times[index : index + 2]) for index in before)
    lap = np.unique([first, *times[before[0] + 1 : before[1] + 1], last])
    lap = np.interp(np.linspace(0, len(lap) - 1, 600), np.arange(len(lap)), lap)
    states = np.maximum(CubicSpline(times, rows)(lap), 0)
    closes = (abs(states[-1] - states[0]) <= 0.01 * np.ptp(states, axis=0) + 1e-9 * rows.max(axis=0)).all()
    return (lap - first, states) if closes else None


def _unexplained(diagram: Diagram, tried: list[float]) -> float | None:
    """The middle of the widest stretch with nothing stable. One that has been tried is cut there, if it is wide."""
    low, high = diagram.span
    branches: list[Branch | CycleBranch] = [*diagram.branches, *diagram.cycles]
    covered = sorted(
        (min(pair), max(pair))
        for branch in branches
        for pair, stable in zip(pairwise(branch.values), branch.stable[:-1] & branch.stable[1:], strict=True)
        if stable
    )
    # Where the start only came to rest or ran away, there is no cycle to look for nearby.
    reach = {each.value: 0.15 if each.kind in ("cycle", "chaos", "undecided") else 0.5 for each in diagram.orbits}
    margins = {value: reach.get(value, 0.001) * (high - low) for value in tried}
    covered = sorted([*covered, *((value - margin, value + margin) for value, margin in margins.items()), (high, high)])
    gaps, edge = [], low
    for first, last in covered:
        gaps.append((min(first, high) - edge, edge))
        edge = max(edge, last)
    width, edge = max(gaps)
    return float(edge + 0.5013 * width) if width > 0.005 * (high - low) else None
