"""What the course of a state's cover says. A course is the cover at `TIMES`, even in the logarithm of time."""

import math

import numpy as np

from abm.statistics import error_along

OCTAVE = 24
TIMES = 2.0 ** (np.arange(-7 * OCTAVE + 1, 1) / OCTAVE)  # As shares of the run's time.
_SETTLED, _FALLING = 0.1, 1.5  # Slopes. Those at a threshold lie between: 0.16 on a ring, 0.45 on a plane, 1 if mixed.
# Slopes of founders' descendants. With no trail, those at a threshold are 0 if mixed, 0.23 on a plane, 0.31 on a ring.
_FADING, _PLANAR, _SPREADING = -0.5, 0.4, 0.85
_PERCOLATING = 43 / 24 / 1.1308 - 1  # That of dynamic percolation on a plane: gamma / (nu d_min) - 1.
_SHAKEN, _SHAKEN_OCTAVES = 0.75, 3  # The slope that parts the two under random fires, and over how long it is taken.
_TRANSIENT, _FOUNDING = 6, 3  # Lifetimes.
_SWEPT = 0.45  # A share of the lattice.
_LEAST_GAP, _COMMON = 0.02, 0.15  # Covers.


def late(course: np.ndarray, octaves_before: float = 0) -> float:
    """The mean over the second half of the time, or over an earlier doubling of it."""
    end = len(course) - round(octaves_before * OCTAVE)
    return float(course[end - OCTAVE : end].mean())


def persists(course: np.ndarray, lifetimes: float, *, mixed: bool) -> bool:
    """Whether the decline is leveling off.

    At a continuous threshold, cover falls as a power of time (Hinrichsen 2000). So on logarithmic axes it bends up on
    one side and down on the other, whatever the exponent is. At an abrupt threshold it is level, or collapses.
    Where all is `mixed` the law is known, and so the test is one that the start cannot bias.
    """
    if not course[-1]:
        return False
    lag = min(max(math.log2(lifetimes / _TRANSIENT) / 2, 1), 3)
    first, second, third = (math.log2(max(late(course, each * lag), 1e-300)) for each in (2, 1, 0))
    if mixed:
        return (second - third) / lag < _SETTLED or _reciprocal_slows(course, lag)
    return (second - third) / lag < min(max((first - second) / lag, _SETTLED), _FALLING)


def outlasts_shocks(course: np.ndarray) -> bool:
    """Whether it has fallen no faster than at a threshold, over the last doublings of the time.

    Random fires bend a course either way even far above the threshold, so there the bend tells nothing.
    """
    return bool(course[-1]) and late(course) > late(course, _SHAKEN_OCTAVES) * 2 ** (-_SHAKEN * _SHAKEN_OCTAVES)


def _reciprocal_slows(course: np.ndarray, lag: float) -> bool:
    """Under n' = r n - c n², 1/n rises in a straight line just if r = 0, from any start. Above that it bends down."""
    reciprocal = 1 / np.maximum(course, course[course > 0].min())
    rises = np.diff([(late(TIMES, each * lag), late(reciprocal, each * lag)) for each in (2, 1, 0)], axis=0)
    earlier, later = rises[:, 1] / rises[:, 0]
    return bool(later < earlier)


def takes_hold(rare: np.ndarray, start: float, lifetimes: float) -> bool:
    """Whether a rare state grew by far more than it does at a threshold: there, as time to a power under 1/3."""
    return late(rare) > min(3 * lifetimes ** (1 / 3) * start, _COMMON)


def apart(established: np.ndarray, rare: np.ndarray) -> bool:
    """Whether a clear gap lies between the two, and is not closing from either side."""
    gap = established - rare
    clear = late(gap) > _LEAST_GAP + 4 * error_along(gap[-OCTAVE:])
    rising = late(rare) > 1.1 * late(rare, 1) + np.diff(rare[-OCTAVE:]).std()
    return bool(clear and late(gap) > 0.9 * late(gap, 1) and not rising)


def ground_gained(course: np.ndarray, behind: float, ahead: float) -> float:
    """By fronts, as a share of the lattice, given the cover on each side. Far from the middle, their place tells."""
    place = (late(course) - ahead) / (behind - ahead)
    return place - 0.5 if abs(place - 0.5) > 0.25 else (late(course) - late(course, 2)) / (behind - ahead)


def has_spread(course: np.ndarray, start: float, lifetimes: float, *, trail: bool) -> bool:
    """Whether founders have come far beyond where they could at a threshold. The course may stop short of its end."""
    if trail:  # Each lifetime of a cell in the state uses up that cell.
        return bool(lifetimes * course @ np.diff(TIMES[: len(course)], prepend=0) > _SWEPT)
    return bool(course.max() > 5 * lifetimes ** (1 / 3) * start)


def spreads(course: np.ndarray, lifetimes: float, *, mixed: bool, trail: bool) -> bool:
    """Whether the descendants of founders grow faster than at a threshold, where their numbers are a power of time.

    So they too bend up or down on logarithmic axes. Where all is `mixed`, the power is 0. A state that leaves a `trail`
    lives on the rim of its patch, whose length hardly bends up. So its last slope is set against that of percolation,
    unless it grew too slowly for that before, as it does on a random network.
    """
    if not course[-1]:
        return False
    lag = 1 if trail and not mixed else min(max(math.log2(lifetimes / _FOUNDING) / 2, 1), 2.5)
    logs = [math.log2(max(late(course, each * lag), 1e-300)) for each in (2, 1, 0)]
    earlier, later = (np.diff(logs) / lag).tolist()
    if mixed:
        return later > 0
    if trail and earlier > _PLANAR:
        return later > _PERCOLATING
    return later > min(max(earlier, _FADING), _SPREADING)
