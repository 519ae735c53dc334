"""Maps between whose steps some of the states flow in continuous time."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy

from meanfield._compile import Compiled, differentiate
from meanfield._flow_step import FINE, ROUGH, Accuracy, Rates, flowed
from meanfield._leading import Leading, lifted
from meanfield._systems import Map, StandIn


@dataclass(frozen=True, eq=False, kw_only=True)
class Hybrid(Map):
    """In one step a flow runs for `duration`, and then the `equations` are applied to the result.

    `rates` maps each state that flows to its rate of change. The other states stay as they are meanwhile, and the rates
    may read them. A flowing state's equation is the state itself, unless the step changes it too, as a fire does.
    `duration` is a number or an expression of the parameters. With `seasons`, the flow runs before each of them.
    The parameter that `clock` names runs with the flow, from its value, so rates can depend on the time.

    The work grows with the fastest rate times the duration. Above some thousands the flow is not followed: the next
    state is NaN, and a trajectory ends as "undefined".
    """

    rates: Mapping[str, Any]
    duration: Any = 1.0
    clock: str | None = None
    _rates: Compiled = field(init=False, repr=False)
    _flowing: list[int] = field(init=False, repr=False)
    _read: list[int] = field(init=False, repr=False)  # What the rates hold constant, among states and then parameters.
    _accuracy: Accuracy = field(init=False, repr=False, default=FINE)
    _euler: Map | None = field(init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check()
        changes = {name: sympy.sympify(rate, strict=True) * self.duration for name, rate in self.rates.items()}
        if self.clock:
            changes[self.clock] = sympy.sympify(self.duration)
        names = [*self.states, *self.parameters]
        used = {symbol.name for change in changes.values() for symbol in change.free_symbols}
        if strangers := used.difference(names):
            raise ValueError(f"{min(strangers)} is neither a state nor a parameter.")
        constants = [name for name in names if name in used and name not in changes]
        object.__setattr__(self, "_rates", Compiled(list(changes.values()), list(changes), constants))
        object.__setattr__(self, "_flowing", [names.index(name) for name in changes])
        object.__setattr__(self, "_read", [names.index(name) for name in constants])
        object.__setattr__(self, "_euler", self._with_euler_step(changes))

    def _check(self) -> None:
        if not self.rates:
            raise ValueError("no state has a rate. Give one, or use a Map.")
        if strangers := self.rates.keys() - self.equations.keys():
            raise ValueError(f'a rate for the unknown state "{min(strangers)}". Choose from: {", ".join(self.states)}.')
        if self.clock and self.clock not in self.parameters:
            raise ValueError(f"the clock {self.clock} is no parameter. Give it the value at which it starts.")
        duration = sympy.sympify(self.duration, strict=True)
        value = duration.subs({each: self.parameters.get(each.name, each) for each in duration.free_symbols})
        if value.free_symbols or not 0 < float(value) < math.inf:
            raise ValueError(f"duration must be a positive number or expression of the parameters, but is {duration}.")

    def _with_euler_step(self, changes: Mapping[str, Any]) -> Map | None:
        """If the equations leave the flowing states alone, those rest where their rates are 0, as in this map."""
        if self.clock or any(str(self.equations[name]) != name for name in changes):
            return None
        equations = {name: equation + changes.get(name, 0) for name, equation in self.equations.items()}
        return Map(equations, self.parameters, shares=self.shares, start=self.start)

    def _stand_in(self) -> StandIn:
        if self._euler and not self.seasons:
            return StandIn(self._euler.with_parameters(self.parameters), exact=True)
        rough = copy.copy(self)
        object.__setattr__(rough, "_accuracy", ROUGH)
        return StandIn(rough, exact=False)

    @property
    def _composite(self) -> bool:
        return True

    def _before_equations(self, state: np.ndarray, values: tuple[Any, ...]) -> np.ndarray:
        known = [*state, *values]
        constants = [known[index] for index in self._read]
        columns = [np.broadcast_to(each, state.shape[1:]).ravel() if np.ndim(each) else each for each in constants]
        moving = np.array(np.broadcast_arrays(*(known[index] for index in self._flowing)), state.dtype)
        with np.errstate(all="ignore"):
            moved = flowed(Rates(self._rates, columns), moving.reshape(len(moving), -1), self._accuracy)
        result = state.copy()
        result[self._flowing[: len(self.rates)]] = moved.reshape(moving.shape)[: len(self.rates)]
        return result

    def _leading_before_equations(self, terms: Leading, values: tuple[Any, ...]) -> Leading:
        """The flow is taken to be smooth, so its Jacobian carries the leading terms."""
        slopes = differentiate(lambda each: self._before_equations(each, values), terms.value)
        total = lifted(self._before_equations(terms.value, values))
        for index, column in enumerate(np.moveaxis(slopes, (-1, -2), (0, 1))):
            total = total + Leading(
                0.0, np.where(column == 0, 0, column * terms.coefficient[index]), terms.order[index]
            )
        return total
