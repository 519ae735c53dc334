"""Drivers and events in live runs, and the scenario that repeats what is done to one by hand."""

import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from bokeh.document import Document
from bokeh.models import Slider

import ecotone
from ecotone import Parameter, Transition
from ecotone._scenario.request import read
from ecotone._studies.live.mean_field import LiveMeanField
from ecotone._studies.live.recorded import RecordedRun, Spot
from ecotone._viewer.page import Page
from ecotone.mesa import Landscape
from tests.building import declare, write_tiff
from tests.checks import assert_mean

pytestmark = pytest.mark.usefixtures("folder")

DECAY = declare("a>b: loss", loss=0.1)
STILL = declare("a>b: loss", "b>c: loss", states="abc", loss=0)
FULL = {"initial": {"a": 1}, "seed": 1}
RAIN = {"time": [0, 1, 2], "values": [0.1, 0.5, 0.2]}


def started(target, **options):
    return RecordedRun(read("view", target, options))


def repeated(run, **options):
    Path("saved.toml").write_text(run.scenario())
    return ecotone.run("saved.toml", **options)


@pytest.mark.parametrize(
    "space",
    [
        {"size": "9x7"},
        {"size": 8, "neighborhood": "hex"},
        {"size": 20, "dimensions": 1},
        {"landscape": "north.tif"},
        {"landscape": "south.tif"},
        {"network": "links.csv"},
    ],
)
def test_strokes_are_repeated_cell_for_cell_and_past_the_scenarios_time(space):
    write_tiff("north.tif", np.ones((7, 9), np.uint8))
    write_tiff("south.tif", np.ones((7, 9), np.uint8), transform=(-73.5, 0.001, 0, 4.5, 0, 0.001), crs="EPSG:4326")
    Path("links.csv").write_text("source,target\n" + "".join(f"p{at},p{at + 1}\n" for at in range(9)))
    run = started(STILL, time=2, **FULL, **space)
    rows, radius = run.setup.space.shape[0], 0 if "network" in space else 2.3
    run.tools["paint b"](Spot(0, 1, radius))
    run.advance(5.5)
    run.tools["paint c"](Spot(rows // 2, 3, radius))
    result = repeated(run, frames=4)
    assert result["frame"].values.tolist() == [0, 2, 4, 6]
    assert np.array_equal(result["cells"].values[0, -1].ravel(), run.maps.ravel())
    assert [2 in each for each in result["cells"].values[0]] == [False, False, False, True]
    assert not run.omissions


@pytest.mark.parametrize(
    ("options", "burned"),
    [
        ({}, 64),
        ({"events": "burn:time=0.5,x=0,y=0"}, 6),
        ({"parameters": {"fire.regime": "periodic", "fire.interval": 99, "fire.survival": 0}}, 64),
    ],
)
def test_a_fire_is_repeated_whether_it_spreads_stays_or_takes_all(options, burned):
    run = started(STILL, size=8, time=2, initial={"b": 1}, **options)
    run.advance(1)
    run.tools["light a fire"](Spot(3, 3, 1))
    assert (run.maps == 0).sum() == burned
    assert np.array_equal(repeated(run)["cells"].values[0, -1], run.maps)


def test_a_slider_overrides_an_earlier_event_and_is_repeated_in_distribution():
    events = ["set:time=1,parameter=loss,value=0.5", "set:time=3,parameter=loss,value=0.3"]
    run = started(DECAY, size=128, time=4, events=events, **FULL)
    mean_field = LiveMeanField(run)
    run.advance(2)
    assert run.value_of("loss") == 0.5
    for value in (0.9, 0.1):
        run.change({"loss": value})
    mean_field.follow()
    assert run.value_of("loss") == 0.1
    run.advance(4)
    left = np.exp(-0.1 - 0.5 - 0.1 - 0.3)
    assert mean_field.at(4)[0] == pytest.approx(left, rel=1e-4)
    assert_mean(run.maps.ravel() == 0, left, 1.1 * left)
    assert_mean(repeated(run)["cells"].values.ravel() == 0, left, 1.1 * left)
    saved = tomllib.loads(run.scenario())
    assert (saved["parameters"], len(saved["events"])) == ({"loss": 0.1}, 3)


def test_what_no_event_can_say_is_told():
    run = started("levins", size=8)
    run.change({"colonization": 3, "neighborhood": "moore"})
    assert not run.omissions
    run.advance(1)
    run.change({"range": 2})
    run.tools["paint a refuge"](Spot(1, 1))
    first, second = run.scenario().splitlines()[:2]
    assert first.startswith("# The downloaded scenario has range as it is now from the start")
    assert "refuges" in second
    saved = tomllib.loads(run.scenario())
    assert (saved["parameters"]["colonization"], saved["neighborhood"], "events" in saved) == (3, "radius:2", False)


def test_the_page_follows_a_driver_until_it_ends():
    page = Page(Document(), read("view", DECAY, {"drivers": {"loss": RAIN}, "size": 8, "time": 2, **FULL}))
    assert not list(page._controls.layout.select({"type": Slider, "name": "loss"}))
    assert page._drivers.text == "loss 0.1"
    assert page._mean_field.at(3)[0] == pytest.approx(np.exp(-0.8), rel=1e-4)
    page._speed.value = 4
    page._playing(True)
    while page._ticking:
        page._seen.value += 1
        page._tick()
    assert "the driver loss ends at time 3" in page._message.text
    assert 2.9 < page._run.time <= 3


def test_the_live_mean_field_meets_the_runs_own_noise_after_a_change():
    model = declare("a>b: loss * exp(cold)", drivers=["cold"], loss=0.1)
    run = started(model, drivers={"cold": "noise:2"}, size=128, time=1, **FULL)
    mean_field, hazard = LiveMeanField(run), 0.0
    for step in range(30):  # Noise holds for a twentieth of its correlation time.
        run.advance(0.1 * step + 0.05)
        hazard += 0.1 * (0.1 if step < 15 else 0.4) * np.exp(run.drivers["cold"])
        run.advance(0.1 * (step + 1))
        if step == 14:
            run.change({"loss": 0.4})
            mean_field.follow()
    assert mean_field.at(3)[0] == pytest.approx(np.exp(-hazard), rel=1e-3)
    assert_mean(run.maps.ravel() == 0, np.exp(-hazard), np.exp(-1.2 * hazard))


def test_mesa_steps_through_drivers_and_events_as_run_does():
    options = {
        "drivers": {"colonization": {"source": "noise:1", "mean": 3, "sd": 0.2}},
        "events": ["convert:to=empty,share=0.3,every=1.5", "set:time=2.5,parameter=mortality,value=2"],
        "size": 16,
        "time": 4,
    }
    model, result = Landscape("levins", rng=1, **options), ecotone.run("levins", seed=1, samples=5, **options)
    model.run_model()
    table = model.datacollector.get_model_vars_dataframe()
    assert table["occupied"].tolist() == result["cover"].values[0, :, 1].tolist()
    assert table["driver_colonization"].tolist() == result["driver_colonization"].values[0].tolist()
    assert model.drivers == {"colonization": result["driver_colonization"].values[0, -1]}


def test_mesa_still_sets_a_parameter_that_is_called_drivers():
    declared = replace(DECAY, transitions=[Transition("a", "b", "drivers")], parameters=[Parameter("drivers", 0)])
    model = Landscape(declared, drivers=100, size=8, initial={"a": 1})
    model.step()
    assert model.cover["b"] == 1


def test_among_plants_a_fire_and_a_slider_come_at_the_last_step():
    run = started("frailejon", size=6, time=3, seed=1)
    run.advance(1.5)
    run.tools["light a fire"](Spot(2, 2, 1))
    run.change({"fecundity": 0})
    result = repeated(run, frames=4)
    assert np.array_equal(result["counts"].values[0, 1], run.maps)
    assert result["event_first"].values.tolist() == [1, 1]
    assert not run.omissions


def test_a_paramo_says_that_its_events_are_moved_and_its_fire_is_missing():
    run = started("paramo", size=8, time=1, seed=1, parameters={"step_months": 3})
    run.advance(0.6)
    for tool in ("release moths", "light a fire"):
        run.tools[tool](Spot(2, 2, 1))
    assert [(each["kind"], each["time"]) for each in tomllib.loads(run.scenario())["events"]] == [("outbreak", 0.5)]
    assert ["last step" in run.omissions[0], "no fire" in run.omissions[1]] == [True, True]


@pytest.mark.parametrize("name", ["frailejon", "paramo"])
def test_a_slider_overrides_an_earlier_event_among_plants(name):
    harmless, event = {"adult_attack": 0, "adult_crowding": 0}, "set:time=0,parameter=adult_survival,value=0"
    run = started(name, size=6, time=3, seed=1, parameters=harmless, events=event)
    before = run.cover[adults := run.states.index("adults")]
    run.change({"adult_survival": 1})
    run.advance(1)
    assert run.cover[adults] >= before
