import numpy as np
import pytest
from scipy.optimize import brentq

import ecotone
from ecotone._kinds.registry import set_up
from ecotone._scenario.request import read
from tests.building import declare
from tests.checks import assert_mean


def mean_field(target, **options):
    return ecotone.compare(target, **{"size": 10, "seed": 1} | options)["mean_field_mean"].values


def test_the_mean_field_of_levins_is_the_logistic_curve():
    result = ecotone.compare("levins", size=10, time=6, burn_in=1, initial={"occupied": 0.01}, seed=1)
    assert np.allclose(result["mean_field"][:, 1], 0.5 / (1 + 49 * np.exp(-result["time"])), rtol=1e-7)
    assert result["mean_field_mean"][1] == pytest.approx(0.1 * np.log((np.exp(6) + 49) / (np.e + 49)), rel=1e-7)


@pytest.mark.parametrize(
    ("destroyed", "covers"), [(0, (1 / 2, 1 / 6, 1 / 30)), (0.2, (0.3, 7 / 30, 0)), (0.6, (0, 7 / 30, 0))]
)
def test_habitat_loss_takes_species_3_before_species_1(destroyed, covers):
    found = mean_field("hierarchy", preset="three-species", parameters={"destroyed": destroyed}, time=5000)
    assert found[1:4] == pytest.approx(covers, abs=1e-8)
    assert found.sum() == pytest.approx(1)


def test_the_published_lattice_models_reach_their_mean_field_equilibria():
    assert mean_field("forest-gap", time=5000)[0] == pytest.approx(0.01 / (0.2 - 0.17))

    def excess(plant):
        empty = 0.05 / (0.4 - 0.2 * plant)
        return plant + empty + 0.1 * empty / (0.01 + 0.9 * plant) - 1

    assert mean_field("arid-vegetation")[2] == pytest.approx(brentq(excess, 0.3, 1))


def test_unsuitable_cells_count_in_the_mean_field_and_no_data_does_not():
    landscape = np.tile([1, 1, 1, 2, np.nan], (4, 1))
    assert mean_field("levins", landscape=landscape, habitat=1, size=None) == pytest.approx([0.5, 0.25, 0.25])


def test_a_steep_sigmoid_does_not_overflow():
    model = declare("a>b: 1 - sigmoid(near(b), 0.8, 1e-4)", "b>a: 0.25 * min(1, 1 + exp(8000 * (near(b) - 1)))")
    assert mean_field(model, initial={"b": 0.1})[1] == pytest.approx(0.8, abs=1e-3)


@pytest.mark.parametrize("pattern", ["random:0.5", "fractal:0.5"])
def test_with_a_layer_the_mean_field_is_the_mixed_lattice_and_not_the_mean_rate(pattern):
    layers = {"mortality": {"source": pattern, "low": 0.2, "high": 1.8}}
    result = ecotone.compare("levins", layers=layers, neighborhood="global", size=128, time=40, replicates=12, seed=1)
    mortality = result["layer_mortality"].values
    exact = brentq(lambda cover: np.mean(2 / (2 * cover + mortality)) - 1, 0.1, 1)
    assert result["mean_field_mean"][1] == pytest.approx(exact, abs=1e-4)
    assert_mean(result["mean_cover"][:, 1], exact, wrong=0.5)


def test_several_layers_in_one_rate_are_resolved_together():
    model = declare("a>b: near(b) * 40 * x * y * z", "b>a: 1", layers=["x", "y", "z"])
    result = ecotone.compare(
        model, layers=dict.fromkeys("xyz", "random"), size=100, time=30, initial={"b": 0.5}, seed=1
    )
    rate = 40 * (result["layer_x"] * result["layer_y"] * result["layer_z"]).values
    exact = brentq(lambda cover: np.mean(rate / (rate * cover + 1)) - 1, 0.1, 1)
    assert result["mean_field_mean"][1] == pytest.approx(exact, abs=1e-3)
    assert "approximate" in result["mean_field"].attrs["comment"]


@pytest.mark.parametrize(("speed", "cover"), [(1e-5, 0.41**0.5), (1e5, 0.5)])
def test_a_slow_layer_acts_as_a_fixed_one_and_a_fast_one_as_its_mean(speed, cover):
    """Fixed, the cover solves 1 / (2b + 0.2) + 1 / (2b + 1.8) = 1."""
    layers = {"mortality": {"source": "stripes:10", "low": 0.2, "high": 1.8, "speed": speed}}
    setup = set_up(read("compare", "levins", {"layers": layers, "size": 10}))
    assert setup.mean_field().mean[1] == pytest.approx(cover, abs=1e-4)


def test_the_mean_field_starts_from_the_same_whole_cells():
    result = ecotone.compare("levins", size=10, initial={"occupied": 0.004}, seed=1)
    assert result["mean_field"][:, 1].max() == result["cover"][0, :, 1].max() == 0


@pytest.mark.long
def test_the_mean_field_of_forest_fire_has_a_fire_that_never_goes_out():
    grass, forest, burning, ash = ecotone.analyze("forest-fire").attractor.mean.values()
    assert 3.6e7 * grass + 4e6 / 9 * forest == pytest.approx(1e6)
    assert 1e6 * burning == pytest.approx(5 * ash, rel=0.01)
    assert mean_field("forest-fire", time=100)[2] == pytest.approx(burning, rel=0.01)


def test_the_reversal_preset_swaps_the_winner():
    result = ecotone.compare("hierarchy", preset="reversal", size=128, seed=1)
    assert result["mean_field"][-1, 1:].values == pytest.approx([2 / 7, 0], abs=1e-5)
    assert result["cover"][0, -1, 1] == 0
    assert result["cover"][0, -1, 2] > 0.2
