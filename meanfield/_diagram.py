"""What a continuation finds, as plain data."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria: for each of the parameter's `values` along it, a row of `states`, and whether it is
    `stable`."""

    values: np.ndarray
    states: np.ndarray
    stable: np.ndarray


@dataclass(frozen=True)
class Bifurcation:
    """`kind` is "fold", "transcritical" (any crossing of two branches), "hopf", "flip" or "neimark-sacker".

    It is "non-smooth" where a power passes 1, so that an eigenvalue ceases to exist, or a jump ends a branch.
    At a `corner` of a ramp, a minimum or a maximum, eigenvalues jump across the border of stability. Without a
    `stable_side`, the equilibrium is unstable both before and after, so no resting system goes through the change.
    """

    kind: str
    value: float
    state: dict[str, float]
    corner: bool
    stable_side: bool


@dataclass(frozen=True, eq=False)
class CycleBranch:
    """A curve of cycles. For each of the parameter's `values` along it, it has one of the `periods`, rows of `points`
    around the cycle, a row of Floquet `multipliers`, and whether it is `stable`.

    The multipliers are in falling order of size, and lack a flow's 1 along the cycle. The `state` of each of the
    `bifurcations` is a point of its cycle, and a "flip" doubles the period. `ends` says why the branch stops at its
    first value and at its last:

    - "range": the parameter's range ends
    - "hopf": the cycle shrinks to an equilibrium
    - "flip": it merges with a cycle of half its period, or with a map's equilibrium
    - "infinite period": it runs into an equilibrium, as at a homoclinic or heteroclinic orbit
    - "extinction": one of its states dies out
    - "closed": the branch is a loop
    - "neutral": it is one of a family of closed orbits at a single value, and none of them attracts
    - "trough": a state falls too low for numbers to hold
    - "unstable": a map's cycle has become so unstable that it was left
    - "unresolved": it could not be followed further, or not accurately
    """

    values: np.ndarray
    periods: np.ndarray
    stable: np.ndarray
    multipliers: np.ndarray = field(repr=False)
    points: list[np.ndarray] = field(repr=False)
    bifurcations: list[Bifurcation]
    ends: tuple[str, str]

    @property
    def low(self) -> np.ndarray:
        """For each value, a row of the least that each state takes."""
        return np.array([each.min(axis=0) for each in self.points])

    @property
    def high(self) -> np.ndarray:
        return np.array([each.max(axis=0) for each in self.points])


class Orbit(NamedTuple):
    """Where the start leads at one `value`. The rest is as in an `Attractor`.

    A map's `kind` may also be "aperiodic": a closed curve, a long cycle or a slow approach, and not clearly chaos.
    """

    value: float
    kind: str
    period: float | None
    lyapunov: float | None
    points: np.ndarray


@dataclass(frozen=True, eq=False)
class Diagram:
    """`branches` and `bifurcations` are those of equilibria.

    A map's `orbits` are its orbit diagram. A flow has a few, at values where no equilibrium or cycle is stable.
    """

    parameter: str
    span: tuple[float, float]
    branches: list[Branch] = field(repr=False)
    bifurcations: list[Bifurcation]
    cycles: list[CycleBranch] = field(default_factory=list, repr=False)
    orbits: list[Orbit] = field(default_factory=list, repr=False)

    def _has_cycle(self, value: float, period: float, points: np.ndarray) -> bool:
        mark, width = outline(value, period, points), self.span[1] - self.span[0]
        return any(
            between(mark, np.column_stack([each.values, each.periods, each.low, each.high]), width)
            for each in self.cycles
        )


def outline(value: float, period: float, points: np.ndarray) -> np.ndarray:
    """What tells cycles apart, whatever their phase: the value, the period, and each state's least and greatest."""
    return np.concatenate([[value, period], points.min(axis=0), points.max(axis=0)])


def between(mark: np.ndarray, marks: np.ndarray, width: float) -> bool:
    """Whether a cycle's outline lies between two that follow each other along a branch.

    Its value may be off by a small part of the `width` of the range.
    """
    low, high = np.split(mark[2:], 2)
    slack = np.concatenate([[1e-3 * width, 0.01 * mark[1]], np.tile(0.02 * (high - low) + 1e-9 * high, 2)])
    above, below = mark >= np.minimum(marks[:-1], marks[1:]) - slack, mark <= np.maximum(marks[:-1], marks[1:]) + slack
    return bool((above & below).all(axis=1).any())
