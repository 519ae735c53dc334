import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from scipy import ndimage

import ecotone
from ecotone import InputError
from tests.building import declare, real_file, starting_from, write_tiff
from tests.checks import LIMIT, assert_mean

ASH, FUEL, TORCH, TREE = range(4)
STATES = ("ash", "fuel", "torch", "tree")


def burn(cells, flammability=1, fire=None, layers=None, **options):
    """Lightning strikes the torches until they are lit. Code 9 is fuel or ash, at random."""
    settings = {"regime": "spread", "interval": 0.03, "flammability": [0, flammability, 1, 0], "survival": 0} | (
        fire or {}
    )
    start = starting_from(cells, STATES) | ({"habitat": 9} if (cells == 9).any() else {})
    layers = {"ignition": cells == TORCH} | (layers or {})
    return ecotone.run(
        declare(states=STATES),
        parameters={"fire": settings},
        layers=layers,
        time=1,
        samples=2,
        seed=1,
        **start,
        **options,
    )


def field(side, fill=FUEL):
    cells = np.full((side, side), fill)
    cells[side // 2, side // 2] = TORCH
    return cells


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "neighborhood", "threshold"),
    [("site", "von-neumann", 0.592746), ("site", "moore", 0.407254), ("bond", "von-neumann", 0.5)],
)
def test_fire_crosses_a_square_half_the_time_within_005_of_the_percolation_threshold(kind, neighborhood, threshold):
    cells, count = np.full((256, 257), 9 if kind == "site" else FUEL), 300
    cells[:, 0] = TORCH
    for gap in (-0.005, 0.005):
        chance = {"initial": {"fuel": threshold + gap}} if kind == "site" else {"flammability": threshold + gap}
        result = burn(cells, fire={"neighborhood": neighborhood}, replicates=count, **chance)
        crossed = result["burn_count"].values[..., -1].any(axis=1).mean()
        assert np.sign(gap) * (crossed - 0.5) > LIMIT * 0.5 / count**0.5


@pytest.mark.parametrize(("neighborhood", "share"), [("von-neumann", 0.65), ("von-neumann", 0.55), ("moore", 0.45)])
def test_a_certain_fire_burns_just_its_cluster(neighborhood, share):
    cells = (np.random.default_rng(2).random((150, 211)) < share).astype(int)
    cells[70:75, 100:105], cells[72, 102] = FUEL, TORCH
    labels, _ = ndimage.label(cells, np.ones((3, 3)) if neighborhood == "moore" else None)
    result = burn(cells, fire={"neighborhood": neighborhood})
    assert np.array_equal(result["burn_count"][0], labels == labels[72, 102])
    assert [result[f"fire_{part}"].item() for part in ("size", "row", "column")] == [
        result["burn_count"].sum(),
        72,
        102,
    ]
    assert np.nanmax(result["time_since_fire"]) == pytest.approx(1 - result["fire_time"].item())
    assert result["cover"][0, -1, FUEL] == (result["cells"] == FUEL).mean()


@pytest.mark.parametrize(("boundary", "size"), [("periodic", 30), ("absorbing", 12), ("reflecting", 12)])
@pytest.mark.parametrize("neighborhood", ["von-neumann", "moore", "hex"])
def test_fire_wraps_only_on_a_torus(boundary, size, neighborhood):
    cells = np.full((6, 6), FUEL)
    cells[:, 2], cells[0, 0] = ASH, TORCH
    assert burn(cells, fire={"neighborhood": neighborhood}, boundary=boundary)["fire_size"].item() == size


@pytest.mark.parametrize("width", [9, 63, 127, 200])
def test_a_large_fire_on_a_torus_burns_what_repeated_rolling_reaches(width):
    cells = (np.random.default_rng(width).random((70, width)) < 0.66).astype(int)
    cells[30:40, 2:7], cells[35, 4] = FUEL, TORCH
    reached = cells == TORCH
    for _ in range(cells.size // 4):
        reached |= (cells > 0) & np.any([np.roll(reached, step, axis) for step in (1, -1) for axis in (0, 1)], axis=0)
    result = burn(cells, boundary="periodic")
    assert np.array_equal(result["burn_count"][0], reached)
    assert result["fire_size"].item() == reached.sum() > cells.size / 8


def test_burned_area_against_grass_cover_is_the_threshold_that_the_equations_assume():
    def burned(grass):
        still = {"forest_birth": 0, "forest_death": 0, "fire.scorch": 0, "fire.regime": "spread", "fire.interval": 0.01}
        result = ecotone.run("grass-forest", parameters=still, initial={"forest": 1 - grass}, time=1, seed=1)
        return result["fire_size"].mean() / (grass * 256**2)

    assert burned(0.3) < burned(0.54) < 0.01
    assert 0.7 < burned(0.65) < burned(0.9)


@pytest.mark.parametrize("plain", [pytest.param(True, marks=pytest.mark.long), False])
def test_the_chance_of_catching_follows_the_state_the_wind_and_the_slope(plain):
    cells = np.array([[ASH, FUEL, ASH], [FUEL, TORCH, FUEL], [ASH, FUEL, ASH]])
    layers = {} if plain else {"elevation": np.array([[0, 6, 0], [0, 0, 0], [0, -3, 0]])}
    settings = {"wind": 0.6, "wind_from": 270, "slope": 2, "cell_size": 30}
    counts = burn(cells, 0.4, settings, layers, replicates=12_000)["burn_count"].values
    exponents = {(1, 2): 0.6, (1, 0): -0.6, (0, 1): 0 if plain else 0.4, (2, 1): 0 if plain else -0.2}
    for (row, column), exponent in exponents.items():
        assert_mean(counts[:, row, column], 0.4 * math.exp(exponent), wrong=0.4 * math.exp(exponent) + 0.03)


@pytest.mark.parametrize(
    ("fire", "layers", "toward"),
    [
        ({"wind": 0.8, "wind_from": 270}, {}, (0, 1)),
        ({"wind": 0.8, "wind_from": 0}, {}, (1, 0)),
        ({"wind": 0.8, "wind_from": 135, "neighborhood": "moore"}, {}, (-1, -1)),
        ({}, {"elevation": -0.2 * np.indices((61, 61))[0]}, (-1, 0)),
        ({}, {"elevation": -0.2 * np.indices((61, 61))[1]}, (0, -1)),
    ],
)
def test_a_scar_leans_downwind_and_uphill(fire, layers, toward):
    scars = burn(field(61), 0.17 if "neighborhood" in fire else 0.35, fire, layers, replicates=400)["burn_count"].values
    for offsets, sign in zip(np.indices((61, 61)) - 30, toward, strict=True):
        shifts = (scars * offsets).sum(axis=(1, 2)) / scars.sum(axis=(1, 2))
        score = shifts.mean() / shifts.std() * 20
        assert score * sign > LIMIT if sign else abs(score) < LIMIT


@pytest.mark.parametrize("barrier", ["firebreak", "refuge", "unsuitable"])
@pytest.mark.parametrize("neighborhood", ["von-neumann", "moore"])
def test_nothing_crosses_a_firebreak_not_even_at_a_corner(barrier, neighborhood):
    cells, distance = field(21), abs(np.indices((21, 21)) - 10).sum(axis=0)
    cells[distance == 8] = TREE  # Just outside the diamond, touching the inside at corners.
    cells[(distance == 7) & (barrier == "unsuitable")] = 254
    layers = {} if barrier == "unsuitable" else {barrier: distance == 7}
    settings = {"neighborhood": neighborhood, "scorch": 1, "wind": 0}
    result = burn(cells, fire=settings, layers=layers)
    assert np.array_equal(result["burn_count"][0], distance < 7)
    assert np.array_equal(result["cells"].values[0, 0][distance >= 7], cells[distance >= 7])


def test_fire_kills_at_its_edge_once_however_many_flames_touch_a_cell():
    cells = field(41)
    cells[1:-1:2, 1:-1:2], cells[:3] = TREE, TREE
    ends = burn(cells, fire={"scorch.tree": 0.3}, replicates=30)["cells"].values[:, 0]
    assert (ends[:, :2] == TREE).all()
    assert_mean((ends[:, 3:-1:2, 1:-1:2] == ASH).mean(axis=(1, 2)), 0.3, wrong=0.33)


@pytest.mark.long
def test_lightning_comes_at_its_rate_for_each_cell_and_lights_by_flammability():
    cells = np.tile([[FUEL, 255], [ASH, 254]], (10, 10))
    settings = {"regime": "spread", "lightning": 0.5, "flammability": [0, 0.4, 0, 0]}
    result = ecotone.run(
        declare(states=STATES),
        parameters={"fire": settings},
        **starting_from(cells, STATES),
        time=30,
        replicates=20,
        seed=1,
    )
    assert_mean(np.bincount(result["fire_replicate"]), 600, wrong=640)
    assert np.array_equal(np.isnan(result["burn_probability"]), cells == 255)


def test_a_scenario_writes_the_burn_probability_of_the_dogrib_landscape(folder):
    for file in (
        real_file("dogrib-fuel.asc"),
        real_file("dogrib-elevation.asc"),
        Path(__file__).parents[2] / "experiments/dogrib.toml",
    ):
        shutil.copy(file, folder)
    ecotone.run("dogrib.toml", replicates=200)
    with rasterio.open("dogrib-fuel.asc") as source, rasterio.open("dogrib-burn.tif") as saved:
        assert (saved.transform, saved.shape, saved.count) == (source.transform, source.shape, 1)
        fuel, chance = source.read(1, masked=True), saved.read(1, masked=True)
    assert np.array_equal(fuel.mask, chance.mask)
    assert chance[np.isin(fuel, (101, 102))].max() == 0
    assert 0.2 < chance.max() < 1


def test_slopes_use_the_rasters_cell_size_and_a_result_keeps_its_fires(folder):
    write_tiff("land.tif", np.ones((20, 20), np.uint8))
    write_tiff("height.tif", np.indices((20, 20))[0].astype(np.float32))
    options = {"landscape": "land.tif", "layers": {"elevation": "height.tif"}, "time": 3, "frames": 3, "replicates": 2}
    result = ecotone.run(
        "savanna-forest", parameters={"fire.regime": "spread", "fire.interval": 0.5}, out="a.nc", **options
    )
    assert '"fire.cell_size" = 30.0' in result.attrs["scenario"]
    Path("again.toml").write_text(result.attrs["scenario"])
    assert ecotone.run("again.toml").identical(ecotone.load("a.nc"))
    uniform = ecotone.run("levins", size=4, time=1, parameters={"fire": SPREAD | {"wind": 1}}).attrs["scenario"]
    Path("other.toml").write_text(uniform)
    assert (
        ecotone.run("other.toml", parameters={"fire.regime": "periodic", "fire.survival": 0.9})["fire_row"].item() == -1
    )
    assert "fire_time" not in ecotone.run("again.toml", parameters={"fire.regime": "none"})
    for name in ("burn_count", "time_since_fire"):
        ecotone.save(result.isel(replicate=1), "one.png", map=name)
        ecotone.save(result, "all.tif", map=name)
        with rasterio.open("all.tif") as saved:
            assert np.array_equal(saved.read(2), result[name].values[1].reshape(-1, 20, 20)[-1], equal_nan=True)
    write_tiff("height.tif", np.ones((20, 19), np.float32))
    with pytest.raises(InputError, match=r"height\.tif.* 20 of the"):
        ecotone.run("again.toml")


SPREAD = {"regime": "spread", "interval": 1, "flammability": 1}


@pytest.mark.parametrize(
    ("fire", "options", "message"),
    [
        ({"regime": "spred"}, {}, 'Did you mean "spread"?'),
        ({"regime": "spread", "flammability": 1}, {}, "needs fire.lightning or fire.interval"),
        ({"regime": "spread", "interval": 1}, {}, "needs fire.flammability"),
        (
            {"regime": "poisson", "interval": 1, "survival": 0.5, "wind": 1},
            {},
            "fire.wind has no effect on a poisson fire",
        ),
        (SPREAD | {"survivl": 1}, {}, 'Did you mean "fire.survival"?'),
        (SPREAD | {"survival": 1.5}, {}, "fire.survival: expected a number from 0 to 1"),
        (SPREAD | {"survival": [1, 1, 1]}, {}, "one for each of occupied"),
        (SPREAD | {"scorch.ocupied": 1}, {}, 'Did you mean "occupied"?'),
        (SPREAD | {"becomes": "ash"}, {}, 'unknown state "ash"'),
        (SPREAD | {"neighborhood": "radius:2"}, {}, "Choose from: von-neumann, moore, hex"),
        (SPREAD, {"layers": {"firebreak": "stripes:4", "firebreak.speed": 1}}, "stay in place"),
        (SPREAD, {"layers": {"ignition": "random:0"}}, "above 0 somewhere"),
        (SPREAD, {"layers": {"firebrake": "random:0.1"}}, 'Did you mean "firebreak"?'),
        (SPREAD | {"lightning": 1}, {}, "Leave one out"),
        (SPREAD | {"neighborhood": "hex"}, {}, "main neighborhood to hex too"),
        (SPREAD, {"map": "burn_count", "frames": 0}, "frames is 0"),
        ({}, {"layers": {"refuge": "random:0.1"}}, "no effect without a fire"),
        ({}, {"map": "burn_count"}, "needs a fire"),
    ],
)
def test_a_bad_fire_is_refused(fire, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        ecotone.run("levins", parameters={"fire": fire}, size=8, **options)
