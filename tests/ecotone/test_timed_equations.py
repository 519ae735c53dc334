"""The equations of cells under time, drivers and events, against closed forms and equations written by hand."""

import math
from dataclasses import replace

import networkx
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from abm.errors import Unsupported
from abm.streams import stream
from ecotone._kinds.registry import kind_of
from ecotone._scenario.request import read
from tests.building import declare

SEASONAL = "1 + sin(2 * pi * time)"
RING = networkx.cycle_graph(5)
WEST = np.tile(np.arange(10) < 3, (10, 1)).astype(float)


def setup(target, **options):
    where = {} if "network" in options or "layers" in options else {"size": 10}
    return kind_of(read("compare", target, {"seed": 1, "replicates": 1} | where | options)).set_up(simulated=False)


def mean_field(target, **options):
    return setup(target, **options).mean_field()


def pairs(target, **options):
    made = setup(target, **options)
    return made.pair_approximation(made.mean_field())


def on_a_ring(target, **options):
    return mean_field(target, network=RING, **options)


# With a term that is too small to count, but for which pairs must be followed.
DECAY = declare("b>a: m + 1e-12 * near(a)", m=1.0)
ALL = pytest.mark.parametrize("predict", [mean_field, pairs, on_a_ring])


@ALL
def test_a_seasonal_rate_has_the_reference_value(predict):
    seasonal = declare(f"a>b: {SEASONAL}", "b>a: 1 + 1e-12 * near(a)")
    assert predict(seasonal, initial={"a": 1}, time=2.25).series[-1, 1] == pytest.approx(0.516006, abs=1e-6)


@ALL
def test_a_short_season_and_a_table_add_up_their_doses(predict):
    pulsed = declare("b>a: rain * (time % 1 < 0.02) + 1e-12 * near(a)", drivers=["rain"])
    rain = {"time": [0, 10.01], "values": [1, 2], "repeat": True}
    found = predict(pulsed, initial={"b": 1}, time=20, drivers={"rain": rain})
    assert found.series[-1, 1] == pytest.approx(math.exp(-0.21 - 2 * 0.19), rel=1e-6)


@ALL
def test_planting_and_a_conditional_setting_have_their_closed_form(predict):
    events = [
        {"kind": "convert", "to": "b", "share": 0.5},
        {"kind": "set", "every": 0.25, "when": "b < 0.2", "parameter": "m", "value": 3},
    ]
    found = predict(DECAY, initial={"a": 1}, time=2, burn_in=0, events=events)  # It is first below 0.2 at time 1.
    assert found.series[[0, -1], 1] == pytest.approx([0.5, 0.5 * math.exp(-4)], rel=1e-6)
    assert found.mean[1] == pytest.approx((1 - math.exp(-1) + (math.exp(-1) - math.exp(-4)) / 3) / 4, rel=1e-6)


@pytest.mark.parametrize("predict", [mean_field, pairs])
def test_a_place_is_the_same_ground_each_time(predict):
    events = [{"kind": "convert", "to": "a", "share": 0.5, "layer": "west", "time": 1, "until": 3}]
    found = predict(DECAY, initial={"b": 1}, time=3, layers={"west": WEST}, events=events)
    assert found.series[-1, 1] == pytest.approx((0.7 + 0.3 / 8) * math.exp(-3), rel=1e-6)


def test_an_event_at_a_node_changes_that_node():
    found = on_a_ring(DECAY, initial={"b": 1}, time=1, events=[{"kind": "convert", "to": "a", "node": "2"}])
    assert found.last_maps[1, 0] == pytest.approx(np.array([1, 1, 0, 1, 1]) / math.e, abs=1e-7)


@pytest.mark.parametrize("predict", [mean_field, pairs])
def test_a_burn_spares_refuges_and_follows_a_setting_of_the_fire(predict):
    events = [
        {"kind": "burn", "time": 1, "every": 1},
        {"kind": "set", "time": 1.5, "parameter": "fire.survival", "value": 0.2},
    ]
    options = {"parameters": {"fire.survival": 0.5}, "layers": {"refuge": WEST}, "events": events}
    found = predict(DECAY, initial={"b": 1}, time=2, **options)
    assert found.series[-1, 1] == pytest.approx((0.3 + 0.7 * 0.5 * 0.2) * math.exp(-2), rel=1e-6)
    assert not found.omits


@ALL
def test_periodic_fires_keep_to_a_new_interval(predict):
    fire = {"fire.regime": "periodic", "fire.interval": 1, "fire.survival": 0.5}
    events = [{"kind": "set", "time": 2.1, "parameter": "fire.interval", "value": 0.4}]  # At 1, 2, 2.4 and 2.8.
    found = predict(DECAY, initial={"b": 1}, time=3, parameters=fire, events=events)
    assert found.series[-1, 1] == pytest.approx(math.exp(-3) / 16, rel=1e-6)


@ALL
def test_an_automaton_reads_the_time_before_its_step_and_meets_an_event_after_it(predict):
    rising = declare("b>a: time / 2 + 1e-12 * near(a)")
    events = [{"kind": "convert", "to": "b", "time": 1}]
    found = predict(rising, initial={"b": 1}, time=2, engine="synchronous", dt=0.5, events=events)
    assert found.series[-1, 1] == pytest.approx((1 - 0.25) * (1 - 0.375))


@ALL
def test_noise_is_that_of_each_replicate(predict):
    noisy = declare("b>a: exp(rain) + 1e-12 * near(a)", drivers=["rain"])
    options = {"initial": {"b": 1}, "time": 1, "drivers": {"rain": "noise:1"}, "replicates": 3}
    forcing, middles = setup(noisy, **options).forcing, (np.arange(20) + 0.5) / 20
    doses = [np.exp([*forcing.of(stream(1, each)).at(middles).values()][1]).mean() for each in range(3)]
    found = predict(noisy, **options)
    assert found.series[-1, 1] == pytest.approx(np.exp(np.negative(doses)).mean(), rel=1e-6)
    assert "first 3 replicates' random noise" in found.caveat


@pytest.mark.parametrize(("boundary", "destroyed"), [("periodic", 0), ("absorbing", 0.2)])
def test_planting_draws_the_cells_of_a_pair_independently(boundary, destroyed):
    """So it is a random start."""
    levins, options = (
        replace(declare("a>b: 2 * near(b)", "b>a: 1"), destroyed=destroyed),
        {"time": 3, "boundary": boundary},
    )
    planted = pairs(levins, initial={"a": 1}, events=["convert:to=b,share=0.2"], **options)
    assert planted.series == pytest.approx(pairs(levins, initial={"b": 0.2}, **options).series, abs=1e-7)


@pytest.mark.long
@ALL
def test_random_fires_are_averaged_over_histories(predict):
    fire = {"fire.regime": "poisson", "fire.interval": 0.1, "fire.survival": 0.99}
    events = [{"kind": "set", "time": each, "parameter": "m", "value": 2} for each in (0.5, 1)]
    found = predict(DECAY, initial={"b": 1}, time=1, parameters=fire, events=events)
    error = 0.01 * math.sqrt(10 / 16)
    assert abs(math.log(found.series[-1, 1]) + 1.5 + 0.1) < 4 * error < 0.05
    assert found.stochastic
    assert "16 histories of random fires" in found.caveat


@pytest.mark.parametrize("rate", ["m * soil", "(time % 1 < 0.001) * soil * 1000 * (time > 0.5)"])
def test_a_layer_that_matters_only_later_has_its_strata(rate):
    events = [{"kind": "set", "time": 1, "parameter": "m", "value": 1}] if "m *" in rate else []
    declared = declare(f"b>a: {rate}", "a>c: wet", states="abc", layers=["soil", "wet"], m=0.0)
    found = mean_field(declared, initial={"b": 1}, time=2, layers={"soil": WEST, "wet": WEST.T}, events=events)
    assert found.series[-1, 1] == pytest.approx(0.7 + 0.3 / math.e, rel=1e-6)


def test_a_burn_that_spreads_is_left_out_and_that_is_said():
    made = setup(DECAY, parameters={"fire.flammability": 1}, events=["burn:time=1,x=3,y=3"], time=2)
    assert made.mean_field().omits == "the burns that spread"
    with pytest.raises(Unsupported, match="a burn that spreads"):
        made.pair_approximation(made.mean_field())


@pytest.mark.parametrize("predict", [mean_field, pairs])
def test_a_harvest_above_a_cover_holds_it_there(predict):
    harvested = declare("a>b: 1 + near(b)", "b>a: 20 * (cover(b) > 0.4)")
    assert predict(harvested, initial={"a": 1}, time=5).series[-1, 1] == pytest.approx(0.4, abs=1e-5)


def test_a_seasonal_levins_model_follows_its_equation():
    def change(time, p):
        return 3 * (1 + np.sin(2 * np.pi * time)) * p * (1 - p) - p

    levins = declare(f"a>b: 3 * ({SEASONAL}) * near(b)", "b>a: 1")
    right = solve_ivp(change, (0, 10), [0.01], t_eval=np.linspace(0, 10, 41), rtol=1e-11, atol=1e-13).y[0]
    assert mean_field(levins, initial={"b": 0.01}, time=10, samples=41).series[:, 1] == pytest.approx(right, abs=1e-6)
