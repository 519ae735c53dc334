"""Whether the interval of a threshold covers the truth as often as it says, among other species too."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import ecotone
from ecotone._kinds.registry import set_up
from ecotone._scenario.request import read
from ecotone._studies.threshold import refinement
from ecotone._studies.threshold.scan import Change

MODELS = Path(__file__).parents[1] / "fixtures" / "models"
MIXED = {"neighborhood": "global", "effort": 0.05}


def covered(intervals, value):
    """Whether intervals that cover it in 95% of seeds would do so this seldom more than once in a hundred times."""
    hits = sum(low < value < high for low, high in intervals)
    return stats.binom.cdf(hits, len(intervals), 0.95) > 0.01


def assert_covers(target, options, *, right, wrong, seeds):
    """The intervals cover the `right` value and not the `wrong` one, and the estimates lie on both sides of it."""
    found = [ecotone.threshold(target, seed=seed, **options) for seed in range(1, seeds + 1)]
    intervals, estimates = [each.interval for each in found], [each.lattice for each in found]
    hits = sum(low < right < high for low, high in intervals)
    print(f"{hits} of {seeds}; {min(estimates):.5g} to {max(estimates):.5g}; {np.median(np.diff(intervals)):.2g} wide")
    assert covered(intervals, right)
    assert not covered(intervals, wrong), "the check is too weak to reject the wrong value"
    assert abs(np.mean(estimates) - right) < stats.t.isf(0.0005, seeds - 1) * stats.sem(estimates)
    return found


@pytest.mark.long
def test_an_error_that_falls_with_the_size_is_covered_only_if_a_smaller_size_is_tried():
    """The answers are those of runs that chance ends: the threshold of 1 is raised by their time over their cells."""
    change, without, within = Change(0, 0.9, 1.1, 2, rising=True), [], []
    for seed in range(20):
        generator = np.random.default_rng(seed)

        def ask(scale, values, generator=generator):
            noise = generator.normal(0, 0.01 / np.sqrt(scale.cells), len(values))
            return (values + noise > 1 + 0.01 * scale.time / scale.cells).tolist()

        found = refinement.in_time(ask, change, refinement.MANY)
        without.append(found[1:])
        within.append(refinement.in_size(ask, change, found)[1:])
    assert covered(within, 1)
    assert not covered(without, 1)


@pytest.mark.long
def test_the_interval_covers_the_threshold_of_coexistence():
    """Species 2 invades above c_2 = c_1 (m_2 + c_1 - m_1) / m_1."""
    options = {"vary": {"colonization_2": (0.2, 1)}, **MIXED}
    found = assert_covers("hierarchy", options, right=0.4, wrong=0.42, seeds=20)
    assert not any(each.died_out for each in found)


@pytest.mark.long
def test_the_interval_covers_it_beside_a_resident_that_is_ten_times_slower():
    options = {"vary": {"colonization_2": (0.2, 1)}, "parameters": {"colonization_1": 0.03, "mortality_1": 0.01}}
    assert_covers("hierarchy", options | MIXED, right=0.36, wrong=0.42, seeds=6)


@pytest.mark.long
def test_the_interval_covers_the_threshold_under_random_fires():
    """A rare species grows at c - m between fires, and each fire takes ln 2 from its logarithm."""
    fire = {"fire.regime": "poisson", "fire.interval": 5, "fire.survival": 0.5}
    options = {"vary": {"colonization": (0.8, 2)}, "parameters": fire, **MIXED}
    assert_covers("levins", options, right=1 + np.log(2) / 5, wrong=1.25, seeds=6)


@pytest.mark.parametrize(("strikes", "resizable"), [("fire.interval", False), ("fire.lightning", True)])
def test_a_lattice_is_not_resized_if_that_changes_how_often_a_cell_is_struck(strikes, resizable):
    fire = {"fire.regime": "spread", strikes: 0.01, "fire.flammability": 0.4}
    assert set_up(read("threshold", "levins", {"parameters": fire})).focus(None).resizable == resizable


@pytest.mark.long
def test_founders_that_fail_on_a_small_network_are_no_second_outcome():
    options = {"engine": "synchronous", "dt": 0.25, "vary": {"colonization": (0.5, 3)}, "effort": 0.01, "seed": 1}
    found = ecotone.threshold("levins", network=nx.complete_graph(30), **options)
    assert found.hysteresis.lattice is None
    assert found.mean_field == pytest.approx(1, abs=1e-5)
    assert any("is a map" in each for each in found.caveats)


@pytest.mark.long
def test_runs_that_end_before_the_resident_has_recovered_say_so():
    options = {"vary": {"colonization_2": (0.2, 1)}, "parameters": {"colonization_1": 0.003, "mortality_1": 0.001}}
    found = ecotone.threshold("hierarchy", time=400, seed=1, **options, **MIXED)
    assert any("answer may be wrong" in each for each in found.caveats)


@pytest.mark.long
def test_a_competitor_that_died_out_is_named():
    """Fire raises the mortalities to about 0.135 and 0.105. The contact process needs 1.6488 times that."""
    fire = {"fire.regime": "periodic", "fire.interval": 20, "fire.survival": (1, 0.5, 0.9)}
    options = {"vary": {"colonization_2": (0.1, 0.7)}, "size": 48, "time": 600, "effort": 0.01, "seed": 1}
    found = ecotone.threshold("hierarchy", parameters=fire, **options)
    assert found.died_out == ["species_1"]
    assert any("species_1 died out" in each and "no boundary of coexistence" in each for each in found.caveats)
    assert found.lattice == pytest.approx(1.6488 * (0.1 - np.log(0.9) / 20), rel=0.1)
