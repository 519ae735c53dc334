"""Fires that sweep the whole landscape, and kill each individual with its state's chance."""

import itertools
from collections.abc import Iterator

import numpy as np

from abm.fire.regime import BARRIERS, Regime
from abm.space import Space
from abm.streams import branch


def times(regime: Regime | None, seed: np.random.SeedSequence) -> Iterator[float]:
    """When the fires of the replicate with this seed come. The times end in infinity."""
    if regime is None or regime.interval is None:
        return itertools.repeat(np.inf)
    interval = regime.interval
    if regime.regime == "periodic":
        # Rounded, so that the third fire at intervals of 0.1 falls within a run of 0.3.
        return (float(f"{count * interval:.15g}") for count in itertools.count(1))
    generator = branch(seed, "fire")
    return itertools.accumulate(generator.exponential(interval) for _ in itertools.count())


def exposed(space: Space, time: float) -> np.ndarray:
    """The flat mask of the cells that no barrier shelters."""
    mask = np.ones(space.shape, bool)
    for name in space.layers.keys() & set(BARRIERS):
        mask &= ~(space.layers[name].at(time) > 0.5)
    return mask.ravel()
