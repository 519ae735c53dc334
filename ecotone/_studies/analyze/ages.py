"""The equilibria of a model with ages, and what can be told of their stability without following the ages."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import root

from abm.errors import Unsupported
from ecotone._result.analysis import AgeAnalysis, AgeSubject

_MOST_STATES, _STARTS = 6, 8
_ABSENT, _SAME = 1e-7, 1e-6  # Covers.
_AT_REST, _NEUTRAL = 1e-10, 1e-6  # Times the pace.
_RENEWAL = "With ages, these are the covers at which as many cells enter each state as leave it, over all their ages."
_UNTOLD = (
    "Where stability is not told, no absent state can invade, but the delays that ages bring may still cause cycles. "
    "`compare` follows the equations by age."
)
_CONTINUUM = "A continuum is listed by one of its points. Where on it the model ends depends on the way there."


def analyze(subject: AgeSubject) -> AgeAnalysis:
    if (count := len(subject.states)) > _MOST_STATES:
        raise Unsupported(
            f"with ages, analyze takes at most {_MOST_STATES} states, but here are {count}. Use `compare`."
        )
    search = _Search(subject)
    faces = (face for size in range(1, count + 1) for face in combinations(range(count), size))
    found = [each for face in faces for each in search.on(face)]
    caveats = [*subject.caveats, _RENEWAL]
    if any(each["kind"] == "stability not told" for each in found):
        caveats.append(_UNTOLD)
    if any(each["kind"] == "continuum" for each in found):
        caveats.append(_CONTINUUM)
    return AgeAnalysis(subject.name, found, caveats)


class _Search:
    """Unknowns are by stratum and then by state."""

    def __init__(self, subject: AgeSubject) -> None:
        self._subject, self._totals = subject, subject.totals
        self._shape = len(subject.totals), len(subject.states)
        self._generator = np.random.default_rng(0)
        self._pace = max(abs(subject.change(self._start(range(self._shape[1])))).max() for _ in range(4)) or 1

    def on(self, face: tuple[int, ...]) -> Iterator[dict[str, Any]]:
        """Those at which just these states are present. It is a search, and no proof."""
        inside = np.tile(np.isin(np.arange(self._shape[1]), face), self._shape[0])
        moves = np.zeros((len(inside), self._shape[0] * (len(face) - 1)))
        moves[inside] = np.kron(np.eye(self._shape[0]), null_space(np.ones((1, len(face)))))
        known: list[np.ndarray] = []
        for _ in range(_STARTS if len(face) > 1 else 1):
            state = self._rest_from(self._start(face), moves)
            covers = state.reshape(self._shape).sum(axis=0)
            is_new = all(abs(state - each).max() > _SAME for each in known)
            is_rest = abs(self._subject.change(state)).max() < _AT_REST * self._pace
            if (
                is_new
                and is_rest
                and covers[list(face)].min() > _ABSENT
                and np.isclose(covers.sum(), self._totals.sum())
            ):
                known.append(state)
                yield (found := self._described(state, moves, inside))
                if found["kind"] == "continuum":
                    return

    def _start(self, face: Any) -> np.ndarray:
        shares = np.zeros(self._shape[1])
        shares[list(face)] = self._generator.dirichlet(np.full(len(face), 0.7))
        return np.outer(self._totals, shares).ravel()

    def _rest_from(self, start: np.ndarray, moves: np.ndarray) -> np.ndarray:
        if not moves.size:
            return start

        def change(place: np.ndarray) -> np.ndarray:
            state = start + moves @ (place - 1)
            return (self._subject.change(state.clip(0)) / self._pace - state.clip(None, 0)) @ moves

        return (start + moves @ (root(change, np.ones(moves.shape[1]), tol=1e-12).x - 1)).clip(0)

    def _described(self, state: np.ndarray, moves: np.ndarray, inside: np.ndarray) -> dict[str, Any]:
        """The flow of mean rates tells invasion, and by its determinant an odd number of directions that repel."""
        subject, slopes = self._subject, self._subject.slopes(state) / self._pace
        within = np.linalg.eigvals(moves.T @ slopes @ moves) if moves.size else np.empty(0)
        growth, invaders = -np.inf, []
        if len(absent := np.flatnonzero(~inside)):
            rates, vectors = np.linalg.eig(slopes[np.ix_(absent, absent)])
            growth, growing = rates.real.max(), abs(vectors[:, rates.real > _NEUTRAL]).sum(axis=1)
            invaders = [subject.states[each] for each in np.unique(absent[growing > 1e-6] % self._shape[1])]
        kind, stable = "stability not told", None
        if (abs(within) < _NEUTRAL).any():
            kind = "continuum"
        elif invaders or np.prod(-within).real < 0:
            kind, stable = "unstable", False
        elif growth < -_NEUTRAL and (subject.is_linear or not moves.size):
            kind, stable = "stable", True
        covers = dict(zip(subject.states, state.reshape(self._shape).sum(axis=0).tolist(), strict=True))
        return {"state": covers, "kind": kind, "stable": stable, "invaded_by": invaders}
