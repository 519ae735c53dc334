"""What a series shows. Rows are evenly spaced times, and columns are states."""

from typing import NamedTuple

import numpy as np

from abm.statistics import error_across, error_along, margin_across

SEVERAL = 5  # Replicates. Fewer say less of their error by their spread than by their own series.
_MOST_LAGS = 1500


class Cycle(NamedTuple):
    period: float  # In rows.
    fading: bool


def yet_to_drift(series: np.ndarray) -> np.ndarray:
    """How far the long run may lie from the mean of some replicates' series, or 0 where chance explains the trend.

    At most it is three times the change seen, as if the rest fell with the square root of time. It is less if the
    later half has slowed.
    """
    mean = series.mean(axis=0)
    (change, rest), lately = _detrended(mean), _detrended(mean[len(mean) // 2 :])[0]
    chance = 3 * np.sqrt(12) * error_along(rest)
    if len(series) > 1:  # The mean of many random walks has a trend too, but each has its own.
        trends = np.array([_detrended(each)[0] for each in series])
        chance = margin_across(trends, 0.01) if len(series) >= SEVERAL else np.maximum(chance, 3 * error_across(trends))
    size = np.clip(abs(change) / 2 + 6 * lately * np.sign(change), abs(change) / 2, 3 * abs(change))
    return np.where(abs(change) > chance, np.copysign(size, change), 0)


def cycle(series: np.ndarray, least: np.ndarray) -> Cycle | None:
    """The state that swings most, if by more than `least`, must come back to itself after being unlike itself."""
    rest = _detrended(series)[1]
    swings = rest.std(axis=0) / np.maximum(least, 1e-300)
    if swings.max() <= 1:
        return None
    values = rest[:, swings.argmax()]
    lags = np.arange(1, min(int(0.6 * len(values)), _MOST_LAGS))
    with np.errstate(all="ignore"):
        likeness = np.nan_to_num([np.corrcoef(values[lag:], values[:-lag])[0, 1] for lag in lags])
    # With few turns to go on, chance fakes a return more easily.
    back = (np.minimum.accumulate(likeness) < -0.2) & (likeness > np.where(lags < len(values) / 4, 0.5, 0.8))
    peaks = np.flatnonzero(back[1:-1] & (likeness[1:-1] >= np.maximum(likeness[:-2], likeness[2:]))) + 1
    if not len(peaks):
        return None
    before, top, after = likeness[peaks[0] - 1 : peaks[0] + 2]
    period = lags[peaks[0]] + (after - before) / (2 * (2 * top - before - after) or 1)
    turn = int(np.ceil(period))
    return Cycle(float(period), bool(np.ptp(values[-turn:]) < 0.8 * np.ptp(values[:turn])))


def _detrended(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    places, centered = np.linspace(-0.5, 0.5, len(series)), series - series.mean(axis=0)
    change = places @ centered / (places @ places)
    return change, centered - np.outer(places, change)
