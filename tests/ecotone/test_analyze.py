import json
import re
from pathlib import Path

import numpy as np
import pytest

import ecotone
import meanfield
from ecotone import InputError
from tests.building import FOREST_GAP, command, declare
from tests.checks import assert_printed

pytestmark = pytest.mark.usefixtures("folder")


def savanna(*scalars, pairs):
    def settings(random):
        response = {"response": "ramp" if random() < 0.5 else "sigmoid"}
        return {name: random() for name in scalars} | {name: random(2) for name in pairs} | response

    return settings


SAVANNA, THRESHOLD = ("sapling_birth", "sapling_death", "tree_death"), ("fire_threshold", "fire_width")
# For each cell model that a paper's hand-written equations also describe: random settings for both.
TWINS = {
    "grass-forest": savanna("forest_birth", *THRESHOLD, pairs=["forest_death"]),
    "grass-savanna": savanna(*SAVANNA, *THRESHOLD, pairs=["recruitment"]),
    "savanna-forest": savanna(*SAVANNA, "forest_birth", pairs=["recruitment", "forest_death", *THRESHOLD]),
    "levins": lambda random: {"colonization": random(), "mortality": random()},
    "hierarchy": lambda random: {
        "colonization": random(4),
        "mortality": random(4),
        "displacement": random((4, 4)),
        "closed": random(4),
        "destroyed": random(),
    },
}


def test_every_model_with_two_sets_of_equations_is_among_the_twins():
    assert TWINS.keys() == ecotone.models().keys() & meanfield.models().keys()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", TWINS)
def test_derived_equations_equal_the_hand_written_ones(name, seed):
    generator = np.random.default_rng(seed)
    settings = TWINS[name](generator.random)
    derived, written = ecotone.analyze(name, parameters=settings).system, meanfield.model(name, **settings)
    states = generator.dirichlet(np.ones(len(written.states)), 200).T * (1 - settings.get("destroyed", 0))
    assert derived.states == written.states
    assert np.allclose(derived(states), written(states), rtol=1e-12, atol=1e-15)
    first = next(iter(written.parameters))
    assert not np.allclose(derived(states), written.with_parameters({first: 1.001 * written.parameters[first]})(states))


@pytest.mark.parametrize("name", TWINS)
def test_a_model_and_its_hand_written_twin_have_the_same_defaults(name):
    derived, written = ecotone.analyze(name).system, meanfield.model(name)
    assert derived.parameters == {name: value for name, value in written.parameters.items() if value}


def test_json_has_each_equilibrium_with_its_stability_and_eigenvalues():
    facts = json.loads(
        command("analyze competition --preset example-2 --initial species_1=1,species_2=8 --json").stdout
    )
    assert (
        facts["equilibria"][1] | {"state": {"species_1": 5, "species_2": 0}, "stable": True} == facts["equilibria"][1]
    )
    assert np.allclose(facts["equilibria"][1]["eigenvalues"], [[-3, 0], [-5, 0]])
    assert (facts["attractor"]["kind"], facts["quantities"]) == ("unbounded", {"stability_margin": -1})


def test_the_table_shows_equilibria_quantities_and_bifurcations():
    text = " ".join(command("analyze grass-forest --preset example-3 --vary forest_birth=0.2:1.5").stdout.split())
    for expected in (
        "0.52013 0.47987 unstable node 114.88",
        "R_0.forest 1.153846",
        "fold at a corner 0.5384615 0.52 0.48 yes",
    ):
        assert expected in text


def test_models_describes_those_that_are_equations_alone():
    assert "nicholson-bailey" in command("models").stdout
    assert json.loads(command("models frailejon --json").stdout)["parameters"]["fecundity"]["default"] == 2000
    assert "fire.regime=periodic" in command("models scaled-hierarchy").stdout
    assert "Use `ecotone analyze logistic`" in command("run logistic").stderr


def test_a_users_model_is_analyzed_from_its_file():
    Path("gap.toml").write_text(FOREST_GAP + '[vary]\nwindthrow = "0:0.3"')
    found = ecotone.analyze("gap.toml")
    assert [each.state["gap"] for each in found.equilibria] == pytest.approx([1, 1 / 3])
    assert [each.value for each in found.diagram.bifurcations] == pytest.approx([0.19])


def test_a_users_ramp_gives_the_papers_example_3():
    model = declare(
        "a>b: 0.6 * near(b)", "b>a: 0.28 + 0.24 * ramp(near(a, wide), at, width)", at=0.52, width=0.001, wide="radius:3"
    )
    found = ecotone.analyze(model, vary={"at": (0.3, 0.95)})
    assert_printed([each.state["a"] for each in found.equilibria], "1 .46667 .52013 .86667")
    assert [each.value for each in found.diagram.bifurcations] == pytest.approx([0.28 / 0.6, 0.52 / 0.6 - 0.001])


def test_a_file_may_name_a_model_that_is_equations_alone():
    Path("moth.toml").write_text('model = "frailejon"\npreset = "wet"\n[parameters]\nseed_survival = 0')
    assert_printed(ecotone.analyze("moth.toml").quantities["R_DS"], "3773.46")


def test_destroyed_habitat_is_reported_and_can_be_varied():
    facts = json.loads(command("analyze hierarchy --preset three-species --vary destroyed=0:1 --json").stdout)
    losses = [each for each in facts["bifurcations"] if each["stable_side"]]
    assert [each["value"] for each in losses] == pytest.approx([0.1, 0.5, 13 / 18, 5 / 6, 0.9], abs=1e-7)
    assert losses[1]["state"]["unsuitable"] == pytest.approx(0.5)


def test_a_landscape_and_a_layer_enter_the_equations():
    assert ecotone.analyze("levins", landscape=[[1, 1, 1, 2]], habitat=1).attractor.mean["occupied"] == pytest.approx(
        0.25
    )
    layer = "--layer mortality=stripes:8 --layer mortality.low=0.2 --layer mortality.high=1.8"
    facts = json.loads(command(f"analyze levins {layer} --vary colonization=0.1:3 --json").stdout)
    assert [each["state"]["occupied"] for each in facts["equilibria"]] == pytest.approx([0, 0.41**0.5])
    assert [each["value"] for each in facts["bifurcations"]] == pytest.approx([2 / (1 / 0.2 + 1 / 1.8)])


def test_fire_on_the_hierarchy_gives_the_scaled_forms_numbers():
    fire = {"fire.regime": "periodic", "fire.survival": 0.5, "fire.interval": 20}
    found = ecotone.analyze("hierarchy", parameters={"colonization": 0.2} | fire)
    numbers = [found.quantities["after_fire.species_1"], found.quantities["before_fire.species_1"]]
    assert_printed(2 * np.array([*numbers, found.attractor.mean["species_1"]]), ".421741 .843482 .653426")
    fuel = {"colonization": 0.2, "fire.regime": "fuel", "fire.survival": 0.5, "fire.flammability": 0.02}
    assert ecotone.analyze("hierarchy", parameters=fuel).quantities["mean_fire_interval"] == pytest.approx(
        50 + 10 * np.log(2)
    )
    varied = ecotone.analyze("levins", parameters=fire, vary={"fire.interval": "0.1:3"})
    assert [each.value for each in varied.diagram.bifurcations] == pytest.approx([np.log(2)])


def test_the_refuge_reports_its_ring_and_its_wave():
    assert_printed([ecotone.analyze("refuge", preset="pulse").quantities["ring_mean.mobile"]], ".286")
    numbers = ecotone.analyze("refuge", preset="table-a").quantities
    assert_printed([numbers["critical_decay"], numbers["fastest_ripple_growth"]], "2.5446 .00277")


def legend(figure):
    return {
        text.get_text() for each in (*figure.legends, figure.axes[0].get_legend()) if each for text in each.get_texts()
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "options", "shown"),
    [
        (
            "grass-savanna",
            {"preset": "example-8c"},
            {"separatrix", "tree steady", "saddle", "basin of (0.25, 0.25, 0.5)"},
        ),
        ("competition", {"preset": "example-1"}, {"basin: unbounded", "separatrix"}),
        ("competition", {"parameters": {"growth": 1, "crowding": 1, "competition": 1}}, {"continuum of equilibria"}),
        ("levins", {}, {"stable", "unstable"}),
        ("ricker", {"preset": "chaos"}, {"no change"}),
        ("nicholson-bailey", {}, {"hosts steady"}),
        ("frailejon", {"preset": "cycles"}, {"attractor (quasiperiodic)"}),
        ("frailejon", {"preset": "seasons"}, {"stable"}),
        ("scaled-hierarchy", {"preset": "fuel-fire", "seed": 1}, {"stable"}),
        ("levins", {"layers": {"mortality": "random"}}, {"stable"}),
        ("logistic", {"vary": {"growth": "2:4"}}, {"flip", "states visited"}),
        ("arid-vegetation", {"vary": {"mortality": "0.01:0.4"}}, {"fold"}),
        ("grass-forest", {"vary": {"forest_birth": "0.1:2:9", "fire_threshold": "0:1:8"}}, {"grass"}),
    ],
)
def test_each_kind_of_figure_shows_its_parts(target, options, shown):
    analysis = ecotone.analyze(target, **options, out="figure.png")
    assert Path("figure.png").stat().st_size > 10_000
    assert shown <= legend(ecotone.plot(analysis))


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("frailejón", {}, 'Did you mean "frailejon"?'),
        ("grass-forest", {"parameters": {"forest_brith": 1}}, 'Did you mean "forest_birth"?'),
        ("grass-forest", {"preset": "example-7"}, "unknown preset"),
        ("grass-forest", {"parameters": {"response": "sigmod"}}, 'Did you mean "sigmoid"?'),
        ("grass-forest", {"parameters": {"response": "ramp,sigmoid"}}, "unknown choice"),
        ("grass-forest", {"initial": {"forest": 2}}, "from 0 to 1"),
        ("logistic", {"size": 10}, "size has no meaning"),
        ("competition", {"parameters": {"growth": "1,2,3"}}, "2 values"),
        ("competition", {"initial": {"species_3": 1}}, "unknown state"),
        ("levins", {"parameters": {"mortality": -1}}, "cannot be negative"),
        ("levins", {"vary": {"mortality": "-1:1"}}, "vary mortality: the rate"),
        ("levins", {"vary": {"mortality": "2:1"}}, "LOW below HIGH"),
        ("levins", {"vary": {"mortalty": "1:2"}}, 'Did you mean "mortality"?'),
        ("frailejon", {"vary": dict.fromkeys(["germination", "shading", "fecundity"], "0:1")}, "one or two"),
        ("levins", {"parameters": {"fire.survival": 0.5}}, "fire.regime: it is needed"),
        ("levins", {"parameters": {"fire.regime": "poisson", "fire.survival": 0.5}}, "needs fire.interval"),
        ("logistic", {"parameters": {"fire.regime": "poisson", "fire.interval": 1, "fire.survival": 1}}, "is a map"),
        ("grass-forest", {"parameters": {"fire.regime": "spread"}}, "has no mean field"),
        ("levins", {"out": "result.nc"}, "End it in one of: .png"),
    ],
)
def test_a_mistake_is_refused(target, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        ecotone.analyze(target, **options)
