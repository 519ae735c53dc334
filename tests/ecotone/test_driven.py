"""The follower of equations under time, drivers and events, against closed forms."""

import math

import numpy as np
import pytest
import sympy

import meanfield
from abm.events import Agenda, Burn, Event, Set, Times
from abm.forcing.drivers import Series
from abm.forcing.signals import Forcing
from ecotone._bridge.driven.systems import Driven
from ecotone._bridge.driven.walk import Events, Lost, follow

x, k, time, rain = sympy.symbols("x k time rain")
CALM = Forcing().calm()


def walk_of(change, end, signals=CALM, kind=meanfield.Flow, start=1.0, **more):
    changing = {"time": 0.0} | ({} if signals is CALM else {"rain": 0.0})
    return Driven(kind({"x": change}, {"k": 1.0} | changing, start={"x": start}), changing).walk(signals, end, **more)


@pytest.mark.parametrize(
    ("rate", "dose"),
    [
        (sympy.Heaviside(0.02 - sympy.Mod(time, 1), 0), 50 * 0.02),
        (sympy.Heaviside(time - 31.4, 0) * sympy.Heaviside(31.401 - time, 0) * 1000, 1),
        (sympy.exp(-(((time - 17.3) / 0.001) ** 2)) * 1000, math.sqrt(math.pi)),
        (sympy.Max(0, 1 - abs(sympy.Mod(time, 10) - 3.3) * 100), 5 * 0.01),
        (sympy.Heaviside(sympy.sin(2 * sympy.pi * time) - 0.999, 0), 50 * math.acos(0.999) / math.pi),
        (1 - sympy.Heaviside(time - sympy.Mod(time, 1) - 2, 0), 3),
    ],
)
def test_no_short_season_is_stepped_over(rate, dose):
    assert follow(walk_of(-rate * x, 50), [50]).states[0, 0] == pytest.approx(math.exp(-dose), rel=1e-5)


def test_a_daily_record_is_followed_from_any_start():
    values = np.random.default_rng(1).exponential(1, 1000)
    signals = Forcing({"rain": Series(np.arange(1000) / 365, values, 1000 / 365)}).calm()
    course = follow(walk_of(-rain * x, 2, signals, time=1), [2, 1])
    left = np.exp(-np.append(0, values[365:730]).cumsum() / 365)
    assert course.states[:, 0] == pytest.approx([left[-1], 1], rel=1e-8)
    assert course.integrals[:, 0] == pytest.approx([(-np.diff(left) / values[365:730]).sum(), 0], rel=1e-8)


def test_a_stiff_flow_tracks_its_season():
    course = follow(walk_of(1e8 * (2 + sympy.sin(time) - x), 10), [3, 10])
    assert course.states[:, 0] == pytest.approx(2 + np.sin([3, 10]), rel=1e-6)


def test_a_state_comes_back_from_any_low():
    assert follow(walk_of(-100 * sympy.sin(time) * x, 7), [2 * math.pi]).states[0, 0] == pytest.approx(1, rel=1e-4)


def test_a_flow_slides_along_a_switch_to_which_both_sides_lead():
    course = follow(walk_of(x * (1 - 3 * sympy.Heaviside(x - 2, 0)), 100), [0.5, 100])
    assert course.states[:, 0] == pytest.approx([math.exp(0.5), 2], rel=1e-5)


def test_a_set_parameter_moves_a_season_and_a_look_sees_an_event_done():
    walk = walk_of(-x * sympy.Heaviside(0.01 * k - sympy.Mod(time, 1), 0), 10)
    events = [Event("", Times(5), np.ones(1), Set("k", 3)), Event("", Times(0, 10), np.ones(1), Burn())]

    def apply(event):
        if isinstance(event.action, Set):
            walk.set_parameters({"k": event.action.value})
        else:
            walk.state = walk.state / 2

    course = follow(walk, [0, 10], [Events(Agenda(events, CALM), lambda: walk.state, apply)])
    assert course.states[:, 0] == pytest.approx([0.5, math.exp(-0.2) / 4], rel=1e-7)


def test_a_map_reads_the_time_at_which_its_step_began():
    course = follow(walk_of(x + time, 2, kind=meanfield.Map, dt=0.5), [0.9, 1, 2])
    assert course.states[:, 0].tolist() == [1, 1.5, 4]
    assert course.integrals[-1, 0] == (1 + 1 + 1.5 + 2.5) / 2


def test_a_flow_that_blows_up_says_so():
    with pytest.raises(Lost, match="unbounded"):
        follow(walk_of(time * x**2, 5), [5])
