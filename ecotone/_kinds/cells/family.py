"""A cell model's derived equations along one parameter."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

import meanfield
from abm.errors import InputError, Unsupported
from abm.model import parameter_values
from ecotone._bridge import automaton, mean_field, rounds
from ecotone._bridge.bound import Bound, among
from ecotone._bridge.fire import impulses
from ecotone._bridge.mean_field import MeanField
from ecotone._bridge.pair import approximation as pair
from ecotone._kinds.cells import step
from ecotone._kinds.interface.focus import Problem

_STRATA = 8


class Derived:
    """They are derived once for each start, with the parameter as a symbol. Under fire, they are of the time means.

    An automaton's are a map. Under fire that goes from each fire to the next, unless its steps are short.
    """

    def __init__(
        self,
        bound: Bound,
        state: int,
        approximation: str,
        parameter: str,
        starts: Sequence[np.ndarray],
        at: Callable[[float], Bound],
    ) -> None:
        self._bound, self._paired, self._at = bound, approximation != "mean field", at
        if (fire := bound.fire) and (fire.spreads or self._paired or bound.space.layers):
            raise Unsupported("its threshold cannot be found under this fire.")
        self._free = [name for name in parameter_values(bound.model) if among(name, [parameter])]
        self._derived = [self._derive(start) for start in starts]
        self._stepped = bool(bound.dt) and not (fire and step.is_short(bound))
        caveats = [self._derived[0].caveat.replace(pair.SAME_AS_MEAN_FIELD, "").strip()]
        if bound.dt and self._stepped:
            caveats += [automaton.caveat(approximation, bound.dt), rounds.CAVEAT if fire else ""]
        elif bound.dt:
            caveats.append(step.as_flow(bound))
        self.caveat = " ".join(filter(None, caveats))
        self._weights = self._derived[0].cover(np.eye(len(self._derived[0].flow.states)))[:, state]

    def at(self, value: float, start: int) -> Problem:
        if self._stepped:
            return self._of_steps(value, self._derived[start])
        flow = self._flow(value, self._derived[start])
        state = meanfield.trajectory(flow, None, [0]).states[0]
        pace = abs(np.nan_to_num(flow.jacobian(state))).max() if state @ self._weights else 0
        return Problem(flow, state, self._weights, pace)

    def _of_steps(self, value: float, derived: MeanField) -> Problem:
        assert derived.map and self._bound.dt
        stepped, dt = derived.map.with_parameters(dict.fromkeys(self._free, value)), self._bound.dt
        if self._bound.fire and (bound := self._at(value)).fire:
            steps = rounds.steps_in_round(bound.fire, dt)
            stepped, dt = rounds.with_fire(stepped, bound.fire, steps), steps * dt
        state = meanfield.trajectory(stepped, None, [0]).states[0]
        moved = np.nan_to_num(stepped.jacobian(state)) - np.eye(len(state))
        return Problem(stepped, state, self._weights, pace=abs(moved).max() / dt, dt=dt)

    def _derive(self, shares: np.ndarray) -> MeanField:
        initial = dict(zip(self._bound.rules.states[1:], shares[1:].tolist(), strict=True))
        bound = replace(self._bound, model=replace(self._bound.model, initial=initial))
        if self._paired:
            return pair.derive(bound, free=self._free)
        return mean_field.derive(bound, _STRATA, free=self._free)

    def _flow(self, value: float, derived: MeanField) -> meanfield.Flow:
        flow = derived.flow.with_parameters(dict.fromkeys(self._free, value))
        if not self._bound.fire or not (fire := self._at(value).fire):
            return flow
        try:
            return meanfield.averaged(replace(flow, fire=impulses(fire, derived.states)))
        except ValueError as error:
            raise InputError(str(error)) from error
