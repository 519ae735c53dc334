"""Two-cell transitions and `count` in the derived mean field, against sums over every neighborhood."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import ecotone
from abm.errors import Unsupported
from ecotone import Model, Parameter, Transition
from ecotone._bridge import mean_field
from ecotone._kinds.registry import kind_of
from ecotone._scenario.request import read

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
