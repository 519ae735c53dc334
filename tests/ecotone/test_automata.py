"""A synchronous run with a step that the user chose is a map, in every command."""

import json
import tomllib
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from xarray.testing import assert_equal

import ecotone
from ecotone._kinds.registry import kind_of, set_up
from ecotone._scenario.request import read
from ecotone._studies.live.mean_field import LiveMeanField
from ecotone._studies.live.recorded import RecordedRun
from tests.building import command, declare
from tests.checks import assert_mean

pytestmark = pytest.mark.usefixtures("folder")

FIXTURES = Path(__file__).parents[1] / "fixtures"
LIFE, SCANLON = FIXTURES / "models" / "life.toml", FIXTURES / "models" / "scanlon.toml"
STEPPED = {"engine": "synchronous", "dt": 1}
# The next cover of b is (1 - b)², which leaves its fixed point for a cycle through 0 and 1.
BLINKING = declare("a>b: near(a)", "b>a: 1")
PERIODIC = {"fire.regime": "periodic", "fire.interval": 2.5, "fire.survival": 0.4}


def blinked(cover, steps):
    covers = [cover]
    for _ in range(steps):
        covers.append((1 - covers[-1]) ** 2)
    return np.array(covers)


def equations(target, **options):
    return set_up(read("compare", target, options)).predictions(pair=True)


def test_the_point_at_which_the_flow_of_life_would_rest_is_unstable():
    found = ecotone.analyze(LIFE)
    (inner,) = [each for each in found.equilibria if each.state["live"] == pytest.approx(4 / 9)]
    # There the next cover is (1 - p)(4 - 8p) + p(4 - 8p).
    assert inner.eigenvalues == pytest.approx([-8])
    assert not inner.stable
    assert "is a map" in " ".join(found.caveats)


def test_a_look_between_two_steps_sees_the_earlier_and_the_mean_weighs_each_by_its_time():
    options = {"engine": "synchronous", "dt": 0.7, "initial": {"b": 0.25}, "neighborhood": "global", "size": 4}
    model = declare("a>b: near(a) / 0.7", "b>a: 1 / 0.7")
    found = equations(model, time=3, burn_in=1, samples=31, **options).mean_field
    covers = blinked(0.25, 4)
    assert found.series[:, 1] == pytest.approx(covers[np.arange(31) // 7])
    assert found.mean[1] == pytest.approx(covers[1:] @ [0.4, 0.7, 0.7, 0.2] / 2)
    assert "is a map" in found.caveat


CASES = {
    "cycling": (BLINKING, {}),
    "fire between steps and on them": (BLINKING, {"parameters": PERIODIC}),
    "what burns becomes another state": (
        declare("a>b: 0.9 * near(b)", "b>a: 0.2", "c>a: 0.7", states="abc"),
        {"parameters": PERIODIC | {"fire.becomes": "c"}},
    ),
    "rates read burned, outside a refuge": (
        declare("a>b: 0.9 * near(b)", "b>a: 0.1 + 0.8 * burned"),
        {"parameters": PERIODIC | {"fire.recovery": 1.5}, "layers": {"refuge": "stripes:8"}},
    ),
    "strata and lost habitat": (
        declare("a>b: near(a) * soil", "b>a: 1", layers=["soil"]),
        {"layers": {"soil": {"source": "stripes:8", "low": 0.5}}, "landscape": np.tri(128, k=60), "habitat": 1},
    ),
    "a moving layer": (
        declare("a>b: soil", "b>a: 1 - soil", layers=["soil"]),
        {"layers": {"soil": {"source": "stripes:2", "low": 0.1, "high": 0.7, "speed": 1}}},
    ),
    "a network": (BLINKING, {"network": nx.empty_graph(128**2), "parameters": PERIODIC}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_mixed_lattice_follows_the_map_step_for_step(case):
    model, options = CASES[case]
    ground = {} if options.keys() & {"network", "landscape"} else {"size": 128}
    options = options | ground | {"neighborhood": "global", "initial": {"b": 0.25}, "time": 6, "samples": 13}
    found = ecotone.compare(model, **options, **STEPPED, burn_in=0.5, replicates=16, frames=0, seed=1, threads=1)
    flow, cover = equations(model, **options, burn_in=0.5).mean_field, found["cover"].sel(state="b").values
    predicted = found["mean_field"].sel(state="b").values
    # The map is the limit of many cells, from which a mean is off by the order of one cell.
    limit = 4.5 * cover.std(axis=0, ddof=1) / 4 + 2 / 128**2
    assert (abs(cover.mean(axis=0) - predicted) <= limit).all()
    assert (abs(cover.mean(axis=0) - flow.series[:, 1]) > 3 * limit).any()
    assert found["mean_field_mean"][1] == pytest.approx(predicted[1:-1].mean())


@pytest.mark.parametrize("fire", [{"fire.regime": "poisson", "fire.interval": 2}, {"fire.regime": "fuel"}])
def test_random_fires_come_at_their_own_rate(fire):
    """Each step fills the landscape. A Poisson fire halves it, and one with the hazard cover / 2 empties it."""
    fuel = fire["fire.regime"] == "fuel"
    parameters = fire | {"fire.survival": 0 if fuel else 0.5} | ({"fire.flammability": 0.5} if fuel else {})
    options = STEPPED | {"parameters": parameters, "time": 1000}
    means = [equations(declare("a>b: 1"), **options, seed=seed).mean_field.mean[1] for seed in range(8)]
    loss = 0.5 if fuel else 0.25
    assert_mean(means, -np.expm1(-loss) / loss, wrong=1 / (1 + 2 * loss))


def test_the_pairs_of_an_automaton_are_exact_after_one_step_from_a_random_start():
    """On a ring, where the next step's cover needs a pair and no more."""
    model = declare("a>b: 0.9 * near(b)", "b>a: 0.6 * near(a)")
    options = STEPPED | {"dimensions": 1, "size": 100_000, "initial": {"b": 0.3}, "time": 2, "samples": 3}
    found = ecotone.compare(model, **options, replicates=12, frames=0, seed=1, threads=1)
    assert_mean(found["cover"][:, 2, 1], found["pair"][2, 1].item(), wrong=found["mean_field"][2, 1].item())
    assert "is a map" in found["pair"].attrs["comment"]


def test_the_pairs_of_short_steps_tend_to_those_of_continuous_time():
    gaps = [equations("levins", engine="synchronous", dt=dt, time=80).pair.mean[1] - 0.4 for dt in (0.04, 0.02)]
    assert gaps[0] / gaps[1] == pytest.approx(2, rel=0.03)


def test_where_analyze_has_no_map_short_steps_are_a_flow_that_says_so_and_long_ones_are_refused():
    random_fire = {"fire.regime": "poisson", "fire.interval": 5, "fire.survival": 0.5}
    for options, reason in (({"approximation": "pair"}, "too long"), ({"parameters": random_fire}, "periodic")):
        found = ecotone.analyze("levins", engine="synchronous", dt=0.02, **options)
        assert not found.system.discrete
        assert "not the automaton's own" in " ".join(found.caveats)
        with pytest.raises(ecotone.InputError, match=reason):
            ecotone.analyze("levins", engine="synchronous", dt=0.5, **options)
    with pytest.raises(ecotone.InputError, match="Lower dt"):
        ecotone.analyze("levins", **STEPPED)


def test_under_periodic_fire_the_map_goes_from_fire_to_fire():
    options = {"engine": "synchronous", "dt": 0.5, "parameters": PERIODIC}
    found = ecotone.analyze("levins", **options)
    # When rare, it grows by 1.5 in each of five steps.
    assert found.equilibria[0].eigenvalues == pytest.approx([1.5**5 * 0.4])
    after_fire = equations("levins", **options, time=250).mean_field.series[-1, 1]
    assert found.equilibria[1].state["occupied"] == pytest.approx(after_fire)


def test_the_search_for_a_threshold_is_given_the_next_state():
    focus = set_up(read("threshold", "levins", {"engine": "synchronous", "dt": 0.25})).focus(None)
    problem = focus.family("mean field", "colonization", [np.array([0.8, 0.2])], lambda _: focus).at(3, 0)
    assert problem.dt == 0.25
    assert problem.change(problem.start)[1] == pytest.approx(0.2 + 0.25 * (3 * 0.2 * 0.8 - 0.2))


def test_on_a_network_a_map_that_cycles_is_not_said_to_rest():
    options = {"network": nx.complete_graph(5), "initial": {"b": 0.25}}
    assert ecotone.analyze(BLINKING, **options).equilibria[0]["stable"]
    assert not ecotone.analyze(BLINKING, **options, **STEPPED).equilibria
    (found,) = ecotone.analyze(BLINKING, **options, engine="synchronous", dt=0.001).equilibria
    assert found["state"]["b"] == pytest.approx((3 - 5**0.5) / 2)
    assert found["stable"]


@pytest.mark.parametrize("dt", [None, 0.05, 0.25])
def test_a_result_runs_again_with_the_equations_that_it_had(dt):
    """The engine's own step is 0.05."""
    first = ecotone.compare("levins", engine="synchronous", dt=dt, size=8, time=2, seed=1, out="first.nc")
    assert tomllib.loads(first.attrs["scenario"])["dt"] == (dt or 0.05)
    assert ("is a map" in first["mean_field"].attrs.get("comment", "")) == bool(dt)
    assert_equal(ecotone.compare("first.nc")[["cover", "mean_field", "pair"]], first[["cover", "mean_field", "pair"]])
    assert kind_of(read("analyze", "first.nc", {})).subject(()).system.discrete == bool(dt)


def test_a_step_that_only_stands_in_for_continuous_time_keeps_the_flow():
    line = "compare levins --engine synchronous --dt 0.25 --size 8 --time 2 --initial occupied=0.25 --json"
    flow = json.loads(command(f"{line} --automaton no").stdout)["mean_field"]["occupied"]
    assert flow == pytest.approx(0.5 * np.log((np.exp(2) + 1) / (np.e + 1)))
    assert json.loads(command(line).stdout)["mean_field"]["occupied"] != pytest.approx(flow, abs=1e-3)
    assert "needs its step" in command("run levins --automaton yes").stderr


@pytest.mark.parametrize("model", ["frailejon", "ricker"])
def test_a_step_for_equations_that_have_none_gets_a_warning(model):
    with pytest.warns(UserWarning, match="engine has no effect"):
        kind_of(read("analyze", model, {"engine": "synchronous", "dt": 0.1})).subject(())


def test_a_released_scenario_is_an_automaton_unless_its_step_is_the_engines():
    text = ecotone.load(FIXTURES / "release-0.1.0" / "synchronous.nc").attrs["scenario"]
    assert tomllib.loads(text)["dt"] == 0.1
    for dt, options, is_map in ((0.1, {}, False), (0.1, {"dt": 0.1}, True), (1, {}, True)):
        Path("old.toml").write_text(text.replace("dt = 0.1", f"dt = {dt}"))
        assert kind_of(read("analyze", "old.toml", options)).subject(()).system.discrete == is_map


@pytest.mark.long
def test_a_sweep_and_a_convergence_study_step_the_equations():
    options = STEPPED | {"initial": {"b": 0.25}, "neighborhood": "global", "time": 4, "burn_in": 0, "seed": 1}
    swept = ecotone.sweep(BLINKING, vary={"size": [4, 8]}, solve=["mean-field", "pair"], workers=1, **options)
    converged = ecotone.converge(BLINKING, vary={"size": [4, 8]}, threads=1, **options)
    for found in (swept["mean_field_mean"], swept["pair_mean"], converged["mean_field"]):
        assert found.sel(state="b").values == pytest.approx(blinked(0.25, 3).mean())


def test_the_written_equations_are_the_next_covers():
    text = command(f"models {LIFE}").stdout
    assert "next [live] = " in text
    assert "next [dead,live] = " in text
    assert "/dt" not in text


def test_the_live_mean_field_holds_each_step_and_keeps_its_phase():
    options = STEPPED | {"initial": {"b": 0.25}, "neighborhood": "global", "size": 1000, "time": 2.5}
    run = RecordedRun(read("view", BLINKING, options))
    live, covers = LiveMeanField(run), blinked(0.25, 6)
    assert [live.at(time)[1] for time in (0, 0.99, 1, 1.5)] == pytest.approx(covers[[0, 0, 1, 1]])
    run.advance(1.6)
    live.follow()
    assert [live.at(time)[1] for time in (1.9, 2, 3.5, 6)] == pytest.approx(covers[[1, 2, 3, 6]], abs=1e-5)


@pytest.mark.parametrize("tree", [0.5, 1])
def test_rates_that_divide_by_a_cover_have_equations(tree):
    options = {"neighborhood": "von-neumann", "initial": {"tree": tree}}
    mixed, pair, _ = equations(SCANLON, **options)
    assert [mixed.mean[1], pair.mean[1]] == pytest.approx([0.3, 0.3], abs=1e-6)
    (found,) = ecotone.analyze(SCANLON, **options).equilibria
    assert found.state["tree"] == pytest.approx(0.3)
    assert found.eigenvalues == pytest.approx([-2])
