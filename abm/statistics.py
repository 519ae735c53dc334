"""Standard errors."""

import numpy as np


def error_across(replicates: np.ndarray) -> np.ndarray:
    """The standard error of a mean over independent rows."""
    return replicates.std(axis=0, ddof=1) / np.sqrt(len(replicates))


def error_along(series: np.ndarray) -> np.ndarray:
    """The standard error of the time mean of each column of a stationary, autocorrelated series.

    Autocovariances are summed in pairs for as long as the pairs stay positive (Geyer 1992).
    """
    length = len(series)
    spectrum = np.fft.rfft(series - series.mean(axis=0), 2 * length, axis=0)
    covariance = np.fft.irfft(abs(spectrum) ** 2, axis=0)[: length - length % 2] / length
    pairs = covariance[0::2] + covariance[1::2]
    total = 2 * (pairs * np.cumprod(pairs > 0, axis=0)).sum(axis=0) - covariance[0]
    return np.sqrt(np.maximum(total, covariance[0]) / length)
