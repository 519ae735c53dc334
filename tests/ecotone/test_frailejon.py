"""Plants and moths as individuals, against the hand-written map."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
import rasterio

import ecotone
import meanfield
from ecotone import InputError
from tests.building import command, real_file, write_tiff
from tests.checks import assert_law, assert_mean

STATES = ("seeds", "seedlings", "juveniles", "adults", "larvae")
MIXED = {"neighborhood": "global", "size": 4, "seed": 1}
NO_MOTH = {"juvenile_attack": 0, "adult_attack": 0}
UNCROWDED = dict.fromkeys(("seedling_crowding", "juvenile_crowding", "adult_crowding", "shading"), 0)
FROZEN = UNCROWDED | NO_MOTH | {"fecundity": 0, "adult_survival": 1}
AGES = {
    "juvenile_years": 3,
    "juvenile_survival_by_age": (1, 1.2),
    "age_class_years": 2,
    "adult_survival_by_age": (1, 0.9, 0.5),
    "fecundity_by_age": (0.2, 1.5),
}


def run(plots=100, parameters=None, how=ecotone.run, **options):
    return how("frailejon", parameters={"plots": plots} | (parameters or {}), **MIXED | options)


def mapped(steps, start=None, **settings):
    """The hand-written map's course, with the years of each stage summed."""
    system = meanfield.model("frailejon", **settings)
    rows = meanfield.trajectory(system, start, range(steps + 1)).states
    return rows @ np.array([[name.startswith(state) for state in STATES] for name in system.states])


@pytest.mark.long
def test_the_error_from_the_map_falls_as_the_root_of_the_plots():
    start = {"seeds": 14000, "seedlings": 100, "juveniles": 35, "adults": 8, "larvae": 18}
    course, errors, sizes = mapped(12, start), [], (10, 160, 2560)
    for plots in sizes:
        relative = run(plots, initial=start, time=12, replicates=48)["cover"].values / course - 1
        errors.append((relative**2).mean(axis=(1, 2)))
    slopes = np.log(np.divide(errors[2], errors[0])) / np.log(sizes[2] / sizes[0]) / 2
    assert_mean(slopes, -0.5, -0.4)
    assert np.mean(errors[0]) > 8 * np.mean(errors[1]) > 64 * np.mean(errors[2])


@pytest.mark.long
@pytest.mark.parametrize(
    ("settings", "published"),
    [
        ({"climate": "wet"}, {"seeds": 788419.7, "seedlings": 487.756, "juveniles": 331.674, "adults": 1094.358}),
        (NO_MOTH, {"seeds": 786336.5, "seedlings": 172.611, "juveniles": 51.783, "adults": 334.859}),
        (NO_MOTH | {"seed_survival": 0}, {"seedlings": 172.4237, "juveniles": 51.7271, "adults": 334.6355}),
        ({}, {"seeds": 13719.28, "seedlings": 97.592, "juveniles": 29.277, "adults": 5.8423, "larvae": 20.0207}),
    ],
)
def test_the_published_equilibria_are_reached(settings, published):
    moth = "larvae" in published
    result = run(400 if moth else 40, settings, time=400 if moth else 160, replicates=8)
    for state, value in published.items():
        assert_mean(result["mean_cover"].sel(state=state), value, 1.02 * value, uncertainty=0.002 * value * moth)


@pytest.mark.parametrize(
    "settings",
    [{"seed_survival": 0, "establishment": 0.05}, AGES | NO_MOTH, AGES, {"climate": ("normal", "wet", "dry")}],
)
def test_other_life_cycles_follow_their_maps(settings):
    start = {"seeds": 5000, "seedlings": 60, "juveniles": 20, "adults": 9, "larvae": 5}
    result = run(400, settings, ecotone.compare, initial=start, time=9, replicates=24)
    first = {
        f"{state}_1" if "juvenile_years" in settings and state in STATES[2:4] else state: start[state]
        for state in start
    }
    course, wrong = (mapped(9, first, **settings, seedling_crowding=each) for each in (1e-3, 1.1e-3))
    assert np.allclose(result["mean_field"], course, rtol=1e-10)
    assert_mean(result["cover"][:, :, 1:].sum(["time", "state"]), course[:, 1:].sum(), wrong[:, 1:].sum())


def test_the_mean_field_with_ages_has_its_threshold_at_one():
    critical = 0.175 / ecotone.analyze("frailejon", parameters=AGES).quantities["R_0"]
    system = meanfield.model("frailejon", **AGES, establishment=critical)
    assert system.quantity("R_DS") == pytest.approx(1)
    assert abs(np.linalg.eigvals(system.jacobian({}))).max() == pytest.approx(1)


def test_the_plant_dies_out_in_the_dry_climate():
    result = run(10, preset="dry", time=150, replicates=5)
    assert (result["extinction_chance"] == 1).all()
    assert (result["end_reason"] == "absorbed").all()


@pytest.mark.parametrize("number", [0.9, 1.1])
def test_the_plant_persists_just_where_r_ds_passes_one(number):
    settings = NO_MOTH | {"adult_survival": 0.5}
    banked = 0.2402 * (1 - 0.028)
    establishment = 0.175 * (number - banked) / (meanfield.model("frailejon", **settings).quantity("R_DS") - banked)
    result = run(2000, settings | {"establishment": establishment}, initial={"adults": 1}, time=600, replicates=2)
    assert result["extinction_chance"].sel(species="plant") == (number < 1)


@pytest.mark.long
def test_cycles_begin_past_the_neimark_sacker_point():
    """Before it, the swings are noise, which more plots damp. Past it, they have the map's size."""

    def swing(establishment, plots):
        start = {"seeds": 14000, "seedlings": 110, "juveniles": 33, "adults": 8, "larvae": 22}
        result = run(plots, {"establishment": establishment}, initial=start, time=500, replicates=4)
        return result["cover"].sel(state="larvae")[:, 300:].std("time").values

    assert swing(0.17, 1600).mean() < swing(0.17, 100).mean() / 2.5
    right, wrong = (mapped(500, establishment=each)[300:, -1].std() for each in (0.24, 0.22))
    assert_mean(swing(0.24, 1600), right, wrong)


EVENTS = [
    "outbreak:time=3,x=2,y=2,count=400",
    "burn:time=2,every=4,x=8,y=8,radius=3,mortality=0.7,seed_mortality=0.5,flame_height=20",
    "control:time=5,until=7,mortality=0.6",
    "transplant:time=6,stage=juveniles,count=9000,radius=25m",
    "transplant:time=0,stage=seeds,count=90000",
    "refuge:time=1,until=9,layer=fence",
]
BUSY = {
    "size": 12,
    "events": EVENTS,
    "layers": {"fence": "stripes:4", "establishment": {"source": "random:0.5", "high": 0.3}},
}


def test_plants_and_larvae_are_accounted_for_at_every_step():
    fire = {"fire.regime": "poisson", "fire.interval": 4, "fire.survival": 0.9}
    result = run(50, AGES | fire, **BUSY, neighborhood="exponential:15m", time=14, frames=15, replicates=2)
    totals = result["counts"].sum(["y", "x"]).values
    assert np.allclose(totals / 50, result["cover"])
    flow = {name: result["flows"].sel(flow=name).values[:, 1:] for name in result["flow"].values}
    attacked = flow["juveniles_attacked"] + flow["adults_attacked"]
    changes = {
        "seedlings": flow["established"] - flow["seedlings_died"] - flow["seedlings_grown"],
        "juveniles": flow["seedlings_grown"] - sum(flow[f"juveniles_{how}"] for how in ("died", "attacked", "matured")),
        "adults": flow["juveniles_matured"] - flow["adults_died"] - flow["adults_attacked"],
        "larvae": attacked - flow["moths_flown"],
    }
    for state, change in changes.items():
        net = change + flow[f"{state}_added"] - flow[f"{state}_removed"]
        assert (np.diff(totals[..., STATES.index(state)]) == net).all()
    assert (flow["moths_flown"] == totals[:, :-1, -1]).all()
    table = np.zeros((3, 12, 12), int)
    np.add.at(table, tuple(result[f"plant_{name}"].values for name in ("stage", "row", "column")), 1)
    assert (table == result["counts"][0, -1, 1:4]).all()
    assert (result["age_structure"].sum("age") == totals[:, -1, 1:4].sum(axis=1)).all()
    assert np.allclose(result["plant_height"], 7.6 * (result["plant_age"] + 1))
    assert (result["plant_stage"] == np.digitize(result["plant_age"], [1, 4])).all()


def test_the_mean_field_follows_events_layers_and_random_weather():
    start = {"seedlings": 90, "juveniles": 30, "adults": 9, "larvae": 4}
    result, wrong = (
        run(300, {"climate": "random", "seedling_crowding": each}, ecotone.compare, **BUSY, initial=start, time=10)
        for each in (1e-3, 1.2e-3)
    )
    assert np.allclose(result["cover"][0], result["mean_field"], rtol=0.05, atol=0.5)
    assert not np.allclose(result["cover"][0], wrong["mean_field"], rtol=0.05, atol=0.5)


def test_random_weather_has_its_chances():
    result = run(1, {"climate": "random", "climate_chances": (1, 2, 1)}, initial={"seeds": 0}, time=3000, replicates=2)
    drawn = result["climate"].values[:, 1:].argmax(axis=-1)
    assert_law(drawn.ravel().tolist(), {0: 0.25, 1: 0.5, 2: 0.25}, {0: 0.29, 1: 0.46, 2: 0.25})
    assert (drawn[0] != drawn[1]).any()


@pytest.mark.parametrize("kernel", ["radius:15m", "gaussian:20m"])
def test_seeds_and_moths_go_where_their_kernels_say(kernel):
    def law(tilt):
        distance = np.hypot(*np.ogrid[-12:13, -12:13]).ravel()
        weights = np.exp(-0.5 * (distance / 2) ** 2) if "gaussian" in kernel else (distance <= 1.5) * 1.0
        weights *= np.exp(tilt * distance)
        return dict(enumerate(weights / weights.sum()))

    lone = {"size": 25, "time": 1, "neighborhood": "radius:1m"}
    parameters = FROZEN | {"fecundity": 30_000, "germination": 0, "seed_dispersal": kernel}
    sown = run(625, parameters, **lone, initial={"seeds": 0}, events="transplant:count=1,radius=0")
    # So weak an attack on so many adults leaves a larva in proportion to the moths.
    parameters = FROZEN | {"adult_attack": 1e-7, "moth_flight": kernel}
    flown = run(625, parameters, **lone, initial={"adults": 20_000}, events="outbreak:count=1000000")
    for counts in (sown["counts"][0, 0, 0], flown["counts"][0, 0, -1]):
        assert_law(np.repeat(range(625), counts.values.ravel()).tolist(), law(0), law(0.4))


@pytest.mark.parametrize("kernel", ["von-neumann", "hex", "square:3"])
def test_a_plant_is_crowded_by_the_others_around_it(kernel):
    """Two adults share a cell, which is one of those that each feels."""
    cells = {"von-neumann": 5, "hex": 7, "square:3": 49}[kernel]
    parameters = FROZEN | {"adult_crowding": cells}
    options = {"size": 8, "neighborhood": kernel, "initial": {"seeds": 0}, "events": "transplant:count=2,radius=0"}
    result = run(64, parameters, **options, time=1, replicates=300, frames=0)
    assert_mean(result["cover"].sel(state="adults")[:, -1] * 32, 1 / 2, 1 / 3)


def test_the_moth_stays_out_of_a_refuge_while_it_stands():
    refuge = np.arange(64).reshape(8, 8) < 24
    options = {"size": 8, "neighborhood": "moore", "time": 6, "frames": 7, "initial": {"adults": 300, "larvae": 1}}
    for layers, events, last in (({"refuge": refuge}, [], 6), ({"a": refuge}, "refuge:until=4,layer=a", 4)):
        inside = run(layers=layers, events=events, **options)["counts"][0, 1:, -1, :3].sum(["y", "x"])
        assert (inside > 0).values.tolist() == [step > last for step in range(1, 7)]


def test_an_outbreak_that_takes_a_cell_a_step_has_that_speed_and_area():
    parameters = FROZEN | {"adult_attack": 1e6, "moth_flight": "radius:1m", "cell_size": 20}
    options = {"size": 21, "neighborhood": "von-neumann", "initial": {"adults": 30}, "time": 9}
    result = run(441, parameters, **options, events="outbreak:time=2,x=10.5,y=12.5")
    rings = abs(np.arange(21) - 8)[:, None] + abs(np.arange(21) - 10)
    assert np.array_equal(result["outbreak_arrival"][0], np.where(rings <= 7, 2 + rings, np.nan), equal_nan=True)
    assert result["front_speed"].item() == pytest.approx(20)
    assert result["outbreak_area"][0, -1] == pytest.approx((rings <= 7).sum() * 0.04)


def test_a_burn_spares_the_plants_above_its_flames():
    events = ["transplant:time=3,count=50", "burn:time=4,flame_height=30.4"]
    result = run(1, FROZEN, initial={"adults": 70}, events=events, time=4)
    assert result["cover"].sel(state="adults").values.tolist() == [[70, 70, 70, 120, 70]]


def test_rain_sets_each_steps_parameters_and_a_gap_is_not_dry(folder):
    totals = [210, 209.9, 100, 99.9] * 3 + ["", 300, 300, 300] + [300] * 8 + [0]
    rows = (f"{2000 + index // 12}-{index % 12 + 1:02},{total}" for index, total in enumerate(totals))
    Path("rain.csv").write_text("\n".join(["month,rain", *rows]))
    result = run(100, how=ecotone.compare, rainfall="rain.csv", time=3)
    assert np.allclose(result["climate"][0, 1:], [[1 / 4, 1 / 2, 1 / 4], [23 / 24, 0, 1 / 24], [1 / 4, 1 / 2, 1 / 4]])
    assert np.allclose(result["mean_field"][1], mapped(1, preset="yearly-seasons")[1])
    assert "missing" in result.attrs["notes"] and "repeats" in result.attrs["notes"]
    Path("again.toml").write_text(result.attrs["scenario"], "utf-8")
    assert ecotone.compare("again.toml").identical(result)


def test_a_real_station_drives_a_run():
    path = real_file("ideam-monthly-rain.csv")
    with pytest.raises(InputError, match="21010210"):
        run(rainfall=path)
    assert run(5, rainfall=path, station=21010210).sizes["time"] == 1 + (395 + 17) // 12


def test_a_run_on_a_raster_saves_everything_and_repeats(folder):
    write_tiff("land.tif", np.uint8([[0, 1, 1], [2, 1, 1]]), nodata=0)
    line = "compare frailejon --landscape land.tif --habitat 1 --seed 1 --time 4 --set plots=3 --replicates 2 --json"
    outputs = " ".join(f"--out run.{ending}" for ending in ("nc", "tif", "png", "csv", "plants.csv"))
    ended = command(f"{line} --event outbreak:x=575,y=8985 --event control:time=3 {outputs}")
    numbers, result = json.loads(ended.stdout), ecotone.load("run.nc")
    assert numbers["extinction"]["moth"]["chance_interval"] == pytest.approx([math.sqrt(0.025), 1])
    assert numbers["outbreak"]["area"] == pytest.approx(5 * 0.09 - 0.09)
    with rasterio.open("run.tif") as raster:
        assert np.array_equal(raster.read(masked=True).filled(-1), result["counts"].values.reshape(10, 2, 3))
    with Path("run.plants.csv").open() as file:
        assert len(list(csv.DictReader(file))) == result["counts"][0, 0, 1:4].clip(0).sum()
    Path("again.toml").write_text(result.attrs["scenario"], "utf-8")
    assert (ecotone.run("again.toml", threads=1, frames=3)["counts"][:, -1] == result["counts"][:, -1]).all()
    assert ecotone.analyze("frailejon", size=9, parameters={"plots": 3}).equilibria


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": 2.5}, "whole number of steps"),
        ({"engine": "exact"}, "engine has no meaning"),
        ({"station": "a"}, "without rainfall"),
        ({"rainfall": "a.csv", "preset": "wet"}, "both set the weather"),
        ({"plots": 1e9}, "GB of memory"),
        ({"parameters": UNCROWDED | NO_MOTH | {"fecundity": 1e9}, "plots": 1}, "which is the limit"),
        ({"parameters": {"adult_survival_by_age": "1,1.1"}}, "a chance is at most 1"),
        ({"parameters": {"juvenile_survival_by_age": "1,1"}}, "juvenile_years"),
        ({"parameters": {"juvenile_years": 1.5}}, "whole number"),
        ({"parameters": {"climate": "wet,damp"}}, "unknown choice"),
        ({"layers": {"germination": 2 * np.ones((4, 4))}}, "must stay from 0 to 1"),
        ({"events": "fire:time=1"}, "unknown kind"),
        ({"events": "burn:time=500"}, "past the end"),
        ({"events": "burn:count=5"}, "count has no meaning"),
        ({"events": "burn:x=1"}, "both x and y"),
        ({"events": "burn:x=1,y=90"}, "off the map"),
        ({"events": "burn:mortality=0,5"}, "with a point"),
        ({"events": "refuge:layer=fence"}, "unknown layer"),
        ({"events": "refuge:time=3,until=3"}, "Make until later"),
        ({"out": "a.plants.csv", "frames": 0}, "table of plants"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(InputError, match=message):
        run(**options)
