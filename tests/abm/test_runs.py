"""Seeds, frames, time averages and endings."""

import numpy as np
import pytest
from scipy import stats

import ecotone
from abm.exact import clock
from abm.statistics import error_along
from tests.building import declare, starting_from
from tests.checks import assert_law, assert_mean

DEATH = declare("b>a: 1")
FULL = {"initial": {"b": 1}}


def test_replicates_differ_and_do_not_depend_on_the_threads_or_their_number():
    one, two, more = (
        ecotone.run("arid-vegetation", size=48, time=30, seed=42, replicates=count, threads=threads)
        for count, threads in ((3, 1), (3, 2), (5, 2))
    )
    assert one.identical(two)
    assert np.array_equal(one["cells"], more["cells"][:3])
    assert len({replicate.tobytes() for replicate in one["cells"].values}) == 3


def test_a_drawn_seed_is_reported_and_repeats_the_run():
    first, second = (ecotone.run("levins", size=16, time=2) for _ in range(2))
    assert first.attrs["seed"] != second.attrs["seed"]
    assert first.identical(ecotone.run("levins", size=16, time=2, seed=first.attrs["seed"]))


@pytest.mark.parametrize(
    "options",
    [
        {"target": "levins", "neighborhood": "exponential:3"},
        {"target": "arid-vegetation"},
        {"target": "forest-fire", "parameters": {"ignition": 1e-4}},
        {"target": "savanna-forest", "parameters": {"fire.regime": "spread", "fire.interval": 3}},
        {
            "target": "grass-savanna",
            "engine": "synchronous",
            "parameters": {"fire.regime": "poisson", "fire.interval": 9, "fire.survival": 0.9},
        },
        {"target": "levins", "layers": {"mortality": {"source": "stripes:8", "speed": 0.7, "low": 0.5}}},
    ],
)
def test_looking_at_a_run_never_changes_it(options):
    common = {"size": (50, 37), "seed": 3, **options}
    plain, filmed = (ecotone.run(**common, time=60, frames=frames) for frames in (1, 8))
    assert plain.drop_dims("frame").equals(filmed.drop_dims("frame"))
    assert np.array_equal(plain["cells"][0, -1], filmed["cells"][0, -1])
    longer = ecotone.run(**common, time=120, samples=7, frames=3)
    assert np.array_equal(plain["cells"][0, -1], longer["cells"][0, 1])


def test_a_few_founders_fill_a_large_lattice_to_the_usual_cover():
    """The engine turns to rate classes while they are few, and back when they are many."""
    options = {
        "parameters": {"colonization": 4},
        "initial": {"occupied": 5e-5},
        "size": 512,
        "time": 900,
        "burn_in": 800,
    }
    result = ecotone.run("levins", **options, seed=1)
    assert abs(result["mean_cover"][0, 1] - 0.7251) < 0.001 + 4 * result["stderr"][1]
    assert (result["cells"] == 1).mean() == result["cover"][0, -1, 1]


def test_frames_are_evenly_spaced_and_agree_with_the_series():
    result = ecotone.run("hierarchy", size="70x40", neighborhood="hex", time=30, frames=7, samples=13, seed=1)
    assert result["frame"].values.tolist() == [0, 5, 10, 15, 20, 25, 30]
    for code in range(3):
        assert np.allclose((result["cells"][0] == code).mean(("y", "x")), result["cover"][0, ::2, code])


def test_a_model_of_many_states_keeps_its_counts():
    result = ecotone.run("hierarchy", parameters={"colonization": np.linspace(0.2, 3, 30)}, size=64, time=5, seed=1)
    assert np.array_equal(np.bincount(result["cells"].values.ravel(), minlength=31) / 64**2, result["cover"][0, -1])


def test_every_replicate_starts_full_and_the_first_frame_stays_so():
    result = ecotone.run(DEATH, **FULL, size=2, time=50, replicates=3, frames=2, seed=1)
    assert (result["cells"][:, 0] == 1).all()
    assert (result["cells"][:, 1] == 0).all()


def test_the_mean_is_over_time_and_not_over_events():
    found = ecotone.run(declare("a>b: 0.1", "b>a: 1"), size=1, time=100_000, burn_in=0, replicates=12, seed=1)
    assert_mean(found["mean_cover"].sel(state="b"), 1 / 11, wrong=0.105 / 1.105)


def test_rates_that_were_added_and_removed_leave_no_remainder():
    """Three neighbors give the middle cell a rate of 0.1 each, and then die."""
    model = declare("a>c: 0.4 * near(b)", "b>d: 50", states="abcd")
    start = starting_from([[3, 1, 3], [1, 0, 1], [3, 3, 3]], "abcd")
    result = ecotone.run(model, **start, time=1e15, replicates=20, seed=1)
    assert set(result["end_reason"].values) == {"absorbed"}
    assert result["end_time"].max() < 1
    assert (result["cells"][:, 0, 1, 1] == 0).sum() >= 18


def test_a_run_ends_at_the_time_of_its_last_event():
    times = ecotone.run(DEATH, **FULL, size=3, time=100, replicates=3000, samples=2, seed=1)["end_time"]
    assert stats.kstest(times, lambda time: (1 - np.exp(-time)) ** 9).pvalue > 1e-4
    assert stats.kstest(times, lambda time: (1 - np.exp(-1.05 * time)) ** 9).pvalue < 1e-4


@pytest.mark.parametrize("rate", ["near(b)", "near(b) ** 2"])
def test_a_run_ends_when_only_the_layout_stops_it(rate):
    start = np.zeros((90, 90), int)
    start[:, 40], start[0, 0] = 254, 1
    result = ecotone.run(declare(f"a>b: {rate}"), **starting_from(start), time=1e12, seed=1)
    assert result["end_reason"].item() == "absorbed"
    assert (result["cells"][..., :40] == 1).all()
    assert (result["cells"][..., 41:] == 0).all()


def test_a_slow_event_in_the_last_cell_keeps_a_run_going():
    start = np.full((100, 100), 2)
    start[-1, -2:] = 0, 1
    model = declare("a>b: 1e-12 * near(b)", "d>c: 1", states="abcd")
    result = ecotone.run(model, **starting_from(start, "abcd"), time=1000, seed=1)
    assert (result["end_reason"].item(), result["end_time"].item()) == ("time", 1000)


def test_a_run_waits_for_a_moving_layer():
    start, danger = np.zeros((1, 40), int), np.zeros((1, 40))
    start[0, 30], danger[0, 0] = 1, 1
    layers = {"danger": {"source": danger, "speed": 1}}
    result = ecotone.run(declare("b>a: 100 * danger", layers=["danger"]), **starting_from(start), layers=layers, seed=1)
    assert 29.5 < result["end_time"].item() < 30.5


def test_a_run_with_no_possible_event_ends_at_time_zero():
    for options in ({"initial": {"occupied": 0}}, {"parameters": {"colonization": 0, "mortality": 0}}):
        result = ecotone.run("levins", size=32, time=1e12, **options)
        assert (result["end_reason"].item(), result["end_time"].item()) == ("absorbed", 0)


def test_starting_shares_are_exact_shares_of_the_habitat_left():
    parameters, initial = {"destroyed": 0.2}, {"species_2": 0.25}
    first = ecotone.run("hierarchy", size=10, parameters=parameters, initial=initial, frames=2, seed=1)["cells"][0, 0]
    assert dict(zip(*np.unique(first, return_counts=True), strict=True)) == {0: 60, 2: 20, 254: 20}


@pytest.mark.long
def test_every_starting_layout_is_equally_likely():
    starts = ecotone.run(DEATH, size=2, initial={"b": 0.5}, time=1e-9, replicates=6000, samples=2, seed=1)["cells"]
    layouts = [bytes(each) for each in np.eye(4, dtype=np.uint8)[np.transpose(np.triu_indices(4, 1))].sum(1, "u1")]
    skewed = dict(zip(layouts, np.array([1.1, 1.1, 1.1, 0.9, 0.9, 0.9]) / 6, strict=True))
    assert_law([each.tobytes() for each in starts.values], dict.fromkeys(layouts, 1 / 6), skewed)


def test_attempts_in_an_interval_are_poisson_and_agree_with_their_times():
    block, times = clock.begin(np.uint64(7), 2**26, 0.0, 3.0), np.arange(20_001.0)
    attempts = np.empty(len(times), np.int64)
    clock.attempts_by(block, times, attempts)
    right, wrong = (dict(enumerate(stats.poisson.pmf(range(30), rate))) for rate in (3, 3.09))
    assert_law(np.diff(attempts).tolist(), right, wrong)
    for time, count in zip(times[:200], attempts, strict=False):
        assert clock.time_of(block, count) <= time < clock.time_of(block, count + 1)


def test_the_error_of_a_time_mean_allows_for_autocorrelation():
    series = np.random.default_rng(1).standard_normal((20_000, 40))
    for step in range(1, len(series)):
        series[step] += 0.8 * series[step - 1]
    true = 1 / (1 - 0.8) / np.sqrt(len(series))
    assert_mean(error_along(series), true, wrong=0.85 * true, uncertainty=0.03 * true)  # Geyer's estimate errs high.
