"""A `meanfield` flow or map, some of whose parameters are the time and the drivers."""

from collections.abc import Collection, Mapping
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy

from abm.forcing.signals import Signals
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Number, Rate, Signal, call, variables
from ecotone._bridge.driven.breaks import Stretches, lines_of
from ecotone._bridge.driven.flowing import Flowing, Scales
from ecotone._bridge.driven.stepping import Stepping
from ecotone._bridge.driven.walk import Observe, check
from meanfield import Flow, System, trajectory

_OPERATORS = {"Add": "+", "Mul": "*", "Pow": "**", "Mod": "%", "Ratio": "/"}
_FUNCTIONS = ("exp", "log", "sin", "cos", "tanh", "abs", "min", "max")


class Driven:
    """`changing` names the parameters that are the time or a driver. It is compiled once, for any number of walks.

    A flow's own `fire` is not followed: give that to `follow` as a happening.
    """

    def __init__(self, system: System, changing: Collection[str]) -> None:
        self.system = system
        self.signals = [Signal(name) for name in system.parameters if name in changing]

    def walk(
        self,
        signals: Signals,
        end: float,
        state: np.ndarray | None = None,
        time: float = 0.0,
        *,
        dt: float = 1.0,
        observe: Observe | None = None,
    ) -> "FlowWalk | MapWalk":
        """One that can go from `time` up to `end`. A map steps every `dt`. The `state` is by default its start."""
        state = self.start if state is None else np.asarray(state, float)
        if self.system.discrete:
            return MapWalk(self, signals, state, dt, time, observe)
        return FlowWalk(self, signals, end, state, time, observe)

    @cached_property
    def start(self) -> np.ndarray:
        return trajectory(self.system, None, [0]).states[0]

    @cached_property
    def autonomous(self) -> Flow:
        """The flow, with the signals as its last states."""
        names = [each.name for each in self.signals]
        fixed = {name: value for name, value in self.system.parameters.items() if name not in names}
        return Flow({**self.system.equations, **dict.fromkeys(names, sympy.S.Zero)}, fixed)

    @cached_property
    def scales(self) -> Scales:
        """A state that only grows from itself can come back from any low, so its logarithm is what must be right.

        So must the ratios of pairs, however rare.
        """
        system = self.system
        shares = {name for group in system.shares for name in group}
        sizes = np.array([1.0 if name in shares else system.start.get(name) or 1.0 for name in system.states])
        closed = np.array([_has_factor(sympy.sympify(each), name) for name, each in system.equations.items()])
        exacting = closed | bool(isinstance(system, Flow) and system.pairs)
        return Scales(sizes, np.where(exacting, 1e-100, 1e-18) * sizes, closed)

    def of_time(self, parameters: Mapping[str, Any]) -> tuple[Rate, ...]:
        """The largest parts of the equations that read a signal and no state, at these parameters."""
        known: dict[str, Rate] = {name: Number(float(value)) for name, value in parameters.items()}
        return tuple(_as_rate(each, known | {each.name: each for each in self.signals}) for each in self._of_time)

    @cached_property
    def _of_time(self) -> list[Any]:
        signals, states, found, seen = {each.name for each in self.signals}, set(self.system.states), [], set()
        waiting = [sympy.sympify(each) for each in self.system.equations.values()] if signals else []
        while waiting:
            if (part := waiting.pop()) not in seen and (read := _names(part)) & signals:
                seen.add(part)
                if read & states:
                    waiting += part.args
                else:
                    found.append(part)
        return found


class FlowWalk(Flowing):
    def __init__(
        self, driven: Driven, signals: Signals, end: float, state: np.ndarray, time: float, observe: Observe | None
    ) -> None:
        self._driven, self._flow, self._end = driven, driven.autonomous, end
        self._lines = lines_of(signals, driven.signals, time, end)
        self._of_time = driven.of_time(self._flow.parameters)
        stretches = Stretches(self._of_time, self._lines, time, end)
        super().__init__(self._change, stretches, state, time, observe, driven.scales)

    def set_parameters(self, changes: Mapping[str, Any]) -> None:
        self._flow = self._flow.with_parameters(changes)
        if (of_time := self._driven.of_time(self._flow.parameters)) != self._of_time:
            self._of_time, self.stretches = of_time, Stretches(of_time, self._lines, self.time, self._end)

    def _change(self, state: np.ndarray, signals: np.ndarray) -> np.ndarray:
        return self._flow(np.concatenate([state, signals]))[: len(state)]


class MapWalk(Stepping):
    def __init__(
        self, driven: Driven, signals: Signals, state: np.ndarray, dt: float, time: float, observe: Observe | None
    ) -> None:
        super().__init__(state, dt, time, observe)
        self._driven, self._map, self._signals = driven, driven.system, signals

    def set_parameters(self, changes: Mapping[str, Any]) -> None:
        self._map = self._map.with_parameters(changes)

    def step(self, began: float) -> None:
        now = self._signals.at(began)
        after = self._map.with_parameters({each.name: float(now[each]) for each in self._driven.signals})(self.state)
        check(after / self._driven.scales.sizes, self.time)
        self.state = after.clip(0)


def switches_on_states(system: System) -> bool:
    """Whether it compares a state with something, and so may come to slide along that edge."""
    states = set(system.states)
    return any(_names(part) & states for each in system.equations.values() for part in each.atoms(sympy.Heaviside))


def _names(expression: Any) -> set[str]:
    return {symbol.name for symbol in expression.free_symbols}


def _has_factor(expression: Any, name: str) -> bool:
    if expression.is_Add:
        return all(_has_factor(each, name) for each in expression.args)
    if expression.is_Mul:
        return any(_has_factor(each, name) for each in expression.args)
    if expression.is_Pow:
        return bool(expression.exp.is_positive) and _has_factor(expression.base, name)
    return bool(expression.is_Symbol and expression.name == name)


def _as_rate(expression: Any, known: Mapping[str, Rate]) -> Rate:
    if expression.is_Symbol:
        return known[expression.name]
    if not expression.free_symbols and not expression.args:
        return Number(float(expression))
    kind, parts = type(expression).__name__, [_as_rate(each, known) for each in expression.args]
    if kind == "Heaviside":
        return call("<", Number(0.0), parts[0])
    if kind not in _OPERATORS and kind.lower() not in _FUNCTIONS:
        raise ValueError(f"{kind} is no function of the rate language.")
    function = _OPERATORS.get(kind, kind.lower())
    if not any(map(variables, parts)):
        return Number(float(evaluate(_applied(function, parts), {})))
    return _applied(function, parts)


def _applied(function: str, parts: list[Rate]) -> Rate:
    return call(function, *parts) if len(parts) == 1 else reduce(lambda left, right: call(function, left, right), parts)
