"""The fates of equations that take steps."""

from pathlib import Path

import numpy as np
import pytest

import ecotone
from ecotone._kinds.interface.focus import Problem
from ecotone._studies.threshold import fates

AUTOMATON = """
[model]
name = "automaton"
states = ["empty", "full"]
transitions = [{ from = "empty", to = "full", rate = "c * near(full)" }, { from = "full", to = "empty", rate = "0.5" }]
[parameters]
c = 1
"""


def logistic(growth, start=0.3):
    return Problem(lambda x: growth * x * (1 - x), np.array([start]), np.ones(1), pace=1, dt=1)


@pytest.mark.parametrize("growth", [1.0001, 1.5, 2.9])
@pytest.mark.parametrize("start", [1e-6, 0.3])
def test_a_map_comes_to_its_stable_point_however_slowly(growth, start):
    assert fates.fate(logistic(growth, start)) == pytest.approx([1 - 1 / growth] * 3, rel=1e-3)


def test_a_map_just_below_its_threshold_dies_out():
    assert fates.fate(logistic(0.9999)).most == 0


def test_a_cycle_is_followed_and_not_the_point_that_it_circles():
    low, high = (4.2 + np.array([-1, 1]) * np.sqrt(0.2 * 4.2)) / 6.4
    assert fates.fate(logistic(3.2)) == pytest.approx((low, (low + high) / 2, high), rel=1e-3)


def test_chaos_persists_between_the_images_of_the_peak():
    found = fates.fate(logistic(3.9))
    assert (found.least, found.most) == pytest.approx((3.9 * 0.975 * 0.025, 0.975), rel=0.01)


@pytest.mark.parametrize("factor", [0.999, 1.001])
def test_an_invader_of_a_cycle_grows_by_the_product_over_its_steps(factor):
    """The two points of the cycle at 3.2 multiply to 4.2 / 3.2². The unstable point between them would give more."""
    gain = factor * 3.2 / np.sqrt(4.2)

    def step(x):
        return np.array([3.2 * x[0] * (1 - x[0]), gain * x[0] * x[1] * (1 - x[1])])

    alone, rare = (Problem(step, np.array([0.3, each]), np.array([0, 1]), pace=1, dt=1) for each in (0, 0.01))
    assert fates.invades(alone, rare) == (factor > 1)
    assert (fates.fate(rare).most > fates.ALIVE) == (factor > 1)


@pytest.mark.long
@pytest.mark.usefixtures("folder")
def test_the_steps_of_an_automaton_are_no_error():
    Path("automaton.toml").write_text(AUTOMATON)
    options = {"vary": {"c": (0.2, 1)}, "neighborhood": "global", "effort": 0.03, "seed": 1}
    found = ecotone.threshold("automaton.toml", engine="synchronous", dt=1, **options)
    assert found.mean_field == pytest.approx(0.5, rel=1e-5)
    assert 0.45 < found.interval[0] < 0.5 < found.interval[1] < 0.55
    assert not any("their error" in each for each in found.caveats)
