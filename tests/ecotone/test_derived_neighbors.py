"""Two-cell transitions and `count` in the derived equations, against sums over every neighborhood."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from matplotlib.mathtext import MathTextParser
from scipy import stats

import ecotone
import meanfield
from abm.errors import Unsupported
from ecotone import Model, Parameter, Transition
from ecotone._bridge import mean_field
from ecotone._bridge.pair import approximation as pair
from ecotone._kinds.registry import kind_of
from ecotone._scenario.request import read
from tests.building import declare

LIFE = Model(
    states=("dead", "alive"),
    transitions=(
        Transition("dead", "alive", "count(alive) == 3"),
        Transition("alive", "dead", "(count(alive) < 2) + (count(alive) > 3)"),
    ),
    initial={"alive": 0.4},
)
STEPPED = {"neighborhood": "moore", "engine": "synchronous", "dt": 1}
COVERS = np.array([0.5, 0.3, 0.2])


def bound(target, **options):
    return kind_of(read("compare", target, {"seed": 1} | options)).set_up(simulated=False).bound


def three(*transitions, parameters=(), **more):
    """With a neighborhood `wide`, which is moore."""
    wide = Parameter("wide", "moore")
    return Model(states=("a", "b", "c"), transitions=transitions, parameters=(wide, *parameters), **more)


def flow(model, **options):
    return mean_field.derive(bound(model, **options), 8).flow


def test_life_has_its_fixed_point():
    step = mean_field.derive(bound(LIFE, **STEPPED), 8).map
    for alive in (0.1, 0.6):
        assert step([1 - alive, alive])[1] == pytest.approx(28 * alive**3 * (1 - alive) ** 5 * (3 - alive))
    assert step([1 - 0.370174, 0.370174])[1] == pytest.approx(0.370174, abs=1e-6)


# Each function takes the number of each state among the four nearest cells, and among all eight.
@pytest.mark.parametrize(
    ("rate", "function"),
    [
        ("2 * count(b) + near(c)", lambda four, eight: 2 * four[1] + four[2] / 4),
        ("count(b) * count(c)", lambda four, eight: four[1] * four[2]),
        ("near(b) * (count(b) >= 2)", lambda four, eight: four[1] / 4 * (four[1] >= 2)),
        ("count(b) > count(c, wide)", lambda four, eight: four[1] > eight[2]),
        ("count(b, wide) == 2 * count(b)", lambda four, eight: eight[1] == 2 * four[1]),
        ("near(b, wide) * (count(b) == 1)", lambda four, eight: eight[1] / 8 * (four[1] == 1)),
        ("near(b) * (count(b, wide) < 3)", lambda four, eight: four[1] / 4 * (eight[1] < 3)),
    ],
)
def test_a_rate_that_counts_is_averaged_over_every_neighborhood(rate, function):
    cells = np.array(list(product(range(3), repeat=8)))
    four, eight = ([(cells[:, :size] == state).sum(axis=1) for state in range(3)] for size in (4, 8))
    weighed = COVERS[cells].prod(axis=1) * function(four, eight) * COVERS[0]
    assert flow(three(Transition("a", "c", rate)))(COVERS)[2] == pytest.approx(weighed.sum())
    for neighborhood, drawn in ((None, four[1] / 4), ("wide", eight[1] / 8)):
        paired = three(Transition(("a", "b"), ("a", "c"), rate, neighborhood))
        assert flow(paired)(COVERS) == pytest.approx(weighed @ drawn * np.array([0, -1, 1]))


@pytest.mark.long
def test_a_large_neighborhood_is_binomial_up_to_the_limit_and_a_linear_count_has_none():
    model = three(Transition("a", "b", "count(b) >= 140"))
    assert flow(model, neighborhood="square:10")(COVERS)[1] == pytest.approx(0.5 * stats.binom.sf(139, 440, 0.3))
    with pytest.raises(Unsupported, match=r"a -> b: it is not linear in count.* 529 ways.* limit is 500"):
        flow(model, neighborhood="square:11")
    linear = three(Transition("a", "b", "count(b)"))
    assert flow(linear, neighborhood="square:20")(COVERS)[1] == pytest.approx(0.5 * 1680 * 0.3)


def test_the_rate_is_read_at_the_first_cell_and_the_partner_lies_in_any_stratum():
    model = three(
        Transition(("c", "b"), ("a", "c"), "hunt"),
        parameters=[Parameter("hunt", 1.0), Parameter("lost", 0.2)],
        destroyed="lost",
    )
    hunt = np.tile([1.0, 3.0], (8, 4))
    derived = mean_field.derive(bound(model, layers={"hunt": hunt}), 8)
    rates = np.array([each["hunt"] for each in derived.strata])
    shares = np.array([[0.1, 0.25, 0.05], [0.2, 0.05, 0.15]])
    meals = np.outer(rates * shares[:, 2], shares[:, 1])  # By the stratum of the hunter, and of its prey.
    left, arrived = meals.sum(axis=1), meals.sum(axis=0)
    assert sorted(rates) == [1, 3]
    assert derived.flow(shares.ravel()) == pytest.approx(np.column_stack([left, -arrived, arrived - left]).ravel())


def test_an_automaton_has_no_equations_with_two_cell_transitions():
    with pytest.raises(ecotone.InputError, match="two-cell"):
        mean_field.derive(bound(three(Transition(("a", "b"), ("b", "a"), 1)), **STEPPED), 8)


def pair_covers(model, times, **options):
    derived = pair.derive(bound(model, **options))
    return derived.cover(meanfield.trajectory(derived.flow, None, times).states)


def test_the_pairs_of_dimers_on_a_ring_are_exact():
    dimers = Model(states=("empty", "full"), transitions=[Transition(("empty", "empty"), ("full", "full"), 1)])
    times = np.array([0.3, 1, 20])
    assert pair_covers(dimers, times, dimensions=1)[:, 1] == pytest.approx(1 - np.exp(-2 * (1 - np.exp(-times))))


# For the closure by brute force. A cell's first four neighbors are the nearest, and the other four lie on diagonals.
RING = np.repeat([0, 1], 4)
DRAWS = {None: (RING == 0) / 4, "wide": np.full(8, 1 / 8)}
RULES = [
    ("ab", "ca", None, "1 + near(c)", lambda cells: 1 + (cells[:, :4] == 2).mean(axis=1)),
    ("cc", "ba", "wide", "count(c) >= 2", lambda cells: (cells[:, :4] == 2).sum(axis=1) >= 2),
    ("bc", "ba", None, "near(a, wide) ** 2", lambda cells: (cells == 0).mean(axis=1) ** 2),
    ("ac", "ca", "wide", "0.7", lambda cells: np.full(len(cells), 0.7)),
    ("ba", "cb", "all", "near(b)", lambda cells: (cells[:, :4] == 1).mean(axis=1)),
    ("b", "a", None, "count(a, wide) == 3", lambda cells: (cells == 0).sum(axis=1) == 3),
]


def closed_by_brute_force(ordered):
    """The change of each ordered pair in each ring, summed over all that can lie around its first cell."""
    cells, covers = np.array(list(product(range(3), repeat=8))), ordered[0].sum(axis=1)
    chances = [ordered[RING, state, cells] / covers[state] for state in range(3)]  # For each cell around each state.

    def given(state, place, neighbor):
        return np.delete(chances[state], place, axis=1).prod(axis=1) * (cells[:, place] == neighbor)

    change = np.zeros(ordered.shape)
    for (before, after, neighborhood, _, function), (ring, one, other) in product(RULES, np.ndindex(2, 3, 3)):
        (first, *second), (new_first, *new_second) = (["abc".index(each) for each in side] for side in (before, after))
        place, rates, events = 4 * ring, function(cells), []
        law = given(one, place, other)
        if not second:
            events.append((new_first, other, (one == first) * law @ rates))
        elif neighborhood == "all":
            events.append((new_first, other, (one == first) * law @ rates * covers[second[0]]))
            events.append((new_second[0], other, (one == second[0]) * covers[first] * chances[first].prod(1) @ rates))
        for drawn, weight in enumerate(DRAWS.get(neighborhood, ()) if second else ()):
            drawing = (one == first) * weight * law @ (rates * (cells[:, drawn] == second[0]))
            events.append((new_first, new_second[0] if drawn == place else other, drawing))
            if drawn != place and one == second[0]:
                there = law @ (cells[:, drawn] == first)
                events.append((new_second[0], other, there * weight * given(first, drawn, one) @ rates))
        for new_one, new_other, rate in events:
            change[ring, one, other] -= ordered[ring, one, other] * rate
            change[ring, new_one, new_other] += ordered[ring, one, other] * rate
    return change + change.transpose(0, 2, 1)


def test_the_pairs_are_those_of_a_closure_by_brute_force():
    transitions = (
        Transition(*(side if len(side) == 1 else tuple(side) for side in (before, after)), rate, neighborhood)
        for before, after, neighborhood, rate, _ in RULES
    )
    derived = pair.derive(bound(three(*transitions, parameters=[Parameter("all", "global")])))
    tilt = np.array([[3, -1, -2], [-1, 2, -1], [-2, -1, 3]])
    ordered = np.array([np.outer(COVERS, COVERS) + size * tilt for size in (0.02, 0.007)])
    places = tuple(
        np.transpose([(each.shell, *map("abc".index, (each.one.state, each.other.state))) for each in derived.pairs])
    )
    orders = np.array([each.orders for each in derived.pairs])
    assert derived.flow(orders * ordered[places]) == pytest.approx(orders * closed_by_brute_force(ordered)[places])


@pytest.mark.parametrize("neighborhood", ["hex", "gaussian:1"])
def test_a_cell_that_settles_a_neighbor_gives_the_pairs_of_levins_on_any_ground(neighborhood):
    dying = Transition("b", "a", "death")
    common = {"states": ("a", "b"), "parameters": [Parameter("death", 1)], "destroyed": 0.2, "initial": {"b": 0.3}}
    options = {
        "neighborhood": neighborhood,
        "boundary": "absorbing",
        "layers": {"death": np.tril(np.ones((10, 10))) + 1},
    }
    sent, received = (
        pair.derive(bound(Model(transitions=(birth, dying), **common), **options)).flow
        for birth in (Transition(("b", "a"), ("b", "b"), 3), Transition("a", "b", "3 * near(b)"))
    )
    state = meanfield.trajectory(received, None, [0.5]).states[0]
    assert sent(state) == pytest.approx(received(state), abs=1e-12)


def test_fast_hopping_leads_the_pairs_to_the_mean_field():
    levins = ecotone.models("levins")

    def cover(hop):
        hopping = Transition(("occupied", "empty"), ("empty", "occupied"), hop)
        return pair_covers(replace(levins, transitions=(*levins.transitions, hopping)), [60])[0, 1]

    assert cover(1e-9) == pytest.approx(0.4)
    assert 0.4 < cover(1) < cover(10) < cover(1e4) == pytest.approx(0.5, abs=1e-4)


def test_time_and_drivers_are_parameters_of_the_pairs():
    model = Model(states=("a", "b"), transitions=[Transition("a", "b", "rain * time * near(b)")], drivers=["rain"])
    varying = pair.derive(bound(model, drivers={"rain": {"time": [0, 1], "values": [3, 2], "repeat": True}})).flow
    constant = pair.derive(bound(declare("a>b: 10 * near(b)"))).flow
    assert varying.parameters == {"rain": 3, "time": 0}
    assert varying.with_parameters(rain=2, time=5)(COVERS) == pytest.approx(constant(COVERS))


def test_a_share_is_compared_with_a_fraction_exactly():
    by_share, by_count = (
        pair.derive(bound(declare(f"a>b: {rate}"), neighborhood="hex")).flow(COVERS)
        for rate in ("near(b) >= 1 / 3", "count(b) >= 2")
    )
    assert by_share == pytest.approx(by_count)


@pytest.mark.parametrize(
    ("rate", "neighborhood", "reason"),
    [
        ("age * near(b)", "von-neumann", "a rate reads age, and a pair would need"),
        ("count(b, wide) * near(c)", "gaussian:0.8", "counts in moore, which cuts across"),
    ],
)
def test_what_has_no_pairs_is_refused_with_the_reason(rate, neighborhood, reason):
    with pytest.raises(Unsupported, match=reason):
        pair.derive(bound(three(Transition("a", "b", rate)), neighborhood=neighborhood))


def written(model, latex=False, **options):
    return kind_of(read("run", model, options)).written_equations(latex=latex)


def test_the_equations_by_age_are_written_out():
    model = three(Transition("a", "b", "2 * age"), Transition("b", "a", 1), Transition(("c", "a"), ("a", "c"), 3))
    assert [line.strip() for line in written(model)["mean_field"][2:]] == [
        "(d/dt + d/dage) [a](age) = - 2*age*[a](age) - 3*[a](age)*[c]",
        "d[b]/dt = integral(2*age*[a](age), age) - [b]",
        "d[c]/dt = 0",
        "[a](0) = 3*[a]*[c] + [b]",
        "[a] = integral([a](age), age)",
    ]


@pytest.mark.parametrize(
    ("rate", "text"),
    [
        ("1 + sin(2 * pi * time)", "(1 + sin(2*pi*time))*[a]"),
        ("(time % 4 <= 1) * abs(time - 2)", "((time % 4) <= 1)*abs(time - 2)*[a]"),
        ("(cover(b) > 0.3) + (time == 2) + (time >= 5)", "[a]*(([b] > 0.3) + (time == 2) + (time >= 5))"),
        ("count(b, wide) == 8", "[a]*[b]**8"),
        ("count(b) > count(c)", "F(1)*[a]"),
    ],
)
def test_new_words_are_written_as_in_a_rate_and_typeset(rate, text):
    model = three(Transition("a", "b", rate))
    assert f"  d[b]/dt = {text}" in written(model)["mean_field"]
    row = next(each for each in written(model, latex=True)["mean_field"] if "&" in each)
    row = row.replace("&", "").replace(r"\bmod", "+").removesuffix(r"\\")  # Matplotlib lacks these three.
    MathTextParser("path").parse(f"${row}$")
