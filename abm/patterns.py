"""Generated layers. Each takes values from 0 to 1, and wraps seamlessly around a torus."""

import math

import numpy as np

from abm import values
from abm.errors import blame, quote

FORMS = {"random": "[SHARE]", "fractal": "HURST[,SHARE]", "stripes": "PERIOD[,SHARE]", "patches": "RADIUS,SHARE"}


def generate(pattern: str, shape: tuple[int, int], generator: np.random.Generator) -> np.ndarray:
    """With a SHARE, that share of the cells is 1 and the rest 0. Without, values are spread evenly from 0 to 1."""
    kind, numbers = values.form(pattern, FORMS, "pattern")
    scale, *rest = (0.0, *numbers) if kind == "random" else numbers
    with blame(f"pattern {quote(pattern)}"):
        share = values.number(rest[0], 0, 1) if rest else None
        if kind == "stripes":
            return _stripes(shape, values.number(scale, 2), 0.5 if share is None else share)
        if kind == "patches":
            return _patches(shape, values.number(scale, 0.5), rest[0], generator)
        field = generator.standard_normal(shape)
        if kind == "fractal":
            field = _correlated(field, values.number(scale, 0, 1))
    ranks = np.empty(field.size)
    ranks[np.argsort(field, axis=None)] = (np.arange(field.size) + 0.5) / field.size
    return (ranks if share is None else (ranks > 1 - share).astype(float)).reshape(shape)


def _stripes(shape: tuple[int, int], period: float, share: float) -> np.ndarray:
    """Bands from north to south, the first at the western edge."""
    inside = (np.arange(shape[1]) + 0.5) % period < share * period
    return np.tile(inside.astype(float), (shape[0], 1))


def _correlated(noise: np.ndarray, hurst: float) -> np.ndarray:
    """A fractional Brownian surface, by filtering white noise with a power of the frequency."""
    frequency = np.hypot(np.fft.fftfreq(noise.shape[0])[:, None], np.fft.rfftfreq(noise.shape[1]))
    frequency[0, 0] = np.inf
    dimensions = 2 if min(noise.shape) > 1 else 1
    return np.fft.irfft2(np.fft.rfft2(noise) * frequency ** -(hurst + dimensions / 2), noise.shape)


def _patches(shape: tuple[int, int], radius: float, share: float, generator: np.random.Generator) -> np.ndarray:
    """Discs dropped at random, free to overlap, until they cover at least the share."""
    reach = [np.arange(-min(int(radius), side // 2), min(int(radius), (side - 1) // 2) + 1) for side in shape]
    rows, columns = np.meshgrid(*reach, indexing="ij")
    disc = np.hypot(rows, columns) <= radius
    rows, columns = rows[disc], columns[disc]
    covered = np.zeros(shape, bool)
    while (missing := round(share * covered.size) - np.count_nonzero(covered)) > 0:
        count = math.ceil(missing / len(rows))  # So few cannot overshoot by more than one disc.
        down, across = (generator.integers(side, size=(count, 1)) for side in shape)
        covered[(down + rows) % shape[0], (across + columns) % shape[1]] = True
    return covered.astype(float)
