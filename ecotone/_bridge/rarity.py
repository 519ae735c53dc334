"""The growth of a rare state on bare ground, under any seasons, noise, harvests and uniform fires.

With one other state, its cover x follows x' = r(x, t) x between the strikes, each of which leaves a share of it. So
the logarithm of a trace moves by the mean of r(0, t), and by the logarithm of each such share.
"""

import math

import numpy as np

from abm.errors import Unsupported
from abm.forcing.drivers import Noise
from abm.rates.tree import TIME
from ecotone._bridge import seasons
from ecotone._bridge.bound import Bound
from ecotone._bridge.mean_field import MeanField

_TRACE = 1e-10
_COVERS = (1e-4, 0.003, 0.03, 0.1, 0.25, 0.5, 0.75, 0.95)  # At which growth is held against that of a trace.
_PARTS, _GAUSS = 16, 6  # Of a period at least, and the points in each.
_POINTS, _LEAST_OF_NOISE, _MOST_OF_NOISE = 100_000, 25, 20_001
_DEVIATIONS = 7

_Conditions = tuple[dict[str, np.ndarray], np.ndarray]  # Values that parameters take together, and for how long.


def growth(bound: Bound, derived: MeanField, state: int, period: float | None) -> tuple[float, bool]:
    """The rate, and whether it is at all times the highest that any cover has.

    `derived` has one stratum, and the parameters of the `bound`. With no `period`, there is only noise.
    """
    parts = seasons.of_period(bound, derived, period, _PARTS) if period else []
    conditions, weights = _with_noise(bound, *_over_time(parts))
    flow = derived.flow.with_parameters(
        {name: each for name, each in conditions.items() if name in derived.flow.parameters}
    )
    habitat = (1 - bound.rules.destroyed) * bound.space.habitat / bound.space.area

    def per_cover(share: float) -> np.ndarray:
        covers = habitat * np.where(np.arange(2) == state, share, 1 - share)
        return flow(np.broadcast_to(covers[:, None], (2, len(weights))))[state] / covers[state]

    rare = per_cover(_TRACE)
    slack = 1e-7 * (abs(rare) + abs(rare) @ weights)
    left = math.prod(each.jump[state, state] for each in parts if each.jump is not None)
    rate = float(rare @ weights) + (math.log(left) / (period or 1) if left else -math.inf)
    return rate, all((per_cover(each) <= rare + slack).all() for each in _COVERS)


def _over_time(parts: list[seasons.Season]) -> _Conditions:
    if not parts:
        return {}, np.ones(1)
    places, weights = np.polynomial.legendre.leggauss(_GAUSS)
    lengths = np.array([each.length for each in parts])[:, None]
    since, weights = lengths * (places + 1) / 2, (lengths * weights).ravel()
    found = {TIME.name: np.array([each.begin for each in parts])[:, None] + since}
    for name in parts[0].settings:
        found[name] = np.array([each.settings[name] for each in parts])[:, None] + 0 * since
    for name in parts[0].drivers:
        values, slopes = np.array([each.drivers[name] for each in parts]).T[..., None]
        found[name] = values + slopes * since
    return {name: each.ravel() for name, each in found.items()}, weights


def _with_noise(bound: Bound, found: dict[str, np.ndarray], weights: np.ndarray) -> _Conditions:
    noises = {name: each for name, each in bound.rules.forcing.drivers.items() if isinstance(each, Noise) and each.sd}
    count = min(int((_POINTS / len(weights)) ** (1 / max(len(noises), 1))), _MOST_OF_NOISE)
    if noises and count < _LEAST_OF_NOISE:
        raise Unsupported("its growth cannot be averaged over so many drivers at once.")
    for name, noise in noises.items():
        standard = np.linspace(-_DEVIATIONS, _DEVIATIONS, count)
        found = {other: np.repeat(each, count) for other, each in found.items()}
        found[name] = np.tile(noise.mean + noise.sd * standard, len(weights))
        weights = np.outer(weights, np.exp(-(standard**2) / 2)).ravel()
    return found, weights / weights.sum()
