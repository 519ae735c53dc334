"""Where the patch-level mean field leads from its start, and whether it would stay there."""

from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import linalg

from abm.errors import listing
from ecotone._bridge.bound import Bound
from ecotone._bridge.patch_level import MOST_IMPLICIT, PatchEquations

_EIGENVALUES, _MOST_STEPS = 10, 3000
_MOST_DENSE = 2 * MOST_IMPLICIT
_ABSENT = 1e-6  # A chance below this counts as none.
_NUDGE = 1e-8
_NEUTRAL = 1e-6  # Times the pace. Differences cannot tell a smaller rate of growth from 0.
_RESTLESS = "The chances are those of one moment."
_UNSTABLE = "That equilibrium is unstable: the least disturbance leads away from it."
_UNDAMPED = "Some disturbance of that equilibrium neither grows nor fades at first, so it may not last."


class Rest(NamedTuple):
    chances: np.ndarray  # By state and node.
    equilibria: list[dict[str, Any]]  # The one that the start leads to, if it leads to one.
    caveats: list[str]


def find(bound: Bound) -> Rest:
    equations, states = PatchEquations(bound), bound.rules.states
    pace = abs(equations(np.full(len(equations.start), 1 / len(states)) * (0.5 + equations.start))).max() or 1
    values, settled = _followed(equations, bound.dt, pace)
    chances = equations.by_state(values).clip(0)
    if not settled:
        return Rest(chances, [], [f"The equations did not come to rest. {_RESTLESS}"])
    near = _Linearized(equations, chances, pace)
    found: dict[str, Any] = {
        "state": dict(zip(states, chances.mean(axis=1).tolist(), strict=True)),
        "stable": None,
        "eigenvalues": [],
        "invaded_by": [],
    }
    if (invaders := near.invaders()) is None:
        doubt = "Whether an absent state can invade is not known: its growth when rare has no rate that could be found."
        return Rest(chances, [found], [doubt])
    if len(invaders):
        found |= {"stable": False, "invaded_by": [states[each] for each in np.unique(invaders // chances.shape[1])]}
        if equations.start[invaders].any():  # They have only become rare, and will be back.
            who = listing(found["invaded_by"])
            passing = f"The equations do not come to rest: they linger at a state that {who} can invade. {_RESTLESS}"
            return Rest(chances, [], [passing])
    elif len(lingering := near.barely_held_off(_could_return(bound, equations))):
        who = listing([states[each] for each in np.unique(lingering // chances.shape[1])])
        doubt = f"The equations linger at a state that hardly holds off {who}. They may leave it again, as on a cycle."
        return Rest(chances, [], [f"{doubt} {_RESTLESS}"])
    if len(equations.start) > _MOST_DENSE:
        return Rest(chances, [found], [] if len(invaders) else ["With so many patches, only invasion was checked."])
    eigenvalues = near.eigenvalues()
    if bound.dt:
        eigenvalues = 1 + bound.dt * eigenvalues
    growth = (abs(eigenvalues) - 1) / bound.dt if bound.dt else eigenvalues.real
    leading = eigenvalues[np.lexsort((-eigenvalues.imag, -growth))[:_EIGENVALUES]]
    fastest = growth.max(initial=-np.inf)
    found |= {"stable": bool(fastest < -_NEUTRAL * pace), "eigenvalues": [[z.real, z.imag] for z in leading.tolist()]}
    if found["stable"] or len(invaders):
        return Rest(chances, [found], [])
    return Rest(chances, [found], [_UNSTABLE if fastest > _NEUTRAL * pace else _UNDAMPED])


def _could_return(bound: Bound, equations: PatchEquations) -> np.ndarray:
    """For each unknown, whether the start had it and a rule can renew it. Bare ground is no invader."""
    renewed = np.isin(
        np.arange(len(bound.rules.states)), [new for rule in bound.rules.rules for _, new in rule.changes if new]
    )
    return (equations.by_state(equations.start > 0) & renewed[:, None]).ravel()


def _followed(equations: PatchEquations, dt: float | None, pace: float) -> tuple[np.ndarray, bool]:
    """The last unknowns, and whether they are at rest."""
    still = (1e-11 if len(equations.start) <= MOST_IMPLICIT else 1e-7) * pace
    values = equations.start
    if dt:
        change = equations(values)
        for _ in range(_MOST_STEPS):
            if abs(change).max() < still:
                return values, True
            values = (values + dt * change).clip(0)
            before, change = change, equations(values)
        # A map that only creeps on has become its flow, which can be followed in long strides.
        if not abs(change - before).max() < 0.01 * abs(change).max():
            return values, False
    integrals = np.zeros(len(equations.by_state(values)))
    for solver in islice(equations.steps(0, np.append(values, integrals), 1e9 / pace), _MOST_STEPS):
        if abs(equations(solver.y)).max() < still:
            return solver.y, True
    return solver.y, False


class _Linearized:
    """By differences, along moves from each node's likeliest state to its others."""

    def __init__(self, equations: PatchEquations, chances: np.ndarray, pace: float) -> None:
        self._equations, self._pace, self._nodes = equations, pace, chances.shape[1]
        self._values = chances.ravel()
        self._likeliest = chances.argmax(axis=0) * self._nodes + np.arange(self._nodes)
        habitable = np.flatnonzero(np.tile(chances.any(axis=0), len(chances)))
        self._free = np.setdiff1d(habitable, self._likeliest)
        self._absent = self._free[self._values[self._free] < _ABSENT]

    def eigenvalues(self) -> np.ndarray:
        response = self._response(self._values, self._free, _NUDGE)
        return np.linalg.eigvals(_matrix(response, len(self._free))).astype(complex)

    def invaders(self) -> np.ndarray | None:
        """Of the absent unknowns, those that grow fastest, if any grows. None if that cannot be told."""
        absent, nobody = self._absent, self._absent[:0]
        if not len(absent):
            return nobody
        without, everywhere = self._values.copy(), np.ones(len(absent))
        without[absent] = 0
        response, finer = (self._response(without, absent, nudge) for nudge in (_NUDGE, _NUDGE / 100))
        totals = response(everywhere)
        if not abs(totals - finer(everywhere)).max() < 1e-4 * self._pace:
            return None  # The rates are not smooth there.
        # Absent states can only feed each other, so the rows' totals bound their growth.
        if totals.max() <= _NEUTRAL * self._pace:
            return nobody
        if not (leading := _leading(response, len(absent))):
            return None
        growth, vector = leading
        return absent[vector > 1e-4 * vector.max()] if growth > _NEUTRAL * self._pace else nobody

    def barely_held_off(self, candidates: np.ndarray) -> np.ndarray:
        """The absent ones among the `candidates` that fade no faster than rounding can tell."""
        lost = self._absent[candidates[self._absent]]
        leading = _leading(self._response(self._values, lost, _NUDGE), len(lost)) if len(lost) else None
        if not leading or leading[0] < -10 * _NEUTRAL * self._pace:
            return lost[:0]
        return lost[leading[1] > 1e-4 * leading[1].max()]

    def _response(self, values: np.ndarray, unknowns: np.ndarray, nudge: float) -> Callable[[np.ndarray], np.ndarray]:
        """The Jacobian among some unknowns, as a function of a direction that is nowhere negative."""
        base = self._equations(values)

        def along(direction: np.ndarray) -> np.ndarray:
            moved = values.copy()
            moved[unknowns] += nudge * direction
            np.subtract.at(moved, self._likeliest[unknowns % self._nodes], nudge * direction)
            return (self._equations(moved) - base)[unknowns] / nudge

        return along


def _matrix(response: Callable[[np.ndarray], np.ndarray], size: int) -> np.ndarray:
    return np.reshape([response(each) for each in np.eye(size)], (size, size)).T


def _leading(response: Callable[[np.ndarray], np.ndarray], size: int) -> tuple[float, np.ndarray] | None:
    """The largest real part of an eigenvalue, and the sizes of its vector's entries."""
    if size <= _MOST_DENSE:
        values, vectors = np.linalg.eig(_matrix(response, size))
    else:
        operator = linalg.LinearOperator(
            (size, size), lambda each: response(each.clip(0)) - response((-each).clip(0)), dtype=float
        )
        try:
            values, vectors = linalg.eigs(operator, 1, which="LR", v0=np.ones(size), tol=1e-3, maxiter=30)
        except linalg.ArpackError:
            return None
    return float(values.real.max()), abs(vectors[:, values.real.argmax()])
