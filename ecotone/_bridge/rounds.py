"""An automaton under periodic fire, as one map from each fire to the next."""

import math
from dataclasses import replace

import sympy

from abm.fire.regime import Regime
from meanfield import Map

MOST_STEPS = 100
CAVEAT = "States are those just after a fire."
_DUE = "fire.due"  # A parameter that is 1 in the step that a fire ends.


def steps_in_round(regime: Regime, dt: float) -> int | None:
    """None unless the fires come after every so many whole steps, and not too many."""
    if regime.regime != "periodic" or not regime.interval:
        return None
    steps = round(regime.interval / dt)
    return steps if steps <= MOST_STEPS and math.isclose(steps * dt, regime.interval, rel_tol=1e-12) else None


def with_fire(unburned: Map, regime: Regime, steps: int) -> Map:
    """For a map of the model's own states. The survivals become the parameters `fire.survival_1`, ...."""
    names = [f"fire.survival_{index}" for index in range(1, len(regime.states))]
    spared = [regime.survival[0], *map(sympy.Symbol, names)]
    equations = dict(unburned.equations)
    for state, survival, after in zip(regime.states, spared, regime.becomes, strict=True):
        if after != state:
            killed = sympy.Symbol(_DUE) * (1 - survival) * unburned.equations[state]
            equations[state] -= killed
            equations[after] += killed
    parameters = {**unburned.parameters, **dict(zip(names, regime.survival[1:], strict=True)), _DUE: 1.0}
    seasons = [{_DUE: float(step == steps)} for step in range(1, steps + 1)] if steps > 1 else []
    return replace(unburned, equations=equations, parameters=parameters, seasons=seasons)
