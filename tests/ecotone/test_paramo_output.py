"""The pictures, files and measures of a run that has both cells and individuals."""

import csv
import html
import re
import shlex
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import rasterio
import xarray as xr
from typer.testing import CliRunner

import ecotone
from ecotone._cli.main import app
from ecotone._output import command_line
from ecotone._output.figures import painting, palette
from ecotone._readers import results
from ecotone._result import reading
from ecotone._scenario.options import Options
from ecotone._scenario.request import stored
from ecotone._store import frames
from tests.building import FOREST_GAP

pytestmark = pytest.mark.usefixtures("folder")

SMALL = {"size": 16, "time": 6, "frames": 4, "seed": 1, "parameters": {"fire.lightning": 0.01}}
SPREAD = {"fire.regime": "spread", "fire.lightning": 0.05, "fire.flammability": 0.4, "fire.survival": 1}
RELEASED = Path(__file__).parents[1] / "fixtures" / "release-0.1.0"


@pytest.fixture(scope="module")
def result():
    return ecotone.run("paramo", replicates=2, **SMALL)


def rows(name):
    with Path(name).open() as file:
        return list(csv.DictReader(file))


def repeating(scenario):
    return command_line.words(scenario, stored(scenario, b"", Options(), None), None)


def test_the_figure_shows_every_part_and_keeps_covers_apart_from_densities(result):
    second = result.sel(replicate=1)
    figure = ecotone.plot(second)
    titled = {axes.get_title(): axes for axes in figure.axes}
    colors = palette.of_results([result])
    assert len(set(colors.values())) == len(colors)

    picture = np.asarray(titled["vegetation"].images[0].get_array())
    for state in ("species_1", "species_2"):
        painted = (picture == painting.rgba(colors[state])).all(axis=-1)
        assert painted.any()
        assert np.array_equal(painted, second["counts"][-1].sel(state=state))
    for title, state in (("frailejones", "adults"), ("moth", "larvae")):
        bare = (titled[title].images[0].get_array() == painting.rgba(painting.PAPER)).all(axis=-1)
        assert np.array_equal(bare, second["counts"][-1].sel(state=state) == 0)
        assert len(titled[title].collections[0].get_segments()) > 8  # The refuge's outline.
    unburned = (titled["fire scars"].images[0].get_array() == painting.rgba(painting.NEVER)).all(axis=-1)
    assert np.array_equal(unburned, second["burn_count"] == 0)

    covers, densities = titled["Cover over time"], titled["Density over time"]
    assert [(each.get_yscale(), len(each.lines)) for each in (covers, densities)] == [("linear", 3), ("symlog", 6)]
    strip = next(axes for axes in figure.axes if axes.get_ylabel().startswith("fires"))
    own = result.isel(fire=result["fire_replicate"] == 1)
    assert 0 < own.sizes["fire"] < result.sizes["fire"]
    tips = [each[1] for each in strip.collections[0].get_segments()]
    assert np.array_equal(tips, np.column_stack([own["fire_time"], own["fire_size"]]))
    bars = [bar.get_width() for bar in titled["Plants by height\nat the end"].patches]
    assert sum(bars) == pytest.approx(second["cover"][-1].sel(state=["seedlings", "juveniles", "adults"]).sum())


def test_given_axes_take_the_vegetation_or_a_state_of_the_plants_and_both_series(result):
    left, middle, right = plt.subplots(1, 3)[1]
    assert ecotone.plot_map(result, left).get_title().startswith("Map at time 6")
    assert ecotone.plot_map(result, middle, state="larvae").figure.axes[-1].get_xlabel() == "larvae in a cell"
    assert [len(each.lines) for each in ecotone.plot_series(result, right).child_axes] == [3, 6]


@pytest.mark.parametrize("name", ["frailejon", "competition"])
def test_a_scar_shows_among_individuals(name):
    result = ecotone.run(name, size=8, time=3, frames=4, seed=1, parameters=SPREAD).isel(state=[0])
    scarred, plain = (
        np.asarray(ecotone.plot_map(each).images[0].get_array()) for each in (result, result.isel(fire=[]))
    )
    burned = result["burn_count"][0].values > 0
    assert 0 < burned.mean() < 1
    assert np.array_equal((scarred != plain).any(axis=-1), burned)


@pytest.mark.long
@pytest.mark.parametrize(
    ("options", "selection"),
    [
        ({"dimensions": 1, "size": 60}, {}),
        ({"neighborhood": "hex", "parameters": {"destroyed": 0.2}}, {}),
        ({"size": None, "landscape": np.ma.masked_array(np.tri(12, 12, 8), np.tri(12, 12, -8)), "habitat": 1}, {}),
        ({"preset": "plain", "parameters": {}, "vegetation": "levins"}, {}),
        ({}, {"state": ["species_1", "adults"], "x": slice(2, 9)}),
        ({}, {"state": "species_2"}),
        ({}, {"state": ["seeds", "pupae"], "time": slice(2, 6)}),
    ],
)
def test_every_ground_and_selection_is_drawn_and_plays_beside_another(result, options, selection):
    found = ecotone.compare("paramo", **SMALL | options).sel(selection)
    ecotone.save(found, "a.html")
    first, *_, last = (each.copy() for each in ecotone.animate(found, result, width=800)._scene.frames())
    assert not np.array_equal(first[:, :400], last[:, :400])


@pytest.mark.long
def test_a_run_without_frames_has_a_report_with_its_fires():
    found = ecotone.run("paramo", **SMALL | {"frames": 0}, out="a.html")
    count, largest = found.sizes["fire"], found["fire_size"].max().item()
    assert re.search(
        rf"(?s)<h2>Fires</h2>.*<td>{count}</td><td>[\d.]+</td><td>{largest}</td>", Path("a.html").read_text("utf-8")
    )


@pytest.mark.long
@pytest.mark.parametrize("lazy", [False, True])
def test_a_file_gives_back_both_halves(result, monkeypatch, lazy):
    if lazy:
        for module in (results, frames):
            monkeypatch.setattr(module, "SMALL", 0)
    ecotone.run("paramo", replicates=2, out="a.nc", **SMALL)
    with ecotone.load("a.nc") as loaded:
        halves = reading.halves(loaded)
        assert [reading.frames(each).variable._in_memory for each in halves] == [not lazy] * 2
        for found, expected in zip(halves, reading.halves(result), strict=True):
            xr.testing.assert_equal(found, expected)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_geotiff_names_the_band_of_each_state(result):
    ecotone.save(result, "a.tif")
    with rasterio.open("a.tif") as file:
        bands = {state: int(band) for band, state in map(str.split, file.tags()["states"].split(", "))}
        assert np.array_equal(file.read(bands["species_2"]), result["cells"][0, -1] == 2)
        assert np.array_equal(file.read(bands["adults"] + len(bands)), result["counts"][1, -1].sel(state="adults"))
    ecotone.save(result, "a.tif", map="burn_count")
    with rasterio.open("a.tif") as file:
        assert np.array_equal(file.read(), result["burn_count"])


def test_the_tables_have_every_plant_with_its_class_and_every_moth_with_its_host(result):
    for name in ("a.csv", "a.plants.csv", "a.moths.csv"):
        ecotone.save(result, name)
    plants, moths, last = rows("a.plants.csv"), rows("a.moths.csv"), result["counts"][0, -1].sum(["y", "x"])
    assert list(rows("a.csv")[0])[2:] == result.attrs["states"].split()
    assert list(plants[0])[-1] == "class"
    assert {each["class"] for each in plants if each["age"] == "0"} == {"5-21 cm"}
    assert len(moths) == last.sel(state=["larvae", "pupae"]).sum()
    assert {each["host_height"] for each in moths if each["stage"] == "pupa"} == {""}
    hosted = [(each, plants[int(each["host"])]) for each in moths if each["host"] != "-1"]
    assert hosted
    assert all((moth["row"], moth["host_height"]) == (host["row"], host["height"]) for moth, host in hosted)


def test_a_released_result_has_plants_without_a_class_and_no_moths():
    released = ecotone.load(next(RELEASED.rglob("plants.nc")))
    ecotone.save(released, "a.plants.csv")
    assert list(rows("a.plants.csv")[0])[-1] == "height"
    with pytest.raises(ecotone.InputError, match="no table of moths"):
        ecotone.save(released, "a.moths.csv")


def test_a_state_of_either_half_measures_as_in_that_half_alone(result):
    both = ecotone.measure(result, state=["species_1", "adults"], above=2, distance=3)
    cells, plants = reading.halves(result)
    for alone in (
        ecotone.measure(cells, state="species_1", distance=3),
        ecotone.measure(plants, state="adults", above=2, distance=3),
    ):
        names = ["cover", "patches", "morans_i", "pair_correlation"]
        xr.testing.assert_allclose(both[names].sel(state=alone["state"], distance=alone["distance"]), alone[names])
    assert both["pair_correlation"].sel(distance=0).isnull().values.tolist() == [True, False]
    with pytest.raises(ecotone.InputError, match="Measure them apart"):
        ecotone.measure(result, state="species_1+adults")


def test_the_command_that_repeats_a_run_leaves_out_the_defaults(result):
    words = repeating(result.attrs["scenario"])
    assert [word for word in words if "=" in word] == ["fire.lightning=0.01"]
    assert "--vegetation" not in words


@pytest.mark.long
@pytest.mark.parametrize(
    "line",
    [
        "",
        "--vegetation levins --set fire.regime=poisson",
        "--vegetation grass-savanna --initial adults=9",
        "--vegetation gap.toml",
        "--preset plain",
        "--preset seasons --set colonization=0.2,0.5,1 --set plots=20",
        "--landscape ground.asc --set refuge_share=0.1",
        "--layer refuge=patches:3,0.2 --event burn:time=2,radius=30m --start front",
    ],
)
def test_a_reports_command_repeats_the_run(line):
    Path("gap.toml").write_text(FOREST_GAP)
    Path("ground.asc").write_text("ncols 9\nnrows 9\nxllcorner 0\nyllcorner 0\ncellsize 20\n" + "1 " * 81)
    size = "" if "landscape" in line else "--size 12"
    first = f"compare paramo {size} --time 4 --frames 1 --seed 1 {line} --out first.html --out first.nc"
    assert CliRunner().invoke(app, first).exit_code == 0
    page, expected = Path("first.html").read_text("utf-8"), ecotone.load("first.nc")
    Path(command_line.FILE).write_text(expected.attrs["scenario"])
    Path("gap.toml").unlink()
    words = shlex.split(html.unescape(re.search(r"<pre>ecotone (.*?)</pre>", page)[1]))
    assert words.count("--set") <= 10
    assert CliRunner().invoke(app, [*words[:-1], "again.nc"]).exit_code == 0
    again = ecotone.load("again.nc")
    xr.testing.assert_equal(again, expected)
    assert tomllib.loads(again.attrs["scenario"]) == tomllib.loads(expected.attrs["scenario"])
