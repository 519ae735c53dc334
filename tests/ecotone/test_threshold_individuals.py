"""The thresholds of counts and of plants, against those of their equations in closed form."""

import json
from pathlib import Path

import numpy as np
import pytest

import ecotone
from ecotone._studies.threshold import verdicts
from tests.building import command

# R_DS = ρ_1 ρ_2 μ f (γ (1 - σ) + g σ) / (1 - ρ_A) + σ (1 - g) is 1 where μ f has this value, in the normal climate.
RECRUITS = (1 - 0.2402 * (1 - 0.028)) * (1 - 0.95) / (0.3 * 0.7 * (0.1 * (1 - 0.2402) + 0.028 * 0.2402))
MIXED = {"neighborhood": "global"}
LARGE = {"parameters": {"capacity": 10_000}}
CASES = {
    # Species 2 invades species 1, at a_1 / b_1 = 20, if a_2 > 20 c_2.
    "growth": ("competition", {"vary": {"growth_2": (30, 50)}, **LARGE}, 40),
    "competition": ("competition", {"vary": {"competition_2": (1, 3)}, **LARGE}, 2.1),
    # The resident needs food above α / β = 1/2. There the mobile species has the density 1, so q = (g + 1) / 2.
    "supply": ("refuge", {"vary": {"supply": (0.2, 1.1)}, "parameters": {"capacity": 10**7}}, 0.6),
    "fecundity": ("frailejon", {"vary": {"fecundity": (5, 30)}, **MIXED}, RECRUITS / 0.175),
    "establishment": ("frailejon", {"vary": {"establishment": (0.0005, 0.003)}, **MIXED}, RECRUITS / 2000),
}
pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.long
def test_the_command_finds_where_species_2_can_no_longer_invade():
    line = "threshold competition --vary competition_2=1:3 --set capacity=10000 --effort 0.05 --seed 1"
    facts = json.loads(command(f"{line} --json --out a.png").stdout)
    low, high = facts["interval"]
    assert (facts["state"], facts["persists"], facts["pair"]) == ("species_2", "below", None)
    assert facts["mean_field"] == pytest.approx(2.1, rel=1e-5)
    assert 2 < low < 2.1 < high < 2.2
    assert Path("a.png").stat().st_size


@pytest.mark.slow
@pytest.mark.parametrize(("name", "wrong"), [("supply", 0.9), pytest.param("fecundity", 0.85, marks=pytest.mark.long)])
def test_a_rough_search_covers_the_threshold_of_the_equations(name, wrong):
    model, options, right = CASES[name]
    found = ecotone.threshold(model, effort=0.03, seed=1, **options)
    assert (found.persists, found.mean_field) == ("above", pytest.approx(right, rel=1e-3))
    assert wrong * right < found.interval[0] < right < found.interval[1] < right / wrong


@pytest.mark.parametrize("start", [0.01, 1, 100])
@pytest.mark.parametrize("growth", [-0.2, 0.2])
def test_the_verdict_on_a_mixed_population_does_not_depend_on_its_start(start, growth):
    """The logistic law n' = r n - n², over a time of 1. A decline too slow to see is taken for persistence."""
    course = 1 / (1 / growth + (1 / start - 1 / growth) * np.exp(-growth * verdicts.TIMES))
    assert verdicts.persists(course, lifetimes=4, mixed=True) == (growth > 0)


@pytest.mark.long
def test_a_species_that_keeps_arriving_has_no_threshold():
    found = ecotone.threshold("refuge", vary={"supply": (0.2, 1)}, state="mobile", size=2, time=20, effort=0.01, seed=1)
    assert (found.lattice, found.mean_field) == (None, None)
    assert "mobile cannot die out, since more of it keeps arriving." in found.caveats[0]


@pytest.mark.long
def test_a_species_that_does_not_move_needs_more_where_cells_hold_few_and_that_is_said():
    found = ecotone.threshold("refuge", vary={"supply": (0.2, 1.1)}, parameters={"capacity": 100}, effort=0.03, seed=1)
    assert 1.02 * found.mean_field < found.interval[0]
    assert found.caveats[0].startswith("resident does not move")


@pytest.mark.long
def test_a_first_outbreak_does_not_end_the_moth_in_the_equations_and_is_told_of_the_lattice():
    """From the default start, its density falls below 1e-15 before it recovers."""
    vary = {"fecundity": (5, 30)}
    _plant_invades, moth_invades, _cycles = ecotone.analyze("frailejon", vary=vary).diagram.bifurcations
    found = ecotone.threshold("frailejon", vary=vary, state="moth", effort=0.02, seed=1, **MIXED)
    assert found.mean_field == pytest.approx(moth_invades.value, rel=1e-4)
    assert not any("also changes" in each for each in found.caveats)
    assert any("what survives a first outbreak" in each for each in found.caveats)


def test_equations_that_would_miss_the_pulse_are_left_out():
    options = {"preset": "pulse", "dimensions": 1, "time": 4, "effort": 0.01, "seed": 1}
    found = ecotone.threshold("refuge", vary={"speed": (0.1, 1)}, state="mobile", **options)
    assert (found.mean_field, found.size) == (None, (50, 1))
    assert any("The mean field is left out: mixed, it has no traveling fields" in each for each in found.caveats)


@pytest.mark.long
def test_the_equations_of_counts_under_fire_and_on_a_raster_have_their_thresholds():
    """Each species loses -ln(r) / τ to fire, and the hops that end outside the habitat."""
    quick = {"vary": {"growth_2": (10, 70)}, "time": 0.5, "effort": 0.01, "seed": 1}
    fire = {"fire.regime": "periodic", "fire.interval": 0.1, "fire.survival": np.exp(-0.6)}
    assert ecotone.threshold("competition", parameters=fire, size=2, **quick).mean_field == pytest.approx(42, rel=1e-5)
    found = ecotone.threshold("competition", landscape=[[1, 1, 1, 2, 2]], habitat=1, **MIXED, **quick)
    assert found.mean_field == pytest.approx(4 + 2 * 56 / 3, rel=1e-5)


@pytest.mark.long
def test_the_interval_covers_the_threshold_of_the_moth_whose_host_is_slow_to_settle():
    options = {"vary": {"adult_attack": (0.001, 0.006)}, "parameters": {"juvenile_attack": 0}, "state": "moth"}
    found = ecotone.threshold("frailejon", effort=0.1, seed=1, **options, **MIXED)
    print(found.lattice, found.interval)
    assert 0.85 * found.mean_field < found.interval[0] < found.mean_field < found.interval[1] < 1.15 * found.mean_field


@pytest.mark.long
def test_founder_control_shows_as_hysteresis():
    """Species 2 holds out from a_2 = a_1 b_2 / c_1 = 5 on, and invades from a_2 = a_1 c_2 / b_1 = 20."""
    options = {"preset": "founder-control", "vary": {"growth_2": (2, 30)}, "effort": 0.1, "seed": 1}
    found = ecotone.threshold("competition", **options, **LARGE, **MIXED).hysteresis
    assert 5 <= found.mean_field[0] < 10 < 15 < found.mean_field[1] <= 20
    assert found.lattice[0] == pytest.approx(found.mean_field[0], rel=0.05)
    assert 10 < found.lattice[1] <= 20


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_a_full_search_finds_the_threshold_of_the_equations(name):
    model, options, right = CASES[name]
    found = ecotone.threshold(model, seed=1, **options)
    assert found.mean_field == pytest.approx(right, rel=1e-3)
    assert 0.93 * right < found.interval[0] < right < found.interval[1] < 1.07 * right
