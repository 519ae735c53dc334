"""A uniform fire as impulses on pairs. It takes each cell by its own chance, so this adds no approximation."""

import numpy as np

import meanfield
from abm.fire.regime import Regime
from abm.rules import Rules
from ecotone._bridge.fire import is_sheltered
from ecotone._bridge.pair.approximation import PairApproximation
from ecotone._bridge.pair.cells import Cell


def impulses(regime: Regime, rules: Rules, derived: PairApproximation) -> meanfield.Jumps:
    def chance(before: Cell, after: Cell) -> float:
        if before.stratum != after.stratum:
            return 0
        if not before.changes or is_sheltered(derived.strata[before.stratum]):
            return before == after
        state = rules.states.index(before.state)
        spared = regime.survival[state]
        return spared * (before == after) + (1 - spared) * (regime.becomes[state] == after.state)

    matrix = [
        [
            (
                chance(old.one, new.one) * chance(old.other, new.other)
                + chance(old.one, new.other) * chance(old.other, new.one)
            )
            * (old.shell == new.shell)
            * new.orders
            / 2
            for old in derived.pairs
        ]
        for new in derived.pairs
    ]
    hazard = derived.cover(np.eye(len(matrix)))[:, :-1] @ np.multiply(regime.flammability, rules.fuel)
    return meanfield.Jumps(regime.regime, (), regime.interval or 1.0, matrix=np.array(matrix, float), hazard=hazard)
