"""Fires that spread over individuals, alone or beside a vegetation."""

import numpy as np
import pytest

import ecotone
from ecotone import InputError
from tests.checks import assert_law, assert_mean
from tests.ecotone.test_frailejon import FROZEN

SPREAD = {"fire.regime": "spread", "fire.interval": 0.25, "fire.flammability": 0.45}
BAND = np.tile(np.arange(20) // 4 == 2, (20, 1))
STILL = {
    "competition": {"growth": 0, "crowding": 0, "competition": 0, "movement": 0, "capacity": 20},
    "frailejon": FROZEN | {"plots": 400},
}


@pytest.mark.parametrize("model", ["frailejon", "paramo"])
def test_a_fire_kills_short_plants_and_spares_tall_ones_within_its_scar_and_never_in_a_refuge(model):
    """Two cohorts are 15 cm apart. The flames reach between them, and for one year only over the younger."""
    fire = SPREAD | {
        "fire.interval": 0.02,
        "fire.flammability": 0.3,
        "fire.flame_height": 25,
        "fire.plant_mortality": 1,
    }
    parameters = FROZEN | fire | {"plots": 400, "juvenile_survival": 1}
    options = {"size": 20, "layers": {"refuge": BAND}, "initial": {"juveniles": 20, "adults": 20}, "seed": 1}
    result = ecotone.run(model, parameters=parameters, **options, time=1, frames=2)
    scar = result["burn_count"][0].values > 0
    assert 0.2 < scar.mean() < 0.6
    assert not scar[BAND].any()
    short, tall = result["counts"][0, 0].sel(state=["juveniles", "adults"]).values
    for height, expected in ((22.8, short * ~scar), (30.4, tall)):
        cohort = result.isel(plant=np.isclose(result["plant_height"], height))
        found = np.zeros((20, 20), int)
        np.add.at(found, (cohort["plant_row"], cohort["plant_column"]), 1)
        assert np.array_equal(found, expected)


def test_a_fire_kills_seeds_and_plants_by_their_chances_and_every_moth():
    fire = {"fire.regime": "periodic", "fire.interval": 1, "fire.plant_mortality": 0.6, "fire.seed_mortality": 0.3}
    parameters = FROZEN | fire | {"seed_survival": 1, "bank_germination": 0, "diapause": 0.5, "plots": 20}
    initial = {"seeds": 100, "adults": 100, "larvae": 50}
    result = ecotone.run("frailejon", parameters=parameters, initial=initial, size=4, time=1, replicates=20, seed=1)
    last = result["cover"][:, -1]
    assert_mean(last.sel(state="seeds"), 70, 67)
    assert_mean(last.sel(state="adults"), 40, 43)
    assert (result["moth_flows"].sel(moth_flow="pupae_removed")[:, 1] > 0).all()
    assert not last.sel(state=["larvae", "pupae"]).any()


def test_a_state_whose_survival_is_not_named_survives_the_flames():
    fire = {"fire.regime": "periodic", "fire.interval": 1, "fire.survival.seeds": 0, "fire.flame_height": 90}
    parameters = FROZEN | fire | {"bank_germination": 0}
    result = ecotone.run("frailejon", parameters=parameters, initial={"seeds": 9, "adults": 3}, size=2, time=1, seed=1)
    assert result["cover"][0, -1].values.tolist() == [0, 0, 0, 3, 0]


@pytest.mark.parametrize("model", ["competition", "frailejon", "refuge"])
def test_the_records_of_a_fire_that_spreads_agree_with_each_other(model):
    options = {"size": 20, "layers": {"firebreak": BAND}, "time": 3, "frames": 4, "replicates": 2, "seed": 1}
    few = {"plots": 2} if model == "frailejon" else {"capacity": 2}
    result = ecotone.run(model, parameters=SPREAD | few | {"fire.survival": 0.5}, **options)
    counts = result["burn_count"].values
    assert np.array_equal(np.bincount(result["fire_replicate"], result["fire_size"]), counts.sum(axis=(1, 2)))
    assert counts[result["fire_replicate"], result["fire_row"], result["fire_column"]].all()
    assert counts.any() and not counts[:, BAND].any()
    assert np.array_equal(np.isfinite(result["time_since_fire"][:, -1]), counts > 0)
    assert np.array_equal(result["burn_probability"], (counts > 0).mean(axis=0))


def test_counts_die_in_the_scars_alone_and_once_for_each_fire():
    parameters = STILL["competition"] | SPREAD | {"fire.survival": (0.5, 1)}
    result = ecotone.run("competition", parameters=parameters, size=20, time=8, frames=2, seed=1)
    (before, unharmed), (after, still) = result["counts"][0].values
    fires = result["burn_count"][0].values
    assert np.array_equal(still, unharmed)
    assert np.array_equal(after[fires == 0], before[fires == 0])
    assert_mean((after / before)[fires == 2], 0.25, 0.28)


@pytest.mark.parametrize("model", ["frailejon", "paramo"])
def test_the_stand_adds_to_the_flammability_and_the_wind_multiplies_both(model):
    """Lightning strikes the western of two cells, and the eastern catches with the chance of its own fuel."""
    fire = {"fire.flammability": 0.2, "fire.stand_flammability": 0.003, "fire.wind": 0.3, "fire.interval": 0.002}
    harmless = {"fire.regime": "spread", "fire.flame_height": 0, "plots": 2}
    if model == "paramo":
        harmless |= {"fire.survival": 1, "fire.flammability": (0.2, 0.2, 0.2)}
    options = {"layers": {"ignition": np.array([[1, 0]])}, "initial": {"adults": 100}, "time": 6, "seed": 1}
    result = ecotone.run(model, parameters=FROZEN | fire | harmless, **options)
    west, east = 0.2 + 0.003 * result["counts"].sel(state="adults").values.ravel()
    assert abs(result.sizes["fire"] - 3000 * west) < 4 * (3000 * west) ** 0.5
    right, wrong = ({1: 1 - chance, 2: chance} for chance in (east * np.exp(0.3), east - 0.2 + 0.2 * np.exp(0.3)))
    assert_law(result["fire_size"].values.tolist(), right, wrong)


def test_the_mean_field_meets_the_area_that_each_fire_burned():
    """With no crowding, the place of a fire matters only through the cells that it hits again."""
    parameters = STILL["frailejon"] | SPREAD | {"fire.interval": 1, "fire.plant_mortality": 0.7}
    options = {"size": 20, "layers": {"refuge": BAND}, "initial": {"adults": 50}, "time": 6, "seed": 1}
    result = ecotone.compare("frailejon", parameters=parameters, **options)
    expected = 50 * (0.2 + 0.8 * np.prod(1 - 0.7 * result["fire_size"].values / 320))
    assert result["mean_field"].sel(state="adults")[-1] == pytest.approx(expected, rel=1e-3) != 50
    assert "scattered" in result["mean_field"].attrs["comment"]


def test_equations_of_counts_leave_such_a_fire_out_and_give_no_verdict():
    result = ecotone.compare("competition", parameters=SPREAD | {"fire.survival": 0.5}, size=4, time=2, seed=1)
    assert result.attrs["verdict"] == "undecided"
    assert "leave out the fire" in result.attrs["findings"]
    assert np.allclose(result["mean_field"], ecotone.compare("competition", size=4, time=2)["mean_field"])


@pytest.mark.parametrize(
    ("model", "parameters", "message"),
    [
        ("frailejon", SPREAD, "needs fire.survival or fire.plant_mortality"),
        ("frailejon", SPREAD | {"fire.survival": 0, "fire.plant_mortality": 1}, "both say what a fire kills"),
        ("frailejon", SPREAD | {"fire.flame_hight": 3}, 'Did you mean "fire.flame_height"'),
        ("frailejon", {"fire.flame_height": 3}, "fire.regime: it is needed"),
        ("frailejon", SPREAD | {"fire.survival": 0, "fire.interval": 1e-5}, "over 1,000,000 fires"),
        ("competition", SPREAD | {"fire.flame_height": 3}, "has no plants"),
        ("competition", SPREAD | {"fire.survival": 0, "fire.flammability": (0.9, 0.1)}, "Set fire.stand_flammability"),
        ("competition", SPREAD | {"fire.survival": 0, "fire.scorch": 1}, "no meaning for individuals"),
        ("competition", SPREAD | {"fire.survival": 0, "fire.stand_flammability.fox": 1}, "unknown state"),
    ],
)
def test_a_mistake_is_named(model, parameters, message):
    with pytest.raises(InputError, match=message):
        ecotone.run(model, parameters=parameters)
