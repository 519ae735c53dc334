"""Thresholds under seasons, drivers, noise, events, ages and two-cell transitions."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ecotone
from abm.errors import InputError
from ecotone._kinds.registry import set_up
from ecotone._scenario.request import read
from ecotone._studies.threshold import equations, fates
from ecotone._studies.threshold.question import pose
from tests.building import declare

SEASON = "(1 + 0.8 * sin(2 * pi * time))"
SEASONAL = declare(f"a>b: c * {SEASON} * near(b)", "b>a: 1", c=2)
HARVEST = {"kind": "convert", "time": 7, "every": 2, "from": "b", "to": "a", "share": 0.4}
RECORD = {"time": [0, 100], "values": [1, 3]}
ALONG = {"vary": {"c": (0.5, 3)}}


def focus(model, state=None, **options):
    return set_up(read("run", model, options)).focus(state)


def question(model, **options):
    return pose(read("threshold", model, options).opened())


def setting(time, value):
    return {"kind": "set", "time": time, "every": 1, "parameter": "mortality", "value": value}


def test_a_hop_is_no_death():
    hopping = focus(declare("a>b: 2 * cover(b)", "b>a: 0.25", "b,a>a,b: 30"))
    cost = hopping.cost(hopping.established(), hopping.rare(0.01), resized=True)
    assert (hopping.stages, cost.lifetime, cost.mixed) == ((1,), 4, True)


def test_an_epidemic_that_moves_still_burns_out():
    moving = declare("I,S>I,I: 3", "I>R: 1", "I,R>R,I: 2", "I,S>S,I: 2", states="SIR")
    assert focus(moving).state == 1
    assert focus(moving).burns_out
    assert not focus(moving, events=[{"kind": "convert", "time": 1, "every": 1, "from": "R", "to": "S"}]).burns_out


def test_a_cell_lives_as_long_as_its_ages_let_it():
    aging = focus(declare("a>b: 2 * near(b)", "b>a: 2 * age"))
    lifetime = aging.cost(aging.established(), aging.rare(0.01), resized=True).lifetime
    assert lifetime == pytest.approx(math.sqrt(math.pi) / 2, rel=0.02)


def test_an_event_or_a_brief_season_can_bring_a_state_back():
    assert focus(SEASONAL, events=[HARVEST]).stages == (1,)
    assert focus(SEASONAL, events=[HARVEST | {"from": "a", "to": "b"}]).stages is None
    assert focus(declare("a>b: near(b) + (time % 1 < 1e-6)", "b>a: 1")).stages is None
    arriving = declare("a>b: near(b) + rain", "b>a: 1", rain=0)
    assert focus(arriving, events=[{"kind": "set", "time": 5, "parameter": "rain", "value": 1}]).stages is None


@pytest.mark.parametrize(
    ("rate", "period"),
    [("sin(pi * time) + 1", 2), ("(time % 3 < 1) + (2 * time % 4)", 6), ("2 + sin(time) + sin(pi * time)", None)],
)
def test_seasons_come_round_together_or_not(rate, period):
    assert focus(declare(f"a>b: {rate}", "b>a: 1")).rhythm.period == period


NOISY = declare("a>b: c * exp(weather) * near(b)", "b>a: 1", drivers=["weather"], c=2)
BY_GROWTH = {
    "seasons and a harvest": (SEASONAL, ALONG | {"events": [HARVEST]}, 1 - math.log(0.6) / 2),
    "the share harvested": (SEASONAL, {"events": [HARVEST], "vary": {"events.1.share": (0.1, 0.95)}}, 1 - math.exp(-2)),
    "noise": (NOISY, ALONG | {"drivers": {"weather": "noise:2", "weather.sd": 0.5}}, math.exp(-0.125)),
    "a driver's scale": (
        "levins",
        {"drivers": {"colonization": RECORD | {"repeat": True}}, "vary": {"drivers.colonization.scale": (0.2, 2)}},
        0.5,
    ),
    "settings": ("levins", {"events": [setting(0, 3), setting(0.25, 1)], "vary": {"colonization": (1, 3)}}, 1.5),
}


@pytest.mark.parametrize("name", BY_GROWTH)
def test_the_mean_field_persists_where_a_trace_grows_on_average(name):
    model, options, truth = BY_GROWTH[name]
    ((value, _),) = equations.solve(question(model, **options), "mean field").thresholds
    assert value == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (SEASONAL, ALONG | {"events": [HARVEST | {"until": 20}]}, "stops. Leave out its until"),
        (SEASONAL, ALONG | {"events": [{"kind": "convert", "time": 5, "to": "a"}]}, "only once. Give it an every"),
        (declare("a>b: c * exp(-time) * near(b)", "b>a: 1", c=2), ALONG, "does not come round"),
        ("levins", {"drivers": {"mortality": RECORD}, "vary": {"colonization": (1, 3)}}, "mortality.repeat=yes"),
        ("levins", {"events": [setting(0, 3)], "vary": {"mortality": (1, 3)}}, "Vary events.1.value"),
    ],
)
def test_conditions_that_do_not_last_are_refused(model, options, words):
    with pytest.raises(InputError, match=words):
        question(model, **options)


def test_an_event_at_a_point_keeps_the_lattice_and_leaves_the_equations_out():
    asked = question(SEASONAL, events=[HARVEST | {"x": 5, "y": 5, "radius": 3}], **ALONG)
    assert not asked.focus.resizable
    with pytest.raises(InputError, match="acts in one place"):
        equations.solve(asked, "mean field")


def test_under_noise_a_state_that_needs_company_gets_no_threshold_of_other_equations():
    model = declare("a>b: c * exp(weather) * near(b) * (0.2 + near(b))", "b>a: 1", drivers=["weather"], c=2)
    with pytest.raises(InputError, match="grows fastest when it is rare"):
        equations.solve(question(model, drivers={"weather": "noise:2"}, vary={"c": (1, 6)}), "mean field")


@pytest.mark.long
def test_stages_under_seasons_and_a_harvest_end_where_their_equations_do():
    c = 2.0
    model = declare(f"a>j: 2 * c * {SEASON} * near(b)", "j>b: 2", "j>a: 1", "b>a: 1.7", states="ajb", c=2)
    asked = question(model, events=[HARVEST], **ALONG)
    family = asked.focus.family("mean field", "c", [asked.focus.established()], asked.focus_at)

    def change(time, state):
        young, adult = state
        births = 2 * c * (1 + 0.8 * np.sin(2 * np.pi * time)) * adult * (1 - young - adult)
        return births - 3 * young, 2 * young - 1.7 * adult

    state = np.array([0, 0.1])
    for turn in range(300):
        state = solve_ivp(change, (0, 1), state, rtol=1e-7, atol=1e-20).y[:, -1] * [1, 1 if turn % 2 else 0.6]
    assert state[1] > 0.01
    assert fates.fate(family.at(c, 0)).mean == pytest.approx(state[1], abs=1e-5)
    assert fates.fate(family.at(1.4, 0)).mean < fates.ALIVE


@pytest.mark.long
@pytest.mark.parametrize(
    ("rules", "truth"),
    [(("a>b: c * near(b)", "b>a: 2 * age"), 2 / math.sqrt(math.pi)), (("b,a>b,b: c * (age > 1)", "b>a: 1"), math.e)],
)
def test_with_ages_a_cell_must_replace_itself(rules, truth):
    ((value, _),) = equations.solve(question(declare(*rules, c=2), **ALONG), "mean field").thresholds
    assert value == pytest.approx(truth, rel=1e-5)


@pytest.mark.long
def test_a_mixed_lattice_under_seasons_and_a_harvest_has_the_threshold_of_its_equations():
    found = ecotone.threshold(SEASONAL, events=[HARVEST], neighborhood="global", effort=0.05, seed=1, **ALONG)
    truth = 1 - math.log(0.6) / 2
    assert found.interval[0] < truth < found.interval[1] < 1.1 * truth
    assert found.interval[0] > 0.9 * truth
