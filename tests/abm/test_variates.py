import numba
import numpy as np
import pytest
from scipy import stats

from abm import bits, variates
from tests.checks import assert_law

COUNT = 200_000


@numba.njit
def sampled(trials, mean):
    """Binomial variates or, with no trials, Poisson ones."""
    keys = [bits.draw(7, index) for index in range(COUNT)]
    return np.array(
        [variates.binomial(key, trials, mean / trials) if trials else variates.poisson(key, mean) for key in keys]
    )


@pytest.mark.parametrize(
    ("trials", "mean"),
    [
        *((0, mean) for mean in (0.3, 9.9, 10, 47, 1e4, 9e9, 1e14)),
        *((5, 2), (19, 9), (20, 10), (50, 45), (400, 380), (1000, 300), (10**14, 3), (10**14, 30), (10**14, 1e13)),
    ],
)
def test_variates_follow_their_law(trials, mean):
    def law(mean):
        return stats.binom(trials, mean / trials) if trials else stats.poisson(mean)

    spread = law(mean).std()
    edges = np.unique(np.floor(mean + spread * np.linspace(-4, 4, 33)))
    right, wrong = (
        dict(enumerate(np.diff(law(each).cdf(edges), prepend=0, append=1))) for each in (mean, mean + spread / 50)
    )
    assert_law(np.searchsorted(edges, sampled(trials, float(mean))).tolist(), right, wrong)
