"""On tiny lattices, the chance of every whole map is known. Each case also rejects its rate k made 5% faster."""

import math
import random
from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy.linalg import expm

import ecotone
from abm import driver
from abm.cells.simulation import Simulation
from abm.exact.plan import ExactPlan
from abm.rules import bind
from abm.space import Layer, Space
from tests import reference
from tests.building import declare
from tests.checks import assert_law, quick_ones
from tests.reference import FOUR, World

A, B, C, U, X = 0, 1, 2, reference.UNSUITABLE, reference.NO_DATA
EIGHT = [(down, across, 1) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]
RAMP = np.arange(9.0).reshape(3, 3) / 4


def weighted(rows, columns, weight):
    steps = [(down, across) for down in range(-rows, rows + 1) for across in range(-columns, columns + 1)]
    return [(*step, weight(math.hypot(*step))) for step in steps if any(step) and weight(math.hypot(*step))]


def hexagons(row):
    side = 1 if row % 2 else -1
    return [*FOUR, (-1, side, 1), (1, side, 1)]


# Each model is written twice: in the rate language, and as plain functions of the factor k.
LINEAR = (
    ["a>b: 3 * k * near(b)", "b>a: 0.3 + 0.5 * (1 - near(b))"],
    lambda k: [(A, B, lambda v: 3 * k * v.near(B)), (B, A, lambda v: 0.3 + 0.5 * (1 - v.near(B)))],
)
NONLINEAR = (
    ["a>b: k * (0.4 + 8 * near(a) * near(b))", "b>a: sigmoid(near(a), 0.4, 0.1) * sqrt(near(b))"],
    lambda k: [
        (A, B, lambda v: k * (0.4 + 8 * v.near(A) * v.near(B))),
        (B, A, lambda v: math.sqrt(v.near(B)) / (1 + math.exp((0.4 - v.near(A)) / 0.1))),
    ],
)
COVER = (
    ["a>b: k * (2 * cover(b) + 2 * near(b)) * (1.2 - cover(b))", "b>a: 0.1 / cover(b)"],
    lambda k: [
        (A, B, lambda v: k * (2 * v.cover(B) + 2 * v.near(B)) * (1.2 - v.cover(B))),
        (B, A, lambda v: 0.1 / v.cover(B)),
    ],
)
TWO_KERNELS = (
    ["a>b: 3 * k * near(b)", "a>c: near(c, wide)", "c>b: 3 * k * near(b)", "b>a: 0.2 + near(c) * near(a, wide)"],
    lambda k: [
        (A, B, lambda v: 3 * k * v.near(B)),
        (A, C, lambda v: v.near(C, EIGHT)),
        (C, B, lambda v: 3 * k * v.near(B)),
        (B, A, lambda v: 0.2 + v.near(C) * v.near(A, EIGHT)),
    ],
)
EVERY_FUNCTION = (
    ["a>b: k * (ramp(near(b), 0.1, 0.5) + exp(-near(a)) + log(1 + near(b) ** 2))", "b>a: min(0.4, near(a) ** 1.5)"],
    lambda k: [
        (A, B, lambda v: k * (np.clip(2 * v.near(B) - 0.2, 0, 1) + math.exp(-v.near(A)) + math.log1p(v.near(B) ** 2))),
        (B, A, lambda v: min(0.4, v.near(A) ** 1.5)),
    ],
)
LOTTERY = (
    ["a>b: k * 6 * near(b) / (3 * near(b) + near(a))", "b>a: near(a) / (3 * near(b) + near(a))"],
    lambda k: [
        (A, B, lambda v: k * 6 * v.near(B) / (3 * v.near(B) + v.near(A))),
        (B, A, lambda v: v.near(A) / (3 * v.near(B) + v.near(A))),
    ],
)
EDGE_EFFECT = (
    ["a>b: k * (4 * near(b) + cover(b))", "b>a: 0.1 + near(unsuitable)"],
    lambda k: [(A, B, lambda v: k * (4 * v.near(B) + v.cover(B))), (B, A, lambda v: 0.1 + v.near(U))],
)


def layered(k, quality=RAMP):
    return [(A, B, lambda v: 3 * k * quality[v.row, v.column] * v.near(B)), (B, A, lambda v: 0.3)]


LAYERED = (["a>b: 3 * k * quality * near(b)", "b>a: 0.3"], layered)


@dataclass
class Case:
    model: tuple
    boundary: str = "periodic"
    neighborhood: str = "von-neumann"
    steps: object = lambda row: FOUR
    start: tuple = ((B, A, A), (A, B, A), (A, B, A))
    space: dict = field(default_factory=dict)

    @property
    def world(self):
        return World(*np.shape(self.start), self.boundary, self.steps)

    @property
    def cells(self):
        return sum(self.start, ())

    def law(self, k):
        return reference.distribution(self.world, self.model[1](k), {self.cells: 1.0}, TIME)

    def samples(self, classes=False):
        layers = self.space.get("layers", {})
        model = declare(
            *self.model[0], states="abc" if C in self.cells else "ab", layers=layers.keys(), k=1, wide="moore"
        )
        ground = np.array(self.start, np.uint8)
        plan = ExactPlan(
            bind(model, self.neighborhood, layers), Space(ground.shape, self.boundary, ground=ground, **self.space)
        )
        plan.break_even = math.inf if classes else plan.break_even
        for seed in np.random.SeedSequence(2026).spawn(REPLICATES):
            simulation = Simulation(plan, [1], seed)
            if classes:
                simulation.stepper.use_classes(0.0)
            driver.advance(simulation, np.array([TIME]))
            yield tuple(simulation.lattice.release().ravel().tolist())


TIME, REPLICATES = 0.8, 12_000
WIDE = ((B, A, A, A, B), (A, B, A, A, A))
TALL = ((B, A), (A, B), (A, A), (B, A))
RING = ((B, A, A, A, B, A, B, A, A),)
BOUNDARIES = ("periodic", "absorbing", "reflecting")
CASES = {
    **{f"linear-{boundary}": Case(LINEAR, boundary) for boundary in BOUNDARIES},
    **{f"nonlinear-{boundary}": Case(NONLINEAR, boundary) for boundary in BOUNDARIES},
    **{f"cover-{boundary}": Case(COVER, boundary) for boundary in BOUNDARIES},
    "two-rows-count-twice": Case(NONLINEAR, start=WIDE),
    "every-function": Case(EVERY_FUNCTION, neighborhood="moore", steps=lambda row: EIGHT),
    "lottery": Case(LOTTERY),
    "two-kernels": Case(TWO_KERNELS, "reflecting", start=((B, A, C), (A, C, B))),
    "no-data-and-unsuitable": Case(EDGE_EFFECT, "absorbing", start=((B, A, X, A), (A, U, B, A), (X, A, B, A))),
    "layer": Case(LAYERED, space={"layers": {"quality": Layer(RAMP)}}),
    "hex-linear": Case(LINEAR, "periodic", "hex", hexagons, TALL, {"hexagonal": True}),
    "hex-nonlinear": Case(NONLINEAR, "absorbing", "hex", hexagons, space={"hexagonal": True}),
    "ring": Case(LINEAR, steps=lambda row: FOUR[2:], start=RING, space={"ring": True}),
    "radius-past-the-edge": Case(LINEAR, "reflecting", "radius:3", lambda row: weighted(3, 3, lambda d: d <= 3), WIDE),
    "exponential": Case(
        LINEAR, "periodic", "exponential:3", lambda row: weighted(1, 2, lambda d: math.exp(-d / 1.5)), WIDE
    ),
    "gaussian": Case(NONLINEAR, "reflecting", "gaussian:2", lambda row: weighted(2, 2, lambda d: math.exp(-d * d / 8))),
    "power-on-a-ring": Case(
        LINEAR, "absorbing", "power:2,3", lambda row: weighted(0, 8, lambda d: (1 + d / 2) ** -3), RING, {"ring": True}
    ),
}


UNLIKE = ["linear-periodic", "nonlinear-reflecting", "cover-periodic", "layer"]


@pytest.mark.parametrize("name", quick_ones(CASES, *UNLIKE))
def test_maps_follow_the_master_equation(name):
    case = CASES[name]
    assert_law(case.samples(), case.law(1), case.law(1.05))


CLASSED = [f"nonlinear-{each}" for each in BOUNDARIES]
CLASSED += ["cover-periodic", "two-kernels", "no-data-and-unsuitable", "layer", "hex-linear", "ring"]


@pytest.mark.parametrize("name", quick_ones(CLASSED, "two-kernels"))
def test_rate_classes_follow_the_master_equation(name):
    case = CASES[name]
    assert_law(case.samples(classes=True), case.law(1), case.law(1.05))


SETTLERS = (
    [
        "a>b: 3 * k * near(b)",
        "a>c: 6 * k * near(c, wide) * (1 - cover(b))",
        "c>b: 2 * k * near(b)",
        "b>a: 1 / k",
        "c>a: 2 * near(a) ** 2 / k",
    ],
    lambda k: [
        (A, B, lambda v: 3 * k * v.near(B)),
        (A, C, lambda v: 6 * k * v.near(C, EIGHT) * (1 - v.cover(B))),
        (C, B, lambda v: 2 * k * v.near(B)),
        (B, A, lambda v: 1 / k),
        (C, A, lambda v: 2 * v.near(A) ** 2 / k),
    ],
)
PAIR = ((B, A, A), (A, C, A))
LISTED = {
    "periodic": Case(SETTLERS, start=PAIR),
    "reflecting": Case(SETTLERS, "reflecting", start=PAIR),
    "no-data-and-unsuitable": Case(SETTLERS, "absorbing", start=((B, A, X, A), (A, U, C, A))),
    "far-steps": Case(SETTLERS, "reflecting", "radius:3", lambda row: weighted(3, 3, lambda d: d <= 3), PAIR),
}


@pytest.mark.parametrize("name", quick_ones(LISTED, "reflecting"))
def test_a_list_of_the_occupied_cells_follows_the_master_equation(name, monkeypatch):
    monkeypatch.setattr("abm.exact.stepper._LISTED_COST", 0)
    monkeypatch.setattr("abm.exact.sweep.sweep", None)
    case = LISTED[name]
    assert_law(case.samples(), case.law(1), case.law(1.05))


@pytest.mark.long
def test_rate_classes_follow_it_with_a_neighborhood_too_wide_to_be_local():
    case = Case(LINEAR, "reflecting", "radius:5", lambda row: weighted(5, 5, lambda d: d <= 5), WIDE)
    assert_law(case.samples(classes=True), case.law(1), case.law(1.05))


@pytest.mark.long
def test_a_stiff_model_follows_it_through_the_change_of_method():
    """State c lasts a millionth as long as the others. At these rates uniform attempts alone would take minutes."""
    rules = ["a>b: k * (1 + 2 * near(b))", "b>c: 0.4", "c>a: 1e6", "a>c: 3e6 * near(c)"]

    def plain(k):
        return [
            (A, B, lambda v: k * (1 + 2 * v.near(B))),
            (B, C, lambda v: 0.4),
            (C, A, lambda v: 1e6),
            (A, C, lambda v: 3e6 * v.near(C)),
        ]

    case = Case((rules, plain), start=((B, A, C, A, A),), steps=lambda row: FOUR[2:], space={"ring": True})
    assert_law(case.samples(), case.law(1), case.law(1.05))


@pytest.mark.long
@pytest.mark.parametrize("classes", [False, True])
def test_a_moving_layer_follows_the_master_equation_piece_by_piece(classes):
    case = Case(LAYERED, space={"layers": {"quality": Layer(RAMP, speed=2.5, direction=0)}})

    def law(k):
        chances = {case.cells: 1.0}
        for rows_north, duration in enumerate((0.2, 0.4, 0.2)):
            chances = reference.distribution(case.world, layered(k, np.roll(RAMP, -rows_north, 0)), chances, duration)
        return chances

    assert_law(case.samples(classes), law(1), law(1.05))


@pytest.mark.long
def test_the_reference_simulator_follows_the_master_equation():
    case, generator = Case(NONLINEAR, start=((B, A, A), (A, A, A))), random.Random(1)
    samples = (reference.simulate(case.world, case.model[1](1), case.cells, TIME, generator) for _ in range(20_000))
    assert_law(samples, case.law(1), case.law(1.05))


def test_global_levins_follows_its_birth_and_death_chain_across_many_windows():
    cells, founders, time = 400, 40, 2.0

    def law(colonization):
        counts = np.arange(cells + 1)
        generator = np.diag(colonization * counts[:-1] * (1 - counts[:-1] / cells), 1) + np.diag(counts[1:], -1)
        return dict(enumerate(expm((generator - np.diag(generator.sum(axis=1))) * time)[founders]))

    result = ecotone.run(
        "levins",
        parameters={"colonization": 3},
        initial={"occupied": founders / cells},
        neighborhood="global",
        size=20,
        time=time,
        replicates=1000,
        samples=2,
        seed=1,
    )
    assert_law(result["cells"].values.sum(axis=(1, 2, 3)).tolist(), law(3), law(3.15))
