"""Cell models with time, drivers, ages, movement and events, as a user declares and runs them."""

import math

import networkx
import numpy as np
import pytest
from scipy import stats

import ecotone
from ecotone import InputError
from ecotone._kinds.registry import set_up
from ecotone._scenario.request import read
from tests.building import declare, starting_from, write_tiff
from tests.checks import assert_mean

STILL = declare("a>b: 0", states="abc")
RECORD = {"time": [0, 1, 2], "values": [1, 3, 0]}


def last_covers(model, state="b", replicates=12, **options):
    result = ecotone.run(model, replicates=replicates, seed=1, frames=0, samples=2, threads=1, **options)
    return result["cover"].sel(state=state).values[:, -1]


def test_a_seasonal_rate_gives_the_answer_of_its_linear_equation():
    model = declare("a>b: 1 + sin(2 * pi * time)", "b>a: 1")
    assert_mean(last_covers(model, size=300, time=2.25), 0.516006, 0.52)


def test_a_rate_that_rises_with_age_gives_the_cover_of_a_renewal_process():
    assert_mean(last_covers(declare("a>b: 2 * age", "b>a: 1"), "a", size=160, time=8), 0.469841, 0.48)


@pytest.mark.parametrize(
    ("space", "time", "right"),
    [
        ({"size": 40_000, "dimensions": 1}, 1, 0.717546),
        ({"size": 40_000, "dimensions": 1}, 60, 0.864665),
        ({"size": 200}, 90, 0.90682),
    ],
)
def test_dimers_fill_what_flory_and_gan_and_wang_found(space, time, right):
    assert_mean(last_covers(declare("a,a>b,b: 1"), time=time, **space), right, right + 0.008, uncertainty=5e-6)


def test_rates_far_apart_stay_cheap_and_right_when_the_fast_one_changes_with_time():
    """Its bound is 2e8 for each cell, so attempts at that rate would never end. No c is there to let it act."""
    model = declare("a>b: (1 + sin(2 * pi * time)) * (1 + 1e8 * near(c))", "b>a: 1", states="abc")
    assert_mean(last_covers(model, size=100, time=2.25), 0.516006, 0.53)


def test_a_jammed_landscape_ends_its_run():
    result = ecotone.run(declare("a,a>b,b: 1"), size=30, time=1e9, seed=1)
    assert result["end_reason"].item() == "absorbed"


@pytest.mark.parametrize(("between", "dose"), [("step", 4), ("linear", 3.5)])
@pytest.mark.parametrize("engine", [{}, {"engine": "synchronous", "dt": 0.01}])
def test_a_driver_takes_the_place_of_its_parameter(between, dose, engine):
    model, drivers = declare("a>b: rain / 4", rain=50), {"rain": RECORD | {"between": between}}
    found = last_covers(model, "a", size=80, time=2, drivers=drivers, **engine)
    assert_mean(found, math.exp(-dose / 4), math.exp(-1.08 * dose / 4), uncertainty=0.002 if engine else 0)


def test_noise_has_its_mean_spread_and_memory_and_each_replicate_its_own():
    drivers = {"mortality": {"source": "noise:2", "mean": 5, "sd": 0.5}}
    forcing = set_up(read("run", "levins", {"drivers": drivers, "size": 4})).forcing
    seeds = np.random.SeedSequence(1).spawn(3000)
    first, then = np.array([[*forcing.of(seed).at(np.array([25.05, 27.05])).values()][1] for seed in seeds]).T - 5
    assert_mean(first, 0, 0.08)
    assert_mean(first**2, 0.25, 0.3)
    assert_mean(first * then / 0.25, math.exp(-1), math.exp(-0.6))
    assert stats.normaltest(then).pvalue > 1e-4


def test_a_replicate_feels_the_noise_that_its_result_shows():
    drivers = {"rain": {"source": "noise:1", "sd": 0.7}}
    model = declare("a>b: exp(rain) / 2", drivers=["rain"])
    result = ecotone.run(model, size=60, time=2, samples=2001, replicates=12, drivers=drivers, seed=1, frames=0)
    doses = np.exp(result["driver_rain"].values[:, :-1]).mean(axis=1)
    assert doses.std() > 0.2
    assert_mean(-np.log(result["cover"].values[:, -1, 0]) / doses, 1, 1.05, uncertainty=0.003)


def test_a_count_is_whole_in_any_even_neighborhood():
    """Twelve neighbors: k / 12 * 12 is not always k in floating point."""
    start = np.random.default_rng(1).integers(2, size=(20, 20))
    steps = [(down, across) for down in range(-2, 3) for across in range(-2, 3) if 0 < down**2 + across**2 <= 4]
    counts = sum(np.roll(start, step, (0, 1)) for step in steps)
    options = {"neighborhood": "radius:2", "boundary": "periodic", "engine": "synchronous", "dt": 1, "time": 1}
    result = ecotone.run(declare("a>b: count(b) == 7"), **options, **starting_from(start))
    assert (result["cells"].values[0, 0] == start | (counts == 7)).all()


def test_an_automaton_ages_by_whole_steps():
    model = declare("a>b: 10 * (age >= 0.3)", "b>a: 10")
    result = ecotone.run(model, size=3, engine="synchronous", dt=0.1, time=1, samples=11)
    assert result["cover"].values[0, :, 1].tolist() == [0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0]


@pytest.mark.parametrize("coupling", ["share", "sum"])
def test_two_cells_change_along_the_links_of_a_network(coupling):
    """Separate pairs and stars. A hub draws each of its three leaves at a third of its rate, unless links add up."""
    graph = networkx.disjoint_union_all([networkx.star_graph(3)] * 2000)
    networkx.set_node_attributes(
        graph, {node: "aacc"[node % 4].replace("a", "ab"[node % 4 == 0]) for node in graph}, "state"
    )
    model = declare("b,a>c,c: count(c) / 2", states="abc")
    rate = 1 / 3 if coupling == "share" else 1
    assert_mean(
        4 * last_covers(model, network=graph, coupling=coupling, time=1), math.exp(-rate), math.exp(-1.1 * rate)
    )


@pytest.mark.parametrize("name", ["time", "age", "count", "pi", "sin"])
def test_a_models_own_name_goes_before_a_word_of_the_language(name, tmp_path):
    options = {"size": 20, "time": 2, "seed": 1, "initial": {"b": 0.5}}
    expected = ecotone.run(declare("a>b: 2 * near(b)", "b>a: 1"), **options)["cover"]
    assert ecotone.run(declare(f"a>b: {name} * near(b)", "b>a: 1", **{name: 2}), **options)["cover"].equals(expected)
    rules = f'[{{from = "a", to = "b", rate = "{name} * near(b)"}}, {{from = "b", to = "a", rate = "1"}}]'
    (path := tmp_path / "a.toml").write_text(
        f'[model]\nstates = ["a", "b"]\ntransitions = {rules}\n[parameters]\n{name} = 2'
    )
    assert ecotone.run(path, **options)["cover"].equals(expected)


@pytest.mark.parametrize("name", ["time", "age", "count", "pi"])
def test_its_equations_and_its_layers_keep_such_a_name_too(name):
    plain, named = (declare(f"a>b: {each} * near(b)", "b>a: 1", **{each: 2}) for each in ("c", name))
    options = {"size": 8, "time": 2, "seed": 1, "initial": {"b": 0.5}}
    for part in ("mean_field", "pair"):
        assert ecotone.compare(named, **options)[part].equals(ecotone.compare(plain, **options)[part])
    assert [each.value for each in ecotone.analyze(named, vary={name: (0.5, 2)}).diagram.bifurcations] == [
        pytest.approx(1)
    ]
    layered = ecotone.run(named, layers={name: np.full((8, 8), 2.0)}, boundary="periodic", **options)
    assert layered["cover"].equals(
        ecotone.run(plain, layers={"c": np.full((8, 8), 2.0)}, boundary="periodic", **options)["cover"]
    )


def test_an_event_converts_its_share_of_its_place_at_its_times():
    events = ["convert:time=1,every=1,until=2,from=a,to=b,share=0.3,x=20,y=70,radius=15", "convert:time=3,from=b,to=c"]
    result = ecotone.run(STILL, size=80, time=4, frames=5, replicates=20, events=events, seed=1)
    cells, (rows, columns) = result["cells"].values, np.ogrid[:80, :80]
    inside = np.hypot(np.minimum(abs(rows - 9), 80 - abs(rows - 9)), columns - 20) <= 15
    assert not cells[:, 0].any() and not cells[..., ~inside].any()
    assert_mean(cells[:, 1, inside].mean(axis=1), 0.3, 0.33)
    assert_mean(cells[:, 2, inside].mean(axis=1), 0.51, 0.55)
    assert (cells[:, 4] == 2 * cells[:, 2]).all()


def test_a_condition_is_tested_each_time_that_its_event_is_due():
    event = {"kind": "convert", "every": 0.125, "to": "a", "when": "cover(b) > limit"}
    model = declare("a>b: 1", limit=0.3)
    result = ecotone.run(model, size=200, time=1.25, samples=11, events=event, seed=1)
    assert np.flatnonzero(result["cover"].values[0, :, 1] == 0).tolist() == [0, 3, 6, 9]


@pytest.mark.parametrize("engine", [{}, {"engine": "synchronous", "dt": 0.01}])
def test_a_parameter_that_is_set_wakes_a_rule_that_needs_neighbors_and_ages(engine):
    """Until then nothing can happen, and no rule reads a neighbor. The ages count from the start all the same."""
    model = declare("a>b: k * age * (near(a) + near(b))", k=0)
    found = last_covers(model, "a", size=60, time=2, events="set:time=1,parameter=k,value=0.5", **engine)
    assert_mean(found, math.exp(-0.75), math.exp(-0.85), uncertainty=0.002 if engine else 0)


@pytest.mark.parametrize("reset", ["convert:time=1,from=b,to=a", "burn:time=1"])
def test_a_cell_that_an_event_changes_is_born_anew(reset):
    model = declare("a>c: 1000 * (age > 1.5)", states="abc")
    result = ecotone.run(model, time=2, events=reset, seed=1, **starting_from([[0, 1, 0, 1]], "abc"))
    assert result["cells"].values.ravel().tolist() == [2, 0, 2, 0]


def test_a_burn_takes_its_own_cells_unless_something_is_flammable(tmp_path):
    ground = np.ones((9, 9), np.uint8)
    ground[:, 6] = 0
    options = {"landscape": write_tiff(tmp_path / "a.tif", ground), "classes": {0: "a", 1: "b"}, "time": 1}
    options["events"] = "burn:time=1,x=575,y=8865,radius=30m"
    confined = ecotone.run(STILL, **options)
    assert np.argwhere(confined["cells"].values[0, 0] < ground).tolist() == [[3, 2], [4, 1], [4, 2], [4, 3], [5, 2]]
    spread = ecotone.run(STILL, **options, parameters={"fire.flammability.b": 1})
    assert spread["fire_size"].values.tolist() == [54]
    for result in (confined, spread):
        ecotone.save(result, tmp_path / "a.nc")
        assert ecotone.run(tmp_path / "a.nc")["cells"].equals(result["cells"])


def test_an_event_can_change_how_often_fire_comes():
    fire = {"fire.regime": "periodic", "fire.interval": 1, "fire.survival": 0.9}
    events = "set:time=3,parameter=fire.interval,value=4"
    result = ecotone.run("levins", size=30, time=12, parameters=fire, events=events, seed=1)
    assert result["fire_time"].values.tolist() == [1, 2, 3, 4, 8, 12]


EVERYTHING = {
    "drivers": {"rain": RECORD | {"repeat": True}, "mood": {"source": "noise:0.5", "sd": 0.3}},
    "events": [
        "convert:time=0.5,every=1,to=a,share=0.2,when=cover(b) > 0.2",
        "set:time=2,parameter=hop,value=3",
        "burn:time=3,every=2,x=9,y=9,radius=5",
    ],
    "initial": {"b": 0.5},
}
MOVER = declare(
    "a>b: (1 + rain) * exp(mood) * near(b)",
    "b>a: age * (1 + cos(time)) / 2",
    "b,a>a,b @ wide: hop",
    hop=0,
    wide="radius:2",
    drivers=["rain", "mood"],
)


def test_a_run_with_all_of_it_does_not_depend_on_how_or_how_long_it_is_looked_at():
    runs = [ecotone.run(MOVER, size=40, time=6, seed=1, samples=each, frames=each, **EVERYTHING) for each in (2, 37)]
    assert (runs[0]["cells"].values[:, -1] == runs[1]["cells"].values[:, -1]).all()
    longer = ecotone.run(MOVER, size=40, time=12, seed=1, frames=3, **EVERYTHING)
    assert (runs[0]["cells"].values[:, -1] == longer["cells"].values[:, 1]).all()
    assert 0.05 < runs[0]["cover"].values[0, -1, 1] < 0.95


MISTAKES = {
    "the driver mortality ends at time 3, but the run goes on to 5.*repeat": {"drivers": {"mortality": RECORD}},
    "begins at time 1.*Give it a value for time 0": {"drivers": {"mortality": {"time": [1, 9], "values": [1, 1]}}},
    r"where mortality = -0.5.*cannot be negative.*max\(0": {
        "drivers": {"mortality": {"time": [0, 2, 2.01, 9], "values": [1, -0.5, 1, 1]}}
    },
    r"at time .*where mortality = -.*cannot be negative": {"drivers": {"mortality": "noise:0.1"}},
    "no rate uses rain": {"drivers": {"rain": "noise:1"}},
    "the point 70, 3 is off the map, where x runs from 0 to 8.*Move it": {"events": "convert:to=empty,x=70,y=3"},
    "event 1 .set.*mortality.*at least 0|cannot be negative": {"events": "set:time=1,parameter=mortality,value=-1"},
    "fire.interval cannot change": {"events": "set:time=1,parameter=fire.interval,value=0.5"},
    "it needs to, the state": {"events": "convert:from=occupied"},
    r"near\(empty\) differs from cell to cell": {"events": "burn:when=near(empty) > 0.5"},
    "no meaning for levins, whose events are": {"events": "outbreak:time=1"},
    "radius is in meters": {"events": "burn:radius=30m"},
}
BAD_RULES = {
    r"at time (0|1|2|3|4)\.[5-9].*cannot be negative": ("a>b: 0.5 + sin(2 * pi * time)", {}),
    "where age = [45].*cannot be negative": ("a>b: 1 - age / 4", {}),
    "must be finite": ("a>b: 1 / time", {}),
    r"equal weight, but exponential:2 weighs.*Write near\(b\)": ("a>b: count(b)", {"neighborhood": "exponential:2"}),
    "needs a finite neighborhood": ("a>b: count(b)", {"neighborhood": "global"}),
    "changes two cells.*exact engine": ("a,b>b,a: 1", {"engine": "synchronous"}),
    r'layers=\["soil"\]': ("a>b: soil", {}),
    r'layers=\["slope"\]': ("a>b: 1", {"layers": {"slope": "random"}}),
    "the time's own": ("a>b: time", {"drivers": {"time": "noise:1"}}),
    "one state on each side, or a list of two": ("a,b>b: 1", {}),
    "compare with": ("a>b: near(b) = 1", {}),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_in_a_driver_or_an_event_gets_its_cause(message):
    with pytest.raises(InputError, match=message):
        ecotone.run("levins", size=8, time=5, seed=1, **MISTAKES[message])


@pytest.mark.parametrize("message", BAD_RULES)
def test_a_mistake_in_a_rule_gets_its_cause(message):
    rule, options = BAD_RULES[message]
    with pytest.raises(InputError, match=message):
        ecotone.run(declare(rule), size=8, time=5, seed=1, **options)


@pytest.mark.parametrize(
    "rate", ["1 - time / 5", "1 + time - age", "0.01 * exp(age)", "sin(time) ** 2 - sin(time) * near(b) + 0.25"]
)
def test_a_rate_need_be_valid_only_where_the_run_can_take_it(rate):
    time = 1000 if "exp" in rate else 5
    assert ecotone.run(declare(f"a>b: {rate}", "b>a: 1"), size=4, time=time, seed=1)["cover"].values[0, :, 1].any()
