"""A periodic fire in the joint equations, which makes them one map from each fire to the next."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from abm.errors import Unsupported
from abm.fire.regime import Regime
from abm.individuals.plants.model import LARVAE, SEEDS
from abm.individuals.plants.stand import Stand
from ecotone._bridge.fire import is_sheltered
from ecotone._bridge.mean_field import MeanField
from ecotone._bridge.mixed.ground import Stratum
from ecotone._bridge.mixed.plants import Cycle
from ecotone._bridge.symbolic import constant

CAVEAT = "States are those just after a fire, and a step is the whole time from one fire to the next."
_MOST_STEPS = 100
_DUE = "fire.due"  # A parameter that is 1 in the step that a fire ends.
_PLANTS, _SEEDS = "fire.plant_mortality", "fire.seed_mortality"


class Round:
    """What the fire kills is in its `parameters`. It refuses a fire that does not come every so many whole steps."""

    def __init__(self, regime: Regime, stand: Stand, pace: int) -> None:
        if regime.regime != "periodic" or not regime.interval:
            raise Unsupported(
                "under random fires the joint mean field never rests. Use compare or sweep, which follow it through "
                "them, or set fire.regime to periodic or none."
            )
        self._regime, self._stand, self._steps = regime, stand, round(regime.interval * pace)
        if not 1 <= self._steps <= _MOST_STEPS or not math.isclose(self._steps, regime.interval * pace, rel_tol=1e-12):
            raise Unsupported(
                f"under fire the joint mean field is one map only if fire.interval is 1 to {_MOST_STEPS} whole steps "
                "of the plants. Use compare or sweep, which follow it through any fires."
            )
        assert stand.regime
        self._survivals = [f"fire.survival_{index}" for index in range(1, len(regime.states))]
        self.parameters = dict(zip(self._survivals, regime.survival[1:], strict=True))
        self.parameters |= {name: stand.regime.harm[name] for name in (_PLANTS, _SEEDS)} | {_DUE: 1.0}

    def seasons(self, climates: Sequence[Mapping[str, float]]) -> list[dict[str, float]]:
        """The round must begin in the same season each time."""
        if self._steps % (len(climates) or 1):
            raise Unsupported(
                f"fires every {self._steps} steps fall in changing ones of the {len(climates)} seasons, so the joint "
                "mean field is not one map. Use compare, or make fire.interval whole rounds of the seasons."
            )
        steps = range(self._steps) if self._steps > 1 else ()
        return [
            {**(climates[step % len(climates)] if climates else {}), _DUE: float(step + 1 == self._steps)}
            for step in steps
        ]

    def covers(self, derived: MeanField) -> np.ndarray:
        """By stratum and state, what the fire leaves of the vegetation."""
        regime = self._regime
        before = np.array([sympy.Symbol(name) for name in derived.flow.states]).reshape(len(derived.strata), -1)
        after, spared = before.copy(), [constant(regime.survival[0]), *map(sympy.Symbol, self._survivals)]
        exposed = np.array([not is_sheltered(layers) for layers in derived.strata])
        for state, (survival, becomes) in enumerate(zip(spared, regime.becomes, strict=True)):
            killed = before[exposed, state] * sympy.Symbol(_DUE) * (1 - survival)
            after[exposed, state] -= killed
            after[exposed, regime.states.index(becomes)] += killed
        return after

    def burned(self, equations: Mapping[str, Any], cycle: Cycle, strata: Sequence[Stratum]) -> dict[str, Any]:
        """The plants' step, and then the fire. The cycle must keep the moths of its strata apart."""
        assert self._stand.regime
        found = dict(equations)
        for stratum, plants, moths in zip(strata, cycle.plants(strata), cycle.moths(strata), strict=True):
            if is_sheltered(stratum.layers):
                continue
            deaths = {plants[SEEDS]: sympy.Symbol(_SEEDS)}
            deaths |= {each: sympy.Symbol(_PLANTS) for age, each in enumerate(plants[1:]) if age < self._stand.safe_age}
            deaths |= {
                each: constant(1.0 - survival)
                for each, survival in zip(moths, self._stand.regime.survival[LARVAE:], strict=True)
            }
            found |= {each.name: (1 - sympy.Symbol(_DUE) * share) * found[each.name] for each, share in deaths.items()}
        return found
