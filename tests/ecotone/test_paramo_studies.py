"""The páramo and the staged moth in `analyze`, `threshold`, `converge` and `sweep`."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import ecotone
import meanfield
from ecotone._bridge.mixed import plants
from ecotone._kinds.registry import kind_of, set_up
from ecotone._scenario.request import read
from ecotone._studies.sweep import sweep, work
from ecotone._studies.sweep.result import Table
from ecotone._studies.threshold import equations
from ecotone._studies.threshold.extent import FULL, Budget
from ecotone._studies.threshold.question import pose
from tests.building import FOREST_GAP, command, declare
from tests.checks import assert_printed, quick_ones

pytestmark = pytest.mark.usefixtures("folder")
STAGED = {"egg_survival": 0.9, "larva_survival": 0.8, "pupa_survival": 0.9, "host_mortality": 0.5, "diapause": 0.3}
BY_HEIGHT = {"attack_by_height": (0, 0.5, 1, 2), "fecundity_by_height": (0, 0, 0.5, 1)}
WEST = np.tile([1, 1, 1, 0, 0, 0, 0, 0], (4, 1))
NORTH = np.tile([[1], [1], [0], [0]], 8)
UNBURNED = {"fire.regime": "none"}
MOSS = declare("a>b: g * near(b) / (1 + 0.01 * adults)", "b>a: 0.1", layers=["adults"], g=0.6)
SPREAD = {"fire.regime": "spread", "fire.lightning": 0.01, "fire.flammability": 0.5, "fire.survival": 0.5}
PLANT_THRESHOLD = 0.175 / 158.608  # In establishment, where the frailejón's own R_0 is 1.


def subject(target="paramo", varied=(), **options):
    return kind_of(read("analyze", target, options)).subject(varied)


def course(found, steps, **changes):
    return found.view(meanfield.trajectory(found.system.with_parameters(changes), found.start, range(steps + 1)).states)


def question(target="paramo", **options):
    return pose(read("threshold", target, {"seed": 1, "threads": 1} | options))


def swept(**options):
    """In this process, but from the scenario's text, as a worker has it."""
    options = {"size": 8, "time": 4, "seed": 1, "solve": ["lattice", "mean-field"]} | options
    table = Table(job := sweep._job(read("sweep", "paramo", options).opened()))
    for record in work.carry_out(job, job.design.runs())[0]:
        table.add(record)
    assert not table.first_failure
    return table.dataset()


@pytest.mark.parametrize("settings", [STAGED, STAGED | BY_HEIGHT | {"juvenile_years": 2}])
def test_the_derived_map_of_the_staged_moth_is_the_one_written_by_hand(settings):
    stand = set_up(read("run", "frailejon", {"parameters": settings, "size": 2})).world.plan
    derived = plants.derive(stand, stand.start, 40, ["attack_by_height_3"]).system
    written = meanfield.model("frailejon", **settings)
    assert derived.states == written.states
    states = np.random.default_rng(0).uniform(1, 30, (len(written.states), 5))
    assert np.allclose(derived(states), written(states), rtol=1e-12)
    change = {"attack_by_height_3" if "attack_by_height" in settings else "host_mortality": 0.51}
    assert np.allclose(derived.with_parameters(change)(states), written.with_parameters(change)(states), rtol=1e-12)
    assert not np.allclose(derived.with_parameters(change)(states), written(states), rtol=1e-3)


@pytest.mark.parametrize("layers", [{}, {"pupa_survival": {"source": WEST, "low": 0.5}, "refuge": NORTH}])
def test_the_moths_parameters_can_be_varied_from_their_defaults(layers):
    found = subject("frailejon", ["egg_survival", "diapause"], layers=layers, parameters={"plot_area": 2})
    assert found.system.parameters["diapause"] == 0
    changes = {"egg_survival": 0.7, "diapause": 0.4}
    options = {"layers": layers, "parameters": changes | {"plots": 3200}, "time": 12}
    followed = set_up(read("compare", "frailejon", options)).mean_field()
    assert course(found, 12, **changes) == pytest.approx(followed.series, rel=1e-8)


def test_the_plain_paramo_has_its_known_equilibrium():
    facts = json.loads(command("analyze paramo --preset plain --json").stdout)
    (rest,) = (each for each in facts["equilibria"] if each["stable"])
    assert_printed(rest["state"], ".250000 .500000 .250000 18140.08 79.303 23.791 7.7249 16.095")
    assert_printed(np.hypot(*rest["eigenvalues"][0]), ".9449")


COURSES = {
    "refuge": {"layers": {"refuge": WEST}, "parameters": UNBURNED},
    "layers of both": {
        "layers": {
            "mortality_1": {"source": WEST, "low": 0.05, "high": 0.1},
            "larva_survival": {"source": NORTH, "low": 0.5},
        },
        "parameters": UNBURNED | {"refuge_share": 0},
    },
    "periodic fire": {
        "layers": {"firebreak": WEST},
        "parameters": {"fire.regime": "periodic", "fire.interval": 3, "refuge_share": 0},
    },
    "seasons": {"layers": {"refuge": WEST}, "preset": "seasons", "parameters": UNBURNED},
    "destroyed": {"layers": {"refuge": WEST}, "parameters": UNBURNED | BY_HEIGHT | {"destroyed": 0.25}},
    "own vegetation": {"vegetation": MOSS, "landscape": 1 + NORTH * WEST, "habitat": 1, "parameters": UNBURNED},
}


@pytest.mark.parametrize("case", quick_ones(list(COURSES), "layers of both", "periodic fire"))
def test_the_joint_equations_follow_the_mean_field_of_compare(case):
    options = COURSES[case] | {"initial": {"seeds": 9000, "seedlings": 120, "adults": 40, "larvae": 35}}
    options["parameters"] = options["parameters"] | {"plots": 3200}  # So that the start is whole individuals.
    if case != "own vegetation":
        options["initial"] |= {"species_1": 0.25, "species_2": 0.25}
    else:
        options["initial"] |= {"b": 0.5}
    followed = set_up(read("compare", "paramo", options | {"time": 8})).mean_field().series
    found = subject(**options)
    assert course(found, len(followed) - 1) == pytest.approx(followed[:, : len(found.states)], rel=1e-6, abs=1e-9)
    wrong = course(found, len(followed) - 1, establishment_by_state_2=0.505)
    assert wrong != pytest.approx(followed[:, : len(found.states)], rel=1e-4, abs=1e-9)


def test_random_refuges_take_exactly_their_share_and_the_spreading_fire_is_said_to_be_left_out():
    found, mapped = subject(varied=["refuge_share"], seed=1), subject(layers={"refuge": WEST})
    assert course(found, 8, refuge_share=3 / 8)[-1] != pytest.approx(course(found, 8)[-1], rel=1e-2)
    exact = subject(parameters={"refuge_share": 3 / 8})
    assert course(exact, 8) == pytest.approx(course(mapped, 8), rel=1e-9)
    assert found.caveats[0].startswith("The fire is left out")


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("paramo", {"parameters": {"fire.regime": "poisson"}}, "random fires"),
        ("paramo", {"parameters": {"fire.regime": "periodic", "fire.interval": 2.5}}, "whole steps"),
        ("paramo", {"parameters": {"fire.regime": "periodic", "fire.flame_height": 150}}, "40 unknowns"),
        ("paramo", {"parameters": {"fire.regime": "periodic"}, "vary": {"canopy": (0, 1)}}, "Use sweep"),
        ("paramo", {"vary": {"fire.lightning": (0, 1)}}, "no equations"),
        ("paramo", {"parameters": {"climate": "random"}}, "random climate"),
        ("paramo", {"approximation": "pair"}, "no pair"),
        *(
            (name, {"parameters": SPREAD}, "spreads has no equations")
            for name in ("frailejon", "competition", "refuge")
        ),
    ],
)
def test_what_has_no_equations_at_rest_is_refused(target, options, message):
    with pytest.raises(ecotone.InputError, match=message):
        ecotone.analyze(target, **options)


@pytest.mark.parametrize("name", ["paramo", "frailejon", "competition"])
def test_a_threshold_under_a_spreading_fire_has_no_mean_field(name):
    asked = question(name, parameters={} if name == "paramo" else SPREAD, vary={"fire.wind": (0, 1)})
    with pytest.raises(ecotone.InputError, match="spreads has no equations"):
        equations.solve(asked, "mean field")


def test_the_equations_are_written_out():
    lines = json.loads(command("models paramo --json").stdout)["equations"]["mean_field"]
    assert "canopy_1*[adults]" in "".join(lines)
    assert command("models paramo --latex").stdout.count(r"\begin{align*}") == 2


@pytest.mark.parametrize(
    ("state", "parameter", "value"),
    [("species_2", "colonization_2", 0.4), (None, "establishment", PLANT_THRESHOLD / 0.725)],
)
def test_the_joint_mean_field_has_the_known_thresholds(state, parameter, value):
    asked = question(preset="plain", size=8, state=state, vary={parameter: (value / 2, 2 * value)})
    solved = equations._Equations(asked, "mean field")
    assert [solved.persists(factor * value) for factor in (0.9999, 1.0001)] == [False, True]


def test_the_plant_keeps_its_moth_among_the_settled_vegetation():
    focus = question(size=8, vary={"adult_attack": (0, 1)}).focus
    settled = np.array([0.25, 0.5, 0.25, 0, 0, 0, 0, 0, 0])
    assert focus.among(settled).tolist() == [*settled[:3], *focus.established()[3:]]


@pytest.mark.long
def test_the_moths_threshold_in_the_refuges_share_is_where_analyze_finds_it_cannot_invade():
    asked = question(parameters=UNBURNED, state="moth", vary={"refuge_share": (0, 1)})
    ((value, rising),) = equations.solve(asked, "mean field").thresholds
    rests = ecotone.analyze("paramo", parameters={"refuge_share": value}).equilibria
    growth = [each.invasion["larvae"] for each in rests if set(each.invasion) == {"larvae", "pupae"}]
    assert (growth, rising) == ([pytest.approx(1, abs=1e-4)], False)


@pytest.mark.long
def test_the_lattice_finds_the_threshold_of_a_species_of_the_vegetation():
    options = {"preset": "plain", "neighborhood": "global", "size": 48, "time": 200, "effort": 0.01, "threads": 1}
    found = ecotone.threshold("paramo", state="species_2", vary={"colonization_2": (0.2, 0.8)}, seed=1, **options)
    low, high = found.interval
    assert abs(found.lattice - 0.4) < high - low < abs(found.lattice - 0.55)  # Its width is four standard errors.


@pytest.mark.parametrize("name", ["frailejon", "paramo"])
def test_a_search_keeps_the_area_of_a_plot_and_the_states(name):
    asked = question(
        name,
        state="moth",
        parameters={"plot_area": 0.5, "refuge_share": 0} if name == "paramo" else {"plot_area": 0.5},
        neighborhood="global",
        vary={"diapause": (0, 0.5)},
    )
    budget = Budget(asked)
    setup = budget.set_up(0, budget.extent(0, FULL)._replace(size=(10, 10)))
    assert asked.name == "larvae"
    assert setup.scenario.model.values["plots"] == pytest.approx(2)
    assert setup.scenario.model.states == asked.middle.scenario.model.states


def test_a_state_that_the_adults_give_rise_to_cannot_die_out():
    litter = declare("a>b: 0.01 * adults", "b>a: loss", layers=["adults"], loss=0.1)
    assert question(vegetation=litter, state="b", vary={"loss": (0.1, 1)}).focus.stages is None


def test_a_sweep_has_pupae_where_there_is_diapause_and_says_what_its_mean_field_lacks():
    study = swept(vary={"diapause": [0, 0.3]})
    assert study["mean_cover"].sel(state="pupae").isnull().values.ravel().tolist() == [True, False]
    assert "leave out the fire" in study.attrs["caveat"]


@pytest.mark.long
def test_figures_show_covers_and_densities_apart():
    study = swept(vary={"diapause": [0, 0.3]})
    assert [axes.get_ylabel() for axes in ecotone.plot(study).axes] == ["species_1", "species_2", "adults", "larvae"]
    portrait = ecotone.plot(ecotone.analyze("paramo"))
    assert [axes.get_ylabel() for axes in portrait.axes] == ["larvae", "cover", "amount"]


@pytest.mark.long
def test_a_point_of_a_sweep_is_the_run_with_its_settings():
    Path("gap.toml").write_text(FOREST_GAP)
    fixed = {"fire.stand_flammability": 0, "refuge_share": 0, "plots": 20}
    study = swept(vegetation="gap.toml", vary={"fire.regime": ["spread", "fuel"]}, parameters=fixed)
    assert "1 of the 2 points" in study.attrs["caveat"]
    options = {"vegetation": "gap.toml", "size": 8, "time": 4, "seed": int(study["seed"][1]), "threads": 1}
    alone = ecotone.run("paramo", parameters=fixed | {"fire.regime": "fuel"}, **options)
    assert study["final_cover"][1, 0].values.tolist() == alone["cover"][0, -1].values.tolist()


@pytest.mark.long
def test_the_points_of_a_sweep_share_their_refuges():
    study = swept(vary={"fire.lightning": [0, 1e-3, 2e-3]}, size=24, solve="mean-field")
    assert not np.ptp(study["mean_field_mean"].values, axis=0).any()
    assert "refuge" in tomllib.loads(study.attrs["scenario"])["layers"]


@pytest.mark.long
def test_a_vegetation_from_python_reaches_the_workers():
    options = {"vegetation": MOSS, "vary": {"g": [0.3, 0.9]}, "size": 8, "time": 4, "seed": 1}
    found = ecotone.sweep("paramo", workers=1, **options)
    assert found["mean_cover"].equals(swept(**options)["mean_cover"])


@pytest.mark.long
def test_the_gaps_of_both_halves_close_as_the_range_grows():
    options = {"parameters": UNBURNED | {"refuge_share": 0}, "size": 40, "time": 30, "replicates": 4, "threads": 1}
    study = ecotone.converge("paramo", seed=1, **options)
    assert (study.attrs["varied"], study.attrs["cover_states"]) == ("range", "empty species_1 species_2")
    gaps = abs(study["lattice"] - study["mean_field"])
    gaps = gaps.where(gaps["state"].isin(study.attrs["cover_states"].split()), gaps / study["mean_field"])
    assert study["gap"].values == pytest.approx(gaps.max("state").values)
    assert study["gap"][-1] + 4 * study["gap_stderr"][-1] < study["gap"][0] - 4 * study["gap_stderr"][0]


@pytest.mark.long
def test_a_comparison_goes_on_until_it_is_decided():
    done = command("compare paramo --until-decided --size 24 --time 20 --seed 1 --threads 1")
    assert "Verdict on the mean field: differs" in done.stdout


def test_a_stand_that_is_no_fuel_stays_so_in_the_stored_scenario():
    setup = set_up(read("run", "paramo", {"size": 8, "parameters": {"fire.stand_flammability": 0}}))
    assert tomllib.loads(setup.text(None))["parameters"]["fire.stand_flammability"] == 0
