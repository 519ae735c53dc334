"""A cell model's derived equations along one parameter."""

from collections.abc import Callable, Collection, Sequence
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


class Along:
    """Equations that are derived once for each start, with the `varied` parameters as symbols."""

    def __init__(
        self,
        bound: Bound,
        state: int,
        approximation: str,
        varied: Collection[str],
        starts: Sequence[np.ndarray],
        at: Callable[[float], Bound],
    ) -> None:
        self._bound, self._state, self._paired, self._at = bound, state, approximation != "mean field", at
        self._free = [name for name in parameter_values(bound.model) if among(name, varied)]
        self.derived = [self._derive(start) for start in starts]
        self.caveat = self.derived[0].caveat.replace(pair.SAME_AS_MEAN_FIELD, "").strip()
        self.weights = self.derived[0].cover(np.eye(len(self.derived[0].flow.states)))[:, state]

    def numbers(self, bound: Bound) -> dict[str, float]:
        """For the symbols, in the model at some value. A driver that is held is among them."""
        values = parameter_values(bound.model)
        own = {name: float(values[name]) for name in self._free} | mean_field.changing_parameters(bound.rules)
        return {name: value for name, value in own.items() if name in self.derived[0].flow.parameters}

    def _derive(self, shares: np.ndarray) -> MeanField:
        initial = dict(zip(self._bound.rules.states[1:], shares[1:].tolist(), strict=True))
        bound = replace(self._bound, model=replace(self._bound.model, initial=initial))
        if self._paired:
            return pair.derive(bound, free=self._free)
        return mean_field.derive(bound, _STRATA, free=self._free)


class Derived(Along):
    """In steady conditions. Under fire, they are of the time means.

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
        if (fire := bound.fire) and (fire.spreads or approximation != "mean field" or bound.space.layers):
            raise Unsupported("its threshold cannot be found under this fire.")
        super().__init__(bound, state, approximation, [parameter], starts, at)
        self._stepped = bool(bound.dt) and not (fire and step.is_short(bound))
        caveats = [self.caveat]
        if bound.dt and self._stepped:
            caveats += [automaton.caveat(approximation, bound.dt), rounds.CAVEAT if fire else ""]
        elif bound.dt:
            caveats.append(step.as_flow(bound))
        self.caveat = " ".join(filter(None, caveats))

    def at(self, value: float, start: int) -> Problem:
        if self._stepped:
            return self._of_steps(value, self.derived[start])
        flow = self._flow(value, self.derived[start])
        state = meanfield.trajectory(flow, None, [0]).states[0]
        pace = abs(np.nan_to_num(flow.jacobian(state))).max() if state @ self.weights else 0
        return Problem(flow, state, self.weights, pace)

    def _of_steps(self, value: float, derived: MeanField) -> Problem:
        assert derived.map and self._bound.dt
        stepped, dt = derived.map.with_parameters(dict.fromkeys(self._free, value)), self._bound.dt
        if self._bound.fire and (bound := self._at(value)).fire:
            steps = rounds.steps_in_round(bound.fire, dt)
            stepped, dt = rounds.with_fire(stepped, bound.fire, steps), steps * dt
        state = meanfield.trajectory(stepped, None, [0]).states[0]
        moved = np.nan_to_num(stepped.jacobian(state)) - np.eye(len(state))
        return Problem(stepped, state, self.weights, pace=abs(moved).max() / dt, dt=dt)

    def _flow(self, value: float, derived: MeanField) -> meanfield.Flow:
        flow = derived.flow.with_parameters(dict.fromkeys(self._free, value))
        if not self._bound.fire or not (fire := self._at(value).fire):
            return flow
        try:
            return meanfield.averaged(replace(flow, fire=impulses(fire, derived.states)))
        except ValueError as error:
            raise InputError(str(error)) from error
