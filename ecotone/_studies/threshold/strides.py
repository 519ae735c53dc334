"""Where equations lead that are dear to work out, as a map over a whole period of seasons is.

They are followed in ever longer implicit strides, which end as Newton's method. A map takes a few true steps first,
and is then followed as x' = F(x) - x. Strides can rest where the equations cannot, so the end is checked.
"""

import numpy as np

from ecotone._kinds.interface.focus import Problem

_TRUE_STEPS, _MOST_STRIDES = 3, 150
_FARTHEST, _LEAST_KEPT = 0.1, 0.01  # In one stride: the change of a cover, and the share of it that is left.
_LONGEST = 1e9  # In steps of a map, or in turnovers.
_STILL, _NEUTRAL, _REPELLING = 1e-3, 1e-9, 1e-6


def end(problem: Problem, gone: float) -> np.ndarray | None:
    """The state at rest, or None if none was found that attracts. Below `gone`, an unknown is followed no closer."""
    state, stride = problem.start, 0.3
    for _ in range(_TRUE_STEPS if problem.dt else 0):
        state = np.maximum(problem.change(state), 0)
    for _ in range(_MOST_STRIDES):
        present = np.flatnonzero(state > 0)
        own, change = state[present], _change(problem, state)[present]
        slopes = _slopes(problem, state)[np.ix_(present, present)]
        if not (np.isfinite(change).all() and np.isfinite(slopes).all()):
            return None
        rates, followed = np.linalg.eigvals(slopes), own > gone
        growth = rates.real.max()
        stride = min(10 * stride, 0.9 / growth if growth > 0 else _LONGEST, _LONGEST)
        step = np.linalg.solve(np.eye(len(own)) / stride - slopes, change)
        if stride > 1e4 and (abs(step) < _STILL * own)[followed].all() and step[~followed].sum() <= 0:
            repels = (abs(1 + rates).max() - 1 if problem.dt else growth) > _REPELLING
            return None if repels else state + np.bincount(present, step * followed, len(state))
        excess = max(abs(step).max() / _FARTHEST, (-step / own)[followed].max() / (1 - _LEAST_KEPT), 1)
        state = np.bincount(present, np.maximum(own + step / excess, _LEAST_KEPT * own), len(state))
    return None


def invades(residents: Problem, rare: Problem, gone: float) -> bool | None:
    """By the growth of what the `rare` start adds, and of all that comes of it."""
    if (settled := end(residents._replace(pace=rare.pace), gone)) is None:
        return None
    slopes, absent = _slopes(rare, settled), settled == 0
    if np.isnan(slopes).any():
        return None
    reached = absent & (rare.start > residents.start)
    for _ in settled:
        reached |= absent & slopes[:, reached].any(axis=1)
    block = slopes[np.ix_(reached, reached)]
    return bool(np.isinf(block).any() or np.linalg.eigvals(block).real.max(initial=0) > _NEUTRAL)


def _change(problem: Problem, state: np.ndarray) -> np.ndarray:
    return problem.change(state) - state if problem.dt else problem.change(state) / (problem.pace or 1)


def _slopes(problem: Problem, state: np.ndarray) -> np.ndarray:
    assert problem.slopes
    return problem.slopes(state) - np.eye(len(state)) if problem.dt else problem.slopes(state) / (problem.pace or 1)
