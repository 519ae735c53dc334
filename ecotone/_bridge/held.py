"""Drivers that are held at their means, so that equations can rest."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from abm.errors import listing
from abm.forcing.drivers import Driver, Noise, Series
from abm.forcing.signals import Forcing
from ecotone._bridge.bound import Bound


def at_means(bound: Bound) -> tuple[Bound, list[str]]:
    """With the caveat, if it has a driver."""
    forcing = bound.rules.forcing
    if not (means := means_of(forcing)):
        return bound, []
    held = {name: Series(np.zeros(1), np.array([mean]), np.inf) for name, mean in means.items()}
    return replace(bound, rules=replace(bound.rules, forcing=replace(forcing, drivers=held))), [caveat(means)]


def means_of(forcing: Forcing) -> dict[str, float]:
    return {name: _mean(each, forcing.end) for name, each in forcing.drivers.items()}


def caveat(means: Mapping[str, float]) -> str:
    return (
        f"Each driver is held at its mean: {listing([f'{name} = {mean:.6g}' for name, mean in means.items()], 8)}. "
        "What its changes do is left out. `compare` and `sweep` follow them."
    )


def _mean(driver: Driver, end: float) -> float:
    """Over one round of a table that repeats, and else over the run."""
    if isinstance(driver, Noise):
        return driver.mean
    end = driver.end if driver.repeats else end
    knots = driver.knots(0, end)
    edges = np.append(knots.times.clip(0, end), end)
    return float(knots.at((edges[:-1] + edges[1:]) / 2) @ np.diff(edges) / end)
