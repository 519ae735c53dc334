"""A cell model's derived equations along one parameter, where it has ages or its conditions change."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

import meanfield
from abm.errors import Unsupported
from ecotone._bridge import automaton, rarity, renewal, rhythm, seasons
from ecotone._bridge.bound import Bound
from ecotone._bridge.mean_field import MeanField
from ecotone._kinds.cells.family import Along
from ecotone._kinds.interface.focus import Growth, Problem

_MOST_PARTS = 32
_RENEWAL = "The mean field's threshold is where a cell just replaces itself over its ages. Cycles are not looked for."


class Periodic(Along):
    """One step is a whole period."""

    def __init__(
        self,
        bound: Bound,
        state: int,
        approximation: str,
        parameter: str,
        starts: Sequence[np.ndarray],
        at: Callable[[float], Bound],
    ) -> None:
        _require_one_period(bound)
        if rhythm.of(bound).memories:
            raise Unsupported(
                "under noise, only the mean field of one state on even, bare ground has a known threshold, and only if "
                "that state grows fastest when it is rare."
            )
        if approximation != "mean field" and (bound.fire or len(bound.events) > len(seasons.set_by_events(bound))):
            raise Unsupported("its threshold cannot be found under events that change cells.")
        super().__init__(bound, state, approximation, [parameter, *seasons.set_by_events(bound)], starts, at)
        if bound.dt:
            self.caveat = f"{self.caveat} {automaton.caveat(approximation, bound.dt)}".strip()
        self._map = cache(self._map_at)

    def at(self, value: float, start: int) -> Problem:
        stepped, period = self._map(value)
        flow = self.derived[start].flow.with_parameters(self.numbers(self._at(value)))
        state = meanfield.trajectory(flow, None, [0]).states[0]
        if flow.pairs and not state @ self.weights:
            raise Unsupported("under seasons, the growth of a trace of pairs cannot be found.")
        if self._bound.dt:
            return Problem(stepped, state, self.weights, 1 / period, dt=period)
        return Problem(stepped, state, self.weights, 1 / period, dt=period, slopes=stepped.jacobian)

    def _map_at(self, value: float) -> tuple[meanfield.Map, float]:
        bound = self._at(value)
        derived, period = _fitted(self.derived[0], self.numbers(bound)), _require_one_period(bound) or bound.dt or 1
        if bound.dt:
            return seasons.of_automaton(bound, derived, period), period
        if len(parts := seasons.of_period(bound, derived, period)) > _MOST_PARTS:
            raise Unsupported(
                f"a period has {len(parts)} parts, and a search of these equations takes at most {_MOST_PARTS}. "
                "sweep follows them."
            )
        return seasons.as_map(derived, parts), period


class Rare(Along):
    """For one state on even, bare ground."""

    def growth(self, value: float) -> Growth:
        bound = self._at(value)
        period = _require_one_period(bound)
        return Growth(*rarity.growth(bound, _fitted(self.derived[0], self.numbers(bound)), self._state, period))


class Aged(Along):
    def __init__(
        self,
        bound: Bound,
        state: int,
        approximation: str,
        parameter: str,
        starts: Sequence[np.ndarray],
        at: Callable[[float], Bound],
    ) -> None:
        if approximation != "mean field":
            raise Unsupported("its pairs have no ages.")
        if not rhythm.of(bound).is_steady:
            raise Unsupported("its threshold cannot be found for ages together with conditions that change.")
        renewal.require_rest(bound)
        super().__init__(bound, state, approximation, [parameter], starts, at)
        self._renewal, self.caveat = renewal.Renewal(self.derived[0]), f"{self.caveat} {_RENEWAL}".strip()

    def at(self, value: float, start: int) -> Problem:
        bound = self._at(value)
        flow = self.derived[start].flow.with_parameters(numbers := self.numbers(bound))
        change, state = self._renewal.fit(bound, numbers), meanfield.trajectory(flow, None, [0]).states[0]
        return Problem(change, state, self.weights, abs(change(0.1 + state / 2)).max(), slopes=change.jacobian)


def _require_one_period(bound: Bound) -> float | None:
    """None if nothing repeats."""
    seasons.require_even_strikes(bound)
    found = rhythm.of(bound)
    if found.periods and not found.period:
        raise Unsupported(
            "its seasons, drivers and events have no short period in common. Make each divide the longest."
        )
    if bound.fire and not found.periods:
        return bound.fire.interval
    return found.period


def _fitted(derived: MeanField, numbers: dict[str, float]) -> MeanField:
    stepped = derived.map and derived.map.with_parameters(numbers)
    return replace(derived, flow=derived.flow.with_parameters(numbers), map=stepped)
