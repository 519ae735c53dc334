"""The one driver, and replicates of every kind under it."""

import copy
import math

import numpy as np
import pytest

from abm import driver
from abm.replicate import Interruption
from abm.streams import stream
from ecotone._kinds.registry import set_up
from ecotone._scenario.request import read

FIRE = {"fire.regime": "periodic", "fire.interval": 0.5, "fire.survival": 0.8}
SPREAD = {
    "fire.regime": "spread",
    "fire.interval": 0.2,
    "fire.flammability": 0.4,
    "fire.stand_flammability": 1e-4,
    "fire.survival": 0.8,
}
MOVING = {"source": "stripes:4", "low": 0.5, "high": 1.5, "speed": 1}  # It jumps just when every other fire comes.
DRIVEN = {
    "size": 3,
    "drivers": {
        "attack": "noise:2",
        "attack.mean": 1,
        "attack.sd": 0.1,
        "K": {"time": [0, 9], "values": [2, 5], "between": "linear"},
    },
    "events": [
        "convert:every=1,from=prey,share=0.2",
        "set:time=1,parameter=mortality,value=1,when=prey>0.1",
        "add:time=2,to=prey",
    ],
}
KINDS = {
    "cells": ("levins", {"size": 8, "parameters": FIRE, "layers": {"mortality": MOVING}}),
    "cells with ages, noise and events": (
        "succession",
        {
            "size": 8,
            "parameters": {"nursing": 0.5, "fire.interval": 0.5, "stirring": 0.3},
            "drivers": {"closure": {"source": "noise:1", "mean": 3, "sd": 0.2}},
            "events": ["convert:every=0.5,to=shrub,share=0.2", "set:time=1,parameter=nursing,value=0.2"],
        },
    ),
    "counts": ("refuge", {"size": 4, "parameters": FIRE | {"capacity": 5}, "layers": {"supply": MOVING}}),
    "leaps": ("refuge", {"size": 4, "parameters": FIRE, "layers": {"supply": MOVING}}),
    "driven counts": ("predator-prey", DRIVEN | {"parameters": FIRE | {"capacity": 5}}),
    "driven leaps": ("predator-prey", DRIVEN | {"parameters": {"capacity": 1e5}}),
    "plants": ("frailejon", {"size": 4, "parameters": FIRE | {"plots": 1}, "events": "transplant:every=2"}),
    "counts under spread": ("competition", {"size": 4, "parameters": SPREAD | {"capacity": 5}}),
    "moths under spread": ("frailejon", {"size": 4, "parameters": SPREAD | {"plots": 1, "diapause": 0.4}}),
    "paramo": ("paramo", {"size": 6, "parameters": {"fire.interval": 0.3, "step_months": 6}, "events": "burn:time=1"}),
    "paramo under fuel": ("paramo", {"size": 6, "parameters": {"fire.regime": "fuel", "fire.flammability": 2}}),
    "paramo at random times": ("paramo", {"size": 6, "parameters": {"fire.regime": "poisson", "fire.interval": 0.4}}),
}


class Clock:
    """It goes one unit of time in a moment, and notes what is done to it."""

    frozen = False

    def __init__(self, **due):
        self.time, self.due, self.done = 0, due, []

    def check(self):
        pass

    def observe(self):
        return np.array([self.time, len(self.done)], float)

    def run(self, times, observations, horizon):
        assert times[-1] <= horizon
        self.time = min(self.time + 1, times[0])
        observations[0] = self.observe()
        return int(self.time == times[0])

    def interruptions(self):
        return [
            Interruption(min(times, default=math.inf), lambda name=name: self.note(name))
            for name, times in self.due.items()
        ]

    def note(self, name):
        assert self.time == self.due[name].pop(0)
        self.done.append(name)


def test_interruptions_come_in_order_and_an_observation_at_their_time_sees_them_done():
    clock = Clock(fire=[2.5, 4, 9], event=[1, 4])
    assert driver.advance(clock, np.array([0, 2, 4, 7])).tolist() == [[0, 0], [2, 1], [4, 4], [7, 4]]
    assert clock.done == ["event", "fire", "fire", "event"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_replicate_goes_on_alike_from_a_snapshot_at_every_pause(kind):
    name, options = KINDS[kind]
    world, end = set_up(read("run", name, options | {"time": 3, "seed": 1})).world, np.array([3.0])
    replicate, snapshots = world.start(stream(1, 0)), []
    whole = driver.advance(replicate, end, pause=lambda _: snapshots.append(copy.deepcopy(replicate.snapshot())))
    assert len(snapshots) > 3
    for saved in snapshots:
        restored = world.start(stream(1, 0))
        restored.restore(saved)
        assert np.array_equal(driver.advance(restored, end), whole)
        assert np.array_equal(restored.maps(), replicate.maps())


@pytest.mark.parametrize("kind", KINDS)
def test_a_replicate_ends_alike_however_often_it_is_observed(kind):
    name, options = KINDS[kind]
    world = set_up(read("run", name, options | {"time": 3, "seed": 1})).world
    once, often = world.start(stream(1, 0)), world.start(stream(1, 0))
    driver.advance(once, np.array([3.0]))
    driver.advance(often, np.linspace(0, 3, 48))
    assert np.array_equal(once.maps(), often.maps())
