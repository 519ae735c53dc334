"""The mixed equations of individuals along one parameter."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

import meanfield
from abm.errors import Unsupported
from ecotone._bridge.bound import among
from ecotone._bridge.mixed.ground import Mixed
from ecotone._kinds.interface.focus import Problem

_OF_MAPS = "The mean field is followed to its equilibria. Where it cycles, its density is that of the one it circles."
_TRACE = 1e-10  # Of the established start, in a turnover.


class MixedFamily:
    """A parameter that is no symbol in them, such as a fire's, has them derived anew at each value.

    A map F is followed as the flow x' = F(x) - x. That has the same equilibria, and a species invades one in both or
    in neither; and an implicit method takes it through a hundred million steps in a few hundred.

    An outbreak can leave less of a species than the method can follow, from which the equations would recover. So a
    trace of the first of the `starts` keeps arriving while they settle.
    """

    def __init__(
        self,
        state: int,
        parameter: str,
        starts: Sequence[np.ndarray],
        derive: Callable[[np.ndarray], Mixed],
        derive_at: Callable[[float, np.ndarray], Mixed],
    ) -> None:
        self._state = state
        self._derived_at = lru_cache(len(starts))(lambda value, start: derive_at(value, starts[start]))
        self._derived = [derive(start) for start in starts]
        first = self._derived[0]
        self._free = [name for name in first.system.parameters if among(name, [parameter])]
        self.caveat = f"{first.caveat} {_OF_MAPS if first.system.discrete else ''}".strip()

    def at(self, value: float, start: int) -> Problem:
        mixed = self._mixed(value, start)
        system = mixed.system.with_parameters(dict.fromkeys(self._free, value))
        state, weights = _start_of(system), mixed.totals[self._state]
        trace = _TRACE * _start_of(self._mixed(value, 0).system)
        trace[[system.states.index(name) for covers in system.shares for name in covers]] = 0  # Their sum is fixed.
        if not isinstance(system, meanfield.Flow):
            return Problem(lambda now: system(now) - now, state, weights, pace=1, inflow=trace)
        try:
            flow = meanfield.averaged(system)
        except ValueError as error:
            raise Unsupported(str(error)) from error
        pace = abs(flow.jacobian(state)).max()
        return Problem(flow, state, weights, pace, inflow=pace * trace)

    def _mixed(self, value: float, start: int) -> Mixed:
        return self._derived[start] if self._free else self._derived_at(value, start)


def _start_of(system: meanfield.System) -> np.ndarray:
    """With any covers scaled to the size of their strata, which a parameter may have moved."""
    if system.shares:
        return meanfield.trajectory(system, None, [0]).states[0]
    return np.array([system.start.get(name, 0.0) for name in system.states])
