"""A cell model whose drivers are held at their means, so that its equations can rest."""

from dataclasses import replace

import numpy as np

from abm.errors import listing
from abm.forcing.drivers import Driver, Noise, Series
from ecotone._bridge.bound import Bound


def at_means(bound: Bound) -> tuple[Bound, list[str]]:
    """With the caveat, if it has a driver."""
    forcing = bound.rules.forcing
    means = {name: _mean(each, forcing.end) for name, each in forcing.drivers.items()}
    if not means:
        return bound, []
    held = {name: Series(np.zeros(1), np.array([mean]), np.inf) for name, mean in means.items()}
    caveat = (
        f"Each driver is held at its mean: {listing([f'{name} = {mean:.6g}' for name, mean in means.items()], 8)}. "
        "What its changes do is left out. `compare` and `sweep` follow them."
    )
    return replace(bound, rules=replace(bound.rules, forcing=replace(forcing, drivers=held))), [caveat]


def _mean(driver: Driver, end: float) -> float:
    """Over one round of a table that repeats, and else over the run."""
    if isinstance(driver, Noise):
        return driver.mean
    end = driver.end if driver.repeats else end
    knots = driver.knots(0, end)
    edges = np.append(knots.times.clip(0, end), end)
    return float(knots.at((edges[:-1] + edges[1:]) / 2) @ np.diff(edges) / end)
