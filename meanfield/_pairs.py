"""Flows whose states are the densities of pairs of cells.

Their rates hold ratios, such as the share of a kind's neighbors that are of its own kind. So they have no Jacobian
where a kind is absent: a rare invader is clustered, however rare it is. Its pairs settle into fixed proportions,
and then all grow at one rate (Matsuda and others 1992). That rate takes the place of their eigenvalues.
"""

from typing import Any

import numpy as np

from meanfield._compile import differentiate
from meanfield._systems import Flow, System

_RARE = 1e-22  # An invader's density. Its square must stay far above the step of `differentiate`.
_ITERATIONS = 200


class Pairs:
    """States are arrays with a column for each point. `ends` counts the cells of each of the `kinds` in each pair."""

    def __init__(self, flow: Flow) -> None:
        self.kinds = list(dict.fromkeys(kind for ends in flow.pairs.values() for kind in ends))
        self.ends = np.array([[flow.pairs[name].count(kind) for name in flow.states] for kind in self.kinds])
        self._groups = np.array([[name in group for name in flow.states] for group in flow.shares])
        self._settled: dict[bytes, np.ndarray] = {}  # The last proportions of each invader: a start for the next.

    def nudged(self, state: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """A column for each relative size of nudge. What is absent stays so, the first of a group too."""
        return self._rescaled(state[:, None] * (1 + np.outer(np.cos(np.arange(len(state))), sizes)), state)

    def _rescaled(self, states: np.ndarray, like: np.ndarray) -> np.ndarray:
        return states * (self._groups.T @ ((self._groups @ like)[:, None] / (self._groups @ states + 1e-300)))

    def scatter(self, count: int, generator: np.random.Generator) -> np.ndarray:
        """More or less clustered mixtures of each set of kinds, with groups that add up to 1.

        Kinds whose names differ only in a last [...] are one state in several strata, and are present together.
        """
        names, owner = np.unique([kind.partition("[")[0] for kind in self.kinds], return_inverse=True)
        faces = np.append(np.full(count // 2, -1), np.arange(max(count // 2, 3 * 2 ** min(10, len(names)))) + 1)
        present = (generator.permutation(faces) >> np.arange(len(names))[:, None]) % 2 == 1
        present |= ~present.any(axis=0)
        spread = generator.choice([0.5, 1.5, 3.0], len(faces))
        shares = (np.exp(spread * generator.standard_normal(present.shape)) * present)[owner]
        shares /= shares.sum(axis=0)
        mixed = (shares[:, None] ** self.ends[:, :, None]).prod(axis=0) * (self.ends > 0).sum(axis=0)[:, None]
        clustering = 0.7 * generator.random(len(faces))
        states = (1 - clustering) * mixed + clustering * ((self.ends == 2).T @ shares)
        return self._rescaled(states, self._groups.T @ (1 / self._groups.sum(axis=1)))

    def spectra(self, system: System, states: np.ndarray, pieces: Any = None) -> np.ndarray:
        """For each point, the eigenvalues among the kinds that are present, and the growth of each invader."""
        rows = np.full(states.shape[::-1], -np.inf, complex)
        faces, which = np.unique(np.vstack([self.ends, self._groups]) @ (states != 0) > 0, axis=1, return_inverse=True)
        for face in range(faces.shape[1]):
            chosen = np.flatnonzero(which.ravel() == face)
            some, own = _take(system, chosen), states[:, chosen]
            rates = [rate for _, rate in self._invaders(some, own, pieces)]
            found = np.column_stack([self._within(some, own, pieces), *rates])
            rows[chosen, : max(1, found.shape[1])] = found if found.size else 0
        return rows[:, (rows != -np.inf).any(axis=0)] if len(rows) else rows

    def invasion(self, system: System, state: np.ndarray) -> dict[str, float]:
        rates = {kind: float(rate[0]) for kinds, rate in self._invaders(system, state[:, None], None) for kind in kinds}
        return {self.kinds[kind]: rates[kind] for kind in sorted(rates)}

    def invaded(self, system: System, state: np.ndarray) -> np.ndarray:
        """The state with a trace of all that it lacks, in the proportions that those pairs settle into."""
        rare = ~self._made_of(self._present(state[:, None]), state[:, None])
        with np.errstate(all="ignore"):
            return state + _RARE * self._growth(system, state[:, None], rare, _RARE, None)[1][:, 0]

    def seeded(self, state: np.ndarray, kind: str, amount: float) -> np.ndarray:
        """The state with a little of each pair that holds a kind which it lacks."""
        kinds = self._present(state[:, None])
        kinds[self.kinds.index(kind)] = True
        new = self._made_of(kinds, state[:, None]) & (self.ends[self.kinds.index(kind)] > 0)
        return state + amount * new

    def _present(self, states: np.ndarray) -> np.ndarray:
        return self.ends @ (states[:, 0] != 0) > 0

    def _made_of(self, kinds: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Which pairs hold no other kinds, and belong to a group that is not empty."""
        return ~self.ends[~kinds].any(axis=0) & (self._groups.T @ (self._groups @ (states[:, 0] != 0)))

    def _within(self, system: System, states: np.ndarray, pieces: Any) -> np.ndarray:
        inside = self._groups & self._made_of(self._present(states), states)
        moves = [
            (first, other) for row in inside if row.any() for first, *rest in [np.flatnonzero(row)] for other in rest
        ]
        if not moves:
            return np.empty((states.shape[1], 0))
        firsts, free = np.array(moves).T
        jacobian = np.nan_to_num(differentiate(lambda each: system._evaluate(each, pieces), states))[:, free]
        return np.linalg.eigvals(jacobian[:, :, free] - jacobian[:, :, firsts])

    def _invaders(self, system: System, states: np.ndarray, pieces: Any) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each set of absent kinds that give rise to one another, with its rate of growth at each point."""
        present = self._present(states)
        residents = self._made_of(present, states)
        with np.errstate(all="ignore"):
            offspring = {
                kind: self._offspring(system, states, kind, pieces) for kind in np.flatnonzero(~present).tolist()
            }
            found = []
            for reached in np.unique(list(offspring.values()), axis=0) if offspring else ():
                kinds = np.array([kind for kind, each in offspring.items() if (each == reached).all()])
                rare = self._made_of(reached, states) & ~residents
                if not (own := rare & self.ends[kinds].any(axis=0)).any():
                    continue
                rate, settled = self._growth(system, states, rare, _RARE, pieces)
                # What they give rise to may outlast them. They are then rare beside that, too.
                if (outlasted := settled[own].sum(axis=0) < 1e-7).any():
                    beside = states + _RARE * settled * ~own[:, None]
                    rate = np.where(outlasted, self._growth(system, beside, own, _RARE**2, pieces)[0], rate)
                found.append((kinds, rate))
        return found

    def _offspring(self, system: System, states: np.ndarray, kind: int, pieces: Any) -> np.ndarray:
        """The kinds that there are, some time after a few cells of one are added."""
        kinds = self._present(states)
        residents = self._made_of(kinds, states)
        kinds[kind] = True
        while True:
            rare = self._made_of(kinds, states) & ~residents
            change = system._evaluate(states + _RARE * rare[:, None], pieces)
            if not (new := ~kinds & (self.ends @ change > 1e-14 * _RARE).any(axis=1)).any():
                return kinds
            kinds |= new

    def _growth(
        self, system: System, states: np.ndarray, rare: np.ndarray, scale: float, pieces: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        """The rate at which the `rare` pairs come to grow, and their proportions then.

        The proportions are followed by implicit steps that lengthen as they settle, and so end as Newton's method.
        """
        count, key = int(rare.sum()), rare.tobytes()

        kinked = system._kinked(states).any()  # Then no density is small enough to stand for the limit.

        def change(shares: np.ndarray) -> np.ndarray:
            residents = states.reshape(len(states), *[1] * (shares.ndim - 2), -1)
            trace = np.zeros((len(states), *shares.shape[1:]), shares.dtype)
            trace[rare] = shares
            if kinked:
                return system._leading(residents, trace, pieces).slope[rare]
            return system._evaluate(residents + trace, pieces)[rare]

        shares = np.repeat(self._settled.get(key, np.full((count, 1), 1 / count)), states.shape[1], axis=1)
        patience = np.ones(states.shape[1])
        # Where slopes are infinite, there is no rate. Their signs may still tell growth from decay.
        slopes = change(np.ones_like(shares)).real if kinked else np.zeros_like(shares)
        steep = ~np.isfinite(slopes).all(axis=0)
        for _ in range(_ITERATIONS):
            jacobian = np.nan_to_num(differentiate(change, scale * shares)) * ~steep[:, None, None]
            growth = np.einsum("pij,jp->ip", jacobian, shares)  # Euler's theorem, since it is homogeneous.
            rate = growth.sum(axis=0)
            drift = growth - rate * shares
            miss = (abs(drift) / (shares + 1e-9)).max(axis=0)
            speed = abs(np.diagonal(jacobian, axis1=1, axis2=2)).max(axis=1) + 1e-300
            if (miss <= 1e-13 * speed).all():
                break
            matrix = jacobian - shares.T[:, :, None] * jacobian.sum(axis=1)[:, None]
            matrix = (rate + miss / patience + 1e-13 * speed)[:, None, None] * np.eye(count) - matrix
            step = (np.linalg.pinv(matrix) @ drift.T[:, :, None])[..., 0].T
            # A step too long for a growing part would turn it back, and settle where the flow does not.
            wrong = (shares + step < -1e-12).any(axis=0)
            patience = np.where(wrong, patience / 3, np.minimum(1.5 * patience, 4))
            shares = np.where(wrong, shares, np.maximum(shares + step, np.maximum(shares / 1000, 1e-25)))
            shares /= shares.sum(axis=0)
        if shares[:, 0].min() > 1e-7:
            self._settled[key] = shares[:, :1]
        settled = np.zeros(states.shape)
        settled[rare] = shares
        return np.where(steep, np.where(np.isfinite(slopes), 0, slopes).sum(axis=0), rate), settled


def invaded(flow: Flow, state: np.ndarray) -> np.ndarray:
    """A state of a flow of pairs, with a trace of all that it lacks, as clustered as a rare invader becomes."""
    return Pairs(flow).invaded(flow, state)


def _take(system: System, chosen: np.ndarray) -> System:
    arrays = {name: value[chosen] for name, value in system.parameters.items() if np.ndim(value)}
    return system.with_parameters(arrays) if arrays else system
