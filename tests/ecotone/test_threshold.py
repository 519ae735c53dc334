import json
from pathlib import Path

import pytest

import ecotone
from ecotone._studies.threshold import scan
from tests.building import FOREST_GAP, command
from tests.ecotone.test_threshold_coverage import MODELS

CONTACT = [
    ({"vary": {"colonization": (1, 3)}}, 1.6488, 0.005),
    ({"vary": {"colonization": (2, 5)}, "dimensions": 1}, 3.29785, 0.01),
]


def test_the_command_finds_the_three_thresholds_of_levins(folder):
    ended = command("threshold levins --vary colonization=1:3 --effort 0.1 --seed 1 --json --out t.png")
    facts = json.loads(ended.stdout)
    low, high = facts["interval"]
    assert low < 1.6488 < high < low + 0.05 * 1.6488
    assert (facts["mean_field"], facts["pair"]) == pytest.approx((1, 4 / 3), rel=1e-5)
    assert (facts["persists"], facts["hysteresis"]["lattice"]) == ("above", None)
    assert (folder / "t.png").stat().st_size


@pytest.mark.slow
def test_a_declared_model_has_its_threshold_too(folder):
    """Forest invades the gaps of a mixed landscape where recruitment passes mortality and windthrow."""
    Path("gap.toml").write_text(FOREST_GAP)
    found = ecotone.threshold("gap.toml", vary={"recruitment": (0.1, 0.3)}, neighborhood="global", effort=0.05, seed=1)
    assert found.mean_field == pytest.approx(0.18, rel=1e-5)
    assert found.lattice == pytest.approx(0.18, rel=0.03)


@pytest.mark.long
def test_the_coexistence_threshold_of_hierarchy():
    found = ecotone.threshold(
        "hierarchy", vary={"colonization_2": (0.2, 1)}, neighborhood="global", effort=0.05, seed=1
    )
    assert found.mean_field == pytest.approx(0.2 / 0.5, rel=1e-5)
    assert found.lattice == pytest.approx(0.4, rel=0.04)


@pytest.mark.long
def test_arid_vegetation_has_hysteresis_in_its_equations_and_a_front_on_the_lattice():
    found = ecotone.threshold("arid-vegetation", vary={"mortality": (0.05, 0.25)}, effort=0.1, seed=1)
    assert found.hysteresis.mean_field == (None, pytest.approx(0.188873, rel=1e-3))  # It begins at 0.4 / 11.
    assert (found.persists, found.pinned) == ("below", None)
    # A state that loses ground at a front is not yet dying out, and the pairs come far nearer than the mean field.
    assert found.front_interval[0] < found.interval[1]
    assert abs(found.lattice - found.pair) < abs(found.lattice - found.mean_field) / 4


@pytest.mark.long
def test_a_pinned_front_is_a_range_and_nothing_lies_outside_the_search():
    """A cell needs two full neighbors, so a straight front never advances. It retreats from about 0.08 on."""
    found = ecotone.threshold(str(MODELS / "qcp.toml"), vary={"p": (0.04, 0.3)}, effort=0.1, seed=1)
    assert (found.front, found.front_interval, found.pinned[0]) == (None, None, None)
    assert 0.075 < found.pinned[1] < 0.085
    assert found.hysteresis.pair == (None, pytest.approx(1 / 8, rel=1e-4))
    assert found.hysteresis.mean_field == (None, pytest.approx(3 / 16, rel=1e-4))


@pytest.mark.long
def test_mixed_the_lattice_has_the_hysteresis_of_the_equations():
    options = {"vary": {"forest_birth": (0.3, 1.4)}, "neighborhood": "global", "effort": 0.05, "seed": 1}
    found = ecotone.threshold("grass-forest", **options).hysteresis
    assert found.mean_field == pytest.approx((0.28 / 0.52, 0.52 / 0.521), rel=1e-3)
    assert found.lattice == pytest.approx(found.mean_field, rel=0.05)


@pytest.mark.parametrize(("rare", "last"), [(0.15, 5), (0.88, 2)])
def test_a_rare_start_that_is_slow_to_settle_does_not_cut_the_hysteresis_short(rare, last):
    ends = [(0, 0, False), (0.8, 0, True), (0.9, 0, True), (0.9, rare, False), (0.9, 0.3, True), (0.9, 0.4, True)]
    samples = [scan.Sample(at, high, low, True, low > 0, apart) for at, (high, low, apart) in enumerate(ends)]
    assert [each.value for each in scan.apart(samples)] == list(range(1, last + 1))


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("levins", {}, "one parameter"),
        ("levins", {"vary": {"colonization": "1:3:5"}}, "chooses the values"),
        ("levins", {"vary": {"colonisation": "1:3"}}, "Did you mean"),
        ("levins", {"vary": {"colonization": "1:3"}, "state": "full"}, "unknown state"),
        ("frailejon", {"vary": {"germination": "0:1"}, "events": "transplant"}, "no event may bring in plant"),
        ("ricker", {"vary": {"growth": "0:1"}}, "no lattice"),
    ],
)
def test_a_search_that_makes_no_sense_is_refused(target, options, message):
    with pytest.raises(ecotone.InputError, match=message):
        ecotone.threshold(target, **options)


@pytest.mark.long
@pytest.mark.parametrize(("options", "published", "precision"), CONTACT)
def test_the_interval_covers_the_published_threshold_for_17_of_20_seeds(options, published, precision):
    found = [ecotone.threshold("levins", effort=0.25, seed=seed, **options) for seed in range(1, 21)]
    print([(round(each.lattice, 4), *(round(end, 4) for end in each.interval)) for each in found])
    assert sum(each.interval[0] < published < each.interval[1] for each in found) >= 17
    assert sum(each.interval[0] < 1.02 * published < each.interval[1] for each in found) <= 3
    assert all(each.lattice == pytest.approx(published, rel=precision) for each in found)
