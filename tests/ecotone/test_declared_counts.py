"""Models of counts that a user declares: nonlinear rates, time, drivers and events."""

import itertools
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from scipy import integrate, stats

import ecotone
from ecotone import CountModel, InputError, Parameter, Process
from ecotone._scenario import counts
from ecotone._scenario.request import read
from ecotone._studies.live.run import LiveRun
from tests.checks import assert_law, assert_mean

PREDATION = """
[model]
kind = "counts"
states = ["prey", "predator"]
processes = [
    { birth = "prey", rate = "1" },
    { death = "prey", rate = "prey / K" },
    { convert = "prey", to = "predator", rate = "predator / (1 + prey)" },
    { death = "predator", rate = "0.5" },
    { hop = "predator", rate = "2" },
    { arrive = "prey", rate = "0" },
]
[parameters]
K = 2.5
"""
LEAPS = pytest.param({"engine": "synchronous", "dt": 0.004}, marks=pytest.mark.long)
ENGINES = pytest.mark.parametrize("engine", [{"engine": "exact"}, LEAPS], ids=["exact", "leaps"])
RAMP = {"time": [0, 0.4, 3], "values": [0, 2, 0.7], "between": "linear"}
NOISE = {"source": "noise:1", "mean": 1, "sd": 0.15}


def alone(**rates):
    """A model of one state."""
    names = {"drivers": ["rain"]} if any("rain" in str(rate) for rate in rates.values()) else {}
    return CountModel(
        states=["n"], processes=[Process(**{key: "n"}, rate=rate) for key, rate in rates.items()], **names
    )


def law_of(states, mean, moves, time):
    """The master equation of one cell, from Poisson counts. `moves` gives each step's rate from the counts."""
    states = np.array(list(states))
    index = {tuple(state): number for number, state in enumerate(states.tolist())}
    ends = {
        step: np.array([index.get(tuple(each), -1) for each in (states + step).tolist()])
        for step in moves(0, *states.T)
    }

    def change(now, chances):
        found = np.zeros(len(chances))
        for step, rates in moves(now, *states.T).items():
            flows = rates * chances * (ends[step] >= 0)
            found += np.bincount(ends[step] % len(chances), flows, len(chances)) - flows
        return found

    start = stats.poisson.pmf(states, mean).prod(axis=1)
    solved = integrate.solve_ivp(change, (0, time), start, rtol=1e-7, atol=1e-11, max_step=0.02)
    return dict(zip(index, solved.y[:, -1], strict=True))


def cells_of(result):
    counts = result["counts"].values[:, -1]
    return list(map(tuple, np.moveaxis(counts, 1, -1).reshape(-1, counts.shape[1]).tolist()))


@pytest.fixture
def predation(folder):
    Path("predation.toml").write_text(PREDATION, "utf-8")
    return "predation.toml"


@pytest.mark.slow
def test_predator_and_prey_rest_where_rosenzweig_and_macarthur_say_and_cycle_from_a_hopf_point(predation):
    found = ecotone.analyze(predation, vary={"K": (2, 3.2)})
    assert [list(each.state.values()) for each in found.equilibria if each.stable] == [pytest.approx([1, 1.2])]
    assert [(each.kind, each.value) for each in found.diagram.bifurcations] == [("hopf", pytest.approx(3))]


def test_the_built_in_predator_and_prey_is_that_declaration(predation):
    own, built_in = (ecotone.run(each, size=4, time=3, seed=1) for each in (predation, "predator-prey"))
    assert (own["counts"] == built_in["counts"]).all()


@ENGINES
def test_nonlinear_rates_and_stages_follow_the_master_equation(engine):
    def law(factor):
        def moves(_, young, adult):
            x, y = young / 2, adult / 2
            grow = factor * 3 * young * (x < 1.5) / (1 + y**2)
            return {(1, 0): adult * np.exp(-x), (-1, 1): grow, (0, -1): adult * np.sqrt(y), (-1, 0): 0.2 * young}

        return law_of(itertools.product(range(14), range(12)), 1, moves, 0.6)

    model = CountModel(
        states=["young", "adult"],
        parameters=[Parameter("capacity", 2)],
        processes=[
            Process(birth="adult", to="young", rate="exp(-young)"),
            Process(convert="young", to="adult", rate="3 * (young < 1.5) / (1 + adult**2)"),
            Process(death="adult", rate="sqrt(adult)"),
            Process(death="young", rate=0.2),
        ],
        initial={"young": 0.5, "adult": 0.5},
    )
    result = ecotone.run(model, size=200, time=0.6, seed=1, **engine)
    assert_law(cells_of(result), law(1), law(1.15))
    assert result["species"].values.tolist() == ["young and adult"]


@ENGINES
def test_rates_that_change_in_time_follow_the_master_equation(engine):
    def law(factor):
        def moves(time, n):
            rain, inflow = np.interp(time, RAMP["time"], RAMP["values"]), 3 * np.cos(5 * time)
            births = factor * n * 2 * np.sin(4 * time + n) ** 2 + max(inflow, 0)
            return {(1,): births, (-1,): n * (rain * n / (1 + n) + (time > 0.5)) + max(-inflow, 0)}

        return law_of(zip(range(40)), 1, moves, 0.8)

    model = alone(
        birth="2 * sin(4 * time + n)**2", death="rain * n / (1 + n) + (time > 0.5)", arrive="3 * cos(5 * time)"
    )
    options = {"parameters": {"capacity": 1}, "drivers": {"rain": RAMP}, "time": 0.8, "seed": 1, **engine}
    assert_law(cells_of(ecotone.run(model, size=170, **options)), law(1), law(1.1))


@pytest.mark.long
def test_one_cell_follows_it_too_though_its_windows_are_long_and_many_offers_are_turned_down():
    def law(factor):
        def moves(time, n):
            return {(1,): 4 * (1 + np.sin(9 * time)) + 0 * n, (-1,): factor * n * 3 * np.sin(3 * time * n) ** 2}

        return law_of(zip(range(25)), 0, moves, 1)

    model = alone(arrive="4 * (1 + sin(9 * time))", death="3 * sin(3 * time * n)**2")
    options = {"parameters": {"capacity": 1}, "initial": {"n": 0}, "engine": "exact", "samples": 2, "seed": 1}
    assert_law(cells_of(ecotone.run(model, size=1, time=1, replicates=2500, **options)), law(1), law(1.25))


SEASONS = {
    "(time % 0.5 < 0.01) * 20": lambda t: 20.0 * (t % 0.5 < 0.01),
    "9 * exp(-((time - 1.3) / 0.05)**2)": lambda t: 9 * np.exp(-(((t - 1.3) / 0.05) ** 2)),
    "0.3 + 0.3 * cos(60 * time)": lambda t: 0.3 + 0.3 * np.cos(60 * t),
    "abs(tanh(time - 1)**3) + min(time, 0.2) / (time - 3)**2": lambda t: (
        abs(np.tanh(t - 1)) ** 3 + np.minimum(t, 0.2) / (t - 3) ** 2
    ),
    "0.2**time + log(1 + time**0.5) * (time <= 1) + (time == 1)": lambda t: 0.2**t + np.log(1 + t**0.5) * (t <= 1),
}


@pytest.mark.parametrize("rate", SEASONS)
def test_single_events_leaps_and_equations_miss_no_season(rate):
    times = (np.arange(200_000) + 0.5) / 100_000
    survival = math.exp(-2 * SEASONS[rate](times).mean())
    options = {"size": 1, "time": 2, "samples": 2, "frames": 0, "seed": 1}
    singly = ecotone.run(alone(death=rate), parameters={"capacity": 5000}, replicates=20, engine="exact", **options)
    assert_mean(singly["cover"][:, -1, 0], survival, survival**1.08)
    leaping = ecotone.compare(alone(death=rate), parameters={"capacity": 1e12}, **options)
    assert leaping["cover"][0, -1, 0] == pytest.approx(survival, rel=2e-3)
    assert leaping["mean_field"][-1, 0] == pytest.approx(survival, rel=1e-4)


def test_a_longer_run_begins_as_a_shorter_one():
    model, options = alone(birth="rain * (1 + sin(time))", death="n"), {"size": 2, "engine": "exact", "seed": 1}
    short, long = (ecotone.run(model, drivers={"rain": NOISE}, time=end, samples=end + 1, **options) for end in (3, 7))
    assert np.array_equal(short["cover"], long["cover"][:, :4])


def test_a_leap_does_not_step_over_a_drivers_jump():
    rain = {"time": [0, 0.33, 0.34, 5], "values": [0, 1, 0, 0]}
    options = {"size": 1, "time": 2, "engine": "synchronous", "dt": 0.4, "parameters": {"capacity": 1e12}}
    result = ecotone.run(alone(death="rain"), drivers={"rain": rain}, seed=1, **options)
    assert result["cover"][0, -1, 0] == pytest.approx(math.exp(-0.01), rel=1e-5)


def test_a_leap_of_a_given_length_may_fill_an_empty_state():
    process = Process(convert="a", to="b", rate="1 / (a + b)")
    model = CountModel(states=["a", "b"], processes=[process], initial={"a": 1})
    result = ecotone.run(model, size=1, parameters={"capacity": 1e12}, time=1, engine="synchronous", dt=0.01, seed=1)
    assert result["cover"][0, -1, 0] == pytest.approx(1 / math.e, rel=1e-4)


def test_events_do_what_they_say_to_individuals_and_to_their_equations():
    model = CountModel(
        states=["a", "b"],
        parameters=[Parameter("loss", 0), Parameter("capacity", 1e4)],
        processes=[Process(death="b", rate="loss")],
        initial={"a": 1},
    )
    events = [
        "convert:time=0,from=a,to=b,share=0.4,x=0.5,y=0.5",
        "add:time=1,to=b,count=5000,x=1.5,y=0.5",
        "convert:every=0.25,from=a,share=0.1,when=a > 0.6",
        "burn:time=2,mortality=0.3",
        "set:time=2.5,parameter=loss,value=2",
    ]
    options = {"layers": {"firebreak": np.array([[0, 1]])}, "events": events, "time": 3, "replicates": 30, "seed": 1}
    result = ecotone.compare(model, **options)
    expected = np.array([[0.6 * 0.7, 1], [0.4 * 0.7, 0.5]]) * [[0.9**3], [1 / math.e]]
    assert np.allclose(result["mean_field_map"][:, 0], expected, rtol=1e-5)
    for found, density in zip(result["counts"].values.reshape(30, -1).T / 1e4, expected.ravel(), strict=True):
        assert_mean(found, density, 1.05 * density)


def test_each_replicates_equations_meet_its_own_noise_and_events():
    events = ["convert:every=2,from=predator,share=0.3,radius=1,when=predator > 0.9", "burn:time=3,x=0,y=0"]
    options = {"size": 3, "time": 6, "parameters": {"capacity": 1e9}, "drivers": {"attack": NOISE}, "events": events}
    result = ecotone.compare("predator-prey", replicates=2, samples=4, seed=1, **options)
    assert np.allclose(result["cover"].mean("replicate"), result["mean_field"], rtol=3e-3)
    assert not np.allclose(*result["cover"].values, rtol=0.015)
    assert np.allclose(result["counts"][0, -1] / 1e9, result["mean_field_map"], rtol=5e-3)


def test_single_events_leaps_and_equations_rest_on_a_switch_that_a_layer_places():
    model = CountModel(
        states=["n"],
        layers=["limit"],
        processes=[Process(birth="n", rate=1), Process(death="n", rate="3 * (n > 2 * limit)")],
    )
    result = ecotone.compare(model, layers={"limit": np.array([[1, 2]])}, time=5, engine="exact", seed=1)
    assert np.allclose(result["mean_field_map"], [2, 4], rtol=1e-3)
    assert np.allclose(result["counts"] / 100, [2, 4], rtol=0.05)
    leaping = ecotone.run(model, layers={"limit": np.array([[1, 2]])}, time=5, parameters={"capacity": 1e9}, seed=1)
    assert np.allclose(leaping["cover"][0, 100:], 3, rtol=0.005)


@pytest.mark.parametrize(("name", "options"), [("competition", {"size": 3}), ("refuge", {"dimensions": 1})])
def test_a_user_can_write_a_built_in_model(name, options, folder):
    model, changes = (
        ecotone.models(name),
        {"speed": 0.7, "amplitude": 0.3, "pulse_width": 2.5} if name == "refuge" else {},
    )
    entries = {"model": counts.describe(model) | {"name": "own"}, "parameters": model.values, "initial": model.initial}
    Path("own.toml").write_text(tomli_w.dumps(entries), "utf-8")
    own, built_in = (ecotone.run(each, parameters=changes, time=1, seed=1, **options) for each in ("own.toml", name))
    assert (own["counts"] == built_in["counts"]).all()


def test_a_users_own_names_mean_only_what_the_rates_say(folder):
    names = ["length", "cell_size", "speed", "dimensions", "time", "pi", "age"]
    parameters = [Parameter(name, 0.1) for name in names]
    model = CountModel(
        name="refuge", states=["n"], parameters=parameters, processes=[Process(death="n", rate=" + ".join(names))]
    )
    result = ecotone.compare(
        model, layers={"speed": np.full((2, 3), 0.4)}, events="set:parameter=length,value=0.1", time=1
    )
    assert result["mean_field"][-1, 0] == pytest.approx(1 / math.e, rel=1e-4)
    assert tomllib.loads(result.attrs["scenario"])["parameters"] == dict.fromkeys(names, 0.1) | {"capacity": 100}


@pytest.mark.slow
def test_a_declared_model_travels_with_its_result_and_through_a_sweep(folder):
    model = alone(birth="rain", death="n**2", hop=1)
    options = {"size": 3, "time": 2, "drivers": {"rain": NOISE}, "events": "add:time=1,to=n", "seed": 1}
    first = ecotone.run(model, out="first.nc", **options)
    assert (ecotone.run("first.nc")["counts"] == first["counts"]).all()
    swept = ecotone.sweep(model, vary={"capacity": [10, 1000]}, solve=["lattice", "mean-field"], workers=1, **options)
    assert swept.attrs["failed"] == 0


def test_a_live_run_keeps_its_noise_and_its_agenda_when_it_is_changed():
    events = ["set:time=1,parameter=mortality,value=0.2", "convert:every=1,from=prey,share=0.2"]
    options = {"size": 1, "parameters": {"capacity": 1e10}, "drivers": {"attack": NOISE}, "events": events, "seed": 1}
    runs = [LiveRun(read("view", "predator-prey", options | {"time": 4})) for _ in range(2)]
    runs[1].advance(2)
    runs[1].change({"predator_movement": 1})
    runs[1].write(runs[1].maps)
    for run in runs:
        run.advance(5)
    assert np.allclose(runs[0].cover, runs[1].cover, rtol=2e-3)
    assert runs[1].replicate.agenda.happened.tolist() == [1, 6]


@pytest.mark.slow
def test_analyze_holds_a_driver_at_its_mean_and_says_so():
    drivers = {"K": {"time": [0, 3], "values": [1, 4], "repeat": True}}
    found = ecotone.analyze("predator-prey", drivers=drivers, time=60)
    assert [list(each.state.values()) for each in found.equilibria if each.stable] == [pytest.approx([1, 1.2])]
    assert "K = 2.5" in " ".join(found.caveats)
    with pytest.raises(InputError, match="neither equilibria nor seasons"):
        ecotone.analyze(alone(birth="1 + time", death="n"))


@pytest.mark.long
def test_analyze_finds_the_course_that_repeats_under_seasons():
    """Over a period, the mean of the growth rate for each individual must be 0."""
    found = ecotone.analyze(alone(birth="3 * (time % 2 < 0.5) + 0.5 * (1 + sin(pi * time))", death="n"))
    assert found.quantities["mean.n"] == pytest.approx(1.25, rel=1e-3)


@pytest.mark.long
def test_a_seasonal_population_persists_where_its_mean_growth_outdoes_the_harvest():
    model = CountModel(
        states=["n"],
        parameters=[Parameter("growth", 2), Parameter("capacity", 1000)],
        processes=[
            Process(birth="n", rate="growth * (1 + sin(2 * pi * time))"),
            Process(death="n", rate="1 + n"),
            Process(hop="n", rate=1),
        ],
    )
    found = ecotone.threshold(model, vary={"growth": (1, 2)}, events="convert:every=1,share=0.3", effort=0.05, seed=1)
    assert found.interval[0] - 0.01 < 1 - math.log(0.7) < found.interval[1] + 0.01
    assert any("events keep its equations" in each for each in found.caveats)


@pytest.mark.parametrize(
    ("declare", "options", "message"),
    [
        (lambda: alone(birth="near(n)"), {}, "meet in their own cell"),
        (lambda: alone(birth="cover(n)"), {}, "give an event a condition"),
        (lambda: alone(death="age"), {}, "Declare stages"),
        (lambda: alone(death="soil"), {}, r'layers=\["soil"\]'),
        (lambda: alone(convert=1), {}, "needs to"),
        (lambda: Process(birth="a", death="a", rate=1), {}, "Write each by itself"),
        (lambda: alone(birth="sin(time)"), {}, "at time 3.1.*max"),
        (lambda: alone(birth="n * sin(time)", death="n**2"), {"size": 1, "engine": "exact"}, "negative.*at time 3"),
        (lambda: alone(birth="1 - n", hop=1), {}, "where n = 1.*as a death"),
        (lambda: alone(death="1 / (n - 1)**2"), {"size": 1}, "comes to inf.*Guard"),
        (lambda: alone(death="rain", birth=0.1), {"drivers": {"rain": "noise:1", "rain.mean": 0.1}}, "where rain = -"),
        (lambda: alone(death="rain"), {"drivers": {"rain": RAMP}}, "ends at time 3"),
        (lambda: alone(death="rain"), {}, "needs the driver rain"),
        (lambda: "predator-prey", {"drivers": {"capacity": NOISE}}, "cannot change during a run"),
        (lambda: "refuge", {"events": "set:time=1,parameter=speed,value=1"}, "cannot change during a run"),
        (lambda: "predator-prey", {"events": "set:time=1,parameter=growth,value=-1"}, "event 1.*from 0 to"),
        (lambda: "predator-prey", {"events": "outbreak"}, "whose events are convert, add, set, burn"),
        (lambda: "predator-prey", {"events": "add:to=prey,x=99,y=1"}, "off the map"),
    ],
)
def test_a_mistake_is_named(declare, options, message):
    with pytest.raises(InputError, match=message):
        ecotone.run(declare(), seed=1, **options)
