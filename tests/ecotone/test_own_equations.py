"""A user's own flows and maps."""

import math
from pathlib import Path

import numpy as np
import pytest

import ecotone
from abm.forcing.drivers import Noise
from abm.forcing.signals import Forcing
from abm.rates.tree import Signal
from abm.streams import stream
from ecotone import FlowModel, InputError, MapModel, Parameter
from ecotone._kinds.registry import kind_of
from ecotone._scenario.request import read
from tests.building import command

pytestmark = pytest.mark.usefixtures("folder")

PREDATION = """
[model]
kind = "flow"
[model.equations]
prey = "prey * (1 - prey / K) - prey * predator / (1 + prey)"
predator = "prey * predator / (1 + prey) - 0.5 * predator"
[parameters]
K = 2.5
"""
RICKER = MapModel(equations={"n": "n * exp(r * (1 - n / 50))"}, parameters=[Parameter("r", 1.5)], initial={"n": 5})


def saved(text):
    Path("own.toml").write_text(text, "utf-8")
    return "own.toml"


def flow(formula, drivers=(), **parameters):
    declared = [Parameter(name, value) for name, value in parameters.items()]
    return FlowModel(equations={"x": formula}, parameters=declared, drivers=drivers, initial={"x": 1})


def solved(model, **options):
    """What a worker of a sweep finds at one point."""
    return kind_of(read("sweep", model, options)).solve(pair=False)[1].mean_field


def test_predator_and_prey_rest_where_rosenzweig_and_macarthur_say():
    found = ecotone.analyze(saved(PREDATION))
    (rest,) = (each for each in found.equilibria if each.stable)
    assert rest.state == pytest.approx({"prey": 1, "predator": 1.2})
    assert found.attractor.mean == pytest.approx(rest.state)
    assert found.caveats == ["No initial was given, so the start is prey 0.1, predator 0.11."]


def test_enrichment_has_its_hopf_point_at_three():
    (hopf,) = ecotone.analyze(saved(PREDATION), vary={"K": (2.5, 3.1)}).diagram.bifurcations
    assert (hopf.kind, hopf.value) == ("hopf", pytest.approx(3))


def test_rickers_map_flips_at_two_and_is_followed_step_by_step():
    found = ecotone.analyze(RICKER, vary={"r": (1.5, 2.2)})
    assert (found.equilibria[1].state["n"], *found.equilibria[1].eigenvalues) == pytest.approx((50, -0.5))
    assert [(each.kind, each.value) for each in found.diagram.bifurcations] == [("flip", pytest.approx(2))]
    steps = [5.0]
    for _ in range(4):
        steps.append(steps[-1] * math.exp(1.5 * (1 - steps[-1] / 50)))
    course = solved(RICKER, time=4, samples=5)
    assert (*course.series[:, 0], *course.mean) == pytest.approx((*steps, np.mean(steps[2:4])))


def test_a_sum_that_is_conserved_stays_that_of_the_start():
    equations = {"S": "R / 10 - 3 * S * I / (S + I + R)", "I": "I * (3 * S / (S + I + R) - 1)", "R": "I - 0.1 * R"}
    found = ecotone.analyze(FlowModel(equations=equations, initial={"S": 890, "I": 10}))
    assert [each.stable for each in found.equilibria] == [False, True]
    assert found.equilibria[1].state == pytest.approx({"S": 300, "I": 600 / 11, "R": 6000 / 11})
    assert found.caveats[0].startswith("S + I + R stays at 900")


def test_a_seasonal_flow_has_no_equilibria_but_can_be_followed():
    model = FlowModel(equations={"b": "(1 + sin(2 * pi * time)) * (1 - b) - b"}, initial={"b": 0})
    assert solved(model, time=2.25).series[-1, 0] == pytest.approx(0.516006, abs=1e-6)
    with pytest.raises(InputError, match="read time, so they have no equilibria"):
        ecotone.analyze(model)


def test_a_parameter_called_time_or_pi_is_the_users():
    model = flow("time + pi - x", time=2, pi=3)
    assert ecotone.analyze(model).equilibria[0].state == pytest.approx({"x": 5})
    assert solved(model, time=1).series[-1, 0] == pytest.approx(5 - 4 / math.e)


def test_an_analysis_holds_a_driver_at_its_mean_or_varies_it():
    model, rain = flow("x * (rain - 1 - x)", ["rain"]), {"rain": {"time": [0, 3], "values": [1, 5], "end": 4}}
    found = ecotone.analyze(model, drivers=rain, vary={"rain": (0.5, 2)})
    assert found.equilibria[-1].state == pytest.approx({"x": 1})
    assert [each.value for each in found.diagram.bifurcations] == pytest.approx([1])
    assert "held at its mean up to time 4, 2." in ecotone.analyze(model, drivers=rain).caveats[0]


def test_a_map_reads_a_driver_as_it_was_when_the_step_began():
    model = MapModel(equations={"x": "10 * x + rain + time / 10"}, drivers=["rain"], initial={"x": 0})
    course = solved(model, drivers={"rain": {"time": [0, 1], "values": [1, 2]}}, time=2, samples=3)
    assert course.series[:, 0] == pytest.approx([0, 1, 12.1])


def test_events_change_amounts_and_parameters():
    model = FlowModel(equations={"x": "r * x", "y": 0}, parameters=[Parameter("r", 0)], initial={"x": 1})
    events = [
        "convert:time=1,every=1,from=x,to=y,share=0.5,when=x > 0.3",
        "add:time=3.5,to=x,value=0.05",
        "convert:time=4,from=y,to=none,share=0.2",
        "set:time=4,parameter=r,value=-1",
    ]
    course = solved(model, events=events[:1], time=3, samples=4)
    assert course.series == pytest.approx(np.array([[1, 0], [0.5, 0.5], [0.25, 0.75], [0.25, 0.75]]))
    events[0] += ",until=3"
    assert solved(model, events=events, time=5).series[-1] == pytest.approx([0.3 / math.e, 0.6])


def test_replicates_average_over_their_own_histories_of_noise():
    """The log of x is the integral of the noise, which takes 20 values in its correlation time."""
    histories = (Forcing({"z": Noise(1)}).of(stream(7, replicate)) for replicate in range(3))
    ends = np.exp([each.at((np.arange(20) + 0.5) / 20)[Signal("z")].mean() for each in histories])
    found = solved(flow("z * x", ["z"]), drivers={"z": "noise:1"}, time=1, replicates=3, seed=7, samples=2)
    assert found.series[-1, 0] == pytest.approx(ends.mean())


def test_varying_one_start_keeps_the_others():
    model = FlowModel(equations={"x": 0, "y": 0}, initial={"x": 1, "y": 2})
    assert solved(model, initial={"x": 3}).mean == pytest.approx([3, 0])
    assert solved(model, initial={"x": 3}, vary={"initial.x": [3]}).mean == pytest.approx([3, 2])


def test_a_state_that_can_turn_negative_is_told():
    model = flow("x * (1 - x) - 0.3")
    assert "can take x below 0" in ecotone.analyze(model).caveats[0]
    with pytest.raises(InputError, match="falls below 0 at time"):
        solved(model)


@pytest.mark.slow
def test_a_sweep_takes_its_equations_and_tables_to_workers_and_runs_again():
    for name, level in (("dry.csv", 1), ("wet.csv", 3)):
        Path(name).write_text(f"year,mm,other\n2001,{level},0\n2002,{level},0\n")
    vary = {"drivers.rain": ["dry.csv", "wet.csv"], "loss": [1, 2]}
    options = {"drivers": {"rain.column": "mm"}, "time": 2, "samples": 3, "workers": 1}
    found = ecotone.sweep(flow("rain - loss * x", ["rain"], loss=1, size=3), vary=vary, out="sweep.nc", **options)
    rest = np.array([[1, 0.5], [3, 1.5]])
    assert found["mean_field"].values[..., -1, 0] == pytest.approx(rest + (1 - rest) * np.exp([-2, -4]))
    Path("dry.csv").unlink()
    assert ecotone.sweep("sweep.nc", workers=1)["mean_field"].equals(found["mean_field"])


def test_models_prints_the_equations_and_run_says_what_to_use():
    assert "d(predator)/dt = prey * predator" in command(["models", saved(PREDATION)]).stdout
    with pytest.raises(InputError, match="Use analyze"):
        ecotone.run("own.toml")


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ('kind = "flow"', "", {}, 'Set kind = "flow" or kind = "map"'),
        ('kind = "flow"', 'kind = "flow"\ntransitions = []', {}, 'Set kind = "cells"'),
        ('"flow"', '"flows"', {}, 'Did you mean "flow"'),
        ("0.5 * predator", "0.5 * predatr", {}, 'the equation of predator: unknown name "predatr". Did you mean'),
        ("0.5 *", "near(prey) *", {}, "no near, count or cover"),
        ("0.5 *", "t *", {}, "For the time, write time"),
        ("0.5 *", "1 / 0 *", {}, "equation of predator: .*finite"),
        ("0.5 *", "K / (prey - prey) *", {}, "finite"),
        ("K = 2.5", "K = 2.5\ntime = 9", {}, "time is an option"),
        ("K = 2.5", "K = 2.5\nm = 1", {"vary": {"m": (0, 1)}}, "no equation uses m"),
        ("", "", {"initial": {"prey": -1}}, "never negative"),
        ("", "", {"size": 8}, "size has no meaning"),
        ("", "", {"drivers": {"rain": "noise:1"}}, "uses rain"),
        ("", "", {"parameters": {"fire.regime": "periodic"}}, "convert event"),
    ],
)
def test_a_mistake_gets_its_cause(old, new, options, message):
    with pytest.raises(InputError, match=message):
        ecotone.analyze(saved(PREDATION.replace(old, new)), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": "burn:time=1"}, "whose events are convert, set, add"),
        ({"events": "convert:time=1,from=prey,x=0,y=0"}, "no map"),
        ({"events": "add:time=1,to=prey"}, "one amount"),
        ({"events": "set:time=1,parameter=k,value=1"}, 'Did you mean "K"'),
        ({"replicates": 3}, "without noise"),
        ({"solve": "lattice"}, "only be mean-field"),
    ],
)
def test_a_sweep_refuses_what_has_no_meaning_before_it_starts(options, message):
    with pytest.raises(InputError, match=message):
        ecotone.sweep(saved(PREDATION), vary={"K": [1, 2]}, **options)
