"""Stability at an equilibrium that lacks some states, where eigenvalues alone do not tell it.

Either a rate is not smooth there, or an invader's growth rate when rare is exactly 0.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from meanfield._systems import System

_TRACE = 1e-5  # Of its typical size: an invader that is rare, and whose square is still far above rounding.


class Linearization(NamedTuple):
    """In place of a number that does not exist, inf stands for growth, -inf for decay, and NaN for not known."""

    spectrum: np.ndarray
    invasion: dict[str, float]
    smooth: bool  # Whether a Jacobian exists. Without one, the spectrum tells stability and nothing more.


class _Frame(NamedTuple):
    """The `free` states, and a column of `moves` for each: it grows at the cost of the largest share in its group."""

    free: np.ndarray
    moves: np.ndarray


def _frame(system: System, state: np.ndarray) -> _Frame:
    moves, free = np.eye(len(state)), np.ones(len(state), bool)
    for group in system.shares:
        members = [system.states.index(name) for name in group]
        largest = members[state[members].argmax()]
        moves[largest, members], free[largest] = -1, False
    return _Frame(np.flatnonzero(free), moves[:, free])


def one_sided(system: System, state: np.ndarray, pieces: Any = None) -> Linearization:
    """The eigenvalues and invasion rates from one-sided derivatives, for each set of states that feed one another."""
    free, moves = _frame(system, state)
    absent, count = state[free] == 0, len(free)
    # Mixtures of the absent states show what no one of them does alone, as in sqrt(x * y).
    mixtures = absent[:, None] * np.exp(np.outer(np.cos(1 + 2.4 * np.arange(count)), [0, 0.3, -0.3, 1, -1, 2, -2]))
    terms = system._leading(state[:, None], np.hstack([moves, moves @ mixtures]), pieces)
    slopes, orders = terms.slope[free], terms.order[free, :count]
    jacobian, mixed = slopes[:, :count], slopes[:, count:]
    with np.errstate(all="ignore"):
        linear = np.isclose(np.nan_to_num(jacobian, posinf=0, neginf=0) @ mixtures, mixed, rtol=1e-9, atol=1e-14)
    curved = ~linear.all(axis=1) & np.isfinite(jacobian).all(axis=1)
    smooth = np.isfinite(jacobian).all() and not curved.any()
    # An infinite slope makes a link of any order count, since sqrt(x ** 2) is of the first order again.
    links = (jacobian != 0) if smooth else np.isfinite(orders) | np.outer(curved, absent)
    labels = connected_components(links, connection="strong")[1]
    spectrum = np.empty(count, complex)
    invasion: dict[int, float] = {}
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        block = jacobian[np.ix_(members, members)]
        if np.isfinite(block).all() and not (curved & absent)[members].any():
            spectrum[members] = np.linalg.eigvals(block)
        elif not absent[members].all():
            spectrum[members] = np.nan
        elif np.isfinite(block).all():
            growth = mixed[members] - system.discrete * mixtures[members]
            spectrum[members] = np.inf if (growth > 0).all(axis=0).any() else np.nan
        else:
            spectrum[members] = _steep_growth(block, system.discrete)
        rate = (abs(spectrum[members]) if system.discrete else spectrum[members].real).max()
        invasion |= {int(free[index]): float(rate) for index in members if absent[index]}
    return Linearization(spectrum, {system.states[index]: invasion[index] for index in sorted(invasion)}, bool(smooth))


def _steep_growth(block: np.ndarray, discrete: bool) -> float:
    """The growth of absent states that feed one another, some with an infinite slope."""
    if len(block) == 1:
        return np.nan if discrete and block[0, 0] < 0 else block[0, 0]
    labels = connected_components(block != 0, connection="strong")[1]
    in_a_loop = (block == np.inf) & (labels[:, None] == labels)
    return np.inf if in_a_loop.any() and (block > -np.inf).all() else np.nan


def grows_from_neutral(system: System, state: np.ndarray, invader: int, sizes: np.ndarray) -> bool:
    """Whether a trace of an absent state grows, although its growth per head falls to 0 as it gets rare.

    A few long implicit steps bring the other states into balance with the trace. Its growth there decides.
    """
    free, moves = _frame(system, state)
    matrix = system.jacobian(state)[free] @ moves - system.discrete * np.eye(len(free))
    if not np.isfinite(matrix).all():
        return False
    speeds = abs(np.linalg.eigvals(matrix))
    speeds = speeds[speeds > 1e-7 * speeds.max()] if speeds.max() > 1e-12 else np.ones(1)
    step = np.linalg.inv(0.05 * speeds.min() * np.eye(len(free)) - matrix)

    def change(at: np.ndarray) -> np.ndarray:
        return system(at) - system.discrete * at

    near = state + moves @ (_TRACE * sizes[free] * (free == invader))
    for _ in range(8):
        near = np.maximum(near + moves @ (step @ change(near)[free]), 0)
    return bool(change(near)[invader] > 1e-13 * max(speeds.max(), system.discrete) * near[invader] > 0)
