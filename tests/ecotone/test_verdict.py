import json

import numpy as np
import pytest
from scipy import optimize, stats

import ecotone
from ecotone._kinds import library
from tests.building import command, declare

PERIODIC = {"fire.regime": "periodic", "fire.interval": 20, "fire.survival": "0.3,0.9"}
RARE_FIRES = {"fire.regime": "poisson", "fire.interval": 100, "fire.survival": 0.05}
SPREADING = {"fire.regime": "spread", "fire.interval": 0.1, "fire.flammability": 1, "fire.survival": 0}


def compare(model, **options):
    return ecotone.compare(model, **{"neighborhood": "global", "seed": 1, "frames": 0} | options)


def test_the_command_gives_the_lattice_the_pairs_and_the_mean_field():
    facts = json.loads(command("compare levins --seed 1 --json").stdout)
    assert facts["lattice"]["occupied"] == pytest.approx(0.3536, abs=4 * facts["stderr"]["occupied"] + 0.001)
    assert (facts["pair"]["occupied"], facts["mean_field"]["occupied"]) == pytest.approx((0.4, 0.5))
    assert (facts["verdict"], facts["tolerance"]) == ("differs", 0.01)
    assert "Verdict on the mean field: agrees" in command("compare levins --seed 1 --tolerance 0.2").stdout


@pytest.mark.parametrize(
    ("model", "options", "verdict", "words"),
    [
        ("levins", {}, "agrees", "largest gap"),
        ("levins", {"parameters": {"colonization": 0.5}}, "agrees", "occupied died out"),
        ("levins", {"neighborhood": "radius:2"}, "differs", "lower"),
        ("levins", {"neighborhood": "von-neumann", "preset": "marginal", "time": 400}, "differs", "died out"),
        ("levins", {"size": 8}, "undecided", "Multiply the size"),
        ("levins", {"size": 20, "time": 20}, "undecided", "Run 10 replicates"),
        ("levins", {"time": 0.1, "replicates": 10}, "undecided", "too short"),
        ("levins", {"time": 6, "initial": {"occupied": 0.01}}, "undecided", "still changing"),
        ("levins", {"samples": 4}, "undecided", "Raise the samples"),
        ("levins", {"size": 10, "parameters": {"colonization": 1.1}, "time": 500}, "undecided", "too small"),
        ("hierarchy", {"parameters": PERIODIC}, "agrees", "period of about 20"),
        ("hierarchy", {"parameters": PERIODIC | {"fire.regime": "poisson"}, "size": 64}, "undecided", "random fires"),
        ("savanna-forest", {"preset": "cycle", "time": 400, "size": 64}, "undecided", "period of about 42.8"),
        ("competition", {"size": 2, "parameters": {"capacity": 1e6}}, "agrees", "tolerance is 0.06"),
        ("competition", {"size": 2, "time": 0.01, "parameters": {"capacity": 1e6}}, "undecided", "too short"),
        ("frailejon", {"parameters": {"climate": "dry"}}, "agrees", "plant died out"),
        ("refuge", {"preset": "table-a", "size": 4}, "agrees", "The mean field loses it too"),
        ("levins", {"size": 48, "replicates": 5, "seed": 27, "parameters": RARE_FIRES}, "undecided", "random fires"),
        ("levins", {"size": 32, "time": 20, "parameters": SPREADING}, "undecided", "another model"),
        (
            "hierarchy",
            {"size": 32, "parameters": PERIODIC | {"fire.becomes": "species_2"}},
            "undecided",
            "another model",
        ),
    ],
)
def test_the_verdict_and_its_reason(model, options, verdict, words):
    result = compare(model, **options)
    assert result.attrs["verdict"] == verdict
    assert words in result.attrs["findings"]


@pytest.mark.long
@pytest.mark.parametrize("model", library.simulated())
def test_the_defaults_of_every_model_give_a_verdict(model):
    for seed in (1, 2, 3):
        result = ecotone.compare(model, seed=seed, frames=0, approximation="mean-field")
        assert result.attrs["verdict"] != "undecided", result.attrs["findings"]


def test_replicates_between_two_attractors_are_not_averaged():
    line = "compare grass-forest --neighborhood global --size 48 --initial forest=0.482 --replicates 20 --seed 1 --json"
    facts = json.loads(command(line).stdout)
    grass = sorted(each["lattice"]["grass"] for each in facts["outcomes"])
    assert grass == pytest.approx([0.28 / 0.6, 0.52 / 0.6], abs=0.02)
    assert sum(each["replicates"] for each in facts["outcomes"]) == 20
    assert facts["lattice"] == facts["outcomes"][0]["lattice"] != facts["mean"]
    assert facts["verdict"] == "undecided"


def test_founders_that_fail_are_an_outcome_of_their_own():
    result = compare("levins", size=32, initial={"occupied": 0.001}, replicates=20)
    alive = result["cover"][:, -1, 1] > 0
    assert 0 < alive.sum() < 20
    assert len({*zip(alive.values, result["outcome"].values, strict=True)}) == 2


@pytest.mark.long
@pytest.mark.parametrize("replicates", [1, 3, 8])
def test_a_gap_of_just_the_tolerance_is_seldom_decided(replicates):
    """Each wrong word has a chance of 2.5% at most. Six of 60 has a chance of 0.4%."""
    options = {"neighborhood": "von-neumann", "parameters": {"colonization": 3}, "size": 48, "time": 60}
    options |= {"tolerance": 2 / 3 - 0.6180, "replicates": replicates, "approximation": "mean-field"}
    results = [compare("levins", seed=seed, **options) for seed in range(60)]
    words = [each.attrs["verdict"] for each in results]
    assert max(words.count("agrees"), words.count("differs")) < 6
    assert not any(each["outcome"].any() or "cycles" in each.attrs["findings"] for each in results)


def test_there_are_no_pairs_of_individuals_or_under_a_fire_that_spreads():
    assert "pair" not in compare("competition", size=2)
    facts = json.loads(command("compare grass-forest --set fire.regime=spread --size 32 --time 9 --json").stdout)
    assert facts["pair"] is None
    assert "No pair approximation" in facts["pair_caveat"]


def test_the_gap_of_levins_falls_with_the_square_of_the_range(folder):
    """Its leading term is about 1 over the number of neighbors."""
    study = ecotone.converge("levins", vary={"range": [1, 2, 3, 5]}, seed=1, out=["a.nc", "a.csv", "a.png"])
    assert study["gap"].sel(range=1) == pytest.approx(0.5 - 0.3536, abs=0.004)
    assert 1.6 < study["order"] < 2.2
    assert 3 <= study["interval"][0] < study["interval"][1] == study["smallest"] < 5
    assert study["verdict"].sel(range=study["smallest"]) == "agrees"
    assert (study["gap"].sel(range=slice(None, 3)) > 0.01).all()
    assert ecotone.load("a.nc").identical(study)
    assert (folder / "a.csv").read_text().startswith("range,state,lattice,")


@pytest.mark.long
def test_the_interval_covers_the_value_from_which_the_mean_field_holds():
    """Among walls that never change, each cell is a chain of two states, whose rate depends on a binomial count."""
    model = declare("a>b: 4 * near(w) ** 2", "b>a: loss", states="abw", loss=1)
    shares = np.arange(5) / 4

    def gap(loss):
        return (
            stats.binom.pmf(range(5), 4, 0.25) @ (4 * shares**2 / (4 * shares**2 + loss)) - 0.25 / (0.25 + loss)
        ) * 0.75

    truth = optimize.brentq(lambda loss: gap(loss) - 0.01, 8, 100)
    options = {"vary": {"loss": "6:60:4"}, "initial": {"w": 0.25}, "size": 48, "time": 10}
    intervals = np.array([ecotone.converge(model, seed=seed, **options)["interval"] for seed in range(20)])
    assert np.isfinite(intervals).all()

    def covering(value):
        return np.count_nonzero((intervals[:, 0] < value) & (value < intervals[:, 1]))

    assert covering(truth) >= 17  # At 95%, fewer has a chance of 2%.
    assert max(covering(1.3 * truth), covering(truth / 1.3)) < 17


@pytest.mark.long
def test_mixed_the_distance_falls_with_the_side_and_with_the_root_of_the_capacity():
    by_size = ecotone.converge("levins", vary={"size": "16:128:4"}, neighborhood="global", replicates=8, seed=1)
    assert by_size["distance_order"] == pytest.approx(1, abs=0.1)
    by_capacity = ecotone.converge("competition", vary={"capacity": "1e3:1e6:4"}, size=2, replicates=8, seed=1)
    assert by_capacity["distance_order"] == pytest.approx(0.5, abs=0.1)


def test_a_named_neighborhood_can_be_widened():
    line = "converge hierarchy --vary dispersal=1,8 --size 128 --replicates 2 --seed 1"
    facts = json.loads(command(f"{line} --json").stdout)
    assert facts["gap"][0] > 5 * facts["gap"][-1]
    assert facts["order"] is None or facts["order"] > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"range": [2]}}, "from 2 to 100 values"),
        ({"vary": {"range": "0:4"}}, "above 0"),
        ({"vary": {"rnge": "1:4"}}, "unknown parameter"),
        ({"vary": {"range": "1:4", "size": "8:16"}}, "one name"),
        ({"parameters": {"dispersal": "moore"}}, "no rate uses the main neighborhood"),
    ],
)
def test_a_study_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(ecotone.InputError, match=message):
        ecotone.converge("hierarchy", **options)
