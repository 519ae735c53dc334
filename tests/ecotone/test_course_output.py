"""Drivers and events in results, summaries, files and sweeps."""

import html
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from xarray.testing import assert_equal

import ecotone
from ecotone._result import reading
from ecotone._scenario import vary
from ecotone._scenario.request import read
from tests.building import command, declare
from tests.checks import assert_mean

pytestmark = pytest.mark.usefixtures("folder")

HUNT = """\
time = 8
size = 12
seed = 1
replicates = 2
samples = 17
[model]
name = "fox <b>and</b> hare"
states = ["empty", "hare", "fox"]
transitions = [
    { from = "empty", to = "hare", rate = "rain * near(hare)" },
    { from = ["fox", "hare"], to = ["fox", "fox"], rate = "hunt" },
    { from = ["hare", "empty"], to = ["empty", "hare"], rate = "1", neighborhood = "far" },
    { from = "fox", to = "empty", rate = "0.5 * exp(cold)" },
]
[parameters]
hunt = 2
far = "moore"
[initial]
hare = 0.4
fox = 0.2
[drivers]
rain = { source = "rain.csv", repeat = true }
cold = { source = "noise:3", sd = 0.3 }
[[events]]
kind = "convert"
from = ["hare", "fox"]
to = "empty"
share = 0.2
time = 2
every = 2.5
[[events]]
kind = "set"
parameter = "hunt"
value = 3
every = 1
when = "min(rain, 5) >= 3"
[[events]]
kind = "burn"
time = 3
when = "hare<0"
"""
DECAY = declare("a>b: loss", loss=1)


@pytest.fixture
def hunt():
    Path("rain.csv").write_text("time,rain\n0,1\n2,3\n")
    Path("hunt.toml").write_text(HUNT)
    return "hunt.toml"


def test_a_result_has_its_drivers_and_events_and_runs_again_without_its_files(hunt):
    result = ecotone.run(hunt, out=["hunt.nc", "hunt.csv"])
    assert result["driver_rain"].values.tolist() == [[1 if time % 4 < 2 else 3 for time in result["time"].values]] * 2
    assert result["event_count"].values.tolist() == [[3, 4, 0]] * 2
    assert result["event_due"].values.tolist() == [3, 9, 1]
    assert {kind: each.tolist() for kind, each in reading.event_times(result).items()} == {"convert": [2, 4.5, 7]}
    assert pd.read_csv("hunt.csv")["driver.cold"].to_numpy() == pytest.approx(result["driver_cold"].values.ravel())
    Path("rain.csv").unlink()
    assert_equal(ecotone.run("hunt.nc"), result)
    ecotone.save(result.sel(replicate=1, event=1), "one.csv")
    assert pd.read_csv("one.csv")["driver.cold"].to_numpy() == pytest.approx(result["driver_cold"].values[1])


def test_a_run_with_neither_has_none_of_their_variables():
    assert not [name for name in ecotone.run("levins", size=8, time=1).variables if re.match("driver|event", name)]


def test_the_stored_noise_is_that_which_each_replicate_met():
    options = {"drivers": {"noisy": "noise:2"}, "initial": {"a": 1}, "size": 64, "time": 2, "samples": 21, "seed": 1}
    model = declare("a>b: exp(noisy) / 2", drivers=["noisy"])
    result = ecotone.run(model, replicates=6, **options)
    chances = np.exp(-0.05 * np.exp(result["driver_noisy"].values[:, :-1]).sum(axis=1))
    scores = (result["cover"].values[:, -1, 0] - chances) / np.sqrt(chances * (1 - chances) / 64**2)
    assert abs(scores).max() < 4
    assert np.ptp(chances) > 0.1


def test_the_summary_says_how_often_conditions_held(hunt):
    text = command(f"run {hunt}").stdout
    assert "Event 2 (set) happened 4 of the 9 times that it was due." in text
    assert "Event 3 (burn) never happened: hare<0 did not hold" in text
    assert "Event 1" not in text
    events = json.loads(command(f"run {hunt} --json").stdout)["events"]
    assert events[1] == {"kind": "set", "when": "min(rain, 5) >= 3", "due": 9, "happened": [4, 4]}


def test_the_catalog_shows_two_cells_drivers_and_events(hunt):
    text = re.sub(" +", " ", command(f"models {hunt}").stdout)
    for row in ("hare + empty empty + hare 1 far", "rain rain.csv repeat=yes", "3 burn time=3 hare<0"):
        assert row in text


def test_the_report_escapes_them_and_its_command_repeats_the_run(hunt):
    result = ecotone.run(hunt, frames=0, out="report.html")
    page = Path("report.html").read_text("utf-8")
    assert "<b>" not in page
    assert "<td>hare&lt;0</td><td>0 of 1</td>" in page
    assert "<td>fox + hare</td>" in page
    line = shlex.split(html.unescape(re.search("<pre>ecotone (.*?) --out", page)[1]))
    Path(hunt).write_text(HUNT.partition("[drivers]")[0])
    assert command([*line, "--out", "again.nc"]).returncode == 0
    assert_equal(ecotone.load("again.nc"), result)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("events.4.share", "the scenario has 3"),
        ("events.share", "as in events.1.share"),
        ("events.1.shar", 'Did you mean "share"'),
        ("drivers.rain.tau", "only noise has a tau"),
        ("rain", "given as a driver"),
    ],
)
def test_a_name_that_cannot_be_varied_is_refused(hunt, name, message):
    with pytest.raises(ecotone.InputError, match=message):
        vary.setting(read("sweep", hunt, {}), {name: 0.5})


def test_the_keys_of_drivers_and_events_are_varied(hunt):
    (condition, _) = vary.choices("min(hare, fox) > 0.1, fox > 0")
    chosen = {"drivers.cold.tau": 5.0, "drivers.rain.scale": 2.0, "events.1.when": condition, "events.2.value": 1.0}
    options = vary.setting(read("sweep", hunt, {}), chosen).options
    assert options.drivers["cold"] == {"source": "noise:5.0", "sd": 0.3}
    assert options.drivers["rain"] == {"source": Path("rain.csv"), "repeat": True, "scale": 2}
    assert (options.events[0]["when"], options.events[1]["value"]) == ("min(hare, fox) > 0.1", 1)


@pytest.mark.long
def test_a_sweep_takes_its_tables_along_and_resumes_without_them():
    Path("low.csv").write_text("time,loss\n0,0.1\n1,0.3\n")
    Path("high.csv").write_text("time,loss\n0,0.4\n1,0.6\n")
    options = {
        "drivers": {"loss": {"mean": 0.7, "sd": 0}},
        "events": "convert:to=b,time=1,when=a>0.55",
        "vary": {"drivers.loss": ["low.csv", "high.csv", "noise:1"], "events.1.share": [0.2, 0.6]},
        "solve": ["lattice", "mean-field"],
    }
    options |= {"initial": {"a": 1}, "size": 64, "time": 2, "replicates": 12, "seed": 1, "workers": 1}

    def interrupt(done):
        if done > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ecotone.sweep(DECAY, out=["sweep.nc", "sweep.csv", "sweep.png"], progress=interrupt, **options)
    for table in ("low.csv", "high.csv"):
        Path(table).unlink()
    result = ecotone.resume("sweep.nc", workers=1)
    left = np.exp([[-0.4], [-1], [-1.4]]) * [[0.8, 0.4], [0.8, 0.4], [1, 1]]
    assert result["mean_field_final"].sel(state="a").values == pytest.approx(left, rel=1e-4)
    for place in np.ndindex(left.shape):
        assert_mean(result["final_cover"].sel(state="a").values[place], left[place], 1.1 * left[place])
    assert pd.read_csv("sweep.csv").groupby("drivers.loss")["event_count_1"].mean().tolist() == [1, 1, 0]
