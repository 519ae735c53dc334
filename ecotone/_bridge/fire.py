"""A lattice's fire regime as impulses on equations."""

from collections.abc import Mapping, Sequence

import numpy as np

import meanfield
from abm.errors import InputError
from abm.fire.regime import BARRIERS, Regime

WITHOUT_BURNED = "the fire's effect on the rates"  # What equations omit if `burned` is always 0 in them.


def impulses(regime: Regime, states: Sequence[str], strata: Sequence[Mapping[str, float]] = ({},)) -> meanfield.Fire:
    """`strata` has the layers' values in each stratum, since nothing burns in a refuge."""
    if regime.spreads:
        raise InputError("a fire that spreads has no mean field. Use a periodic, poisson or fuel regime, or none.")
    if any(spared < 1 and after != states[0] for spared, after in zip(regime.survival, regime.becomes, strict=True)):
        raise InputError(f"in the equations, what burns can only become {states[0]}. Leave out fire.becomes.")
    survival = [1.0 if is_sheltered(layers) else spared for layers in strata for spared in regime.survival[1:]]
    flammability = regime.flammability if regime.flammability[0] else regime.flammability[1:]
    return meanfield.Fire(regime.regime, survival, regime.interval or 1.0, flammability * len(strata))


def effects(regime: Regime, states: Sequence[str], strata: Sequence[Mapping[str, float]] = ({},)) -> np.ndarray:
    """The matrix by which a fire that sweeps the landscape multiplies the shares, stratum after stratum."""
    burn = np.diag(np.array(regime.survival, float))
    for state, (spared, after) in enumerate(zip(regime.survival, regime.becomes, strict=True)):
        burn[states.index(after), state] += 1 - spared
    sheltered = np.array([is_sheltered(layers) for layers in strata])
    return np.kron(np.diag(sheltered), np.eye(len(states))) + np.kron(np.diag(~sheltered), burn)


def is_sheltered(layers: Mapping[str, float]) -> bool:
    return any(layers.get(name, 0) > 0.5 for name in BARRIERS)


def exposed(layers: Mapping[str, np.ndarray]) -> np.ndarray | bool:
    """Which of the sites with these layers no barrier shelters."""
    barriers = [layers[name] > 0.5 for name in BARRIERS if name in layers]
    return ~np.any(barriers, axis=0) if barriers else True
