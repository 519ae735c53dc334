"""What `analyze` makes of seasons, drivers, events, ages, counts of neighbors and two-cell transitions."""

import json
import math

import networkx
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ecotone
from abm.errors import InputError
from tests.building import command, declare

RAIN = {"time": [0, 1, 2], "values": [1, 4, 4], "repeat": True}
RING = {"network": networkx.cycle_graph(6), "initial": {"b": 0.5}}


def test_a_driver_is_held_at_its_mean_and_can_be_varied():
    found = ecotone.analyze("levins", drivers={"colonization": RAIN}, vary={"colonization": (0.5, 3)})
    assert found.attractor.mean["occupied"] == pytest.approx(2 / 3)
    assert [each.value for each in found.diagram.bifurcations] == pytest.approx([1])
    assert "colonization = 3" in found.caveats[0]
    assert not found.quantities  # The published ones know no driver.


def test_a_files_events_are_said_to_be_left_out(tmp_path):
    (path := tmp_path / "cleared.toml").write_text(
        'model = "levins"\n[[events]]\nkind = "convert"\ntime = 5\nto = "empty"'
    )
    assert "events are left out" in ecotone.analyze(path).caveats[-1]


def test_ages_rest_by_renewal():
    (rest,) = ecotone.analyze(declare("a>b: 2 * age", "b>a: 1")).equilibria
    assert (rest["state"]["a"], rest["stable"]) == (pytest.approx(0.469841, abs=1e-6), True)


def test_with_ages_stability_is_given_only_where_it_can_be_told(tmp_path):
    (path := tmp_path / "aged.toml").write_text(
        '[model]\nstates = ["a", "b"]\ntransitions = [{ from = "a", to = "b", rate = "6 * near(b) ** 2" }, '
        '{ from = "b", to = "a", rate = "2 * age" }]'
    )
    found = sorted(
        json.loads(command(f"analyze {path} --json").stdout)["equilibria"], key=lambda each: each["state"]["b"]
    )
    apart = math.sqrt(1 / 4 - 2 / math.sqrt(math.pi) / 6)
    assert [each["state"]["b"] for each in found] == pytest.approx([0, 0.5 - apart, 0.5 + apart], abs=1e-5)
    assert [each["stable"] for each in found] == [True, False, None]


@pytest.mark.long
def test_a_seasonal_model_has_a_course_that_repeats():
    model = declare("a>b: 4 * (time % 2 < 0.7) * near(b)", "b>a: 0.5")
    fire = {"fire.regime": "periodic", "fire.interval": 2, "fire.survival": 0.8}
    found = ecotone.analyze(model, initial={"b": 0.3}, parameters=fire)
    cover = 0.3
    for _ in range(60):
        high, grown = solve_ivp(lambda _, y: [y[0] * (3.5 - 4 * y[0]), y[0]], (0, 0.7), [cover, 0], rtol=1e-9).y[:, -1]
        cover = 0.8 * high * math.exp(-0.65)
    truth = {"low.b": cover, "high.b": high, "mean.b": (grown + 2 * high * -math.expm1(-0.65)) / 2}
    assert {name: found.quantities[name] for name in truth} == pytest.approx(truth, abs=1e-4)
    empty = next(each for each in found.equilibria if not each.state["b"])
    assert abs(empty.eigenvalues[0]) == pytest.approx(0.8 * math.exp(1.8), rel=1e-6)


@pytest.mark.parametrize(
    ("rules", "options", "words"),
    [
        (("a>b: exp(-time)", "b>a: m"), {}, "neither equilibria nor seasons. `compare` and `sweep`"),
        (("a>b: time % m", "b>a: 1"), {"vary": {"m": (1, 2)}}, "moves the seasons"),
        (("a>b: age", "b>a: m"), {"vary": {"m": (1, 2)}}, "threshold or sweep"),
        (("a>b: age", "b>a: m * (time % 1)"), {}, "both time and ages"),
    ],
)
def test_what_cannot_be_told_is_refused(rules, options, words):
    with pytest.raises(InputError, match=words):
        ecotone.analyze(declare(*rules, m=1), **options)


@pytest.mark.parametrize("rule", ["b>a: 2 * age", "b>a: 1 + sin(time)", "b,b>a,a: 1"])
def test_on_a_network_only_a_levins_model_gets_its_threshold(rule):
    found = ecotone.analyze(declare("a>b: 3 * near(b)", rule), **RING)
    assert found.quantities == pytest.approx({"metapopulation_capacity": 1})
    assert bool(found.equilibria) == ("," in rule)


def test_on_a_network_a_driver_is_held_too():
    found = ecotone.analyze(declare("a>b: c * near(b)", "b>a: 1", c=1), drivers={"c": RAIN}, **RING)
    assert np.allclose(found.patches["chance"].sel(state="b"), 2 / 3)
