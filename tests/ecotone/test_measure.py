"""Measures of results and rasters, as a user asks for them."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import ecotone
from ecotone import InputError, measure
from ecotone._cli.main import app
from tests.building import declare, real_file, starting_from, write_tiff
from tests.checks import assert_mean

pytestmark = pytest.mark.usefixtures("folder")
STILL = declare("a>b: 0")
CORNERS = np.uint8([[1, 0, 0, 1], [0, 0, 0, 0], [0, 0, 0, 0], [1, 0, 0, 1]])


@pytest.fixture(scope="module")
def result():
    return ecotone.run("levins", parameters={"colonization": 3}, size="16x12", time=8, frames=5, replicates=3, seed=1)


def printed(line):
    ended = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert ended.exit_code == 0
    return ended.stdout


def test_a_real_map_has_the_patches_and_edges_that_fragstats_finds():
    path, table = real_file("vaud-landcover.tif"), real_file("vaud-fragstats.class").read_text()
    found = measure(path, distance=100)
    for row in csv.DictReader(table.replace(" ", "").splitlines()):
        one, area = found.sel(state=row["TYPE"].removeprefix("cls_")), found.attrs["cells"]
        assert (one["patches"], one["edge_length"]) == (float(row["NP"]), float(row["TE"]))
        mesh = (one["patch_count"] * one["patch_size"] ** 2).sum() / area  # A cell is a hectare.
        ours = [100 * one["cover"], 100 * one["largest_patch"] / area, mesh]
        np.testing.assert_allclose(ours, [float(row[name]) for name in ("PLAND", "LPI", "MESH")], atol=1e-4)
    assert measure(path, distance=100, neighborhood="von-neumann")["patches"].values.tolist() == [258, 25]


@pytest.mark.parametrize(
    ("boundary", "patches", "edge"), [("periodic", 1, 8), ("absorbing", 4, 8), ("reflecting", 4, 8)]
)
def test_a_result_brings_its_boundary(boundary, patches, edge):
    found = measure(ecotone.run(STILL, **starting_from(CORNERS), boundary=boundary, time=1)).sel(state="b")
    assert (found["patches"], found["edge_length"], "wraps_x" in found) == (patches, edge, boundary == "periodic")
    assert measure(CORNERS, boundary=boundary)["patches"].sel(state="1") == patches


def test_a_ring_has_no_north_or_south():
    start = starting_from([1, 1, 0, 1, 0, 0, 1])
    found = measure(ecotone.run(STILL, **start, dimensions=1, boundary="periodic", time=1)).sel(state="b")
    assert dict(zip(found["patch_size"].values, found["patch_count"].values, strict=True)) == {1: 1, 2: 0, 3: 1}
    assert (found["edge_length"], found["wraps_x"], "spans_y" in found) == (4, 0, False)
    assert found["morans_i"] == pytest.approx((2 / 7 - 16 / 49) / (12 / 49))


def test_a_result_of_hexagons_is_measured_as_hexagons():
    cells = np.uint8([[0, 1, 0, 0], [1, 0, 0, 1], [0, 0, 1, 0]])  # Only the first two touch.
    hexagons = ecotone.run(STILL, **starting_from(cells), neighborhood="hex", time=1)
    found = [measure(hexagons), measure(cells, neighborhood="hex"), measure(cells)]
    assert [each["patches"].values[1] for each in found] == [3, 3, 2]


def test_a_window_wraps_only_where_it_is_whole(result):
    window = measure(result.isel(x=slice(2, 9), replicate=1, frame=-1).sel(state="occupied"))
    assert (window.attrs["periodic"], window["state"].values.tolist()) == ("y", ["occupied"])
    assert window["cover"].item() == result["cells"][1, -1, :, 2:9].mean()
    placed = ecotone.run("levins", landscape=write_tiff("a.tif", CORNERS), boundary="periodic", time=1)
    assert measure(placed.isel(y=slice(3))).attrs["periodic"] == "x"


def test_means_are_over_the_frames_after_burn_in_and_errors_over_replicates(result):
    found, covers = measure(result).sel(state="occupied"), result["cells"].values.mean((2, 3))
    np.testing.assert_allclose(found["cover_by_map"], covers[:, 2:])
    assert found["cover"] == pytest.approx(covers[:, 2:].mean())
    assert found["cover_stderr"] == pytest.approx(covers[:, 2:].mean(1).std(ddof=1) / math.sqrt(3))
    assert measure(result, burn_in=0).sizes["frame"] == 5
    assert measure(result.isel(replicate=0))["cover_stderr"].isnull().all()


def test_the_contact_process_balances_births_into_its_neighbors_with_deaths():
    """At equilibrium, the share of empty cells beside an occupied one is mortality / colonization."""
    run = ecotone.run("levins", parameters={"colonization": 3}, size=48, time=60, frames=9, replicates=12, seed=2)
    found = measure(run, state="empty", around="occupied", distance=1)
    beside = found["pair_correlation_by_map"].isel(distance=0) * found["cover_by_map"]
    assert_mean(beside.mean("frame").values.ravel(), 1 / 3, 1.05 / 3)


def test_an_invasion_of_a_ring_moves_at_half_the_colonization_rate():
    invasion = {"dimensions": 1, "size": 1200, "start": "front:0.1", "initial": {"b": 1}, "time": 500, "frames": 11}
    run = ecotone.run(declare("a>b: 1.4 * near(b)"), **invasion, boundary="absorbing", replicates=100, seed=3)
    speeds = measure(run, burn_in=500, state="b")["front_speed_by_replicate"]
    assert_mean(speeds.values.ravel(), 0.7, 0.665)


def test_a_series_of_rasters_gives_a_speed_in_their_units():
    rows = np.indices((60, 10))[0]
    files = [write_tiff(f"{year}.tif", np.uint8(rows >= 50 - 2 * year) + 4) for year in (0, 5, 15)]
    found = measure(files, times=[2000, 2005, 2015], front=5)
    assert (found["front_speed"].values.tolist(), found.attrs["unit"]) == ([-60, 60], "m")
    assert found["front_position"].values[0, :, 1].tolist() == [0, 300, 900]


def test_lengths_follow_the_cells_of_a_raster():
    cells = np.uint8([[1, 1, 1], [2, 2, 2], [2, 2, 0]])
    oblong = measure(write_tiff("a.tif", cells, (0, 30, 0, 0, 0, -20), nodata=0))
    assert (oblong["edge_length"].values.tolist(), oblong.attrs["cell_area"]) == ([90, 90], 600)
    assert measure("a.tif", cell_size="7x2")["edge_length"][0] == 21
    degrees = measure(write_tiff("b.tif", cells, (0, 0.1, 0, 0, 0, -0.1), "EPSG:4326", nodata=0))
    assert (degrees["edge_length"].values[0], degrees.attrs["unit"]) == (pytest.approx(3 * 11_119.5, rel=1e-4), "m")


def test_united_classes_are_measured_as_one():
    cells = np.random.default_rng(1).integers(1, 5, (9, 9))
    united, recoded = measure(cells, state="1+3"), measure(cells % 2, state=1)
    xr.testing.assert_equal(united.drop_vars("state"), recoded.drop_vars("state"))


def test_a_quantity_gives_patches_above_a_value_and_correlation_of_its_values():
    found = measure([[0.5, 1.5, 2.5, np.nan, 3.5]], above=1).sel(state="value")
    assert (found["patches"], found["density"], found["morans_i"]) == (2, 2, pytest.approx(0.2))
    assert measure([[-1.5, 1, 2]], above=0)["pair_correlation"].isnull().all()


def test_counts_give_patches_where_there_are_any_and_correlation_of_individuals(result):
    counts = np.random.default_rng(1).poisson(0.7, (3, 5, 2, 12, 16))
    counts[..., :2, :3] = -1
    counted = result.drop_vars("cells").assign(counts=(("replicate", "frame", "state", "y", "x"), counts))
    found, last = measure(counted).isel(replicate=2, frame=-1, state=1), np.ma.masked_less(counts[2, -1], 0)
    alone = measure(last[1], above=0, boundary="periodic").isel(state=0)
    for name in ("patches", "edge_length", "morans_i", "density"):
        assert found[f"{name}_by_map"] == pytest.approx(alone[name].item())
    np.testing.assert_allclose(found["pair_correlation_by_map"][1:], alone["pair_correlation"])
    total, cells = last[1].sum(), last[1].count()
    within = found["pair_correlation_by_map"].sel(distance=0)
    assert within == pytest.approx(cells * (last[1] * (last[1] - 1)).sum() / total / (total - 1))
    between = measure(counted.isel(replicate=2, frame=-1), around="empty")["pair_correlation"][1, 0]
    assert between == pytest.approx((last[0] * last[1]).mean() / last[0].mean() / last[1].mean())


def test_the_command_prints_and_saves_what_python_returns(result):
    ecotone.save(result, "run.nc")
    found, numbers = measure(result), json.loads(printed("measure run.nc --json --out m.nc --out m.csv --out m.svg"))
    assert numbers["pair_correlation"]["occupied"] == found["pair_correlation"].values[1].tolist()
    assert numbers["stderr"]["patches"]["empty"] == found["patches_stderr"][0]
    assert sum(count for _, count in numbers["patch_sizes"]["empty"]) == pytest.approx(numbers["patches"]["empty"])
    xr.testing.assert_equal(saved := xr.load_dataset("m.nc"), found)
    assert found.attrs.items() <= saved.attrs.items()
    rows = list(csv.DictReader(Path("m.csv").read_text().splitlines()))
    assert [float(row["edge_length"]) for row in rows] == found["edge_length_by_map"].values.ravel().tolist()
    assert "Pair correlation" in Path("m.svg").read_text("utf-8")
    write_tiff("map.tif", CORNERS)
    assert "edge length (m) 240 240 Moran's I" in " ".join(printed("measure map.tif").split())
    assert json.loads(printed("measure map.tif --json"))["stderr"]["cover"] == {"0": None, "1": None}


def test_the_figure_shows_the_pair_correlation(result):
    found = measure(result, state="occupied")
    assert ecotone.plot(found).axes[0].lines[-1].get_ydata().tolist() == found["pair_correlation"].values[0].tolist()


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (CORNERS, {"state": 2}, 'unknown state "2". Choose from: 0, 1'),
        (CORNERS, {"distance": 0.5}, "neighbors are 1 apart"),
        (CORNERS, {"cell_size": 0}, "cell-size"),
        (CORNERS, {"neighborhood": "radius:3"}, "Choose from: moore"),
        (CORNERS, {"front": 1}, "two maps or more"),
        (CORNERS, {"times": "1,2"}, "one for each raster"),
        (CORNERS, {"burn_in": 3}, "the last map is of time 0"),
        (CORNERS, {"out": "m.tif"}, "End it in one of"),
        (CORNERS[:3], {"neighborhood": "hex", "boundary": "periodic"}, "even height"),
        (CORNERS / 3, {}, "fractions"),
        (np.arange(300), {}, "300 values"),
        (CORNERS * np.nan, {}, "every cell is no-data"),
        ([CORNERS, CORNERS[1:]], {}, "one grid"),
        ([CORNERS * 0, CORNERS], {"front": 1}, "everywhere or nowhere"),
        ([[1, 2], [3]], {}, "one length"),
        (None, {}, "expected a result"),
        ("absent.nc", {}, "absent.nc"),
        (lambda run: run, {"above": 1}, "holds one state"),
        (lambda run: run, {"times": 1}, "has its own"),
        (lambda run: [run, run], {}, "one result at a time"),
        (lambda run: run["cells"], {}, "whole result"),
        (lambda run: run.drop_vars("cells"), {}, "holds no maps"),
        (lambda run: run.isel(x=slice(None, None, 2)), {}, "not a window"),
        (lambda run: run.isel(frame=[2, 1]), {}, "out of order"),
        (lambda run: run[["cells", "cover"]].max("frame", keep_attrs=True), {}, "lost their dimension frame"),
        (lambda run: run.assign_attrs(lattice="hexagonal").isel(y=slice(1, 5)), {}, "even row"),
        (lambda run: run.assign_attrs(lattice="hexagonal"), {"neighborhood": "moore"}, "needs square cells"),
    ],
)
def test_a_mistake_is_named(result, source, options, message):
    with pytest.raises(InputError, match=message):
        measure(source(result) if callable(source) else source, **options)
