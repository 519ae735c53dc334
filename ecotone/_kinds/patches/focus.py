"""One state of a model on a network, as the search for its threshold follows it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from abm.errors import Unsupported
from ecotone._bridge import automaton
from ecotone._bridge.bound import Bound
from ecotone._kinds.cells.focus import CellFocus
from ecotone._kinds.interface.focus import Family, Problem
from ecotone._scenario.options import Options


class PatchFocus(CellFocus):
    resizable = False

    def __init__(self, bound: Bound, options: Options, state: str | None) -> None:
        super().__init__(bound, options, state)
        self.has_fronts = self.is_line = False

    @property
    def least_cells(self) -> float:
        return 32**2

    def family(
        self, approximation: str, parameter: str, starts: Sequence[np.ndarray], at: Callable[[float], Any]
    ) -> Family:
        from ecotone._bridge.patch_level import MOST_IMPLICIT

        if approximation != "mean field":
            raise Unsupported("a network has none.")
        if self.bound.fire:
            raise Unsupported("it cannot be searched under fire.")
        if self.bound.rules.signals or self._reads_age or self.bound.events:
            raise Unsupported(
                "on a network, it cannot be searched with time, drivers, events or ages. sweep follows it."
            )
        if self.bound.space.area * len(self.bound.rules.states) > MOST_IMPLICIT:
            raise Unsupported("the network is too large to search. Its metapopulation capacity comes from analyze.")
        return _PatchLevel(self, starts, at)


class _PatchLevel:
    def __init__(self, focus: PatchFocus, starts: Sequence[np.ndarray], at: Callable[[float], PatchFocus]) -> None:
        self._state, self._starts, self._at = focus.state, starts, at
        self.caveat = automaton.caveat("mean field", focus.bound.dt) if focus.bound.dt else ""

    def at(self, value: float, start: int) -> Problem:
        from ecotone._bridge.patch_level import PatchEquations

        bound = self._at(value).bound
        equations, nodes = PatchEquations(bound, self._starts[start]), bound.space.area
        weights = np.repeat(np.eye(len(bound.rules.states))[self._state], nodes) / nodes
        pace = abs(equations(0.1 + equations.start / 2)).max()
        return Problem(equations.after_step if bound.dt else equations, equations.start, weights, pace, dt=bound.dt)
