"""Rules of two cells, and rates that change with time, against the master equation of a tiny lattice.

Each case also rejects its rate k made 5% faster.
"""

import math

import numpy as np
import pytest

from abm import driver
from abm.cells.simulation import Simulation
from abm.exact import epochs, tracking
from abm.exact.plan import ExactPlan
from abm.forcing.drivers import Series
from abm.rules import bind, on_space
from abm.space import Space
from tests import reference
from tests.building import declare
from tests.checks import assert_law, assert_mean, quick_ones
from tests.reference import ANYWHERE, FOUR, World

A, B, C, U, X = 0, 1, 2, reference.UNSUITABLE, reference.NO_DATA
EIGHT = [(down, across, 1) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]
BOUNDARIES = ("periodic", "absorbing", "reflecting")
TIME = 0.8

# Each model is written twice: in the rate language, and as plain functions of the factor k.
HUNT = (
    ["c,b>a,c: 3 * k", "b,a>a,b: 2 * k", "b,a>b,b: k * (1 + 2 * near(a))", "c>a: 0.5 * k"],
    lambda k: [
        ((C, B), (A, C), lambda v: 3 * k),
        ((B, A), (A, B), lambda v: 2 * k),
        ((B, A), (B, B), lambda v: k * (1 + 2 * v.near(A))),
        (C, A, lambda v: 0.5 * k),
    ],
)
DIMERS = (
    ["a,a>b,b: 1.5 * k * (1.2 - cover(b))", "b,b>a,a @ wide: 0.5 / k", "a>b: k * (count(b) == 2)"],
    lambda k: [
        ((A, A), (B, B), lambda v: 1.5 * k * (1.2 - v.cover(B))),
        ((B, B), (A, A), lambda v: 0.5 / k, EIGHT),
        (A, B, lambda v: k * (4 * v.near(B) == 2)),
    ],
)
FROM_AFAR = (
    ["c,b>a,c @ everywhere: 3 * k", "a,a>b,b @ everywhere: k", "b>a: k * near(c)"],
    lambda k: [
        ((C, B), (A, C), lambda v: 3 * k, ANYWHERE),
        ((A, A), (B, B), lambda v: k, ANYWHERE),
        (B, A, lambda v: k * v.near(C)),
    ],
)
MIXED, TWO, BROKEN = ((B, A, C), (A, B, B)), ((B, A, A), (A, A, A), (A, A, A)), ((B, A, X, A), (C, U, B, A))
PAIRED = {
    **{f"hunt-{each}": (HUNT, each, MIXED) for each in BOUNDARIES},
    **{f"dimers-{each}": (DIMERS, each, TWO) for each in BOUNDARIES},
    "hunt-on-broken-ground": (HUNT, "absorbing", BROKEN),
    "from-afar": (FROM_AFAR, "absorbing", BROKEN),
}

RAIN = Series(np.array([0, 0.3, 0.5]), np.array([2.0, 0.0, 1.0]), 1.0)
WARMTH = Series(np.array([0, 0.4, 0.8]), np.array([0.0, 2.0, 1.0]), 0.8, linear=True)
SEASONS = [
    "a>b: 3 * k * (1 + sin(2 * pi * time)) * near(b)",
    "b>a: rain * near(a) ** 2 / k",
    "b,a>a,b: warmth",
    "a>b: 4 * k * (0.1 < time % 0.5 <= 0.15)",
]
FACTORS = [
    lambda time: 1 + math.sin(math.tau * time),
    lambda time: 2 if time < 0.3 else 0 if time < 0.5 else 1,
    lambda time: 5 * time if time < 0.4 else 3 - 2.5 * time,
    lambda time: 0.1 < time % 0.5 <= 0.15,
]


def seasons(k):
    return [
        (A, B, lambda v: 3 * k * v.near(B)),
        (B, A, lambda v: v.near(A) ** 2 / k),
        ((B, A), (A, B), lambda v: 1),
        (A, B, lambda v: 4 * k),
    ]


def plan_of(rules, boundary, start, drivers=(), time=TIME, **space):
    ground = np.array(start, np.uint8)
    states = "abc" if (ground == C).any() else "ab"
    model = declare(*rules, states=states, drivers=list(drivers), k=1, wide="moore", everywhere="global")
    object.__setattr__(model, "time", time)
    space = Space(ground.shape, boundary, ground=ground, **space)
    return ExactPlan(on_space(bind(model, "von-neumann", drivers=dict(drivers)), space), space)


def last_maps(plan, replicates, *, classes=False, time=TIME):
    plan.break_even = math.inf if classes else plan.break_even
    for seed in np.random.SeedSequence(2026).spawn(replicates):
        simulation = Simulation(plan, [1], seed)
        if classes:
            simulation.stepper.use_classes(0.0)
        driver.advance(simulation, np.array([time]))
        cells = simulation.maps().ravel()
        assert (np.bincount(cells, minlength=3)[:2] == simulation.lattice.counts[:2]).all()
        yield tuple(cells.tolist())


def world_of(boundary, start):
    return World(*np.shape(start), boundary, lambda row: FOUR)


@pytest.mark.parametrize(
    ("name", "classes"),
    quick_ones([(name, each) for name in PAIRED for each in (False, True)], ("hunt-reflecting", False)),
)
def test_two_cells_change_as_the_master_equation_says(name, classes):
    (rules, plain), boundary, start = PAIRED[name]
    right, wrong = (
        reference.distribution(world_of(boundary, start), plain(k), {sum(start, ()): 1}, TIME) for k in (1, 1.05)
    )
    assert_law(last_maps(plan_of(rules, boundary, start), 12_000, classes=classes), right, wrong)


@pytest.mark.long
@pytest.mark.parametrize(
    ("boundary", "way"), [*((each, "table") for each in BOUNDARIES), ("periodic", "classes"), ("periodic", "epochs")]
)
def test_rates_that_change_with_time_follow_the_master_equation(boundary, way, monkeypatch):
    if way == "epochs":
        monkeypatch.setattr(epochs, "_ATTEMPTS", 16)
        monkeypatch.setattr(epochs, "_FOR_A_CELL", 0)
    start = (B, A, A), (A, B, A), (A, A, A)
    right, wrong = (
        reference.distribution_in_time(world_of(boundary, start), seasons(k), FACTORS, {sum(start, ()): 1}, TIME)
        for k in (1, 1.05)
    )
    plan = plan_of(SEASONS, boundary, start, {"rain": RAIN, "warmth": WARMTH})
    assert_law(last_maps(plan, 10_000, classes=way == "classes"), right, wrong)


@pytest.mark.long
def test_levins_with_hops_on_a_tiny_torus_has_its_known_cover():
    rules, full = ["a>b: 2 * near(b)", "b>a: 1", "b,a>a,b: 3"], ((B,) * 3,) * 3

    def cover(hop):
        plain = [(A, B, lambda v: 2 * v.near(B)), (B, A, lambda v: 1), ((B, A), (A, B), lambda v: hop)]
        law = reference.distribution(world_of("periodic", full), plain, {(B,) * 9: 1}, 2)
        return sum(chance * np.mean(cells) for cells, chance in law.items())

    assert cover(3) == pytest.approx(0.5027, abs=1e-4)
    assert_mean(
        np.mean(list(last_maps(plan_of(rules, "periodic", full), 20_000, time=2)), axis=1), 0.5027, 0.5027 * 1.03
    )


def test_a_lookup_that_tracks_the_time_settles_attempts_as_the_full_rate_does(monkeypatch):
    start = np.random.default_rng(1).integers(2, size=(250, 250))

    def run():
        plan = plan_of(SEASONS, "periodic", start, {"rain": RAIN, "warmth": WARMTH})
        table = plan.table(plan.channels.everything, tuple(plan.channels.domains.whole_run.items()))
        return len(table.tracking.stretches), next(last_maps(plan, 1))

    tracked, cells = run()
    monkeypatch.setattr("abm.exact.table._tracking", lambda *_: tracking.NONE)
    assert tracked and run() == (0, cells)
