"""A system in its independent coordinates: without the first state of each group of shares."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from meanfield._boundary import one_sided
from meanfield._compile import differentiate
from meanfield._pairs import Pairs
from meanfield._systems import Flow, System


class Reduced:
    """Points are arrays with a row for each free state. Parameters may be arrays, with a value for each point."""

    def __init__(self, system: System) -> None:
        if isinstance(system, Flow) and system.fire:
            raise ValueError("a flow under fire never rests. Analyze its time means with `averaged(flow)`.")
        self.system = system
        self.groups = [[system.states.index(name) for name in group] for group in system.shares]
        self.free = [index for index in range(len(system.states)) if all(index != group[0] for group in self.groups)]
        self.members = [[self.free.index(index) for index in group[1:]] for group in self.groups]
        self.is_share = np.array([any(index in group for group in self.groups) for index in self.free])
        self.sizes = typical_sizes(system)
        self.scale = self.sizes[self.free]
        self.pairs = Pairs(system) if isinstance(system, Flow) and system.pairs else None
        self.kinds = self.pairs.kinds if self.pairs else list(system.states)  # What can be present or absent.
        self.corners = 0 if system._composite else system._compiled.corner_count
        self.sigmoids = 0 if system._composite else system._compiled.sigmoid_count

    def at(self, changes: Mapping[str, Any]) -> Self:
        moved = copy.copy(self)
        moved.system = self.system.with_parameters(changes)
        return moved

    def take(self, chosen: np.ndarray | np.integer | int) -> Self:
        """For a subset of the points."""
        arrays = {name: value[chosen] for name, value in self.system.parameters.items() if np.ndim(value)}
        return self.at(arrays) if arrays else self

    def totals(self, points: np.ndarray) -> np.ndarray:
        return self.system._totals.values(points[:0], self.system._values)

    def embed(self, points: np.ndarray) -> np.ndarray:
        if not self.groups:
            return points
        states = np.empty((len(self.system.equations), *points.shape[1:]), points.dtype)
        states[self.free] = points
        for group, members, total in zip(self.groups, self.members, self.totals(points), strict=True):
            rest = total - points[members].sum(axis=0)
            states[group[0]] = rest - rest.real * (abs(rest.real) < 1e-14)
        return states

    def confine(self, points: np.ndarray) -> np.ndarray:
        """The points, moved into the feasible region."""
        points = np.maximum(points, 0)
        for members, total in zip(self.members, self.totals(points), strict=True):
            points[members] *= np.minimum(1, total / np.maximum(points[members].sum(axis=0), 1e-300))
        return points

    def amounts(self, states: np.ndarray) -> np.ndarray:
        """From rows of all the states to rows of the `kinds`, each over its typical size."""
        return states @ self.pairs.ends.T / 2 if self.pairs else states / self.sizes

    def without_rare(self, state: np.ndarray, least: float) -> np.ndarray:
        """All the states, without the kinds whose amount is below `least`."""
        rare = self.amounts(state) < least
        return self.system._rescaled(np.where(self.pairs.ends[rare].any(axis=0) if self.pairs else rare, 0, state))

    def seeded(self, state: np.ndarray, kind: str, amount: float) -> np.ndarray:
        """All the states, with a little of a kind that they lack."""
        if self.pairs:
            return self.system._rescaled(self.pairs.seeded(state, kind, amount))
        return self.system._rescaled(state + amount * self.sizes * (np.array(self.kinds) == kind))

    def evaluate(self, points: np.ndarray, pieces: Any = None) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.system._evaluate(self.embed(points), pieces)[self.free]

    def residual(self, points: np.ndarray, pieces: Any = None) -> np.ndarray:
        """Zero at an equilibrium."""
        return self.evaluate(points, pieces) - points if self.system.discrete else self.evaluate(points, pieces)

    def jacobian(self, points: np.ndarray, pieces: Any = None) -> np.ndarray:
        return differentiate(lambda each: self.evaluate(each, pieces), points)

    def spectra(self, points: np.ndarray, pieces: Any = None) -> np.ndarray:
        """A row of eigenvalues for each point. A flow of pairs has fewer on its boundary, and pads rows with -inf.

        Where no Jacobian exists, inf stands for growth, -inf for decay, and NaN for not known.
        """
        if self.pairs:
            return self.pairs.spectra(self.system, self.embed(points), pieces)
        rows = np.linalg.eigvals(np.nan_to_num(self.jacobian(points, pieces))).astype(complex)
        states = self.embed(points)
        for index in np.flatnonzero(self.system._kinked(states)):
            rows[index] = one_sided(self.take(index).system, states[:, index], pieces).spectrum
        return rows

    def residual_jacobian(self, points: np.ndarray, pieces: Any = None) -> np.ndarray:
        return self.jacobian(points, pieces) - self.system.discrete * np.eye(len(self.free))

    def switches(self, points: np.ndarray, pieces: Any = None) -> np.ndarray:
        if not self.corners + self.sigmoids:
            return points[:0]
        with np.errstate(all="ignore"):
            return self.system._compiled.switches(self.embed(points), self.system._values, pieces)

    def pieces_at(self, points: np.ndarray) -> np.ndarray | None:
        return np.where(self.switches(points)[: self.corners] > 0, np.inf, -np.inf) if self.corners else None

    def size(self, points: np.ndarray) -> np.ndarray:
        """What a difference between points is measured against."""
        return np.maximum(abs(points).T, np.where(self.is_share, 1, self.scale / 100)).T


def typical_sizes(system: System) -> np.ndarray:
    """1 for a share. For another state, its default start if that is positive."""
    shares = {name for group in system.shares for name in group}
    return np.array([1.0 if name in shares else system.start.get(name) or 1.0 for name in system.states])


def margins(eigenvalues: np.ndarray, discrete: bool) -> np.ndarray:
    """How far each eigenvalue lies on the unstable side."""
    return abs(eigenvalues) - 1 if discrete else eigenvalues.real
