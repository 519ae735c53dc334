"""Statistical checks. Each takes its tolerance from the standard error, and is shown to reject a wrong answer."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

LIMIT = 4.0  # Standard errors. A right answer fails once in 16,000 checks.


def quick_ones(cases, *quick):
    """Parameters for a slow check: all but the `quick` cases are left to the long tier."""
    assert set(quick) <= set(cases)
    return [
        pytest.param(*each if isinstance(each, tuple) else [each], marks=() if each in quick else pytest.mark.long)
        for each in cases
    ]


def assert_mean(samples, right, wrong, uncertainty=0.0):
    """The samples' mean is `right`, known to within `uncertainty`, and is not `wrong`."""
    samples = np.asarray(samples, float)
    limit = stats.t.isf(stats.norm.sf(LIMIT), len(samples) - 1) * stats.sem(samples) + uncertainty
    assert abs(samples.mean() - right) < limit, f"{samples.mean():.6g} is not {right:.6g} ± {limit:.2g}"
    assert abs(samples.mean() - wrong) > limit, f"the check is too weak to tell {right:.6g} from {wrong:.6g}"


def assert_law(samples, right, wrong):
    """The samples follow the law `right`, a chance for each outcome, and not the law `wrong`."""
    seen = Counter(samples)
    assert seen.keys() <= right.keys(), "an impossible outcome occurred"
    counts = np.array([seen[outcome] for outcome in right])
    first, second = (np.array([max(law.get(outcome, 0), 1e-300) for outcome in right]) for law in (right, wrong))
    tilt = np.log(first / second)
    assert _fits(counts, first, tilt), "the samples do not follow the law"
    assert not _fits(counts, second, tilt), "the check is too weak to reject the wrong law"


def _fits(counts, chances, tilt):
    """Pearson's test, which sees any misfit, and the likelihood ratio, which sees best that between the two laws."""
    total = counts.sum()
    rare = chances * total < 5
    observed, expected = (np.append(each[~rare], each[rare].sum()) for each in (counts, chances * total))
    pearson = ((observed - expected) ** 2 / np.maximum(expected, 1)).sum()
    mean = chances @ tilt
    score = (counts @ tilt / total - mean) / np.sqrt(chances @ (tilt - mean) ** 2 / total)
    return stats.chi2.sf(pearson, len(observed) - 1) > 1e-4 and abs(score) < LIMIT


def assert_printed(found, printed):
    """The numbers agree with those in the text to one unit in the last digit of each. Whole numbers are exact."""
    words = printed.split()
    found = np.ravel(list(found.values()) if isinstance(found, dict) else found)
    assert len(found) == len(words)
    for value, word in zip(found, words, strict=True):
        unit = 10.0 ** -len(word.partition(".")[2]) if "." in word else 1e-8
        assert abs(value - float(word)) <= unit * (1 + 1e-9), f"{value:.10g} is not {word}"
