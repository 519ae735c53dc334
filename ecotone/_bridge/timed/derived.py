"""The derived mean field or pair approximation, as fires and events change it."""

from functools import cached_property
from typing import Any

import numpy as np

from abm.forcing.signals import Signals
from abm.model import BURNED, parameter_values
from ecotone._bridge import automaton
from ecotone._bridge.bound import Bound
from ecotone._bridge.driven.systems import Driven, FlowWalk
from ecotone._bridge.mean_field import MeanField
from ecotone._bridge.pair.approximation import PairApproximation
from ecotone._bridge.strata import layers_by_stratum
from ecotone._bridge.timed.history import Joinable
from ecotone._bridge.timed.script import Script


class Derived:
    """What all histories share. The parameters that events set must be free in it."""

    def __init__(self, script: Script, derived: MeanField, end: float) -> None:
        self.script, self.derived, self.end = script, derived, end
        self.driven = Driven(derived.system, [each.name for each in script.widest.signals])
        self.covers = derived.cover(np.eye(len(derived.system.states)))[:, :-1].T

    def start(self, signals: Signals) -> Joinable:
        return _Followed(self, signals)

    def turned(self, state: np.ndarray, chances: np.ndarray, where: np.ndarray) -> np.ndarray:
        """Each cell goes by its own chance, so this adds no approximation, not even for pairs."""
        count = len(self.derived.states)
        by_kind = np.kron(np.diag(where), chances) + np.kron(np.diag(~where), np.eye(count))
        if not isinstance(self.derived, PairApproximation):
            return by_kind @ state
        shells, ones, others, orders = self._pairs
        turns = np.eye(max(others.max() + 1, len(by_kind)))
        turns[: len(by_kind), : len(by_kind)] = by_kind
        ordered = np.zeros((shells.max() + 1, *turns.shape))
        ordered[shells, ones, others] = ordered[shells, others, ones] = state / orders
        return (turns @ ordered @ turns.T)[shells, ones, others] * orders

    @cached_property
    def _pairs(self) -> np.ndarray:
        """For each pair: its shell, the numbers of its two kinds of cell, and its orders. Fixed ground comes last."""
        assert isinstance(self.derived, PairApproximation)
        states, changing = self.derived.states, len(self.derived.states) * len(self.derived.strata)
        rows = []
        for pair in self.derived.pairs:
            kinds = sorted(
                cell.stratum * len(states) + states.index(cell.state) if cell.changes else changing - cell.stratum - 1
                for cell in (pair.one, pair.other)
            )
            rows.append([pair.shell, *kinds, pair.orders])
        return np.transpose(rows)


class _Followed(Joinable):
    def __init__(self, shared: Derived, signals: Signals) -> None:
        self._shared, self._signals, self._map = shared, signals, shared.derived.map
        self.layers = layers_by_stratum(shared.derived.strata)
        if dt := shared.script.bound.dt:
            self.walk = automaton.Steps(shared.driven.start, dt, self._after_step, shared.covers.dot)
        else:
            self.walk = shared.driven.walk(signals, shared.end, observe=shared.covers.dot)

    @property
    def shares(self) -> np.ndarray:
        return self.walk.state.reshape(len(self._shared.derived.strata), -1).T

    def turn(self, chances: np.ndarray, where: np.ndarray | bool) -> None:
        strata = np.broadcast_to(where, len(self._shared.derived.strata))
        self.walk.state = self._shared.turned(self.walk.state, chances, strata)

    def adopt(self, bound: Bound) -> None:
        numbers = parameter_values(bound.model)
        self._set({name: numbers[name] for name in self._shared.script.free})

    def write(self, layer: str, values: np.ndarray) -> None:
        self._set(dict(zip(self._shared.derived.written[layer], values.tolist(), strict=True)))

    def _set(self, changes: dict[str, Any]) -> None:
        if isinstance(self.walk, FlowWalk):
            self.walk.set_parameters(changes)
        elif self._map:
            self._map = self._map.with_parameters(changes)

    def _after_step(self, state: np.ndarray, burned: float, began: float) -> np.ndarray:
        assert self._map
        changes = {BURNED: burned} if BURNED in self._map.parameters and BURNED in self.layers else {}
        if read := self._shared.driven.signals:
            now = self._signals.at(began)
            changes |= {each.name: float(now[each]) for each in read}
        return self._map.with_parameters(changes)(state)
