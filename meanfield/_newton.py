"""Newton's method for equilibria, from many points at once."""

from typing import NamedTuple

import numpy as np

from meanfield._reduced import Reduced

_ITERATIONS = 70
_MOST_PHASE = 1e3  # Beyond it, a periodic function changes so fast, for the state's size, that anything passes for 0.
_VANISHED = 1e-14  # Of its typical size. A state that falls this low is taken to be absent.


class Seeds(NamedTuple):
    """One to a column. States that are 0 stay so."""

    points: np.ndarray
    per_capita: np.ndarray  # Whether to solve for zero growth per head, which keeps away from the boundary's roots.
    pieces: np.ndarray | None = None


def solve(system: Reduced, seeds: Seeds) -> tuple[np.ndarray, np.ndarray]:
    """Where each seed ends, and whether that is an equilibrium."""
    points, active = seeds.points.copy(), np.arange(seeds.points.shape[1])
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            some, old = system.take(active), points[:, active]
            pieces = None if seeds.pieces is None else seeds.pieces[:, active]
            step = _step(some, old, seeds.per_capita[active], pieces)
            if some.sigmoids:  # A full step would leap over a steep sigmoid.
                before, after = (some.switches(each, pieces)[some.corners :] for each in (old, old + step))
                step *= np.minimum(1, ((1 + abs(before) / 2) / abs(after - before)).min(axis=0))
            new = some.confine(np.clip(old + step, old / 100, 1000 * some.size(old)))
            new[new < _VANISHED * system.scale[:, None]] = 0
            points[:, active] = new
            moving = (abs(new - old) > 1e-13 * new).any(axis=0)
            active = active[moving & (1e15 * system.scale > new.T).all(axis=1)]
            if not len(active):
                break
        return points, is_root(system, points)


def polish(system: Reduced, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return solve(system, Seeds(system.confine(points), np.zeros(points.shape[1], bool)))


def first_step(system: Reduced, points: np.ndarray) -> np.ndarray:
    return _step(system, points, np.zeros(points.shape[1], bool), None)


def is_root(system: Reduced, points: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        scale = _error_scale(system, points, system.residual_jacobian(points))
        small = (1e-10 * scale >= abs(system.residual(points)).T) & np.isfinite(scale)
        if phases := system.system._compiled.phases:
            small &= abs(phases(system.embed(points), system.system._values)).max(axis=0)[:, None] < _MOST_PHASE
        return (small & (1e14 * system.scale > points.T)).all(axis=1)


def _error_scale(system: Reduced, points: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
    """For each point and equation, the size of what cancels in it."""
    terms = system.system._sizes(system.embed(points))[system.free].T
    return terms + np.nansum(abs(jacobian) * points.T[:, None, :], axis=2)


def _step(system: Reduced, points: np.ndarray, per_capita: np.ndarray, pieces: np.ndarray | None) -> np.ndarray:
    """Solved for relative changes, in equations scaled to one size, since states may differ a millionfold."""
    residual, jacobian = system.residual(points, pieces).T, system.residual_jacobian(points, pieces)
    scale, present, diagonal = _error_scale(system, points, jacobian) + 1e-300, points.T > 0, np.arange(len(points))
    target = np.where(present, -residual / scale, 0)
    matrix = np.where(present[:, :, None] & present[:, None], jacobian * points.T[:, None] / scale[:, :, None], 0)
    matrix[:, diagonal, diagonal] += target * per_capita[:, None] + ~present
    usable = np.isfinite(matrix).all(axis=(1, 2)) & (abs(target).max(axis=1) > 4e-16)
    regular = usable & (np.linalg.slogdet(np.nan_to_num(matrix))[1] > -25)
    step = np.zeros_like(target)
    step[regular] = np.linalg.solve(matrix[regular], target[regular, :, None])[..., 0]
    if (singular := usable & ~regular).any():  # As on a continuum: take the shortest step that does the most.
        left, values, right = np.linalg.svd(matrix[singular])
        along = np.einsum("pij,pi->pj", left, target[singular]) / np.where(values > 1e-12, values, np.inf)
        step[singular] = np.einsum("pji,pj->pi", right, along)
    return step.T * points
