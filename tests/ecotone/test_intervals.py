"""The intervals of `run` and `compare`, and the statistics beneath them."""

import json

import numpy as np
import pytest
from scipy import signal, stats

import ecotone
from abm.fluctuation import Fluctuation
from abm.statistics import in_stretches
from ecotone._kinds.registry import set_up
from ecotone._scenario.request import read
from tests.building import command, declare


def test_replicates_give_students_interval_in_every_output(folder):
    line = "run levins --size 24 --time 20 --replicates 4 --seed 1"
    facts = json.loads(command(f"{line} --json --out a.nc").stdout)
    result = ecotone.load("a.nc")
    means = result["mean_cover"].sel(state="occupied").values
    low, high = stats.t.interval(0.95, 3, means.mean(), stats.sem(means))
    assert facts["interval"]["occupied"] == pytest.approx([low, high])
    assert result["interval"].sel(state="occupied", bound="high") == pytest.approx(high)
    assert f"{low:.4f} to {high:.4f}" in command(line).stdout
    assert json.loads(command(line.replace("run", "compare") + " --json").stdout)["interval"] == facts["interval"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--time 10", "correlation times"),
        ("--set colonization=0.2", "has ended"),
        ("--set colonization=0.2 --replicates 3", "all replicates gave the same"),
        ("--set fire.regime=poisson --set fire.interval=50 --set fire.survival=0.9 --replicates 3", "about 3 random"),
    ],
)
def test_a_run_that_cannot_support_an_interval_says_why(options, reason):
    line = f"run levins --size 24 --seed 1 {options}"
    assert json.loads(command(f"{line} --json").stdout)["interval"] == {"empty": None, "occupied": None}
    assert reason in command(line).stdout


def test_the_report_of_one_state_has_its_interval(folder):
    result = ecotone.compare("levins", size=12, time=4, replicates=3, seed=1).sel(state="occupied")
    ecotone.save(result, "a.html")
    assert "{:.4f} to {:.4f}".format(*result["interval"].values) in (folder / "a.html").read_text("utf-8")


def test_unsuitable_cells_are_known_exactly():
    result = ecotone.run("levins", landscape=[[1, 1, 1, 2]] * 8, habitat=1, time=2, seed=1)
    assert result["interval"].sel(state="unsuitable").values.tolist() == [0.25, 0.25]


def test_stretches_split_the_rows_that_they_share():
    assert in_stretches(np.array([[1.0], [2], [6]]), 2).ravel() == pytest.approx([4 / 3, 14 / 3])


@pytest.mark.parametrize("memory", [1, 0.8])
def test_a_margin_holds_for_a_random_walk_and_for_a_series_that_relaxes(memory):
    noise = np.random.default_rng(1).normal(size=(1000, 400))
    series = in_stretches(signal.lfilter([1], [1, -memory], noise, axis=0)[500:], 100)
    found, errors = Fluctuation(series[None], lead=1), abs(series.mean(axis=0))
    margin = found.margin(0.05)
    assert stats.binomtest(int((errors > margin).sum()), 400, 0.05, "greater").pvalue > 1e-3
    assert stats.binomtest(int((errors > margin / 2).sum()), 400, 0.05, "greater").pvalue < 1e-3
    assert found.is_long.mean() < 0.01 if memory == 1 else found.is_long.mean() > 0.5


@pytest.mark.parametrize(
    ("model", "options", "amounts", "rate"),
    [
        ("levins", {"parameters": {"colonization": 4}}, [0.25, 0.75, 0], 3),
        ("levins", {}, [0.9, 0.1, 0], None),
        (declare("a>b: near(b)", "b>a: near(a)"), {}, [0.7, 0.3, 0], 0),
        (declare("a>b: 1", "b>a: 1", "c>d: 2", "d>c: 2", states="abcd"), {}, [0.25, 0.25, 0.25, 0.25, 0], 2),
        ("competition", {}, [12, 6], 1.368),
        ("competition", {}, [20, 0], 60),
        ("frailejon", {"preset": "wet"}, [788419.7, 487.756, 331.674, 1094.358, 0], 1 - 0.7408),
    ],
)
def test_the_slowest_rate_is_that_of_the_equations(model, options, amounts, rate):
    kinetics = set_up(read("run", model, options | {"size": 4})).kinetics()
    assert kinetics.slowest_rate(np.array(amounts, float)) == pytest.approx(rate, abs=1e-3)
