"""Basins of attraction: where each of many starts ends up."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from meanfield import _newton
from meanfield._attractors import Attractor, at_rest, attractor
from meanfield._equilibria import equilibria
from meanfield._reduced import Reduced
from meanfield._systems import System
from meanfield._trajectories import UNBOUNDED

_ROUNDS, _STEPS = 60, 40
_MOST_PROBES = 6  # Starts that are followed singly, to discover attractors other than equilibria.


def basins(system: System, starts: Sequence[Sequence[float]] | np.ndarray) -> tuple[list[Attractor], np.ndarray]:
    """The attractors that rows of starting states lead to, and for each start the index of its own.

    A start that is too slow to tell goes to an attractor of the kind "undecided".
    """
    reduced = Reduced(system)
    states = system._start(np.transpose(starts))
    points = states[reduced.free]
    found = _Found(reduced)
    labels, active = np.full(points.shape[1], -1), np.arange(points.shape[1])
    step, probes = np.full(points.shape[1], 1e-3), 0
    probed: set[str] = set()
    with np.errstate(all="ignore"):
        for round_ in range(_ROUNDS):
            for _ in range(_STEPS):
                points, step = advance(reduced, points, step)
            labels[active] = found.past_saddles(found.label(points), states[:, active])
            left = labels[active] < 0
            points, step, active = points[:, left], step[left], active[left]
            if not len(active):
                break
            if round_ % 5 == 4 and probes < _MOST_PROBES:
                probes += 1
                middle = len(active) // 2
                end = attractor(system, reduced.embed(points[:, middle]))
                if end.invaded_by:  # Rounding on the way here may have lost the invader.
                    end = attractor(system, states[:, active[middle]])
                labels[active[middle]] = found.add(end)
                probed.add(end.kind)
                points, step, active = (np.delete(each, middle, axis=-1) for each in (points, step, active))
    if len(active):
        shared = len(probed) == 1 and probed <= {"neutral cycle", "heteroclinic cycle"}
        labels[active] = found.add(Attractor(probed.pop() if shared else "undecided"))
    used, labels = np.unique(labels, return_inverse=True)
    return [found.attractors[index] for index in used], labels


class _Found:
    """The attractors known so far."""

    def __init__(self, system: Reduced) -> None:
        self._system = system
        self.attractors: list[Attractor] = []
        self._catchments: dict[int, tuple[KDTree, np.ndarray, float]] = {}
        rests = equilibria(system.system)
        self.attractors += [at_rest(system.system, each) for each in rests]
        self._beyond: dict[tuple[int, bytes], int] = {}
        self._continuum = [index for index, each in enumerate(rests) if each.dimension]
        owners = [index for index, each in enumerate(self.attractors) for _ in each.points]
        self._owners = np.array(owners, int)
        self._rests = np.reshape(
            [row for each in self.attractors for row in each.points], (-1, len(system.system.states))
        )
        self._rests = self._rests[:, system.free]
        for index, each in enumerate(rests):
            if each.stable:
                self._catch(index, 1e-3)

    def add(self, new: Attractor) -> int:
        if new.kind in ("equilibrium", "cycle", "quasiperiodic", "chaos"):
            known = self.label(new.points[-1:, self._system.free].T)[0]
            if known >= 0:
                return int(known)
            self.attractors.append(new)
            self._catch(len(self.attractors) - 1, 1e-2 if len(new.points) > 512 else 1e-3)
            return len(self.attractors) - 1
        if not any(each.kind == new.kind for each in self.attractors):
            self.attractors.append(new if new.saddles else Attractor(new.kind))
        return [each.kind for each in self.attractors].index(new.kind)

    def past_saddles(self, labels: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """A start that holds an invader only passes the rest that it invades, although rounding may stop it there.

        Those with the same states leave it by the same way, so one of them is followed for all.
        """
        system, labels = self._system, labels.copy()
        present = system.amounts(starts.T) > 0
        for index in np.unique(labels[labels >= 0]).tolist():
            invaders = [system.kinds.index(name) for name in self.attractors[index].invaded_by]
            for column in np.flatnonzero((labels == index) & present[:, invaders].any(axis=1)):
                if (key := (index, present[column].tobytes())) not in self._beyond:
                    self._beyond[key] = self.add(attractor(system.system, starts[:, column]))
                labels[column] = self._beyond[key]
        return labels

    def label(self, points: np.ndarray) -> np.ndarray:
        system, labels = self._system, np.full(points.shape[1], -1)
        relative = points / system.scale[:, None]
        for kind, lost in (
            ("undefined", np.isnan(relative)),
            ("negative", relative < -1e-6),
            ("unbounded", relative > UNBOUNDED),
        ):
            if lost.any():
                labels[lost.any(axis=0)] = self.add(Attractor(kind))
        for index, (tree, size, radius) in self._catchments.items():
            open_ = np.flatnonzero(labels < 0)
            labels[open_[np.isfinite(tree.query(points[:, open_].T / size, distance_upper_bound=radius)[0])]] = index
        # A start may also come to rest on a continuum, or on a saddle's own stable set.
        open_ = np.flatnonzero(labels < 0)
        if len(self._rests) and len(resting := open_[_newton.is_root(system, _tidied(system, points[:, open_]))]):
            labels[resting] = self._owners[KDTree(self._rests / system.scale).query(relative[:, resting].T)[1]]
        if self._continuum and len(open_ := np.flatnonzero(labels < 0)):  # The steps hover just off one.
            roots, found = _newton.polish(system, points[:, open_])
            found &= (abs(roots - points[:, open_]) < 1e-4 * system.size(roots)).all(axis=0)
            owners = self._owners[KDTree(self._rests / system.scale).query(relative[:, open_].T)[1]]
            found &= np.isin(owners, self._continuum)
            labels[open_[found]] = owners[found]
        return labels

    def _catch(self, index: int, radius: float) -> None:
        """Whatever comes within the radius of an attractor belongs to it. No other equilibrium may lie that near."""
        points = self.attractors[index].points[:, self._system.free]
        size = self._system.size(points.T).max(axis=1)
        tree = KDTree(points / size)
        others = tree.query(self._rests[self._owners != index] / size)[0]
        self._catchments[index] = tree, size, min(radius, others.min(initial=np.inf) / 10)


def _tidied(system: Reduced, points: np.ndarray) -> np.ndarray:
    """With the states that are tiny and dwindling set to 0."""
    return np.where((points < 1e-12 * system.scale[:, None]) & (system.residual(points) <= 0), 0, points)


def advance(system: Reduced, points: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One step for every point. In a flow, each has its own step size (Bogacki and Shampine 1989), which a
    solver for one stacked system would not give: any one point at a corner would hold all the others back."""
    lost = ~((points > -1e-6 * system.scale[:, None]) & (points < UNBOUNDED * system.scale[:, None])).all(axis=0)
    first = system.evaluate(points)
    if system.system.discrete:
        return np.where(lost, points, first), step
    second = system.evaluate(points + step / 2 * first)
    third = system.evaluate(points + 3 * step / 4 * second)
    new = points + step * (2 * first + 3 * second + 4 * third) / 9
    error = step * (-5 * first + 6 * second + 8 * third - 9 * system.evaluate(new)) / 72
    excess = np.nan_to_num((abs(error) / (1e-5 * abs(points) + 1e-15 * system.scale[:, None])).max(axis=0), nan=1e9)
    new = np.where(new < 1e-15 * system.scale[:, None], np.where(new > -1e-9, 0, new), new)
    return np.where((excess <= 1) & ~lost, new, points), np.minimum(1e12, step * np.clip(0.8 / np.cbrt(excess), 0.2, 4))
