"""Intervals and verdicts where conditions change."""

import pytest

from ecotone._kinds.registry import set_up
from ecotone._scenario.request import read
from ecotone._studies.outcome import prepare
from tests.calibration import CLEARING, SEASONAL, SHAKEN

RUN = {"size": 128, "time": 24, "initial": {"b": 0.5}, "frames": 0, "seed": 1, "approximation": "mean-field"}
MIXED = RUN | {"neighborhood": "global"}


def compared(model, **options):
    return prepare(set_up(read("compare", model, options)), compared=True).run(threads=1)


@pytest.mark.parametrize(("options", "word"), [(MIXED, "agrees"), (RUN, "differs")])
def test_a_seasonal_run_is_decided(options, word):
    assert compared(SEASONAL, **options).verdict.word == word


def test_a_clearing_that_ends_a_state_on_both_sides_is_no_difference():
    found = compared(SEASONAL, **MIXED, events=[CLEARING | {"time": 20, "share": 1}])
    assert (found.verdict.word, found.verdict.extinct) == ("agrees", {"b": 1})
    assert found.intervals.remarks[0].startswith("No interval")


def test_one_run_through_a_record_has_no_interval():
    record = {"time": [0, 15, 30], "values": [0, 1, -1]}
    (remark,) = compared(SHAKEN, **RUN | {"size": 16}, drivers={"weather": record}).intervals.remarks
    assert "do not recur, and the driver weather ends" in remark


@pytest.mark.parametrize("replicates", [1, 6])
def test_slow_noise_neither_splits_the_replicates_nor_hides_their_agreement(replicates):
    found = compared(SHAKEN, **RUN, drivers={"weather": "noise:50"}, replicates=replicates)
    assert (found.verdict.word, len(found.verdict.groups)) == ("agrees", 1)
    if replicates == 1:
        assert "correlation times of the noise" in found.intervals.remarks[0]
    else:
        assert found.ensemble.errors[1] > 0.02
