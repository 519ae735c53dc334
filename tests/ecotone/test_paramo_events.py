"""A páramo under drivers and events, with a vegetation that reads time and age."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import ecotone
from ecotone import InputError
from ecotone._scenario.request import read
from ecotone._studies.live.run import LiveRun
from tests.building import declare
from tests.checks import assert_mean
from tests.ecotone.test_frailejon import FROZEN
from tests.ecotone.test_paramo import run
from tests.ecotone.test_plant_events import BARREN, NOISE

QUIET = {"preset": "plain", "frames": 0}


def decaying(rate, **more):
    """All cells start in b, which they leave at this rate."""
    return replace(declare(f"b>a: {rate}", m=0.2, **more), initial={"b": 1})


def assert_ends_at(result, state, expected, wrong):
    assert result["mean_field"][-1].sel(state=state) == pytest.approx(expected, rel=2e-3)
    assert_mean(result["cover"][:, -1].sel(state=state), expected, wrong)


@pytest.mark.parametrize(
    ("rate", "hazard", "engine"),
    [
        ("m * (1 + sin(time)) * adults / 50", lambda time: 1 + np.sin(time), {}),
        ("m * age * adults / 50", lambda time: time, {}),
        pytest.param(
            "m * (age >= 0.5)", lambda time: time >= 0.5, {"engine": "synchronous", "dt": 0.005}, marks=pytest.mark.long
        ),
    ],
)
def test_a_timed_vegetation_follows_a_setting_and_a_conversion(rate, hazard, engine):
    """The adults are 50 in every cell, give or take too few to matter."""
    events = ["set:time=1.5,parameter=m,value=0.5", "convert:time=2,from=b,to=a,share=0.2"]
    options = {"size": 24, "time": 3, "replicates": 12, "initial": {"adults": 50}, "events": events, **engine}
    parameters = FROZEN | {"plots": 24**2 * 4, "step_months": 6}
    model = decaying(rate, layers=["adults"] if "adults" in rate else [])
    result = run(parameters, ecotone.compare, vegetation=model, **QUIET | options)
    dose = 0.2 * quad(hazard, 0, 1.5, points=[0.5])[0] + 0.5 * quad(hazard, 1.5, 3)[0]
    assert_ends_at(result, "b", 0.8 * np.exp(-dose), 0.8 * np.exp(-1.15 * dose))


def test_both_halves_read_one_history_of_noise_and_the_mean_field_meets_it():
    drivers = {"m": {"source": "noise:20", "mean": 0.3, "sd": 0.1}, "adult_survival": NOISE}
    options = {"size": 32, "time": 4, "replicates": 10, "initial": {"adults": 500}, "drivers": drivers}
    result = run(BARREN, ecotone.compare, vegetation=decaying("max(0, m)"), **QUIET | options)
    cells = np.exp(-result["driver_m"].values[:, :-1].clip(0).sum(axis=1))  # This noise holds for a year.
    plants = 500 * result["driver_adult_survival"].values[:, :-1].prod(axis=1)
    for state, expected, wrong in (("b", cells, 1.15), ("adults", plants, 1.02)):
        assert result["mean_field"][-1].sel(state=state) == pytest.approx(expected.mean(), rel=1e-6)
        assert_mean(result["cover"][:, -1].sel(state=state) / expected, 1, wrong)


def test_a_condition_reads_covers_and_densities_as_earlier_events_left_them():
    """The cover of b is 0.82, 0.67 and 0.55 in the first three years, and the harvest stops when it is."""
    events = [
        "convert:time=1,every=1,from=adults,share=0.5,when=(b < 0.75) * (adults > 30)",
        "convert:time=1,every=1,to=b,layer=west,when=(adults < 30) * (time < 4)",
    ]
    options = {"size": 40, "time": 4, "replicates": 8, "initial": {"adults": 100}, "events": events}
    west = {"west": np.tile(np.arange(40) < 10, (40, 1))}
    result = run(FROZEN, ecotone.compare, vegetation=decaying("m"), layers=west, **QUIET | options)
    assert (result["event_count"] == [2, 1]).all()
    assert_ends_at(result, "adults", 25, 26)
    assert_ends_at(result, "b", 0.25 * np.exp(-0.2) + 0.75 * np.exp(-0.8), 0.5)


def test_events_change_the_fires_for_both_halves():
    fire = {"fire.regime": "poisson", "fire.interval": 1, "fire.survival": 0.9, "fire.plant_mortality": 0.1}
    settings = {"fire.interval": 0.2, "fire.survival": 0.98, "fire.plant_mortality": 0.01}
    events = [{"kind": "set", "time": 2, "parameter": name, "value": value} for name, value in settings.items()]
    options = {"size": 100, "time": 6, "initial": {"adults": 100}, "events": events}
    result = run(
        FROZEN | fire | {"m": 0, "fire.flame_height": 999}, ecotone.compare, vegetation=decaying("m"), **QUIET | options
    )
    early, late = np.bincount(result["fire_time"].values.ravel() > 2)
    assert late > 10
    for state, unit, count, spared in (("b", 1, 10**4, 0.98), ("adults", 100, 10**5, 0.99)):
        left = 0.9**early * spared**late
        assert result["mean_field"][-1].sel(state=state) == pytest.approx(unit * left)
        assert_mean(np.arange(count) < count * result["cover"][0, -1].sel(state=state).item() / unit, left, 1.1 * left)


def test_the_factors_on_establishment_can_be_driven_and_set():
    options = {"size": 4, "time": 3, "initial": {"adults": 100}, "vegetation": decaying("0 * m")}
    table = {"establishment_by_state_2": {"time": [0, 1, 2], "values": [1, 0.5, 0]}}
    events = [f"set:time={time},parameter=establishment_by_state.b,value={1 - time / 2}" for time in (1, 2)]
    plain, driven, changed = (
        run({}, ecotone.compare, **QUIET | options | more).sel(state="seedlings")
        for more in ({}, {"drivers": table}, {"events": events})
    )
    assert (driven["cover"] == changed["cover"]).all()
    assert driven["cover"][0, 2].item() < 0.6 * plain["cover"][0, 2].item()
    assert driven["mean_field"][1:].values == pytest.approx(plain["mean_field"][1:].values * [1, 0.5, 0])


@pytest.mark.long
def test_analyze_holds_the_drivers_of_both_halves_at_their_means():
    means = {"colonization_2": 0.9, "establishment_by_state_1": 0.7, "adult_survival": 0.9}
    drivers = {name: {"source": "noise:1", "mean": mean, "sd": 0.01} for name, mean in means.items()}
    held, plain = (
        ecotone.analyze("paramo", preset="plain", **each) for each in ({"drivers": drivers}, {"parameters": means})
    )
    for one, other in zip(held.equilibria, plain.equilibria, strict=True):
        assert one.state == pytest.approx(other.state, rel=1e-6, abs=1e-6)


@pytest.mark.usefixtures("folder")
def test_a_vegetations_file_brings_its_drivers_and_events():
    text = """
        initial = { b = 1 }
        events = ["convert:time=2,to=b"]
        drivers.rain = { time = [0, 1], values = [9, 0], repeat = true }
        model = { states = ["a", "b"], transitions = [{ from = "b", to = "a", rate = "2 * rain" }] }
    """
    Path("v.toml").write_text(text)
    result = run(vegetation="v.toml", events="control:time=1", time=3, out="a.nc", **QUIET)
    assert result["cover"][0].sel(state="b").values.tolist() == [1, 0, 1, 0]
    assert result["event_kind"].values.tolist() == ["control", "convert"]
    assert (ecotone.run("a.nc")["cover"] == result["cover"]).all()
    Path("v.toml").write_text(text.replace("rain", "shading") + "parameters = { shading = 1 }")
    with pytest.raises(InputError, match="where it is vegetation_shading"):
        run(vegetation="v.toml")


def test_a_live_run_keeps_its_noise_its_ages_and_its_agenda_through_a_change():
    options = {"initial": {"adults": 100}, "drivers": {"adult_survival": NOISE}, "size": 40, "seed": 1, "time": 4}
    options |= {"events": "set:time=1,parameter=m,value=1", "vegetation": decaying("m * (age > 2)")}
    live, left = LiveRun(read("view", "paramo", options | {"preset": "plain", "parameters": BARREN})), 1
    for time in range(3):
        left *= live.drivers["adult_survival"]
        live.change({"shading": time})
        live.advance(time + 1)
    assert_mean(live.maps[0].ravel() == 1, np.exp(-1), np.exp(-0.8))
    assert_mean(np.arange(16_000) < 160 * live.cover[5], left, 1.1 * left)


@pytest.mark.parametrize(
    ("how", "options", "message"),
    [
        (ecotone.run, {"events": "convert:time=0.5,to=empty"}, "between the plants' steps"),
        (ecotone.run, {"events": "convert:from=adults,to=species_1"}, "cannot become"),
        (ecotone.run, {"events": ["burn", "set:parameter=destroyed,value=0.1"]}, r"event 2 \(set\)"),
        (ecotone.run, {"events": "set:parameter=refuge_share,value=0.5"}, "Use the event refuge"),
        (ecotone.run, {"events": "set:parameter=establishment_by_state,value=9"}, "a chance is at most 1"),
        (ecotone.run, {"events": "set:parameter=fire.interval,value=9", "preset": "plain"}, "there is no fire"),
        (ecotone.run, {"drivers": {"rain": "noise:1"}}, "unknown parameter for a driver"),
        (ecotone.analyze, {"vegetation": decaying("m * age")}, "an unknown for every age"),
        (ecotone.analyze, {"vegetation": decaying("m * (1 + sin(time))")}, "time changes in the course of a run"),
    ],
)
def test_a_mistake_is_named(how, options, message):
    with pytest.raises(InputError, match=message):
        how("paramo", **options)
