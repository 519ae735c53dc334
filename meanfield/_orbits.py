"""A map's orbit diagram: where one start leads, at many values of a parameter at once."""

from collections.abc import Iterator

import numpy as np

from meanfield import _newton
from meanfield._attractors import attractor
from meanfield._diagram import Orbit
from meanfield._reduced import Reduced
from meanfield._trajectories import UNBOUNDED

_VALUES, _BURN_IN, _KEPT, _AVERAGED = 600, 3000, 200, 1000
_WITH_CLOCK = 40, 200  # Values and burn-in, where a step is a whole period of a flow.
_LONGEST_PERIOD = 64
_STEP = 1e-20  # Relative to each state, so that it does not underflow in a trough.


def of_map(system: Reduced, parameter: str, span: tuple[float, float], start: np.ndarray) -> list[Orbit]:
    count, burn_in = _WITH_CLOCK if getattr(system.system, "clock", None) else (_VALUES, _BURN_IN)
    values = np.linspace(*span, 2 * count + 1)[1::2]
    states = system.at({parameter: values}).system._rescaled(np.repeat(start[:, None], count, axis=1))
    sizes, orbits = system.sizes[:, None], []
    for _ in range(burn_in // 100):
        some = system.at({parameter: values})
        for _ in range(100):
            before, states = states, _next(some, states)
        failed = _left(system, states)
        for value, state in zip(values[failed], (states[:, failed] / sizes).T, strict=True):
            kind = "unbounded" if (state > UNBOUNDED).any() else "negative" if (state < 0).any() else "undefined"
            orbits.append(_stopped(value, kind, start))
        dying = (states <= before) & (before < 1e-14 * sizes)
        resting = ~failed & ((abs(states - before) <= 1e-11 * states) | dying).all(axis=0)
        orbits += _at_rest(some.take(np.flatnonzero(resting)), values[resting], states[:, resting], start)
        values, states = values[~resting & ~failed], states[:, ~resting & ~failed]
        if not len(values):
            break
    else:
        some = system.at({parameter: values})
        rests, arriving = _slow_arrivals(some, states)
        orbits += _at_rest(some.take(np.flatnonzero(arriving)), values[arriving], rests[:, arriving], start)
        orbits += _moving(some.take(np.flatnonzero(~arriving)), values[~arriving], states[:, ~arriving], start)
    orbits.sort(key=lambda each: each.value)
    # A few of those that rounding stopped are followed with more care, since they may be heteroclinic cycles.
    undecided = [index for index, each in enumerate(orbits) if each.kind == "undecided"]
    for index in undecided[len(undecided) // 4 :: len(undecided) // 2] if len(undecided) > 10 else ():
        orbits[index] = _ending(system, parameter, orbits[index].value, start)
    return orbits


def _left(system: Reduced, states: np.ndarray) -> np.ndarray:
    """Which columns cannot be followed further."""
    relative = states.real / system.sizes[:, None]
    return ~((relative >= -1e-6) & (relative <= UNBOUNDED)).all(axis=0)


def _next(system: Reduced, states: np.ndarray) -> np.ndarray:
    return np.where(_left(system, states), states, system.system._rescaled(system.system._evaluate(states)))


def _ending(system: Reduced, parameter: str, value: float, start: np.ndarray) -> Orbit:
    here = system.at({parameter: value}).system
    end = attractor(here, here._rescaled(start))
    return Orbit(float(value), end.kind, end.period, end.lyapunov, end.points if end.saddles else end.points[-_KEPT:])


def _stopped(value: float, kind: str, start: np.ndarray) -> Orbit:
    return Orbit(float(value), kind, None, None, np.empty((0, len(start))))


def _at_rest(system: Reduced, values: np.ndarray, states: np.ndarray, start: np.ndarray) -> Iterator[Orbit]:
    """A rest that is not stable, and lacks a state of the start, is where rounding lost an invader."""
    if not len(values):
        return
    states = system.system._rescaled(np.where(states < 1e-14 * system.sizes[:, None], 0, states))
    radii = abs(system.spectra(states[system.free])).max(axis=1)
    for value, state, radius in zip(values, states.T, radii, strict=True):
        if not radius < 1 - 1e-9 and (state < 1e-9 * system.sizes)[start > 0].any():
            yield _stopped(value, "undecided", start)
        else:
            yield Orbit(float(value), "equilibrium", 1.0, _finite(np.log(radius)), state[None])


def _slow_arrivals(system: Reduced, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A root near each column, and whether it is stable and the orbit still closes in on it, as near a bifurcation."""
    roots, found = _newton.polish(system, states[system.free])
    rests = system.embed(roots)
    size = np.maximum(rests, system.sizes[:, None])
    distances = np.array([(abs((states := _next(system, states)) - rests) / size).max(axis=0) for _ in range(400)])
    early, late = distances[:200].max(axis=0), distances[200:].max(axis=0)
    stable = abs(system.spectra(np.nan_to_num(roots))).max(axis=1) < 1 - 1e-9
    return rests, found & stable & (late < 0.99 * early) & (late < 0.05)


def _moving(system: Reduced, values: np.ndarray, states: np.ndarray, start: np.ndarray) -> Iterator[Orbit]:
    if not len(values):
        return
    sizes = system.sizes[:, None]
    rows = np.array([states := _next(system, states) for _ in range(_KEPT)])
    highest = rows.max(axis=0)
    there = highest > 1e-12 * sizes
    gaps = abs(rows[-2::-1][:_LONGEST_PERIOD] - states)
    repeats = ((gaps <= 1e-7 * states) | (~there & (states <= rows[-2::-1][:_LONGEST_PERIOD]))).all(axis=1)
    exponents = _growth(system, states, states, np.where(there, 0, sizes), np.ones_like(there))
    # A state of the start that is all but gone must be dwindling. Otherwise it is in a trough, or lost to rounding.
    faded = ~there & (start > 0)[:, None]
    lost = np.zeros(len(values), bool)
    if len(deep := np.flatnonzero(~repeats.any(axis=0) & (rows < 1e-12 * sizes)[:, start > 0].any(axis=(0, 1)))):
        lost[deep] = _sinking(system.take(deep), states[:, deep], highest[:, deep])
    if faded.any():
        lost |= faded.any(axis=0) & ~(_growth(system, states * there, faded * sizes, sizes, faded) < -1e-9)
    lost |= _left(system, states)
    for column, value in enumerate(values.tolist()):
        exponent, points = _finite(exponents[column]), np.maximum(rows[:, :, column], 0)
        if lost[column]:
            yield _stopped(value, "undecided", start)
        elif repeats[:, column].any():
            # A cycle that is approached from alternate sides repeats first at twice its period.
            near = (gaps[:, :, column] <= 1e-4 * states[:, column]) | ~there[:, column]
            period = 1 + int(near.all(axis=1).argmax())
            yield Orbit(value, "cycle" if period > 1 else "equilibrium", float(period), exponent, points[-period:])
        else:
            yield Orbit(value, "chaos" if (exponent or 0) * _AVERAGED > 20 else "aperiodic", None, exponent, points)


def _sinking(system: Reduced, states: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """Which columns have a state that peaks between troughs that deepen, or that are too deep for its slopes."""
    lowest = np.full((2, *states.shape), np.inf)
    for step in range(2 * _AVERAGED):
        states = _next(system, states)
        half = step // _AVERAGED
        highest, lowest[half] = np.maximum(highest, states), np.minimum(lowest[half], states)
    early, late = -np.log(np.maximum(lowest / system.sizes[:, None], 1e-300))
    peaks = highest > 1e-6 * system.sizes[:, None]
    return (peaks & ((late > 1.1 * early + 10) | (np.maximum(early, late) > 400))).any(axis=0)


def _growth(system: Reduced, states: np.ndarray, trace: np.ndarray, floor: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """For each column, the mean logarithm of a small change's growth in a step, among the `kept` states.

    It starts along `trace`, and is measured against each state plus its `floor`.
    """
    change, total = trace * np.cos(1 + 2 * np.arange(len(states)))[:, None] ** 2, np.zeros(states.shape[1])
    for step in range(-100, _AVERAGED):
        # The real part of a complex step would seed the absent states with the step's square.
        states, change = _next(system, states), _next(system, states + 1j * _STEP * change).imag / _STEP * kept
        length = np.linalg.norm(change / (abs(states) + floor + 1e-280), axis=0)
        change /= length + 1e-300
        total += np.log(length) if step >= 0 else 0
    return total / _AVERAGED


def _finite(number: float) -> float | None:
    return float(number) if np.isfinite(number) else None
