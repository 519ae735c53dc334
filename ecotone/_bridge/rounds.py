"""An automaton under periodic fire, as one map from each fire to the next."""

import math
from dataclasses import replace

import sympy

from abm.errors import Unsupported
from abm.fire.regime import Regime
from meanfield import Map

_MOST_STEPS = 100
CAVEAT = "States are those just after a fire."
_DUE = "fire.due"  # A parameter that is 1 in the step that a fire ends.


def steps_in_round(regime: Regime, dt: float) -> int:
    """It refuses fires that do not come after every so many whole steps, or come after too many."""
    interval = regime.interval if regime.regime == "periodic" and regime.interval else 0
    steps = round(interval / dt)
    if not 1 <= steps <= _MOST_STEPS or not math.isclose(steps * dt, interval, rel_tol=1e-12):
        raise Unsupported(
            f"an automaton under fire is one map only if the fire is periodic, every 1 to {_MOST_STEPS} whole "
            "steps. Use `compare` or `sweep`, which follow it through any fires, or leave out dt for continuous time."
        )
    return steps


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
