"""`compare --until-decided`."""

import json
from pathlib import Path

import pytest
from xarray.testing import assert_equal

import ecotone
from ecotone._studies import decide
from tests.building import command

VOTER = Path(__file__).parents[1] / "fixtures" / "models" / "voter.toml"
MIXED = {"neighborhood": "global", "approximation": "mean-field", "frames": 0, "seed": 1, "size": 32, "time": 20}


@pytest.mark.parametrize(
    ("options", "grown"),
    [({}, "replicate"), ({"time": 0.5, "size": 200}, "time"), ({"samples": 4, "size": 128, "time": 50}, "time")],
)
def test_it_adds_what_the_verdict_lacks(options, grown):
    before, after = (ecotone.compare("levins", **MIXED | options, until_decided=each) for each in (False, True))
    assert (before.attrs["verdict"], after.attrs["verdict"]) == ("undecided", "agrees")
    assert after.sizes[grown] > before.sizes[grown]
    assert "It took" in after.attrs["findings"]


def test_neutral_drift_agrees_once_there_are_replicates_enough():
    facts = json.loads(
        command(f"compare {VOTER} --size 32 --time 20 --tolerance 0.03 --seed 1 --until-decided --json").stdout
    )
    assert (facts["verdict"], facts["advice"]) == ("agrees", None)
    assert facts["replicates"] >= 10


def test_it_says_what_it_would_take_where_it_stops():
    small = ecotone.compare("levins", **MIXED | {"size": 8}, until_decided=True)
    assert small.sizes["replicate"] == 1
    assert "Multiply the size" in small.attrs["findings"] and "would not settle it" in small.attrs["findings"]
    fine = ecotone.compare("levins", **MIXED | {"size": 128}, tolerance=1e-4, until_decided=True, effort=0.01)
    assert fine.attrs["verdict"] == "undecided"
    assert "To go on takes an effort of" in fine.attrs["findings"]


def test_an_interrupted_search_resumes_to_the_same_result_which_its_scenario_repeats(folder, monkeypatch):
    whole, after = ecotone.compare("levins", **MIXED, until_decided=True), decide.after

    def interrupted(request, outcome, this):
        if this.number == 1:
            raise KeyboardInterrupt
        return after(request, outcome, this)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(decide, "after", interrupted)
        ecotone.compare("levins", **MIXED, until_decided=True, out="a.nc")
    resumed = ecotone.resume("a.nc")
    assert_equal(resumed, whole)
    assert resumed.attrs["findings"] == whole.attrs["findings"]
    assert [each.name for each in folder.iterdir()] == ["a.nc"]
    assert_equal(ecotone.run("a.nc")["cover"], whole["cover"])


def test_effort_alone_gets_a_warning():
    with pytest.warns(UserWarning, match="without until-decided"):
        ecotone.compare("levins", **MIXED, effort=2)


@pytest.mark.long
def test_many_looks_at_a_gap_of_just_the_tolerance_seldom_decide_it():
    """Each word has a chance of 5% at most. Seven of 40 has a chance of 0.3%."""
    options = {"parameters": {"colonization": 3}, "size": 32, "time": 40, "frames": 0, "approximation": "mean-field"}
    options |= {"tolerance": 2 / 3 - 0.6180, "until_decided": True, "effort": 0.01}
    words = [ecotone.compare("levins", seed=seed, **options).attrs["verdict"] for seed in range(40)]
    assert max(words.count("agrees"), words.count("differs")) < 7
