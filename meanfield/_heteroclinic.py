"""Heteroclinic cycles: rounds of saddles, each invaded by a state that it lacks.

A trajectory stays longer at each saddle than on its last visit, and the absent states soon sink below what numbers
can hold. So the cycle is not simulated. Each connection is followed once, from a trace of the invader alone, and the
stays are worked out from the logarithms of the absent states, which change at their invasion rates.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from meanfield import _newton
from meanfield._lyapunov import orbit
from meanfield._reduced import Reduced
from meanfield._stability import Equilibrium, describe
from meanfield._trajectories import Stopped, steps

_TRACE = 3e-3  # Of its typical size: the invader at the start of a connection.
_NEAR = 1e-4
_STAYS, _MOST_CONNECTIONS = 160, 60
_SLOWEST, _FASTEST = 1e-9, 1e9  # Stand-ins for the rates of an invader that has 0, and of one that has none.


class Loop(NamedTuple):
    """If the order of the `saddles` is not fixed, they are a network and no cycle."""

    saddles: list[Equilibrium]
    in_order: bool
    points: np.ndarray  # Rows of states along the connections.
    invaders: set[str]


class _Connection(NamedTuple):
    target: int
    points: np.ndarray


class _Stay(NamedTuple):
    saddle: int
    invader: str
    log_time: float


class Connections:
    """The saddles that one trajectory comes upon, and where each invader leads from them.

    Only the states in its `start` can invade.
    """

    def __init__(self, system: Reduced, start: np.ndarray) -> None:
        self._system = system
        self._lowest = system.amounts(start[None])[0]
        self._began = self._lowest > 0
        self.began = {name for name, there in zip(system.kinds, self._began, strict=True) if there}
        self._saddles: list[Equilibrium] = []
        self._connections: dict[tuple[int, str], _Connection | None] = {}

    def approached(self, states: np.ndarray, *, last: bool) -> Loop | None:
        """The loop that the trajectory's next rows close in on: one of its invaders must be at a new and deep low.

        In the `last` rows that will be followed, a shallower one will do.
        """
        system, amounts, trough = self._system, self._system.amounts(states), 1e-6 if last else 1e-12
        deeper = self._began & (amounts.min(axis=0) < np.clip(self._lowest, 1e-80, trough))
        self._lowest = np.minimum(self._lowest, amounts.min(axis=0))
        if not deeper.any() or np.count_nonzero(self._began) < 3:
            return None
        deep = np.flatnonzero((amounts[:, deeper] < trough).any(axis=1))
        slowest = deep[self._speeds(states[deep]).argmin()]
        saddle = self._rest_near(states[slowest], 0.01)
        loop = saddle and self.through(saddle, amounts[slowest])
        return loop if loop and loop.invaders & set(np.array(system.kinds)[deeper]) else None

    def through(self, saddle: Equilibrium, amounts: np.ndarray | None = None) -> Loop | None:
        """The attracting loop that a trajectory at a saddle goes on to, if it does however rare each invader is.

        Where two states can invade, the less rare may win. The `amounts` tell that roughly, if rounding has left them.
        """
        if not self.began.intersection(saddle.invaded_by):
            return None
        depths, doubt = np.ones(len(self._began)), 2.0
        if amounts is not None and amounts[self._began].min() > 1e-80:
            depths, doubt = np.maximum(-np.log(amounts + 1e-300), 1), 0.2
        courses, first = [], self._index(saddle)
        for factors in np.exp(doubt * np.random.default_rng(0).uniform(-1, 1, (6, len(depths)))):
            stays = list(islice(self._stays(first, depths * factors), _STAYS))
            if len(stays) < _STAYS or not _lengthen(late := stays[_STAYS // 2 :]):
                return None
            courses.append(late)
        rounds = {self._round(each) for each in courses}
        taken = dict.fromkeys((each.saddle, each.invader) for course in courses for each in course)
        order = rounds.pop() if len(rounds) == 1 else ()
        return Loop(
            saddles=[self._saddles[index] for index in order or sorted({index for index, _ in taken}, key=self._rank)],
            in_order=bool(order),
            points=np.vstack([each.points for key in taken if (each := self._connections[key])]),
            invaders={invader for _, invader in taken},
        )

    def _stays(self, index: int, depths: np.ndarray) -> Iterator[_Stay]:
        """`depths` are minus the logarithms of the amounts. They grow without bound, so their scale is kept apart."""
        kinds, log_scale = self._system.kinds, 0.0
        while invaders := [name for name in self._saddles[index].invaded_by if name in self.began]:
            invasion = self._saddles[index].invasion
            rates = np.array([invasion.get(name, self._system.system.discrete) for name in kinds], float)
            rates = np.clip(np.log(rates) if self._system.system.discrete else rates, -_FASTEST, _FASTEST)
            rates[abs(rates) < _SLOWEST] = 0
            depths = depths * [name in invasion for name in kinds]
            waits = {name: depths[kinds.index(name)] / max(rates[kinds.index(name)], _SLOWEST) for name in invaders}
            invader = min(waits, key=waits.__getitem__)
            depths = np.maximum(depths - rates * waits[invader], 0) * self._began
            depths[kinds.index(invader)] = 0
            if not depths.max() > 0 or (connection := self._connection(index, invader)) is None:
                return
            yield _Stay(index, invader, log_scale + math.log(waits[invader] + 1e-300))
            index, depths, log_scale = connection.target, depths / depths.max(), log_scale + math.log(depths.max())

    def _round(self, stays: list[_Stay]) -> tuple[int, ...]:
        """The saddles of one round, from the one that comes first by its states. Empty if the stays do not repeat."""
        visited = [each.saddle for each in stays]
        for length in range(2, len(visited) // 3):
            if visited[length:] == visited[:-length]:
                turns = (tuple(visited[first : first + length]) for first in range(length))
                return min(turns, key=lambda turn: [self._rank(index) for index in turn])
        return ()

    def _rank(self, index: int) -> list[float]:
        return [-round(value, 6) for value in self._saddles[index].state.values()]

    def _index(self, saddle: Equilibrium) -> int:
        for index, known in enumerate(self._saddles):
            if self._same(known, saddle):
                return index
        self._saddles.append(saddle)
        return len(self._saddles) - 1

    def _same(self, one: Equilibrium, other: Equilibrium) -> bool:
        """A line of equilibria is one saddle if its invaders have the rate 0: no other rate then decides anything."""
        system = self._system
        if one.invasion.keys() != other.invasion.keys() or one.invaded_by != other.invaded_by:
            return False
        if self._close(_vector(one), _vector(other), 1e-3):
            return True
        between = np.linspace(_vector(one), _vector(other), 8).T[system.free]
        neutral = all(abs(one.invasion[name] - system.system.discrete) < _SLOWEST for name in one.invaded_by)
        return neutral and bool(_newton.is_root(system, between).all())

    def _connection(self, index: int, invader: str) -> _Connection | None:
        if (index, invader) not in self._connections and len(self._connections) < _MOST_CONNECTIONS:
            try:
                self._connections[index, invader] = self._follow(self._saddles[index], invader)
            except Stopped:
                self._connections[index, invader] = None
        return self._connections.get((index, invader))

    def _follow(self, saddle: Equilibrium, invader: str) -> _Connection | None:
        """To a rest that nothing on the way can invade. One that can be is only passed, as a wide cycle passes it."""
        system, rows = self._system, [_vector(saddle)[None]]
        if not self.began.intersection(saddle.invasion) - {invader}:  # Nothing would be left to invade the next.
            return None
        seen = np.zeros(len(system.kinds), bool)
        for states in self._course(system.seeded(_vector(saddle), invader, _TRACE)):
            rows.append(states)
            seen |= system.amounts(states).max(axis=0) > 1e-8
            if not self._close(states[-2], states[-1], _NEAR) or not (rest := self._rest_near(states[-1], _NEAR)):
                continue
            if not any(seen[system.kinds.index(name)] for name in rest.invaded_by):
                return _Connection(self._index(rest), np.vstack([*rows, _vector(rest)]))
        return None

    def _course(self, state: np.ndarray) -> Iterator[np.ndarray]:
        """A trajectory, in short stretches of rows."""
        system = self._system.system
        if system.discrete:
            for count in np.geomspace(20, 3000, 50).astype(int):
                yield (states := orbit(system, state, count))
                state = states[-1]
            return
        solver = steps(system, 0, state, 1e12)
        for _ in range(150):
            if len(rows := [each.y for each in islice(solver, 20)]) < 2:
                return
            yield np.maximum(rows, 0)

    def _rest_near(self, state: np.ndarray, tolerance: float) -> Equilibrium | None:
        system = self._system
        point, is_root = _newton.polish(system, system.without_rare(state, tolerance)[system.free, None])
        rest = system.without_rare(system.embed(point[:, 0]), 1e-9)
        return describe(system, rest[system.free]) if is_root[0] and self._close(rest, state, 5 * tolerance) else None

    def _close(self, one: np.ndarray, other: np.ndarray, tolerance: float) -> bool:
        return bool((abs(one - other) <= tolerance * np.maximum(one, self._system.sizes)).all())

    def _speeds(self, states: np.ndarray) -> np.ndarray:
        system = self._system.system
        return abs((system(states.T).T - system.discrete * states) / self._system.sizes).max(axis=1)


def _lengthen(stays: list[_Stay]) -> bool:
    """Whether each round takes longer than the last, which is when a loop attracts."""
    early, late = (max(each.log_time for each in half) for half in (stays[: len(stays) // 2], stays[len(stays) // 2 :]))
    return late - early > 1e-2


def _vector(equilibrium: Equilibrium) -> np.ndarray:
    return np.array(list(equilibrium.state.values()))
