"""The mean field by age, against closed forms and equations that need no ages."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from abm.errors import Unsupported
from tests.building import declare
from tests.checks import quick_ones
from tests.ecotone.test_timed_equations import SEASONAL, WEST, mean_field, on_a_ring, pairs

ACCURACY = 1e-4
BOTH = pytest.mark.parametrize("predict", quick_ones([mean_field, on_a_ring], mean_field))
NO_AGE = "(age >= 0) * (1 + 1e-9 * age)"  # It is 1, but ages must be followed.


@BOTH
def test_a_hazard_that_grows_with_age_has_the_reference_value(predict):
    found = predict(declare("a>b: 2 * age", "b>a: 1"), initial={"a": 1}, time=12, burn_in=10, samples=13)
    assert found.mean[0] == pytest.approx(0.469841, abs=ACCURACY / 5)
    assert found.caveat.endswith("follows the cells by age.")


@pytest.mark.long
@pytest.mark.parametrize(("rate", "age"), [(5, 10), (5, math.pi), (1000, math.pi)])
def test_a_jump_in_age_gives_a_sum_of_delayed_gamma_laws(rate, age):
    """A cell has left a for the n-th time after n delays and 2n - 1 waits, and is back after one more."""
    found = mean_field(declare(f"a>b: {rate} * (age > {age})", f"b>a: {rate}"), initial={"a": 1}, time=33)
    turns = np.arange(1, 12)[:, None]
    waited = rate * (np.linspace(0, 33, len(found.series)) - turns * age)
    right = (stats.gamma.cdf(waited, 2 * turns - 1) - stats.gamma.cdf(waited, 2 * turns)).sum(axis=0)
    assert found.series[:, 1] == pytest.approx(right, abs=ACCURACY)


@BOTH
def test_only_a_change_of_state_restarts_the_age(predict):
    events = [
        {"kind": "convert", "to": "a", "from": "c", "time": 0.5, "share": 0.5},
        {"kind": "set", "parameter": "k", "value": 2, "time": 1},
    ]
    fire = {"fire.regime": "periodic", "fire.interval": 1.5, "fire.survival": [0, 1, 0]}  # What burns becomes a.
    aging = declare("a>b: k * age", states="abc", k=0.0)
    found = predict(aging, initial={"a": 0.2, "c": 0.8}, time=2, samples=3, events=events, parameters=fire)
    right = 0.2 * math.exp(1 - 4) + 0.4 * math.exp(0.25 - 2.25) + 0.4 * math.exp(-0.25)
    assert found.series[-1, 0] == pytest.approx(right, abs=ACCURACY)


@pytest.mark.long
def test_a_layer_or_a_driver_may_say_when_cells_are_old():
    aging = declare("a>b: 3 * (age > 1 + soil + rain)", layers=["soil"], drivers=["rain"])
    options = {"layers": {"soil": 0.47 * WEST}, "drivers": {"rain": {"time": [0, 1, 2], "values": [5, 0.21, 0]}}}
    found = mean_field(aging, initial={"a": 1}, time=2, samples=2, **options)
    assert found.series[-1, 0] == pytest.approx(0.7 * math.exp(-3 * 0.79) + 0.3 * math.exp(-3 * 0.32), abs=ACCURACY)


@pytest.mark.long
def test_cells_may_pass_through_a_state_much_faster_than_a_step():
    cycle = declare("a>b: 2 * age", "b>c: 1e6", "c>a: 1", states="abc")
    assert mean_field(cycle, initial={"a": 1}, time=12, samples=2).series[-1, 0] == pytest.approx(
        0.469841, abs=ACCURACY
    )


def _rules(factor):
    return (
        f"a>b: {factor} * ({SEASONAL}) * (count(b) >= 2) + 0.2",
        f"c,b>a,c: {factor} * 4 * cover(b)",
        f"b,a>a,b: {factor} * 2",
        "c,a>c,c: 0.3",
        "c>a: 0.5",
    )


@pytest.mark.long
@BOTH
def test_ages_that_do_not_matter_change_nothing(predict):
    options = {"initial": {"b": 0.3, "c": 0.2}, "time": 2, "samples": 5, "events": ["convert:time=1,to=a,share=0.3"]}
    aged, plain = (predict(declare(*_rules(each), states="abc"), **options) for each in (NO_AGE, 1))
    assert aged.series == pytest.approx(plain.series, abs=ACCURACY)
    assert aged.mean == pytest.approx(plain.mean, abs=ACCURACY)


@pytest.mark.long
def test_cells_keep_their_ages_under_a_moving_layer():
    options = {"initial": {"a": 1}, "time": 2, "samples": 5, "layers": {"soil": {"source": WEST, "speed": 3}}}
    aged, plain = (
        mean_field(declare(f"a>b: 4 * soil * {each}", layers=["soil"]), **options) for each in ("age", "time")
    )
    assert aged.series == pytest.approx(plain.series, abs=ACCURACY)


@pytest.mark.long
def test_a_partner_is_born_anew_and_a_cell_that_stays_is_not():
    """Each a draws at the rate 2 * age, so the b fall as exp(-0.5 t²). Each c then lasts for a time of about 1."""
    rules = ("a,b>a,c: 2 * age", "c>d: 4 * (age > 1)")
    found = mean_field(declare(*rules, states="abcd"), initial={"a": 0.5, "b": 0.5}, time=2, samples=2)
    old = quad(lambda born: 0.5 * born * math.exp(-(born**2) / 2) * -math.expm1(-4 * (1 - born)), 0, 1)[0]
    assert found.series[-1, [1, 3]] == pytest.approx([0.5 * math.exp(-2), old], abs=ACCURACY)


@BOTH
def test_an_automaton_counts_whole_steps_of_age(predict):
    clock = declare("a>b: 10 * (age >= 0.3)", "b>a: 10")
    found = predict(clock, initial={"a": 1}, time=1, samples=11, engine="synchronous", dt=0.1)
    assert found.series[:, 1].tolist() == pytest.approx([0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0])


@pytest.mark.long
@pytest.mark.parametrize(("death", "life"), [("2 * age", math.sqrt(math.pi) / 2), ("1000 * (age > 0.7)", 0.701)])
def test_a_levins_model_rests_where_its_mean_lifetime_says(death, life):
    found = mean_field(declare("a>b: 3 * near(b)", f"b>a: {death}"), initial={"b": 0.3}, time=30, samples=7)
    assert found.mean == pytest.approx([1 / (3 * life), 1 - 1 / (3 * life), 0], abs=ACCURACY)


def test_work_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("ecotone._bridge.timed.cohorts.MOST_WORK", 10**5)
    with pytest.raises(Unsupported, match="Shorten the run"):
        mean_field(declare("a>b: age"), time=1)


def test_there_are_no_pairs_by_age():
    with pytest.raises(Unsupported, match="joint law of two ages"):
        pairs(declare("a>b: age * near(b)"), time=1, samples=2)
