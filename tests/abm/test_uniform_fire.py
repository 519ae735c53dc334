"""Periodic, Poisson and fuel-fed fire on the mixed hierarchy (Acosta García 2022).

With c = 2 and m = 1, the first species' time is the scaled time, and its cover is half its scaled cover.
"""

import math

import numpy as np
import pytest

import ecotone
from meanfield import closed_forms
from tests.building import declare, starting_from
from tests.checks import assert_mean


def fire(regime, **settings):
    return {"fire.regime": regime} | {f"fire.{key}": value for key, value in settings.items()}


def hierarchy(settings, colonization=2, **options):
    options = {"neighborhood": "global", "size": 96, "time": 440, "burn_in": 40, "replicates": 16, "seed": 1} | options
    return ecotone.run("hierarchy", parameters={"colonization": colonization, "mortality": 1} | settings, **options)


@pytest.mark.parametrize(
    ("survival", "interval", "mean"), [(0.5, 2, 0.653426), (0.5, 1, 0.306853), (0.15, 4, 0.525720)]
)
def test_periodic_fire_gives_the_tables_time_mean_and_its_cover_after_a_fire(survival, interval, mean):
    result = hierarchy(fire("periodic", survival=survival, interval=interval), size=160, time=120, samples=31)
    assert_mean(2 * result["mean_cover"][:, 1], mean, wrong=1 + math.log(survival) / (1.05 * interval))
    right, wrong = (closed_forms.periodic_fire(survival, k * interval)[0] for k in (1, 1.05))
    assert_mean(2 * result["cover"][:, 10:, 1].mean("time"), right, wrong)
    assert result["fire_time"][:3].values.tolist() == [interval, 2 * interval, 3 * interval]


@pytest.mark.long
@pytest.mark.parametrize(
    ("survival", "interval", "factor"), [(0.5, 2, 1.15), pytest.param(0.95, 0.15, 1.05, marks=pytest.mark.long)]
)
def test_poisson_fire_gives_the_same_time_mean(survival, interval, factor):
    result = hierarchy(fire("poisson", survival=survival, interval=interval), size=64, replicates=20)
    right, wrong = (1 + math.log(survival) / (k * interval) for k in (1, factor))
    assert_mean(2 * result["mean_cover"][:, 1], right, wrong)


@pytest.mark.long
def test_fuel_fed_fire_gives_its_time_mean_and_return_time():
    result = hierarchy(fire("fuel", survival=0.9, flammability=5), size=64, replicates=20)
    right, wrong = (closed_forms.fuel_fire_mean(0.9, k * 5) for k in (1, 1.05))
    assert_mean(2 * result["mean_cover"][:, 1], right[0], wrong[0])
    counts = np.bincount(result["fire_replicate"][result["fire_time"] > 40])
    assert_mean(400 / counts, right[1], wrong[1])


@pytest.mark.parametrize(
    ("regime", "survival"), [("periodic", 0.5), pytest.param("poisson", 0.97, marks=pytest.mark.long)]
)
def test_one_species_persists_just_if_fires_are_further_apart_than_minus_log_r(regime, survival):
    below, above = (
        hierarchy(fire(regime, survival=survival, interval=-k * math.log(survival)), replicates=2, time=250)
        for k in (0.85, 1.15)
    )
    assert set(below["end_reason"].values) == {"absorbed"}
    assert (below["fire_time"] <= below["end_time"][below["fire_replicate"]]).all()
    assert above["cover"][:, -1, 1].min() > 0


@pytest.mark.long
@pytest.mark.parametrize(
    ("regime", "survival", "interval"),
    [("periodic", (0.5, 0.9), 1.5), ("poisson", (0.93, 0.99), 0.15)],
)
def test_a_fire_tolerant_species_persists_only_because_of_fire(regime, survival, interval):
    """With c = (2, 3), ρ₂ is 2 and a₂₁ is 5/4, so without fire species 2 is excluded."""
    assert hierarchy({}, [2, 3], replicates=1)["cover"][0, -1, 2] == 0
    result = hierarchy(fire(regime, survival=survival, interval=interval), [2, 3], time=400)
    right, wrong = (closed_forms.fire_means(survival, k * interval, 2, 1.25) for k in (1, 1.08))
    for species, scale in enumerate((2, 1.5)):
        assert_mean(scale * result["mean_cover"][:, 1 + species], right[species], wrong[species])


@pytest.mark.long
@pytest.mark.parametrize(("regime", "survival"), [("periodic", (0.5, 0.9)), ("poisson", (0.93, 0.99))])
def test_it_is_excluded_again_where_the_condition_says(regime, survival):
    critical = (math.log(survival[1]) - 2.5 * math.log(survival[0])) / 0.5
    for factor in (0.7, 1.5):
        result = hierarchy(fire(regime, survival=survival, interval=factor * critical), [2, 3], replicates=1, size=160)
        assert (
            (result["cover"][0, -1, 2] == 0)
            == closed_forms.excludes(survival, factor * critical, 2, 1.25)
            == (factor > 1)
        )


def test_refuges_never_burn_and_save_a_species_that_fire_would_kill():
    settings, layers = (
        {"colonization": 4, "mortality": 1} | fire("periodic", survival=0, interval=1),
        {"refuge": "patches:8,0.4"},
    )
    assert ecotone.run("hierarchy", parameters=settings, size=32, seed=1)["end_time"].item() == 1
    result = ecotone.run("hierarchy", parameters=settings, layers=layers, size=64, time=50, seed=1)
    refuge = result["layer_refuge"].values == 1
    assert np.array_equal(result["burn_count"][0], np.where(refuge, 0, 50))
    assert np.array_equal(np.isnan(result["time_since_fire"][0, 0]), refuge)
    assert result["cells"].values[0, 0][~refuge].max() == 0 < result["cells"].values[0, 0][refuge].mean()


def test_the_mean_field_knows_the_refuges():
    settings = {"colonization": 2, "mortality": 1} | fire("periodic", survival=0.1, interval=1.5)
    options = {"parameters": settings, "neighborhood": "global", "size": 128, "time": 60, "seed": 1}
    result = ecotone.compare("hierarchy", layers={"refuge": "random:0.5"}, replicates=12, **options)
    expected = result["mean_field_mean"][1].item()
    assert_mean(result["mean_cover"][:, 1], expected, wrong=1.05 * expected)
    assert ecotone.compare("hierarchy", **options)["mean_field_mean"][1] < 1e-6


def test_cells_closed_to_the_better_competitor_shelter_the_other():
    options = {"parameters": {"colonization": [4, 3], "mortality": 1}, "size": 64, "time": 100, "frames": 5, "seed": 1}
    assert ecotone.run("hierarchy", **options)["cover"][0, -1, 2] == 0
    result = ecotone.compare("hierarchy", layers={"closed_1": "stripes:32"}, **options)
    assert not (result["cells"].values[..., result["layer_closed_1"].values == 1] == 1).any()
    assert result["cover"][0, -1, 1:].min() > 0.2
    assert result["mean_field"][0, 1] == 0.125


@pytest.mark.parametrize("engine", [{}, {"engine": "synchronous", "dt": 0.01}])
def test_a_rate_can_depend_on_having_lately_burned(engine):
    model = declare("a>b: 0.1 * burned")
    settings = fire("periodic", survival=1, interval=3, recovery=0.5)
    result = ecotone.run(model, parameters=settings, size=100, time=14, replicates=16, seed=1, **engine)
    assert_mean(result["cover"][:, -1, 1], 1 - math.exp(-0.1 * 4 * 0.5), wrong=1 - math.exp(-0.1 * 4 * 0.525))
    assert (result["time_since_fire"] == 2).all()


def test_each_state_may_burn_to_another():
    settings = fire("periodic", interval=1, survival=0) | {"fire.survival.b": 1, "fire.becomes.c": "b"}
    result = ecotone.run(
        declare(states="abcd"), parameters=settings, **starting_from([[0, 1, 2, 3, 254]], "abcd"), time=9
    )
    assert result["cells"].values.ravel().tolist() == [0, 1, 1, 0, 254]
    assert (result["fire_size"].values.tolist(), result["end_time"].item()) == ([4], 1)


def test_the_series_shows_the_time_between_periodic_fires_and_the_last_fire_is_kept():
    result = hierarchy(fire("periodic", survival=0.5, interval=2), time=400, size=48, replicates=1)
    assert abs(result["cover"][0, :, 1].mean() - result["mean_cover"][0, 1]) < 0.02
    assert hierarchy(fire("periodic", survival=0.9, interval=0.1), time=0.3, burn_in=0, replicates=1).sizes["fire"] == 3
