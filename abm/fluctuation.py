"""How far the time mean of a run may lie from that of all runs, judged by the run's own slow fluctuations.

A standard error from the autocorrelation is far too small unless the run lasts hundreds of correlation times, and it
does not show when it is. Here the slowest cosines of the series are fitted by many spectra at once: of a quantity that
relaxes, that cycles, or that drifts freely beneath fast noise. Each gives the mean a Student's t, and these are mixed
by how well their spectra fit. So doubt about the correlation time widens the interval, up to that of a random walk.

Times are in units of the averaged window.
"""

from typing import NamedTuple

import numpy as np

from abm.statistics import student

_COSINES = 32
LEAST_CORRELATION_TIMES = 20
_DOUBT = 0.05  # The chance that a window is shorter than that, below which it is called long.
_UNEXPECTED = 0.002  # The least factor on the prior of a spectrum that the model's own rates speak against.
_EARLY_NOISE = 3  # Neutral drift is about so much faster before the window, since patches have yet to coarsen.


class _Spectra(NamedTuple):
    """Each has a row. Variances are known up to a common factor."""

    cosines: np.ndarray  # The variance of each cosine's coefficient,
    mean: np.ndarray  # and that of the window's mean.
    prior: np.ndarray
    rate: np.ndarray  # One over its correlation time.


class Fluctuation:
    """Of series by replicate, evenly spaced time and state. They began alike, `lead` windows before their first row.

    What several replicates do in step is no fluctuation. `slowest` is the least rate at which the model is expected
    to forget a disturbance, if that is known.
    """

    def __init__(self, series: np.ndarray, lead: float, slowest: float | None = None) -> None:
        replicates, length, _ = series.shape
        orders = np.arange(1, min(_COSINES, length - 1) + 1)
        if slowest is not None and slowest < 1:
            lead *= _EARLY_NOISE
        spectra = _spectra(2 * length * np.sin(np.pi * orders / (2 * length)), lead)
        waves = np.sqrt(2) / length * np.cos(np.pi * np.outer(orders, np.arange(length) + 0.5) / length)
        if replicates == 1:
            variances, squares = spectra.cosines, (waves @ (series[0] - series[0, 0])) ** 2
        else:  # The spread of their means is one more observation.
            rest = series - series.mean(axis=0)
            variances = np.column_stack([spectra.cosines, spectra.mean])
            squares = np.vstack([((waves @ rest) ** 2).sum(axis=0), (rest.mean(axis=1) ** 2).sum(axis=0)])
        copies = max(replicates - 1, 1)
        self._degrees = copies * len(squares)
        factors = np.maximum((1 / variances) @ squares / self._degrees, 1e-300)  # By spectrum and state.
        fits = -copies / 2 * np.log(variances).sum(axis=1)[:, None] - self._degrees / 2 * np.log(factors)
        weights = _prior(spectra, slowest)[:, None] * np.exp(fits - fits.max(axis=0))
        self._weights, self._rates = weights / weights.sum(axis=0), spectra.rate
        self._still = ~squares.any(axis=0)
        self._errors = np.sqrt(factors * spectra.mean[:, None] / replicates)

    @property
    def is_long(self) -> np.ndarray:
        """For each state, whether the window surely lasts `LEAST_CORRELATION_TIMES`."""
        return self._weights[self._rates < LEAST_CORRELATION_TIMES].sum(axis=0) < _DOUBT

    def margin_if_long(self, risk: float) -> np.ndarray:
        """A margin that keeps its risk among just those runs that pass for long.

        A run that passes narrowly has often passed by looking faster than it is, by up to a factor of two.
        """
        rate = np.exp(np.log(np.maximum(self._rates, 1)) @ self._weights)
        return self.margin(risk) * np.minimum(1 + (3 * LEAST_CORRELATION_TIMES / rate) ** 2, 2)

    def margin(self, risk: float) -> np.ndarray:
        """For each state, the distance that the mean passes, either way, with this chance."""
        from scipy.special import stdtr

        each = np.log(student(self._degrees, risk) * self._errors)
        low, high = each.min(axis=0), each.max(axis=0)
        for _ in range(20):
            middle = (low + high) / 2
            narrow = 2 * (self._weights * stdtr(self._degrees, -np.exp(middle) / self._errors)).sum(axis=0) > risk
            low, high = np.where(narrow, middle, low), np.where(narrow, high, middle)
        return np.where(self._still, 0, np.exp(high))


def _prior(spectra: _Spectra, slowest: float | None) -> np.ndarray:
    """One state may well be faster than the slowest rate. But where that is slow, fast noise may only hide it."""
    if slowest is None:
        return spectra.prior
    ratios = np.maximum(spectra.rate, 1) / max(slowest, 1)
    factors = np.minimum(2 * ratios, 1) ** 3
    if slowest < LEAST_CORRELATION_TIMES:
        factors *= np.minimum(2 / ratios, 1) ** 3
    return spectra.prior * np.maximum(factors, _UNEXPECTED)


def _spectra(frequencies: np.ndarray, lead: float) -> _Spectra:
    families = _relaxing(frequencies, lead), _cycling(frequencies), _drifting(frequencies, lead)
    return _Spectra(*map(np.concatenate, zip(*families, strict=True)))


def _relaxing(frequencies: np.ndarray, lead: float) -> _Spectra:
    """Ornstein–Uhlenbeck processes. The first is all but a random walk, which neutral models make common."""
    rates = np.append(1e-3, np.geomspace(1, 3000, 30))
    kept = -np.expm1(-rates) / rates  # The share of a deviation at the window's start that stays in its mean.
    from_window = (1 - 2 * kept - np.expm1(-2 * rates) / (2 * rates)) / rates**2
    from_lead = -(kept**2) * np.expm1(-2 * rates * lead) / (2 * rates)
    prior = np.append(0.5, np.full(30, 0.5 / 30))
    cosines = 1 / (rates[:, None] ** 2 + frequencies**2)
    return _Spectra(cosines, from_window + from_lead, prior, rates)


def _cycling(frequencies: np.ndarray) -> _Spectra:
    """Damped oscillators, of 3 to 16 turns. Part of a turn is left over in the mean."""
    natural, damping = (each.ravel() for each in np.meshgrid(2 * np.pi * np.geomspace(3, 16, 12), [0.1, 0.3, 1]))
    ratios = (frequencies / natural[:, None]) ** 2
    cosines = 1 / ((1 - ratios) ** 2 + damping[:, None] ** 2 * ratios)
    count = len(natural)
    return _Spectra(cosines, 1 + 1 / (damping * natural), np.full(count, 0.05 / count), natural)


def _drifting(frequencies: np.ndarray, lead: float) -> _Spectra:
    """Random walks beneath white noise."""
    walks = np.geomspace(100, 10_000, 6)
    cosines = 1 + walks[:, None] / frequencies**2
    return _Spectra(cosines, 1 + walks * (lead + 1 / 3), np.full(6, 0.05 / 6), np.zeros(6))
