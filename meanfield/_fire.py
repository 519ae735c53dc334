"""What fires do to a flow."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from meanfield._impulses import Fire, Jumps
from meanfield._systems import Flow


def burning(flow: Flow) -> list[str]:
    return [state for state in flow.states if all(state != group[0] for group in flow.shares)]


def by_state(flow: Flow, values: float | Sequence[float]) -> dict[str, float]:
    states = list(flow.states) if 1 < np.size(values) == len(flow.states) else burning(flow)
    if np.size(values) not in (1, len(states)):
        raise ValueError(f"a fire's lists need one value, or one for each of {', '.join(states)}.")
    return dict(zip(states, np.broadcast_to(np.ravel(values), len(states)).tolist(), strict=True))


def fire_effects(flow: Flow, fire: Fire) -> tuple[np.ndarray, np.ndarray]:
    """The matrix that a fire multiplies the state by, and the hazard of a unit of each state."""
    if isinstance(fire, Jumps):
        return fire.matrix, fire.hazard
    survival, flammability = by_state(flow, fire.survival), by_state(flow, fire.flammability)
    if len(survival) > len(burning(flow)):
        raise ValueError(f"a fire's survival needs one value, or one for each of {', '.join(burning(flow))}.")
    matrix = np.diag([survival.get(state, 1.0) for state in flow.states])
    for first, *others in flow.shares:
        for state in others:
            matrix[flow.states.index(first), flow.states.index(state)] = 1 - survival[state]
    weights = replace(flow, quantities=dict.fromkeys(flow.states, 1) | dict(flow.fuel))
    return matrix, np.array([flammability.get(state, 0) * weights.quantity(state) for state in flow.states])


def averaged(flow: Flow) -> Flow:
    """A flow without fire whose equilibria are the exact time means of one with it.

    In the long run, the logarithm of a state that persists neither rises nor falls. So its mean growth per head
    equals the mean number of fires in a unit of time, times -log(survival). Where growth per head and the hazard are
    linear in the states, their means are their values at the mean state. The invasion rates are exact too, but
    the other eigenvalues hold only for frequent, mild fires. The fire's numbers become the parameters
    `fire.survival_1`, ..., and `fire.interval` or `fire.flammability_1`, ....
    """
    if (fire := flow.fire) is None:
        return flow
    symbols = {state: sympy.Symbol(state) for state in flow.states}
    survival = by_state(flow, fire.survival)
    if min(survival.values()) == 0:
        raise ValueError("time means need a fire survival above 0.")
    for state in survival:
        if not _linear_per_head(flow.equations[state], symbols[state], list(symbols.values())):
            raise ValueError(f"time means under fire need growth per head to be linear, and that of {state} is not.")
    parameters = {f"fire.survival_{index}": share for index, share in enumerate(survival.values(), 1)}
    frequency: Any = 0
    if fire.regime == "fuel":
        for state, value in by_state(flow, fire.flammability).items():
            if state in survival:
                name = f"fire.flammability_{list(survival).index(state) + 1}"
                parameters[name], value = value, sympy.Symbol(name)
            frequency += value * flow.fuel.get(state, 1) * symbols[state]
    else:
        parameters["fire.interval"], frequency = fire.interval, 1 / sympy.Symbol("fire.interval")
    change = {
        state: frequency * sympy.log(sympy.Symbol(f"fire.survival_{index}")) * symbols[state]
        for index, state in enumerate(survival, 1)
    }
    change |= {first: -sum(change[state] for state in others) for first, *others in flow.shares}
    equations = {state: equation + change[state] for state, equation in flow.equations.items()}
    return replace(flow, equations=equations, parameters={**flow.parameters, **parameters}, fire=None)


def _linear_per_head(equation: Any, state: Any, states: list[Any]) -> bool:
    polynomial = sympy.sympify(equation, strict=True).as_poly(*states)
    own = states.index(state)
    return polynomial is not None and all(powers[own] and sum(powers) <= 2 for powers in polynomial.monoms())
