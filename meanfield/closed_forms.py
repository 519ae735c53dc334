"""The papers' formulas. They share no code with the numerical tools, so each checks the other.

Fire is in the scaled units of `scaled-hierarchy` (Acosta García 2022): a species alone settles at 1, and the
first one grows at rate 1 when rare.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from meanfield._systems import System

__all__ = [
    "approximate_poisson_mean",
    "excludes",
    "fire_means",
    "fuel_fire_mean",
    "fuel_fires",
    "hierarchy_covers",
    "periodic_fire",
    "persists",
    "savanna_equilibria",
]


def hierarchy_covers(colonization: Sequence[float], mortality: Sequence[float], destroyed: float = 0.0) -> list[float]:
    """The stable covers in a strict hierarchy, from the best competitor down (Tilman 1994)."""
    covers: list[float] = []
    for c, m in zip(colonization, mortality, strict=True):
        taken = sum(cover * (1 + better / c) for cover, better in zip(covers, colonization, strict=False))
        covers.append(max(0.0, 1 - destroyed - m / c - taken))
    return covers


def persists(survival: float, interval: float) -> bool:
    """Whether one species outgrows periodic or Poisson fire."""
    return survival > 0 and interval > -math.log(survival)


def periodic_fire(survival: float, interval: float) -> tuple[float, float]:
    """One species just after a periodic fire, and just before the next."""
    before = max(0.0, (1 - math.exp(-interval) / survival) / -math.expm1(-interval))
    return survival * before, before


def fire_means(
    survival: Sequence[float], interval: float, growth_ratio: float, suppression: float
) -> tuple[float, float]:
    """The time means of two species in a strict hierarchy, under periodic or Poisson fire.

    Poisson fires meet the time mean, so just after one, a species' mean is its survival times this.
    """
    first = max(0.0, 1 + math.log(survival[0]) / interval)
    return first, max(0.0, 1 + math.log(survival[1]) / (growth_ratio * interval) - suppression * first)


def excludes(
    survival: Sequence[float], interval: float, growth_ratio: float, suppression: float, interference: float = 0.0
) -> bool:
    """Whether species 1 drives out species 2 from every start, under periodic or Poisson fire."""
    first, second = interval + math.log(survival[0]), growth_ratio * interval + math.log(survival[1])
    return first > 0 and growth_ratio * suppression * first > second and growth_ratio * first > interference * second


def approximate_poisson_mean(survival: float, interval: float) -> float:
    """The paper's estimate (its equation 35) of the mean just after a Poisson fire. It is too high, since it takes
    every fire to leave the same amount."""

    def excess(after: float) -> float:
        def weighted(time: float) -> float:
            return math.exp(-time / interval) / (after + (1 - after) * math.exp(-time))

        return quad(weighted, 0, 700, points=[interval, 10 - math.log(after)], limit=200)[0] - interval / survival

    return brentq(excess, 1e-12, 1, xtol=1e-13) if excess(1e-12) > 0 else 0.0


def fuel_fire_mean(survival: Any, flammability: Any) -> tuple[Any, Any]:
    """The time mean of one species whose cover sets the hazard of fire, and the mean time between fires."""
    return 1 / (1 - flammability * np.log(survival)), 1 / flammability - np.log(survival)


class FuelFires(NamedTuple):
    mean: np.ndarray  # Over time.
    before: np.ndarray  # The mean just before a fire.
    interval: np.ndarray
    interval_deviation: np.ndarray


def fuel_fires(
    survival: Any, flammability: Any, fires: int, *, start: float = 0.004, seed: int | None = None
) -> FuelFires:
    """Simulate one species under fuel-dependent fire, for arrays of parameters, from fire to fire.

    From u, logistic growth has burned up the hazard l·w by the time w + log(v/u), when it stands at
    v = 1 - (1 - u) exp(-w). So each fire takes one exponential draw and no integration. The first fifth of
    the fires is left out of the means.
    """
    survival, flammability = np.broadcast_arrays(np.asarray(survival, float), np.asarray(flammability, float))
    if fires < 5 or not (
        0 < start <= 1 and (survival > 0).all() and (survival <= 1).all() and (flammability > 0).all()
    ):
        raise ValueError(
            "expected at least 5 fires, a start and a survival above 0 and up to 1, and a flammability above 0."
        )
    generator, after, sums = np.random.default_rng(seed), np.full(survival.shape, start), np.zeros((4, *survival.shape))
    for fire in range(fires):
        fuel = generator.standard_exponential(survival.shape) / flammability
        before = after - (1 - after) * np.expm1(-fuel)
        wait = fuel + np.log(before / after)
        after = survival * before
        if fire >= fires // 5:
            sums += fuel, before, wait, wait * wait
    fuel, before, wait, square = sums / (fires - fires // 5)
    return FuelFires(fuel / wait, before, wait, np.sqrt(square - wait**2))


def savanna_equilibria(system: System) -> list[tuple[tuple[float, ...], bool]]:
    """The equilibria of `grass-forest` or `grass-savanna` with ramps, each with whether it is stable, by the
    conditions of Muñoz and Paredes (2024). Grass rises down the list."""
    if system.states not in (("grass", "forest"), ("grass", "sapling", "tree")) or not system._compiled.corner_count:
        raise ValueError("the closed forms are for grass-forest and grass-savanna, with response = ramp.")
    p, forest = system.parameters, "forest" in system.states
    low, high = (p[f"{'forest_death' if forest else 'recruitment'}_{end}"] for end in (1, 2))
    a, b = p["fire_threshold"], p["fire_threshold"] + p["fire_width"]
    rise = (high - low) / (b - a)
    beta, mu, gamma = (p.get(name, 0) for name in ("sapling_birth", "sapling_death", "tree_death"))
    found: list[tuple[tuple[float, ...], bool]] = []
    # On each piece the response is the line base + slope · G.
    for first, last, base, slope in ((0, a, low, 0), (a, b, low - rise * a, rise), (b, 1, high, 0)):
        # φ(G) = αG, or ω(G) (βG - γ) = μγ.
        balance = (
            [slope - p["forest_birth"], base]
            if forest
            else np.convolve([slope, base], [beta, -gamma]) - [0, 0, mu * gamma]
        )
        for grass in sorted(
            root.real for root in np.roots(balance) if not root.imag and first < root.real <= min(last, 1)
        ):
            if forest:
                found.append(((grass, 1 - grass), slope < p["forest_birth"]))
            else:
                omega = base + slope * grass
                woody = (1 - grass) / (omega + gamma)
                found.append(
                    ((grass, woody * gamma, woody * omega), slope > -beta * mu * gamma / (beta * grass - gamma) ** 2)
                )
    in_grass = low + rise * (min(b, 1) - a)
    stable = p["forest_birth"] < in_grass if forest else in_grass * (beta - gamma) < gamma * mu
    return [*found, ((1.0, *[0.0] * (len(system.states) - 1)), stable)]
