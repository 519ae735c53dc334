"""The derived pair equations, against closed forms, equations written by hand, and the lattice."""

from itertools import product

import numpy as np
import pytest

import ecotone
import meanfield
from abm.errors import Unsupported
from ecotone._bridge.pair import approximation as pair
from ecotone._kinds.registry import kind_of
from ecotone._scenario.request import read
from tests.building import declare, starting_from
from tests.checks import assert_mean


def setup(target, **options):
    return kind_of(read("compare", target, {"seed": 1} | options)).set_up(simulated=False)


def predict(setup):
    return setup.mean_field()


def predict_pair(setup):
    return setup.pair_approximation(setup.mean_field())


def equal_neighbors(deviation):
    squares = np.add.outer(*[np.arange(-20, 21) ** 2] * 2)
    weights = np.exp(-squares[squares > 0] / (2 * deviation**2))
    return weights.sum() ** 2 / (weights**2).sum()


@pytest.mark.parametrize(
    ("options", "z"),
    [
        ({}, 4),
        ({"dimensions": 1}, 2),
        ({"neighborhood": "hex"}, 6),
        ({"neighborhood": "moore"}, 8),
        ({"neighborhood": "radius:2"}, 12),
        ({"neighborhood": "gaussian:1.5"}, equal_neighbors(1.5)),
        ({"neighborhood": "global"}, 1e12),
    ],
)
def test_levins_settles_at_its_closed_form(options, z):
    found = predict_pair(setup("levins", parameters={"colonization": 3}, **options))
    assert found.mean[1] == pytest.approx((3 * (z - 1) - z) / (3 * (z - 1) - 1), abs=1e-6)


def test_forest_gaps_follow_the_equations_of_kubo_and_others():
    flow = pair.derive(setup("forest-gap").bound).flow
    gaps, between, forests = 0.2, 0.3, 0.5
    gap, closing, edge = gaps + between / 2, 0.2 * (forests + between / 2), between / (2 * forests + between)
    change = flow([gaps, between, forests])
    assert change[0] + change[1] / 2 == pytest.approx((0.01 + 0.17 * edge) * (1 - gap) - closing * gap)
    assert change[0] == pytest.approx(between * (0.01 + 0.17 * (1 + 3 * edge) / 4) - 2 * closing * gaps)


def test_nonlinear_rates_are_averaged_over_every_way_to_fill_the_neighborhood():
    model = declare(
        "a>b: 3 * near(b) * near(c) + cover(b) * sqrt(near(a))",
        "b>c: 2 - sigmoid(near(a) - near(b), cover(c), 0.3) / 2",
        "c>a: ramp(near(c), 0.2, 0.5) + near(b)",
        states="abc",
    )
    ordered = np.array([[5, 2, 1], [2, 7, 3], [1, 3, 4]]) / 28
    cover, change = ordered.sum(axis=1), np.zeros((3, 3))
    for cell, partner, *others in product(range(3), repeat=7):
        a, b, c = np.bincount([partner, *others], minlength=3) / 6
        rates = [
            3 * b * c + cover[1] * a**0.5,
            2 - 0.5 / (1 + np.exp((cover[2] - a + b) / 0.3)),
            np.clip((c - 0.2) / 0.5, 0, 1) + b,
        ]
        flux = ordered[cell, partner] * (ordered[cell, others] / cover[cell]).prod() * rates[cell]
        change[[cell, (cell + 1) % 3], partner] += [-flux, flux]
    both, upper = 2 - np.eye(3), np.triu_indices(3)
    flow = pair.derive(setup(model, neighborhood="hex").bound).flow
    assert flow((both * ordered)[upper]) == pytest.approx((both * (change + change.T))[upper], abs=1e-13)


def test_it_is_exact_for_the_ising_chain():
    model = declare("a>b: sigmoid(4 * near(b) - 2, 0.2, 1)", "b>a: 1 - sigmoid(4 * near(b) - 2, 0.2, 1)")
    spins = np.array([-1, 1])
    transfer = np.exp(0.5 * np.outer(spins, spins) - 0.05 * np.add.outer(spins, spins))
    exact = np.linalg.eigh(transfer)[1][1, -1] ** 2
    assert predict_pair(setup(model, dimensions=1, time=400)).mean[1] == pytest.approx(exact, abs=1e-8)


STRIPES = {"mortality": "stripes:4", "mortality.low": 0.2, "mortality.high": 3}
FIRE = {"fire.regime": "periodic", "fire.interval": 0.13, "fire.survival": 0.6}
BRIEF = {"time": 0.1, "size": 1200}  # The term that pairs miss is a sixth of their gain, but .6 of it by time .3.
EARLY = {
    "nonlinear": (declare("a>b: 6 * near(b) ** 2", "b>a: 2 * ramp(near(a), 0.6, 0.3)"), {}),
    "two kernels": (
        declare("a>b: 5 * near(b, far)", "b>a: 3 * near(a)", far="moore"),
        {"initial": {"b": 0.4}, **BRIEF},
    ),
    "weighted": (declare("a>b: 4 * near(b)", "b>a: 1"), {"neighborhood": "gaussian:0.6"}),
    "fire": (declare("a>b: 5 * near(b)", "b>a: 1"), {"parameters": FIRE}),
    "layer": (declare("a>b: 4 * near(b)", "b>a: mortality", mortality=1), {"layers": STRIPES}),
    "edges": (declare("a>b: 4 * near(b)", "b>a: 1"), {"size": (20000, 4), "boundary": "absorbing"}),
}


@pytest.mark.parametrize(("model", "options"), EARLY.values(), ids=EARLY)
def test_the_lattice_follows_it_from_a_random_start_and_leaves_the_mean_field(model, options):
    options = {"size": 280, "initial": {"b": 0.2}, "time": 0.3, "samples": 2, "seed": 1} | options
    lattice = ecotone.run(model, replicates=20, **options)["cover"].values[:, -1, 1]
    right, mixed = (each(setup(model, **options)).series[-1, 1] for each in (predict_pair, predict))
    # Where neighbors are also each other's, pairs miss a term in the cube of time. The mean field misses the square.
    triangles = "neighborhood" in options or any(each.value == "moore" for each in model.parameters)
    assert_mean(lattice, right, mixed, uncertainty=triangles * abs(mixed - right) / 5)


def test_a_rate_that_is_nonlinear_in_two_neighborhoods_is_exact_at_a_random_start():
    model = declare("a>b: near(b) * near(b, far) ** 2", far="moore")
    flow = pair.derive(setup(model, initial={"b": 0.3}).bound).flow
    around = np.array(list(product((0, 1), repeat=8)))
    flux = 0.7 * np.where(around, 0.3, 0.7).prod(axis=1) * around[:, :4].mean(axis=1) * around.mean(axis=1) ** 2
    change = dict(zip(flow.states, flow(flow.start), strict=True))
    assert [change["b-b"], change["b-b@2"]] == pytest.approx(2 * flux @ around[:, [0, 7]])


@pytest.mark.parametrize(
    ("boundary", "neighborhood"),
    [("absorbing", "von-neumann"), ("periodic", "von-neumann"), ("reflecting", "von-neumann"), ("periodic", "hex")],
)
def test_it_starts_from_the_pairs_on_the_map(boundary, neighborhood):
    cells = np.random.default_rng(1).choice([0, 1, 9, 255], (6, 7))
    given = starting_from(cells) | {"boundary": boundary, "neighborhood": neighborhood}
    start = pair.derive(setup(declare("a>b: near(b)"), **given).bound).flow.start
    mode = {"absorbing": {"constant_values": 255}, "periodic": {"mode": "wrap"}, "reflecting": {"mode": "edge"}}
    padded, names, counted = np.pad(cells, 1, **mode[boundary]), {0: "a", 1: "b", 9: "unsuitable", 255: "(beyond)"}, {}
    for (row, column), code in np.ndenumerate(cells):
        slant = [(-1, 2 * (row % 2) - 1), (1, 2 * (row % 2) - 1)] * (neighborhood == "hex")
        for down, across in (steps := [(0, 1), (0, -1), (1, 0), (-1, 0), *slant]):
            if code < 2:
                other = padded[row + 1 + down, column + 1 + across]
                name = "-".join(names[each] for each in sorted([code, other]))
                counted[name] = counted.get(name, 0) + (1 + (other > 1)) / len(steps) / (cells < 255).sum()
    assert start == pytest.approx(counted)


def test_a_second_neighborhood_that_hardly_acts_changes_nothing():
    model = declare("a>b: 2 * near(b) + 1e-9 * near(b, far)", "b>a: 1", far="radius:3")
    assert predict_pair(setup(model, initial={"b": 0.5})).mean[1] == pytest.approx(0.4)


def test_a_fire_takes_the_cells_of_a_pair_independently_and_spares_a_refuge():
    model = declare("a>c: 1e-12 * near(c)", states="abc")
    fire = FIRE | {"fire.interval": 1, "fire.survival": "0.6,1", "fire.becomes.b": "c"}
    options = {"parameters": fire, "layers": {"refuge": "stripes:4,0.25"}, "initial": {"b": 0.8}, "time": 2.5}
    burned = 0.8 * 0.75 * (1 - 0.6**2)
    assert predict_pair(setup(model, **options)).series[-1] == pytest.approx([0.2, 0.8 - burned, burned, 0], abs=1e-5)


def test_a_species_comes_back_from_any_low():
    model = declare("a>b: 3 * near(b)", "b>a: 1 + 60 * cover(c)", "c>a: 0.3", states="abc")
    found = predict_pair(setup(model, initial={"b": 0.2, "c": 0.5}, time=300, samples=301))
    assert found.series[:, 1].min() < 1e-30
    assert found.series[-1, 1] == pytest.approx(5 / 8)


@pytest.mark.parametrize(
    ("target", "options", "reason"),
    [
        ("grass-forest", {"parameters": {"fire.regime": "spread"}}, "a fire that spreads"),
        ("levins", {"layers": {"mortality": "stripes:8", "mortality.speed": 1}}, "the layer mortality moves"),
        ("grass-forest", {"neighborhood": "radius:20"}, "more than 500 ways"),
        ("levins", {"neighborhood": "radius:2000"}, "too wide"),
        ("hierarchy", {"parameters": {"colonization": list(range(1, 21))}}, "231 equations"),
    ],
)
def test_it_says_why_there_is_none(target, options, reason):
    with pytest.raises(Unsupported, match=reason):
        predict_pair(setup(target, **options))


@pytest.mark.parametrize(
    ("model", "start", "invader"),
    [
        ("grass-savanna", {"sapling": 1e-9}, "tree"),
        (declare("a>b: 6 * near(b) ** 2", "b>a: 1.1"), {"b": 1e-9}, "b"),
        (declare("b>a: 2 * near(a)", "a>b: 1.6"), {"a": 1e-9, "b": 1 - 1e-9}, "a"),
        (declare("a>b: 2 * near(b)", "b>c: 1.2", "c>a: 0.01", states="abc"), {"b": 1e-9}, "b"),
    ],
    ids=["in stages", "nonlinear", "the first state", "outlasted by what it leaves"],
)
def test_an_invasion_rate_is_how_fast_a_rare_state_comes_to_grow(model, start, invader):
    derived = pair.derive(setup(model, initial=start).bound)
    course = meanfield.trajectory(derived.flow, None, [45, 46])
    before, after = derived.cover(course.states)[:, derived.states.index(invader)]
    (empty,) = [each for each in meanfield.equilibria(derived.flow) if len(each.invasion) == len(derived.states) - 1]
    assert empty.invasion[invader] == pytest.approx(np.log(after / before), abs=2e-3)
