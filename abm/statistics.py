"""Standard errors, and margins from them."""

import numpy as np


def error_across(replicates: np.ndarray) -> np.ndarray:
    """The standard error of a mean over independent rows."""
    return replicates.std(axis=0, ddof=1) / np.sqrt(len(replicates))


def student(degrees: int, risk: float) -> float:
    """How many standard errors a mean lies from the truth, either way, with this chance."""
    from scipy.special import stdtrit

    return float(stdtrit(degrees, 1 - risk / 2))


def margin_across(replicates: np.ndarray, risk: float) -> np.ndarray:
    """Half of Student's interval for a mean over independent rows."""
    return student(len(replicates) - 1, risk) * error_across(replicates)


def in_stretches(series: np.ndarray, count: int) -> np.ndarray:
    """The means of each column over so many equal stretches. A row that two of them share is split."""
    sums = np.vstack([np.zeros(series.shape[1]), np.cumsum(series - series[0], axis=0)])
    edges = np.linspace(0, len(series), count + 1)
    at_edges = np.column_stack([np.interp(edges, np.arange(len(sums)), each) for each in sums.T])
    return series[0] + np.diff(at_edges, axis=0) * count / len(series)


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
