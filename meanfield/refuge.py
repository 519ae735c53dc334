"""The refuge model in space (Bellini, Mangioni and Deza). Each function takes `meanfield.model("refuge", ...)`."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from meanfield._systems import State, System

__all__ = ["Wave", "critical_decay", "solve", "steady_wave"]


def solve(
    flow: System,
    times: Sequence[float] | np.ndarray,
    start: State | None = None,
    *,
    dimensions: int = 1,
    supply: np.ndarray | Callable[[np.ndarray, float], np.ndarray] | None = None,
) -> np.ndarray:
    """The reaction–diffusion system on a ring (1) or a periodic plane (2), as [time, state, (row,) column].

    The side is `length`, in cells of about `cell_size`. Refuges and the pulse are bands that travel along the
    columns; the pulse starts at 0, and each cell gets its share of it. `start` is one state, or a map for each.
    `supply` replaces the parameters' own: a map, or a function of the cells' centers and the time.
    """
    p = flow.parameters
    count = max(1, round(p["length"] / p["cell_size"]))
    if dimensions not in (1, 2) or count**dimensions > 10**7:
        raise ValueError("expected 1 or 2 dimensions, and at most ten million cells.")
    size, shape = p["length"] / count, (len(flow.states), *[count] * dimensions)
    edges, initial = size * np.arange(count + 1), flow._start(start)
    centers, hop = edges[:-1] + size / 2, p["diffusion"] / size**2
    after, before = np.roll(np.arange(count), -1), np.roll(np.arange(count), 1)
    values = dict(zip(p, flow._values, strict=True))

    def pulse(_: np.ndarray, time: float) -> np.ndarray:
        laps, rest = np.divmod(edges - p["speed"] * time, p["length"])
        covered = laps * min(p["pulse_width"], p["length"]) + np.minimum(rest, p["pulse_width"])
        return p["supply"] + (p["pulse_supply"] - p["supply"]) * (covered[1:] - covered[:-1]) / size

    source: Any = pulse if supply is None else supply

    def rates(time: float, flat: np.ndarray) -> np.ndarray:
        state = flat.reshape(shape)
        phase = p["wavenumber"] * ((centers - p["speed"] * time) % p["length"])
        values["subsidy"] = p["subsidy"] + p["amplitude"] * np.cos(phase)
        values["supply"] = source(centers, time) if callable(source) else source
        change = flow._compiled.values(state, list(values.values()))
        for axis in range(dimensions):
            change[0] += hop * (state[0].take(after, axis) + state[0].take(before, axis) - 2 * state[0])
        return change.ravel()

    def overdrawn(_: float, flat: np.ndarray) -> float:
        return flat.min() + 1e-3

    overdrawn.terminal = True  # type: ignore[attr-defined]
    initial = np.broadcast_to(initial.reshape(-1, *[1] * dimensions) if initial.ndim == 1 else initial, shape)
    harvested = p["subsidy"] < abs(p["amplitude"])
    solution = solve_ivp(
        rates,
        (0, times[-1]),
        initial.ravel(),
        t_eval=times,
        events=overdrawn if harvested else None,
        rtol=1e-5,
        atol=1e-9,
    )
    if solution.status:
        raise ValueError("the mobile species falls below 0: the refuges take more of it than there is.")
    return solution.y.T.reshape(-1, *shape)


@dataclass(frozen=True)
class Wave:
    """The mobile species as mean + amplitude · cos(wavenumber · ξ + phase), where ξ = y - speed · time.

    The amplitude is greatest at the wavenumber `resonance`, and `adaptability` is 1 there. Both are NaN if there is
    no resonance, as when the mobile species is the weaker or the refuges are fast.
    """

    mean: float
    amplitude: float
    phase: float
    food: float
    resonance: float
    adaptability: float


def steady_wave(flow: System) -> Wave:
    """The wave that travels with the refuges when the food is uniform, at the level that the resident needs.

    It takes the supply (decay + resident_uptake · resident + mobile) · food, for any uniform resident.
    """
    p = flow.parameters
    food, gamma, spread = p["resident_death"] / p["resident_uptake"], p["wavenumber"], p["diffusion"]
    stiffness = food - 1  # The paper's ω₀².
    response = complex(stiffness - spread * gamma**2, p["speed"] * gamma)
    if not stiffness or not response:
        raise ValueError("there is no steady wave: nothing holds the mobile species at one level.")
    amplitude, phase = cmath.polar(-p["amplitude"] / response)
    peak = stiffness / spread - p["speed"] ** 2 / (2 * spread**2) if spread else 0
    resonance = math.sqrt(peak) if peak > 0 else math.nan
    adaptability = 1 - abs(gamma - resonance) / (gamma + resonance)
    return Wave(-p["subsidy"] / stiffness, amplitude, phase, food, resonance, adaptability)


def critical_decay(flow: System, resident: float, response: float = 0.0) -> float:
    """The criterion behind the paper's table A, for uniform refuges and a given density of the resident.

    A disturbance goes as exp(kξ - λτ). This is the largest λ at which the largest Re k is 0, or NaN if there is
    none. It bounds growth along ξ, and says nothing of stability in time: for that, see `meanfield.dispersion`.
    The supply answers a change in the food by `response` times that change.
    """
    p, wave = flow.parameters, steady_wave(flow)
    c, beta = p["speed"], p["resident_uptake"]
    if c <= 0:
        raise ValueError("the criterion needs a speed above 0.")
    loss = p["decay"] + wave.mean + beta * resident - response

    def growth(rate: float) -> float:
        drift = np.array([c, rate])
        consumers = np.polyadd(np.convolve(drift, [c, rate - loss]), [p["resident_death"] * beta * resident])
        mobile = np.convolve([p["diffusion"], c, wave.food - 1 + rate], consumers)
        return np.roots(np.polyadd(mobile, wave.mean * wave.food * drift)).real.max()

    rates = 10 * (1 + abs(loss) + abs(wave.mean) + wave.food) * np.linspace(1, -0.5, 1500) ** 3
    for index, rate in enumerate(rates):
        if growth(rate) > 0:
            return brentq(growth, rate, rates[index - 1], xtol=1e-12) if index else math.nan
    return math.nan
