"""Lyapunov exponents: how fast nearby trajectories part."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components

from meanfield._reduced import Reduced
from meanfield._systems import State, System
from meanfield._trajectories import Stopped, guard, trajectory


def lyapunov_exponents(
    system: System, start: State | None = None, *, time: float = 5000, burn_in: float = 1000
) -> np.ndarray:
    """All the exponents on the simplex, largest first, averaged over `time` after `burn_in`.

    The largest is positive in chaos, 0 on a flow's cycle or a map's closed curve, and negative at a stable
    equilibrium. The error falls as 1/time on a regular attractor, and as 1/√time in chaos.
    """
    reduced = Reduced(system)
    try:
        if system.discrete:
            settled = orbit(system, system._start(start), int(burn_in) + int(time))[int(burn_in) :]
            return np.sort(stretching(reduced, settled, len(reduced.free)).mean(axis=0))[::-1]
        course = trajectory(system, start, [burn_in])
        if course.ended != "time":
            raise Stopped(course.ended)
    except Stopped as stop:
        raise ValueError(f"the trajectory has no exponents, since it becomes {stop}.") from None
    return np.sort(_of_flow(reduced, course.states[0, reduced.free], time))[::-1]


def orbit(system: System, state: np.ndarray, count: int) -> np.ndarray:
    """The next `count` states of a map, a row for each."""
    rows, check = np.empty((count, len(state))), guard(system)
    with np.errstate(all="ignore"):
        for index in range(count):
            rows[index] = state = system._rescaled(system._evaluate(state))
            check(state)
    return rows


def stretching(system: Reduced, states: np.ndarray, directions: int) -> np.ndarray:
    """For each step of an orbit, the logarithm of the stretch of each of the leading directions."""
    points = states[:, system.free].T
    size = system.size(points).max(axis=1)
    jacobians = system.jacobian(points) * size / size[:, None]
    frame = _tilted(len(size))[:, :directions]
    stretches = np.empty((len(states), directions))
    for index, jacobian in enumerate(jacobians):
        if directions == 1:
            frame = jacobian @ frame
            stretches[index] = length = np.sqrt(frame[:, 0] @ frame[:, 0])
            frame = frame / length if length else _tilted(len(size))[:, :1]
        else:
            frame, triangle = np.linalg.qr(jacobian @ frame)
            stretches[index] = abs(triangle.diagonal())
    with np.errstate(divide="ignore"):
        return np.log(stretches)


def growth_along(system: Reduced, states: np.ndarray, durations: np.ndarray) -> dict[str, float]:
    """For each kind that the rows of an orbit lack, the logarithm of the factor by which a trace grows over them all.

    Each row lasts for its one of the `durations`. For pairs it is approximate: a trace is taken to cluster at once.
    """
    absent = np.flatnonzero(~system.amounts(states).any(axis=0))
    if not len(absent):
        return {}
    if system.pairs:
        times = (np.arange(16) + 0.5) / 16 * durations.sum()
        rates = [
            system.pairs.invasion(system.system, row) for row in states[np.searchsorted(durations.cumsum(), times)]
        ]
        return {kind: float(np.mean([each[kind] for each in rates]) * durations.sum()) for kind in rates[0]}
    jacobians = system.system.jacobian(states.T)[:, absent][:, :, absent]
    labels = connected_components((abs(jacobians) > 1e-30).any(axis=0), connection="strong")[1]
    growth: dict[int, float] = {}
    for label in np.unique(labels):
        block = jacobians[:, labels == label][:, :, labels == label]
        if not np.isfinite(block).all():
            total = block[~np.isfinite(block)].sum()
        elif system.system.discrete:
            total = _log_radius(block)
        else:
            block = block * durations[:, None, None]
            total = block.sum() if block.shape[1] == 1 else _log_radius(expm(block))
        growth |= dict.fromkeys(absent[labels == label].tolist(), float(total))
    return {system.kinds[index]: growth[index] for index in sorted(growth)}


def _log_radius(factors: np.ndarray) -> float:
    """The logarithm of the spectral radius of a product of matrices, of which the first acts first."""
    total = 0.0
    while len(factors) > 1:
        paired = 2 * (len(factors) // 2)
        factors = np.concatenate([factors[1:paired:2] @ factors[:paired:2], factors[paired:]])
        norms = abs(factors).max(axis=(1, 2)) + 1e-300
        factors, total = factors / norms[:, None, None], total + np.log(norms).sum()
    return total + np.log(abs(np.linalg.eigvals(factors[0])).max() + 1e-300)


def _tilted(count: int) -> np.ndarray:
    """An orthonormal frame that lies along no axis, since an axis may be an invariant direction."""
    return np.linalg.qr(np.random.default_rng(0).standard_normal((count, count)))[0]


def _of_flow(system: Reduced, point: np.ndarray, time: float) -> np.ndarray:
    """The frame turns with the flow and stays orthonormal (continuous QR), so nothing overflows."""
    count = len(point)

    def rates(_: float, values: np.ndarray) -> np.ndarray:
        point, frame = np.maximum(values[:count], 0), values[2 * count :].reshape(count, count)
        turned = frame.T @ system.jacobian(point) @ frame
        lower = np.tril(turned, -1)
        return np.concatenate([system.evaluate(point), turned.diagonal(), (frame @ (lower - lower.T)).ravel()])

    frame, total = _tilted(count), np.zeros(count)
    for _ in range(20):
        values = np.concatenate([point, np.zeros(count), frame.ravel()])
        tolerances = np.where(np.arange(len(values)) < count, 1e-16, 1e-7)
        values = solve_ivp(rates, (0, time / 20), values, "LSODA", [time / 20], rtol=1e-7, atol=tolerances).y[:, -1]
        point, frame = values[:count], np.linalg.qr(values[2 * count :].reshape(count, count))[0]
        total += values[count : 2 * count]
    return total / time
