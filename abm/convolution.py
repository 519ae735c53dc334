"""Weighted means over a neighborhood, for every cell at once, by FFT."""

import math

import numpy as np

from abm.neighborhoods import Stencil


def across(stencil: Stencil, shear: int, odd: int) -> np.ndarray:
    """The columns of the steps from an even or an odd row. `shear` is 1 for hexagons."""
    return stencil.columns + (shear & odd & stencil.rows)


def padded(side: int, margin: int, boundary: str) -> np.ndarray:
    """For each row or column of a map with a margin: its source, or -1 outside."""
    if boundary == "absorbing":
        return np.pad(np.arange(side), margin, constant_values=-1)
    return np.pad(np.arange(side), margin, "wrap" if boundary == "periodic" else "symmetric")


class Convolution:
    def __init__(self, stencil: Stencil, sides: tuple[int, int], shear: int, boundary: str) -> None:
        from scipy import fft

        self._sides = sides
        reach = abs(stencil.rows).max(), abs(stencil.columns).max() + shear
        self._margins = (0, 0) if boundary == "periodic" else reach  # An FFT wraps by itself.
        self._sources = np.ix_(*(padded(*each, boundary) for each in zip(sides, self._margins, strict=True)))
        self._shape = [
            fft.next_fast_len(side + 2 * margin, True) if margin else side
            for side, margin in zip(sides, self._margins, strict=True)
        ]
        # Below this, the mean of a map of 0 and 1 is rounding, and not a trace of a 1.
        self.noise = max(stencil.weights.min() / stencil.weights.sum() / 2, 1e-14 * math.log2(2 + math.prod(sides)))
        self._spectra = []
        for odd in range(1 + shear):
            weights = np.zeros(self._shape)
            places = -stencil.rows % self._shape[0], -across(stencil, shear, odd) % self._shape[1]
            np.add.at(weights, places, stencil.weights / stencil.weights.sum())
            self._spectra.append(fft.rfft2(weights))

    def __call__(self, values: np.ndarray, threads: int = 1) -> np.ndarray:
        from scipy import fft

        extended = np.pad(values, (0, 1))[self._sources] if any(self._margins) else values
        spectrum = fft.rfft2(extended.astype(float), self._shape, workers=threads)
        window = tuple(slice(margin, margin + side) for side, margin in zip(self._sides, self._margins, strict=True))
        result, *odd = (fft.irfft2(spectrum * each, self._shape, workers=threads)[window] for each in self._spectra)
        if odd:
            result[1::2] = odd[0][1::2]
        return result
