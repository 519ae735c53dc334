"""Stirring, and `converge` under drivers and events."""

import json

import numpy as np
import pytest

import ecotone
from abm.errors import Unsupported
from ecotone import Model, Transition
from ecotone._kinds.registry import kind_of
from ecotone._scenario.request import read
from tests.building import FOREST_GAP, command, declare
from tests.checks import assert_mean

COUNTING = declare("a>b: 0.2 + (count(b) >= 2)", "b>a: 1")
SMALL = {"size": 16, "time": 2, "replicates": 2, "seed": 1, "threads": 1}


def setup(target, **options):
    return kind_of(read("compare", target, {"seed": 1} | options)).set_up(simulated=False)


def test_the_pairs_of_stirred_levins_are_those_of_hops_at_that_rate():
    levins = ecotone.models("levins")
    hop = Transition(("occupied", "empty"), ("empty", "occupied"), 3)
    hopping = Model(states=levins.states, transitions=(*levins.transitions, hop), parameters=levins.parameters)
    stirred, own = (
        each.pair_approximation(each.mean_field()).mean
        for each in (setup("levins", parameters={"stirring": 3}), setup(hopping, initial={"occupied": 0.5}))
    )
    assert stirred == pytest.approx(own)


def test_it_is_stored_as_a_setting_and_runs_again(folder):
    (folder / "gaps.toml").write_text(FOREST_GAP)
    first = ecotone.run("gaps.toml", parameters={"stirring": 5}, out="first.nc", **SMALL)
    assert first.attrs["scenario"].count("stirring") == 1
    assert ecotone.run("first.nc")["cover"].equals(first["cover"])
    still = ecotone.run("first.nc", parameters={"stirring": 0})
    assert still["cover"].equals(ecotone.run("gaps.toml", **SMALL)["cover"])
    assert not still["cover"].equals(first["cover"])


def test_a_models_own_name_wins():
    assert not setup(declare("a>b: stirring", stirring=1), parameters={"stirring": 2}).rules.has_pairs
    with pytest.raises(ecotone.InputError, match='unknown parameter "stirring"'):
        setup(declare("a>stirring: 1", states=("a", "stirring")), parameters={"stirring": 2})


@pytest.mark.long
def test_on_a_network_it_favors_no_state_at_a_hub(folder):
    """If only one of two states drew partners, it would gather where links lead."""
    (folder / "star.csv").write_text("from,to\n" + "".join(f"hub,{leaf}\n" for leaf in "abcde"))
    options = {"initial": {"b": 0.5}, "time": 4, "frames": 2, "samples": 2, "replicates": 400, "seed": 1}
    result = ecotone.run(declare("a>b: 1e-9"), network="star.csv", parameters={"stirring": 5}, **options)
    assert_mean(result["cells"].sel(node="hub")[:, -1], 0.5, 5 / 6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"stirring": -1}}, "parameter stirring"),
        ({"parameters": {"stirring": 1}, "engine": "synchronous"}, "the synchronous engine cannot stir"),
    ],
)
def test_what_cannot_be_stirred_is_refused(options, message):
    with pytest.raises(ecotone.InputError, match=message):
        setup("levins", **options)


def test_the_gap_of_levins_closes_as_it_is_stirred():
    line = "converge levins --vary stirring --size 48 --time 20 --replicates 4 --seed 1 --tolerance 0.03 --json"
    facts = json.loads(command(line).stdout)
    assert facts["mean_field"][-1][1] == pytest.approx(0.5, abs=1e-4)
    assert (facts["verdict"][0], facts["verdict"][-1], facts["caveat"]) == ("differs", "agrees", None)


def test_a_model_that_counts_is_stirred_by_default():
    assert ecotone.converge(COUNTING, **SMALL).attrs["varied"] == "stirring"
    assert "another model" in ecotone.converge(COUNTING, vary={"range": [1, 2]}, **SMALL).attrs["caveat"]
    with pytest.raises(Unsupported, match="cannot stir"):
        ecotone.converge(COUNTING, engine="synchronous", dt=0.5, **SMALL)
    with pytest.raises(ecotone.InputError, match=r'"size" needs values.* range, stirring can do without'):
        ecotone.converge(COUNTING, vary="size", **SMALL)


@pytest.mark.parametrize(
    ("rate", "options", "caveat"),
    [
        ("near(b) + count(a) * near(a)", {}, None),
        ("near(b) ** 2", {}, "not linear in near"),
        ("age", {}, "restarts the age"),
        ("rain", {"layers": {"rain": "random"}}, "layers do not"),
        ("near(b)", {"landscape": np.tril(np.ones((8, 8))), "habitat": [1]}, "unsuitable ground"),
    ],
)
def test_it_is_said_where_stirring_does_not_lead_to_the_mean_field(rate, options, caveat):
    model = declare(f"a>b: {rate}", layers=[*options.get("layers", ())])
    found = setup(model, parameters={"stirring": 1}, **options).mixing_caveats("stirring")
    assert [caveat in each for each in found] == ([True] if caveat else [])


def test_a_models_own_exchange_must_move_every_state():
    model = Model(
        states=("empty", "hare", "fox"),
        transitions=[Transition(("hare", "empty"), ("empty", "hare"), "hop")],
        parameters=[ecotone.Parameter("hop", 1)],
    )
    assert "hop does not move fox" in ecotone.converge(model, vary={"hop": [1, 2]}, **SMALL).attrs["caveat"]


def test_an_event_takes_the_same_part_of_the_landscape_at_every_size():
    """It is a quarter of a disc, in a corner."""
    event = {"kind": "convert", "to": "b", "x": 16, "y": 16, "radius": 8}
    options = SMALL | {"events": [event], "boundary": "reflecting"}
    study = ecotone.converge(declare("a>b: 1e-9"), vary={"size": [64, 128]}, **options)
    for side in ("lattice", "mean_field"):
        assert study[side].sel(state="b").values == pytest.approx(np.pi / 16, rel=0.05)
    assert "16 x 16 cells" in study.attrs["caveat"]


def test_every_point_has_the_drivers_and_noise_leaves_no_gap(folder):
    (folder / "rain.csv").write_text("time,rain\n0,1\n2,3\n4,3\n")
    model = Model(
        states=("a", "b"),
        transitions=[Transition("a", "b", "rain * exp(luck)"), Transition("b", "a", 3)],
        drivers=["rain", "luck"],
    )
    options = {"drivers": {"rain": "rain.csv", "luck": "noise:1"}, "time": 4, "seed": 1, "out": "study.nc"}
    study = ecotone.converge(model, vary={"size": [64, 128]}, **options)
    assert study["gap"].max() < 0.01
    assert study["distance"].max() < 0.02  # Noise moves the covers ten times as far.
    (folder / "rain.csv").unlink()
    assert ecotone.run("study.nc", size=8)["driver_rain"].max() == 3
