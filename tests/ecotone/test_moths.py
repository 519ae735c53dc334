"""The moth's stages, and plants with heights and by the hectare."""

from pathlib import Path

import numpy as np
import pytest

import ecotone
import meanfield
from ecotone import InputError
from tests.building import write_tiff
from tests.checks import assert_mean
from tests.ecotone.test_frailejon import FROZEN, NO_MOTH, run

STAGED = {"egg_survival": 0.9, "larva_survival": 0.8, "pupa_survival": 0.9, "diapause": 0.3, "host_mortality": 0.5}
STATES = ("seeds", "seedlings", "juveniles", "adults", "larvae", "pupae")
START = {"seeds": 50_000, "seedlings": 120, "juveniles": 40, "adults": 30, "larvae": 12, "pupae": 6}
BY_HEIGHT = {"attack_by_height": (0, 0.5, 2, 1.5, 0.3), "fecundity_by_height": (0, 0, 0.2, 1, 3)}


def mapped(steps, **settings):
    """The hand-written map's course from `START`, with the ages of each stage summed."""
    system = meanfield.model("frailejon", **settings)
    parts = np.array([[name.startswith(state) for state in STATES] for name in system.states])
    start = {system.states[column.argmax()]: START[state] for state, column in zip(STATES, parts.T, strict=True)}
    return meanfield.trajectory(system, start, range(steps + 1)).states @ parts


def assert_accounted_for(result):
    """Each state's change in each step is the sum of its flows. It needs a frame for every step."""
    totals = result["counts"].clip(0).sum(["y", "x"])
    flow = {name: result["flows"].sel(flow=name).values[:, 1:] for name in result["flow"].values}
    flow |= {name: result["moth_flows"].sel(moth_flow=name).values[:, 1:] for name in result["moth_flow"].values}
    changes = {
        "seedlings": flow["established"] - flow["seedlings_died"] - flow["seedlings_grown"],
        "juveniles": flow["seedlings_grown"] - sum(flow[f"juveniles_{how}"] for how in ("died", "attacked", "matured")),
        "adults": flow["juveniles_matured"] - flow["adults_died"] - flow["adults_attacked"],
        "larvae": flow["hatched"] - flow["larvae_died"] - flow["pupated"],
        "pupae": flow["pupated"] - flow["pupae_died"] - flow["moths_flown"],
    }
    for state, change in changes.items():
        assert flow[f"{state}_removed"].any()
        net = change + flow[f"{state}_added"] - flow[f"{state}_removed"]
        assert (np.diff(totals.sel(state=state)) == net).all()
    assert (flow["eggs_laid"] == flow["hatched"] + flow["eggs_died"]).all()
    last = result["counts"][0, -1].clip(0)
    for table, states, first in (("plant", STATES[1:4], 0), ("moth", STATES[4:], 1)):
        stage, row, column = (result[f"{table}_{name}"].values for name in ("stage", "row", "column"))
        listed = np.zeros((len(states), *last.shape[1:]), int)
        np.add.at(listed, (stage - first, row, column), 1)
        assert (listed == last.sel(state=list(states))).all()
    hosted = result.isel(moth=result["moth_host"].values >= 0)
    hosts = result.isel(plant=hosted["moth_host"].values)
    assert len(set(hosted["moth_host"].values)) == hosted.sizes["moth"] > 0
    assert (hosted["moth_stage"] == 1).all()
    for own, theirs in (("row", "row"), ("column", "column"), ("host_height", "height")):
        assert np.array_equal(hosted[f"moth_{own}"], hosts[f"plant_{theirs}"])


@pytest.mark.parametrize(
    ("settings", "wrong", "state"),
    [
        (STAGED, {"egg_survival": 0.86}, "larvae"),
        (STAGED, {"larva_survival": 0.77}, "pupae"),
        (STAGED, {"pupa_survival": 0.85}, "adults"),
        (STAGED, {"diapause": 0.29}, "pupae"),
        (STAGED, {"host_mortality": 0.52}, "adults"),
        (STAGED | BY_HEIGHT, {"attack_by_height": (0, 0.5, 2.2, 1.65, 0.3)}, "adults"),
        (STAGED | BY_HEIGHT, {"fecundity_by_height": (0, 0, 0.2, 1, 3.3)}, "seeds"),
    ],
)
def test_the_staged_moth_follows_its_map(settings, wrong, state):
    result = run(400, settings, ecotone.compare, initial=START, time=9, replicates=16, frames=0)
    course, column = mapped(9, **settings), STATES.index(state)
    assert np.allclose(result["mean_field"], course, rtol=1e-10)
    other = mapped(9, **settings | wrong)
    assert_mean(result["cover"][:, :, column].sum("time"), course[:, column].sum(), other[:, column].sum())


def test_with_diapause_the_moth_outlasts_a_wet_step():
    options = {"preset": "seasons", "initial": START | {"pupae": 0}, "time": 24, "replicates": 3}
    waiting, hasty = (run(50, {"diapause": share}, **options) for share in (0.3, 0))
    assert (hasty["extinction_time"].sel(species="moth") == 2).all()
    assert waiting["extinction_chance"].sel(species="moth") == 0
    after_rain = waiting["cover"].sel(time=range(2, 24, 4))
    assert not after_rain.sel(state="larvae").any()
    assert after_rain.sel(state="pupae").all()


def test_plants_and_moths_are_accounted_for_through_fires_and_events():
    fire = {"fire.regime": "spread", "fire.interval": 0.4, "fire.flammability": 0.45, "fire.survival": 0.6}
    events = ["outbreak:time=3,count=400", "burn:time=12,radius=3,mortality=0.5", "control:time=5,mortality=0.6"]
    options = {"size": 12, "neighborhood": "moore", "boundary": "absorbing", "events": events, "initial": START}
    assert_accounted_for(run(30, STAGED | fire, **options, time=12, frames=13, replicates=2))


def test_a_moth_has_its_stage_and_age():
    result = run(30, STAGED, initial=START, time=3)
    stages = np.array(result["moth_stage"].attrs["flag_meanings"].split())[result["moth_stage"]]
    assert set(zip(stages, result["moth_age"].values, strict=True)) == {("larva", 0), ("pupa", 1)}
    assert_mean(result["moth_host"].values[stages == "larva"] >= 0, 0.5, 0.6)


def test_height_follows_the_years_and_levels_off():
    def tallest(time, parameters=(), **options):
        result = run(1, FROZEN | dict(parameters), initial={"adults": 1}, time=time, **options)
        return result["plant_height"].item(), result["height_structure"][0].idxmax().item()

    assert tallest(1) == (pytest.approx(4 * 7.6), "22-38")
    assert tallest(13, preset="seasons") == (pytest.approx(4 * 7.6), "22-38")
    assert tallest(15) == (pytest.approx(18 * 7.6), "124-140")
    assert tallest(100) == (pytest.approx(200, abs=0.01), "141+")
    assert 99 < tallest(100, {"max_height": 100})[0] <= 100


def test_a_larger_raster_holds_more_plants_at_a_density_by_the_hectare(folder):
    for side in (10, 30):
        write_tiff("land.tif", np.ones((side, side), np.uint8))  # Its cells are 0.09 ha.
        for parameters, density in (({}, 200), ({"plot_area": 0.25}, 50)):
            options = {"landscape": "land.tif", "initial": {"adults": "200/ha"}, "time": 1}
            result = ecotone.run("frailejon", parameters=FROZEN | parameters, **options)
            assert result.sizes["plant"] == 18 * side**2
            assert result["cover"].sel(state="adults")[0, -1] == pytest.approx(density)
    Path("again.toml").write_text(result.attrs["scenario"], "utf-8")
    assert ecotone.run("again.toml").sizes["plant"] == 18 * 900
    assert ecotone.run("again.toml", parameters={"plots": 2}).sizes["plant"] == 100


@pytest.mark.parametrize("barrier", ["refuge", "firebreak"])
def test_a_barrier_stops_a_burn(barrier):
    shelter = np.arange(16).reshape(4, 4) < 6
    options = {"layers": {barrier: shelter}, "events": "burn:time=1", "initial": {"adults": 300}, "time": 1}
    result = run(2, FROZEN | NO_MOTH, ecotone.compare, **options, frames=2)
    before, after = result["counts"].sel(state="adults")[0].values
    assert np.array_equal(after, before * shelter)
    assert result["mean_field"].sel(state="adults")[-1] == pytest.approx(300 * 6 / 16)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"attack_by_height": [1] * 11}}, "there are 10 height classes"),
        ({"parameters": {"diapause": 1.5}}, "diapause: expected a number from 0 to 1"),
        ({"parameters": {"plot_area": 1}}, "both say how many plots"),
        ({"initial": {"adults": "5/ha"}}, "Set plot_area in place of plots"),
        ({"initial": {"pupae": 3}}, 'unknown state "pupae"'),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(InputError, match=message):
        run(**options)
