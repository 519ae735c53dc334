"""Mixed, a built-in model has the equilibrium and the threshold of its equations, and each construct follows them."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

import ecotone
from ecotone._kinds import library
from tests.building import declare
from tests.checks import LIMIT, assert_mean, quick_ones

REPLICATES = 20
MARGIN = stats.t.isf(stats.norm.sf(LIMIT), REPLICATES - 1)
WRONG = 1.05


class Case(NamedTuple):
    """A rate with its value, and the options of the run."""

    rate: str
    value: float
    state: str
    options: dict


class Row(NamedTuple):
    equilibrium: Case
    expected: float
    threshold: Case  # 2.5% above its value the state gains, and 2.5% below it loses, or the reverse.
    gains_above: bool = True


def case(rate, value, state, time, size=128, initial=None, **parameters):
    return Case(rate, value, state, {"time": time, "size": size, "initial": initial, "parameters": parameters})


STAGED = {"egg_survival": 0.9, "larva_survival": 0.8, "pupa_survival": 0.9, "diapause": 0.3, "host_mortality": 0.5}
UNCHANGING_HOSTS = {"host_mortality": 0, "fecundity": 0, "adult_survival": 1, "adult_crowding": 0}
UNBURNED = {"arrival": 0, "nursing": 1, "closure": 1, "senescence": 0.5, "fire.regime": "none"}
JOINT = {"species_1": 0.5, "species_2": 0.25}
PLAIN = library.presets("paramo")["plain"].parameters

TABLE = {  # A row's name begins with that of its model.
    "levins": Row(
        case("colonization", 2, "occupied", 40),
        1 - 1 / 2,
        case("colonization", 1, "occupied", 12, 700, {"occupied": 0.005}),
    ),
    "hierarchy": Row(
        case("colonization_2", 0.8, "species_2", 300),
        1 - 0.5 - (0.1 + 0.2 * 0.5) / 0.8,
        case("colonization_2", 0.2 / 0.5, "species_2", 60, 800, {"species_1": 0.5, "species_2": 0.003}),
    ),
    "grass-forest": Row(
        case("forest_birth", 0.6, "grass", 100, 200),
        0.28 / 0.6,
        case("forest_birth", 0.52, "forest", 24, 700, {"forest": 0.005}),
    ),
    "grass-savanna": Row(
        case("sapling_birth", 0.8, "grass", 100, 200, {"sapling": 0.11, "tree": 0.47}, fire_threshold=0.6),
        0.2 * (0.85 + 0.6) / (0.8 * 0.85),
        case("sapling_birth", 0.2 * 0.75 / 0.15, "tree", 80, 700, {"sapling": 0.004, "tree": 0.003}),
    ),
    "savanna-forest": Row(
        case("forest_birth", 0.77, "forest", 60, 256, {"sapling": 0.049, "tree": 0.072, "forest": 0.22}),
        1 - 0.6 / 0.77,
        case("forest_birth", 0.68, "forest", 18, 700, {"forest": 0.005}),
    ),
    "forest-gap": Row(
        case("recruitment", 0.2, "gap", 600, 200, {"forest": 0.67}),
        0.01 / (0.2 - 0.17),
        case("recruitment", 0.01 + 0.17, "forest", 70, 500, {"forest": 0.01}),
    ),
    # With e = m / (b - c p), plants rest where p + e + d e / (r + f p) = 1. The largest such m is the fold.
    "arid-vegetation": Row(
        case("mortality", 0.05, "plant", 200),
        0.768120,
        case("mortality", 0.188873, "plant", 100, 200, {"empty": 0.5214, "plant": 0.1889}),
        gains_above=False,
    ),
    # A shrub lasts nursing + 1 / closure = 2, and at rest it must just replace itself from the grass.
    "succession": Row(
        case("encroachment", 1, "grass", 24, 64, **UNBURNED),
        1 / (1 * 2),
        case("encroachment", 1 / 2, "shrub", 60, 400, {"shrub": 0.004}, **UNBURNED),
    ),
    "competition": Row(
        case("growth_2", 42, "species_2", 12, 1, {"species_1": 12, "species_2": 6}, capacity=1e6),
        6,
        case("growth_2", 2 * 60 / 3, "species_2", 1, 1, {"species_1": 20, "species_2": 0.01}, capacity=1e8),
    ),
    "frailejon": Row(
        case(
            "establishment",
            0.4895,
            "adults",
            60,
            2,
            {"seedlings": 488, "juveniles": 332, "adults": 1094},
            climate="wet",
        ),
        1094.358,
        case("establishment", 0.175 * 0.766526 / 121.5772, "adults", 300, 2, {"adults": 0.01}, plots=2e6),
    ),
    # Among A hosts that it does no harm, the moth needs s_e s_l s_p a_A A > 1.
    "frailejon, staged moth": Row(
        case(
            "host_mortality",
            0.5,
            "adults",
            24,
            2,
            {"seeds": 90_000, "seedlings": 156, "juveniles": 47, "adults": 38, "larvae": 53, "pupae": 13},
            **STAGED,
        ),
        38.305,
        case(
            "adult_attack",
            1 / (0.9 * 0.8 * 0.9 * 100),
            "larvae",
            20,
            2,
            {"adults": 100, "larvae": 0.5, "pupae": 0.12},
            **STAGED | UNCHANGING_HOSTS,
            plots=1000,
        ),
    ),
    # The covers (.25, .5, .25) multiply establishment by .725.
    "paramo": Row(
        case(
            "establishment",
            0.175,
            "adults",
            60,
            24,
            JOINT | {"seeds": 18_000, "seedlings": 79, "juveniles": 24, "adults": 7.7, "larvae": 16},
            **PLAIN,
            plots=300,
        ),
        7.7249,
        case(
            "establishment",
            0.175 * 0.766526 / 121.5772 / 0.725,
            "adults",
            300,
            24,
            JOINT | {"adults": 0.01},
            **PLAIN,
            plots=2e6,
        ),
    ),
    # Prey rest at m / (a - a h m) = 1, so the predator needs K above that.
    "predator-prey": Row(
        case("K", 2.5, "predator", 100, 1, {"prey": 1, "predator": 1.2}, capacity=1e6),
        1.2,
        case("K", 1, "predator", 60, 1, {"prey": 1, "predator": 1e-4}, capacity=1e9),
    ),
    # Without the resident, food rests where M (g + s / (1 - M)) = q, and the resident needs it above α / β.
    "refuge": Row(
        case("resident_death", 0.5, "resident", 160, 1, capacity=1e7),
        1,
        case(
            "resident_death",
            0.659427,
            "resident",
            40,
            1,
            {"mobile": 1.468, "resident": 1e-3, "food": 0.66},
            capacity=1e8,
        ),
        gains_above=False,
    ),
}


def thinned(row, parameters, **course):
    """A fifth of the seedlings is pulled up in each step, which undoes an establishment that is a quarter higher."""

    def changed(case):
        events = ["convert:time=1,every=1,from=seedlings,share=0.2", *course.get("events", ())]
        options = case.options | course | {"events": events, "parameters": case.options["parameters"] | parameters}
        return case._replace(value=case.value / 0.8, options=options)

    return row._replace(equilibrium=changed(row.equilibrium), threshold=changed(row.threshold))


TABLE["frailejon, thinned and driven"] = thinned(
    TABLE["frailejon"], {}, drivers={"seed_survival": {"source": "noise:0.5", "mean": 0.2402, "sd": 0.01}}
)
TABLE["paramo, thinned and set"] = thinned(
    TABLE["paramo"],
    {"establishment_by_state": 1, "colonization_2": 0.4},
    events=[
        {"kind": "set", "parameter": "establishment_by_state", "value": [1, 0.5, 0.9]},
        "set:parameter=colonization_2,value=0.8,when=(species_1 > 0.4) * (adults < 99)",
    ],
)


def run(row, case, factor):
    model = row.partition(",")[0]
    options = case.options | {"parameters": case.options["parameters"] | {case.rate: case.value * factor}}
    result = ecotone.run(model, neighborhood="global", replicates=REPLICATES, frames=0, seed=1, **options)
    return result.sel(state=case.state)


def rests_at_its_equilibrium(model, factor):
    means = run(model, TABLE[model].equilibrium, factor)["mean_cover"].values
    return abs(means.mean() - TABLE[model].expected) < MARGIN * stats.sem(means)


def turns_at_its_threshold(model, factor):
    row = TABLE[model]

    def gains(side):
        cover = run(model, row.threshold, factor * (1 + 0.025 * side))["cover"].values
        change = (cover[:, -1] - cover[:, cover.shape[1] // 20]) * side * (1 if row.gains_above else -1)
        return change.mean() > MARGIN * stats.sem(change)

    return gains(-1) and gains(1)


def test_the_table_has_a_row_for_every_model_that_comes_to_rest_when_mixed():
    restless = {"forest-fire", "rock-paper-scissors"}
    assert {row.partition(",")[0] for row in TABLE} | restless == set(library.simulated())


def test_mixed_rock_paper_and_scissors_circle_as_their_equations_do():
    def rock_at_the_end(selection):
        def change(_, x):
            return x * (1 - x.sum() - selection * np.roll(x, -1))

        return solve_ivp(change, (0, 8), [0.35, 0.2, 0.2], rtol=1e-9).y[0, -1]

    start = {"rock": 0.35, "paper": 0.2, "scissors": 0.2}
    options = {"neighborhood": "global", "size": 100, "time": 8, "replicates": REPLICATES, "frames": 0, "seed": 1}
    result = ecotone.run("rock-paper-scissors", initial=start, parameters={"exchange": 0.2}, **options)
    assert_mean(result["cover"].values[:, -1, 1], rock_at_the_end(1), rock_at_the_end(WRONG))


@pytest.mark.parametrize(
    ("model", "holds"),
    [
        *(
            pytest.param(model, rests_at_its_equilibrium, marks=[pytest.mark.long] if "thinned" in model else [])
            for model in TABLE
        ),
        *(pytest.param(model, turns_at_its_threshold, marks=pytest.mark.long) for model in TABLE),
    ],
)
def test_the_mixed_lattice_has_it_and_a_wrong_rate_does_not(model, holds):
    assert holds(model, 1)
    assert not holds(model, WRONG)


class Construct(NamedTuple):
    """A model whose transitions use the parameter `rate`, and the cover of its second state once it is mixed."""

    transitions: list[ecotone.Transition]
    rate: float
    expected: float
    options: dict


CONSTRUCTS = {
    # Dimers land on two empty cells and leave one by one: 2 r (1 - p)² = p.
    "two cells, global": Construct(
        [ecotone.Transition(("a", "a"), ("b", "b"), "rate"), ecotone.Transition("b", "a", 1)],
        1,
        0.5,
        {"neighborhood": "global", "size": 64, "time": 12},
    ),
    # At p = 1/2, one cell in 16 has no b among its four neighbors: r (1 - p) 15/16 = p. At the mean count, none has.
    "count, stirred": Construct(
        [ecotone.Transition("a", "b", "rate * (count(b) >= 1)"), ecotone.Transition("b", "a", 1)],
        16 / 15,
        0.5,
        {"parameters": {"stirring": 150}, "size": 32, "time": 12, "burn_in": 1},
    ),
}


@pytest.mark.parametrize("row", CONSTRUCTS.values(), ids=CONSTRUCTS)
def test_a_mixed_construct_rests_where_its_equations_do_and_a_wrong_rate_does_not(row):
    def rests(factor):
        rate = ecotone.Parameter("rate", row.rate * factor)
        model = ecotone.Model(states=("a", "b"), transitions=row.transitions, parameters=[rate], initial={"b": 0.5})
        result = ecotone.compare(model, replicates=REPLICATES, frames=0, seed=1, **row.options).sel(state="b")
        assert (result["mean_field_mean"].item() == pytest.approx(row.expected, abs=1e-6)) == (factor == 1)
        means = result["mean_cover"].values
        return abs(means.mean() - row.expected) < MARGIN * stats.sem(means)

    assert rests(1)
    assert not rests(WRONG)


class Timed(NamedTuple):
    """Rules that use the parameter `rate`, at 1, and what else the run has."""

    rules: tuple[str, ...]
    options: dict


SPREADS = ("a>b: 3 * rate * near(b)", "b>a: 1")
RAINED_ON = ("a>b: 3 * rate * exp(rain) * near(b)", "b>a: 1")
TIMED = {
    "time": Timed(("a>b: 3 * rate * (1 + sin(2 * pi * time)) * near(b)", "b>a: 1 + 30 * (time % 1 < 0.02)"), {}),
    "a table": Timed(RAINED_ON, {"drivers": {"rain": {"time": [0, 0.7, 1], "values": [0, -2, 1], "repeat": True}}}),
    "noise": Timed(RAINED_ON, {"drivers": {"rain": {"source": "noise:1", "sd": 0.5}}}),
    "convert at a place": Timed(SPREADS, {"events": ["convert:to=a,share=0.9,every=0.25,x=20,y=20,radius=20"]}),
    "a conditional set": Timed(
        ("a>b: 3 * rate * near(b)", "b>a: loss"),
        {"events": [{"kind": "set", "every": 2, "when": "b > 0.55", "parameter": "loss", "value": 1.5}]},
    ),
    "a burn": Timed(SPREADS, {"events": ["burn:time=0.5,every=1,x=20,y=20,radius=25"]}),
    "age": Timed(("a>b: 3 * rate * near(b)", "b>a: 0.5 * age + 5 * (age > 0.8)"), {}),
    "age, fire and two cells": Timed(
        ("b,a>b,b: 6 * rate * (age > 0.2)", "b>a: age"),
        {"parameters": {"fire.regime": "periodic", "fire.interval": 1.1, "fire.survival": 0.5}},
    ),
    "age in an automaton": Timed(
        ("a>b: 3 * rate * near(b)", "b>a: 4 * (age >= 0.6)"),
        {"engine": "synchronous", "dt": 0.2, "events": ["convert:to=b,share=0.2,time=0.3,every=0.7"]},
    ),
}


@pytest.mark.parametrize("name", quick_ones(list(TIMED), "a table"))
def test_the_mixed_lattice_follows_its_timed_equations_and_not_those_of_a_wrong_rate(name):
    rules, options = TIMED[name]
    own = {"loss": 1.0} if "set" in name else {}
    options = options | {"neighborhood": "global", "size": 64, "time": 4, "burn_in": 1, "samples": 9, "seed": 1}

    def compared(rate):
        model = declare(*rules, drivers=list(options.get("drivers", ())), rate=rate, **own)
        return ecotone.compare(model, initial={"b": 0.3}, replicates=REPLICATES, frames=0, **options).sel(state="b")

    right, wrong = compared(1.0), compared(WRONG)
    means = right["mean_cover"].values
    if name == "noise":  # The equations meet each replicate's own, so only the scatter about them is left.
        scatter = (wrong["mean_cover"].values - means).std() / np.sqrt(2)
        means = means.mean() + (means - means.mean()) * scatter / means.std()
    assert_mean(means, right["mean_field_mean"].item(), wrong["mean_field_mean"].item())


TIMED_COUNTS = {
    "a table": {"drivers": {"K": {"time": [0, 0.7, 1], "values": [1, 4, 2], "repeat": True, "between": "linear"}}},
    "events": {
        "events": ["convert:from=predator,share=0.5,every=1,radius=1", "add:time=2,to=prey,count=20000,x=0,y=0"]
    },
}


@pytest.mark.parametrize("options", TIMED_COUNTS.values(), ids=TIMED_COUNTS)
def test_mixed_counts_follow_their_timed_equations_and_not_those_of_a_wrong_rate(options):
    def compared(attack, replicates):
        parameters = {"attack": attack, "prey_movement": 2, "capacity": 1e4}
        mixed = {"neighborhood": "global", "size": 3, "time": 4, "engine": "synchronous", "dt": 0.02, "seed": 1}
        result = ecotone.compare("predator-prey", parameters=parameters, replicates=replicates, **mixed, **options)
        return result.sel(state="predator")

    right, wrong = compared(1, REPLICATES), compared(WRONG, 1)
    assert_mean(right["mean_cover"], right["mean_field_mean"].item(), wrong["mean_field_mean"].item())


def test_the_numbers_for_arid_vegetation_solve_its_equations():
    plant = np.linspace(0, 1, 2_000_001)
    mortality = (1 - plant) * (0.4 - 0.2 * plant) / (1 + 0.1 / (0.01 + 0.9 * plant))
    row, fold = TABLE["arid-vegetation"], mortality.argmax()
    assert mortality[fold] == pytest.approx(row.threshold.value, abs=1e-6)
    assert plant[fold] == pytest.approx(row.threshold.options["initial"]["plant"], abs=1e-4)
    assert np.interp(-0.05, -mortality[fold:], plant[fold:]) == pytest.approx(row.expected, abs=1e-6)
