"""A lattice's fire regime as impulses on equations."""

from collections.abc import Mapping, Sequence

import meanfield
from abm.errors import InputError
from abm.fire.regime import BARRIERS, Regime


def impulses(regime: Regime, states: Sequence[str], strata: Sequence[Mapping[str, float]] = ({},)) -> meanfield.Fire:
    """`strata` has the layers' values in each stratum, since nothing burns in a refuge."""
    if regime.spreads:
        raise InputError("a fire that spreads has no mean field. Use a periodic, poisson or fuel regime, or none.")
    if any(spared < 1 and after != states[0] for spared, after in zip(regime.survival, regime.becomes, strict=True)):
        raise InputError(f"in the equations, what burns can only become {states[0]}. Leave out fire.becomes.")
    sheltered = [any(layers.get(name, 0) > 0.5 for name in BARRIERS) for layers in strata]
    survival = [1.0 if shelter else spared for shelter in sheltered for spared in regime.survival[1:]]
    flammability = regime.flammability if regime.flammability[0] else regime.flammability[1:]
    return meanfield.Fire(regime.regime, survival, regime.interval or 1.0, flammability * len(strata))
