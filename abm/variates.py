"""Poisson and binomial variates. Each is a function of its key alone, like the draws that it is made of."""

import math

from numba import int64

from abm.bits import draw, uniform
from abm.jit import inline, loop

_SEARCHED = 10.0  # Below this mean, the law is inverted by a search from 0.
_NORMAL = 1e10  # Above this variance, the normal law is nearer to the truth than the rejection test's rounding.


@loop
def poisson(key: int, mean: float) -> int:
    """By transformed rejection (Hörmann 1993a)."""
    if mean < _SEARCHED:
        left = uniform(draw(key, 1))
        if left <= 1 - mean:
            return int64(0)
        count, chance = int64(0), math.exp(-mean)
        while left > chance and chance > 0:
            left -= chance
            count += 1
            chance *= mean / count
        return count
    if mean > _NORMAL:
        return _rounded_normal(key, mean, mean)
    b = 0.931 + 2.53 * math.sqrt(mean)
    a, index = -0.059 + 0.02483 * b, 0
    while True:
        u, v = uniform(draw(key, index + 1)) - 0.5, uniform(draw(key, index + 2))
        index += 2
        edge = 0.5 - abs(u)
        point = (2 * a / edge + b) * u + mean + 0.43
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return int64(point)
        if point >= 0 and (edge >= 0.013 or v <= edge):
            k = float(math.floor(min(point, 1e18)))
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
            if math.log(height) <= k * math.log(mean) - mean - math.lgamma(k + 1):
                return int64(k)


@loop
def binomial(key: int, trials: int, chance: float) -> int:
    if trials <= 0 or chance <= 0:
        return int64(0)
    if chance >= 1:
        return int64(trials)
    rare = _binomial(key, float(trials), min(chance, 1 - chance))
    return rare if chance <= 0.5 else int64(trials) - rare


@inline
def _binomial(key: int, n: float, p: float) -> int:
    """For a chance of at most 1/2, by transformed rejection (Hörmann 1993b)."""
    odds = p / (1 - p)
    if n * p < _SEARCHED:
        left = uniform(draw(key, 1))
        if left <= 1 - n * p:
            return int64(0)
        count, chance = int64(0), math.exp(n * math.log1p(-p))
        while left > chance and chance > 0 and count < n:
            left -= chance
            chance *= odds * (n - count) / (count + 1)
            count += 1
        return count
    if n * p * (1 - p) > _NORMAL:
        return _rounded_normal(key, n * p, n * p * (1 - p))
    spread = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * spread
    a, index = -0.0873 + 0.0248 * b + 0.01 * p, 0
    while True:
        u, v = uniform(draw(key, index + 1)) - 0.5, uniform(draw(key, index + 2))
        index += 2
        edge = 0.5 - abs(u)
        point = (2 * a / edge + b) * u + n * p + 0.5
        if edge >= 0.07 and v <= 0.92 - 4.2 / b:
            return int64(point)
        if 0 <= point < n + 1:
            k, mode = float(math.floor(point)), float(math.floor((n + 1) * p))
            height = v * (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b)
            ratio = (k - mode) * math.log(odds) - _log_factorials(k, mode) - _log_factorials(n - k, n - mode)
            if math.log(height) <= ratio:
                return int64(k)


@inline
def _log_factorials(top: float, bottom: float) -> float:
    """log(top! / bottom!), without the loss of digits that two large logarithms would bring."""
    if min(top, bottom) < 30:
        return math.lgamma(top + 1) - math.lgamma(bottom + 1)
    gap = top - bottom
    stirling = (bottom + 0.5) * math.log1p(gap / bottom) + gap * (math.log(top) - 1)
    return stirling + (1 / top - 1 / bottom) / 12 - (1 / top**3 - 1 / bottom**3) / 360


@inline
def _rounded_normal(key: int, mean: float, variance: float) -> int:
    radius = math.sqrt(-2 * variance * math.log(uniform(draw(key, 1))))
    return int64(mean + radius * math.cos(2 * math.pi * uniform(draw(key, 2))) + 0.5)
