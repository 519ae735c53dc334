"""Over many seeds, intervals cover the truth and verdicts are right."""

import pytest
from scipy import stats

from tests.calibration import ROWS, tally

QUICK = (
    "independent cells, slow",
    "independent cells, slow, 4 replicates",
    "independent cells that come to rest",
    "neutral drift",
    "neutral drift to fixation",
)


def is_plausible(count, seeds, chance):
    """Whether so many could come up at this chance, but for once in 1,000."""
    return stats.binom.sf(count - 1, seeds, chance) > 1e-3


@pytest.mark.long
@pytest.mark.parametrize("name", ROWS)
def test_intervals_cover_and_verdicts_are_seldom_wrong(name):
    row = ROWS[name]
    counts = tally(row, row.seeds)
    assert counts["given"] >= row.given * row.seeds
    assert counts["right"] >= row.decided * row.seeds
    assert counts["missed"] <= 0.1 * counts["given"]
    assert max(counts["wrong"], counts["edge agrees"], counts["edge differs"]) <= 0.05 * row.seeds


@pytest.mark.parametrize("name", QUICK)
def test_the_same_on_a_few_seeds(name):
    counts = tally(ROWS[name], 40)
    assert counts["given"] >= ROWS[name].given * 40
    assert is_plausible(counts["missed"], counts["given"], 0.05)
    for word in ("wrong", "edge agrees", "edge differs"):
        assert is_plausible(counts[word], 40, 0.025)
    if not counts["given"]:  # The check would have caught the plain interval.
        assert not is_plausible(counts["missed by 1.96 errors"], 40, 0.05)


def test_a_truth_that_is_off_by_three_errors_is_rejected():
    counts = tally(ROWS["independent cells, slow, 4 replicates"], 40, bias=3)
    assert not is_plausible(counts["missed"], counts["given"], 0.05)
