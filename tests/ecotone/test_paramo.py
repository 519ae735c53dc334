"""A vegetation and the frailejón on one lattice."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from xarray.testing import assert_equal

import ecotone
from ecotone import InputError
from tests.building import declare, write_tiff
from tests.checks import LIMIT, assert_mean, assert_printed, quick_ones
from tests.ecotone.test_frailejon import FROZEN
from tests.ecotone.test_moths import STATES, assert_accounted_for

START = {"seeds": 16_000, "seedlings": 90, "juveniles": 27, "adults": 7, "larvae": 18}
APART = {"establishment_by_state": 1, "plots": 8}
SHRUBS = """\
neighborhood = "moore"
initial = { shrub = 0.2 }

[model]
name = "shrubs"
states = ["grass", "shrub"]
transitions = [
    { from = "grass", to = "shrub", rate = "fecundity * near(shrub) * wet" },
    { from = "shrub", to = "grass", rate = "0.05 + 0.001 * adults" },
]

[parameters]
fecundity = 0.6

[layers]
wet = "fractal:0.5"
"""


def run(parameters=None, how=ecotone.run, **options):
    return how("paramo", parameters=parameters or {}, **{"size": 12, "seed": 1, "threads": 1} | options)


def test_the_joint_mean_field_rests_at_the_published_equilibrium():
    result = run(how=ecotone.compare, preset="plain", size=2, time=340, frames=0)
    assert_printed(result["mean_field"][-1].values, ".25000 .50000 .25000 18140.08 79.303 23.791 7.7249 16.095")


def test_the_defaults_show_every_part_at_work():
    result = ecotone.run("paramo", seed=1)
    last, refuge = result["counts"][0, -1], result["layer_refuge"].values > 0.5
    assert (result["cover"].sel(state=["species_1", "species_2"]) > 0.1).all()
    assert (result["extinction_chance"] == 0).all()
    assert result.sizes["fire"] > 10
    assert 0.1 <= refuge.mean() < 0.15
    assert not result["burn_count"][0].values[refuge].any()
    assert not last.sel(state="larvae").values[refuge].any()
    adults = last.sel(state="adults").values
    assert adults[refuge].mean() > 3 * adults[~refuge].mean() > 0


@pytest.mark.parametrize("regime", ["none", "poisson"])
def test_with_the_couplings_off_the_plants_run_as_they_do_alone(regime):
    fire = {"fire.regime": regime, "fire.interval": 4, "fire.flame_height": 30, "fire.plant_mortality": 0.5}
    fire = fire | {"fire.seed_mortality": 0.2} if regime != "none" else {"fire.regime": regime}
    options = {"time": 15, "replicates": 2, "initial": START, "events": "control:time=3,mortality=0.5", "size": 8}
    joined = run(APART | fire, preset="plain", **options)
    alone = ecotone.run("frailejon", parameters={"plots": 8} | fire, seed=1, **options)
    for name in ("cover", "counts"):
        assert np.array_equal(joined[name].sel(state=list(START)), alone[name])
    assert np.allclose(joined["mean_cover"].sel(state=list(START)), alone["mean_cover"])


@pytest.mark.long
def test_with_the_couplings_off_the_vegetation_has_the_distribution_that_it_has_alone():
    fire = {"fire.regime": "spread", "fire.interval": 1, "fire.flammability": (0.2, 0.5, 0.5), "fire.survival": 0.5}
    options = {"size": 12, "time": 8, "replicates": 400, "frames": 0}
    joined = run({"plots": 1, "fire.stand_flammability": 0} | fire, preset="plain", **options)
    right, wrong = (
        ecotone.run("hierarchy", parameters=fire | {"colonization_2": rate}, seed=2, **options) for rate in (0.8, 0.68)
    )

    def alike(other, state):
        ends = (each["cover"].sel(state=state)[:, -1] for each in (joined, other))
        return stats.ks_2samp(*ends).pvalue > 2 * stats.norm.sf(LIMIT)

    assert all(alike(right, state) for state in right["state"].values)
    assert not alike(wrong, "species_2")


def test_seedlings_establish_by_the_state_of_their_cell():
    still = {"colonization": (0, 0), "mortality": 0, "establishment_by_state": (1, 0.4, 0), "seedling_crowding": 0}
    result = run(still | {"plots": 144}, preset="plain", neighborhood="global", initial={"adults": 10}, time=1)
    cells, seedlings = result["cells"][0, -1].values, result["counts"][0, -1].sel(state="seedlings").values
    expected = 10 * 2000 * 0.1 * 0.175
    assert_mean(seedlings[cells == 0], expected, 1.04 * expected)
    assert_mean(seedlings[cells == 1], 0.4 * expected, 0.44 * expected)
    assert not seedlings[cells == 2].any()


@pytest.mark.parametrize("engine", [{}, {"engine": "synchronous", "dt": 0.01}], ids=["exact", "synchronous"])
def test_the_vegetations_rates_read_the_adults_of_each_cell_as_they_change(engine):
    """In the west, the adults grow past the engine's first ceiling. The east never has any."""
    model, west = declare("a>b: 0.002 * adults", layers=["adults"]), np.tile(np.arange(40) < 20, (40, 1))
    options = {"size": 40, "layers": {"west": west}, "initial": {"seeds": 0}, "time": 3, "replicates": 8}
    events = [f"transplant:time={time},count={800 * count},layer=west" for time, count in ((0, 3), (1, 150))]
    parameters = FROZEN | {"plots": 1600}
    result = run(parameters, ecotone.compare, vegetation=model, preset="plain", events=events, **options, **engine)
    adults, cells = result["counts"][:, -1].sel(state="adults").values, result["cells"][:, -1].values
    assert not cells[:, ~west].any()
    exposure = 3 + 2 * adults[:, west].mean()
    assert_mean(cells[:, west].ravel(), -np.expm1(-0.002 * exposure), -np.expm1(-0.0023 * exposure))
    assert result["mean_field"].sel(state="b")[-1] == pytest.approx(-np.expm1(-0.001 * exposure), rel=0.01)


def mixed_and_busy(parameters, **options):
    """With a refuge, lost habitat, half-year steps and a prescribed burn."""
    busy = {"canopy": 0, "destroyed": 0.1, "plots": 300, "step_months": 6, "refuge_share": 0.2}
    busy |= {"fire.flame_height": 15, "fire.survival": (0.3, 0.8)}
    options |= {"size": 72, "neighborhood": "global", "time": 6, "events": "burn:time=2,radius=22,mortality=0.5"}
    return run(busy | parameters, ecotone.compare, **options, frames=0)


def test_the_mixed_lattice_follows_the_joint_mean_field():
    fire = {"fire.regime": "periodic", "fire.interval": 2.25}
    result = mixed_and_busy(fire, replicates=16)
    wrong = mixed_and_busy(fire | {"fire.survival": (0.38, 0.7), "fire.plant_mortality": 0.7})
    for state in ("species_1", "species_2", "juveniles", "adults"):
        right, other = (each["mean_field_mean"].sel(state=state).item() for each in (result, wrong))
        assert_mean(result["mean_cover"].sel(state=state), right, other)


@pytest.mark.long
def test_the_joint_mean_field_meets_each_replicates_own_random_fires():
    results = [mixed_and_busy({"fire.regime": "poisson", "fire.interval": 3}, seed=seed) for seed in range(40)]
    for state in ("species_1", "adults"):
        ratios = [(each["mean_cover"] / each["mean_field_mean"]).sel(state=state).item() for each in results]
        assert_mean(ratios, 1, 1.08)


def test_the_joint_mean_field_scatters_a_fire_over_what_can_burn():
    still = {"colonization": (0, 0), "mortality": 0, "fire.flammability": (0, 0.7, 0), "fire.survival": 0}
    parameters = still | {"fire.interval": 1, "fire.stand_flammability": 0}
    result = run(parameters, ecotone.compare, size=20, initial={"species_1": 0.6, "species_2": 0.2}, time=9)
    assert result["fire_size"].sum() > 20
    assert np.allclose(result["mean_field"][-1, :3], result["cover"][0, -1, :3])


def test_the_stand_adds_to_the_hazard_of_a_fire_that_fuel_decides():
    fire = {"fire.regime": "fuel", "fire.flammability": (0.5, 0.5, 0.5), "fire.stand_flammability": 0.02}
    parameters = FROZEN | fire | {"fire.flame_height": 0, "colonization": (0, 0), "mortality": 0, "plots": 1}
    result = run(parameters, size=4, initial={"adults": 100}, time=30, replicates=24, frames=0)
    assert_mean(np.bincount(result["fire_replicate"]), 30 * 2.5, 30 * 2.9)


def test_plants_and_moths_are_accounted_for_through_fires():
    parameters = {"fire.interval": 0.3, "destroyed": 0.1}
    events = ["burn:time=4,radius=3", "transplant:time=2,count=500", "outbreak:time=5,radius=4"]
    result = run(parameters, size=16, time=10, frames=11, replicates=2, events=events)
    assert_accounted_for(result)
    unsuitable = result["counts"].sel(state="unsuitable") == 1
    assert not result["counts"].sel(state=list(STATES)).where(unsuitable, 0).any()
    assert (result["fire_row"] == -1).sum() == 2


def test_a_seed_gives_one_result_on_any_number_of_threads_and_from_its_stored_scenario(folder):
    options = {"size": 16, "time": 6, "replicates": 4}
    parameters = {"fire.interval": 0.3, "fire.stand_flammability": 0}
    alone = run(parameters, **options, out="run.nc")
    assert_equal(run(parameters, **options, threads=4)["counts"], alone["counts"])
    assert_equal(ecotone.run("run.nc")["counts"], alone["counts"])


def test_time_is_in_years_whatever_a_step_is():
    options = {"initial": {"adults": 5, "larvae": 5}, "events": "control:time=1", "time": 3, "size": 4}
    result = run({"step_months": 3, "plots": 20, "adult_attack": 0.2}, preset="plain", **options)
    assert result["time"].values.tolist() == [step / 4 for step in range(13)]
    assert result["extinction_time"].sel(species="moth") == 1
    assert result["plant_height"].max() <= 7.6 * 15 / 4


def test_a_vegetation_from_a_file_keeps_its_own_names_apart_and_is_stored(folder):
    Path("shrubs.toml").write_text(SHRUBS, "utf-8")
    result = run({"vegetation_fecundity": 0.7, "fecundity": 1500}, vegetation="shrubs.toml", time=5)
    assert result["state"].values.tolist() == ["grass", "shrub", *STATES]
    assert result["cover"].sel(state="shrub")[0, 0] == pytest.approx(0.2, abs=0.01)
    assert "vegetation_fecundity" in result.attrs["notes"]
    assert "moore" in result.attrs["neighborhoods"]
    Path("shrubs.toml").unlink()
    Path("again.toml").write_text(result.attrs["scenario"], "utf-8")
    again = ecotone.run("again.toml")
    assert_equal(again["counts"], result["counts"])
    assert again.attrs == result.attrs


@pytest.mark.parametrize("name", quick_ones(["arid-vegetation", "grass-savanna"], "arid-vegetation"))
def test_a_built_in_vegetation_burns_and_is_stored(name, folder):
    result = run({"fire.interval": 0.2}, ecotone.compare, vegetation=name, time=4, out="run.nc")
    assert result.sizes["fire"]
    assert np.allclose(result["cover"].sel(state=result.attrs["cover_states"].split()).sum("state"), 1)
    assert_equal(ecotone.run("run.nc")["counts"], result["counts"])


def test_a_raster_gives_the_habitat_the_cells_size_and_the_slopes_and_rain_the_time(folder):
    write_tiff("land.tif", np.uint8([[0, 1, 1, 3], [2, 1, 1, 3]]), nodata=0)
    write_tiff("height.tif", np.float32([[0, 9, 18, 27]] * 2))
    Path("rain.csv").write_text(
        "\n".join(["month,rain", *(f"{2000 + i // 12}-{i % 12 + 1:02},150" for i in range(36))])
    )
    options = {"landscape": "land.tif", "classes": {1: "species_1", 2: "adults"}, "layers": {"elevation": "height.tif"}}
    result = run(how=ecotone.compare, **options, rainfall="rain.csv", size=None, frames=2)
    first = result["counts"][0, 0]
    assert result["time"][-1] == 3
    assert result.attrs["unit"] == pytest.approx(7 * 0.09 / 0.1)
    assert '"fire.cell_size" = 30' in result.attrs["scenario"]
    assert "layer_refuge" not in result
    assert first.sel(state="species_1")[0].values.tolist() == [-1, 1, 1, 0]
    assert not result["counts"].sel(state=list(STATES))[..., 3].any()
    assert first.sel(state="adults")[1, 0] == 36


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"colonisation": 1}}, 'Did you mean "colonization"'),
        ({"parameters": {"step_months": 5}}, "a year must be whole steps"),
        ({"parameters": {"establishment_by_state.empty": 9}}, "a chance is at most 1"),
        ({"parameters": {"fire.lightning": 1e6}}, "over 1,000,000 fires"),
        ({"parameters": {"fire.regime": "poisson", "fire.stand_flammability": 1}}, "has no effect"),
        ({"preset": "plain", "parameters": {"fire.interval": 3}}, "there is no fire"),
        ({"preset": "plain", "layers": {"elevation": "random"}}, "without a fire that spreads"),
        ({"parameters": {"refuge_share": 0.2}, "layers": {"refuge": "stripes:4"}}, "both say where"),
        ({"layers": {"adults": "random"}}, "the run works out"),
        ({"initial": {"adult": 3}}, 'Did you mean "adults"'),
        ({"vegetation": "frailejon"}, "needs a model of cells"),
        ({"vegetation": "missing.toml"}, "no such file"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(InputError, match=message):
        run(**options)


def test_no_other_model_takes_a_vegetation():
    with pytest.raises(InputError, match="for paramo alone"):
        ecotone.run("frailejon", vegetation="levins")
