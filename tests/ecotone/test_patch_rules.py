"""Two-cell rules and `count` in the patch-level mean field, against a sum over every state of a small network."""

from itertools import product

import networkx
import numpy as np
import pytest

from abm.errors import Unsupported
from ecotone._bridge.nodes import Nodes
from tests.building import declare
from tests.ecotone.test_timed_equations import mean_field, setup

WEIGHTS = np.array([[0, 2, 0.5, 1], [1, 0, 0, 0], [3, 0.2, 0, 0], [0, 0, 0, 0]])  # What each row feels of a column.
CHANCES = np.random.default_rng(1).dirichlet([1, 1, 1], 4).T
RATES = {
    "2": lambda b, c: 2,
    "count(b) + 1": lambda b, c: b + 1,
    "(count(b) == 1) * (1 + count(c)) ** 2": lambda b, c: (b == 1) * (1 + c) ** 2,
}


def graph(weights):
    return networkx.from_numpy_array(weights.T, create_using=networkx.DiGraph)


def expected_change(rate, draws):
    """A cell in a becomes b. If it `draws`, it needs a partner in b, which becomes c."""
    change = np.zeros((3, 4))
    for cells in map(np.array, product(range(3), repeat=4)):
        for node in np.flatnonzero(cells == 0):
            flux = CHANCES[cells, range(4)].prod() * rate(
                *((cells[WEIGHTS[node] > 0] == each).sum() for each in (1, 2))
            )
            if draws is not None:
                by_partner = flux * draws[node] * (cells == 1)
                change[1:] += -by_partner, by_partner
                flux = by_partner.sum()
            change[:2, node] += -flux, flux
    return change


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("coupling", [None, "share", "sum"])
def test_the_change_is_the_mean_over_independent_nodes(rate, coupling):
    rule = f"a,b>b,c: {rate}" if coupling else f"a>b: {rate}"
    weights = 1.0 * (WEIGHTS > 0) if "count" in rate else WEIGHTS
    nodes = Nodes(setup(declare(rule, states="abc"), network=graph(weights), coupling=coupling or "share").bound)
    draws = {"sum": weights, "share": weights / weights.sum(axis=1, keepdims=True).clip(1e-9)}.get(coupling)
    assert nodes.change(CHANCES.ravel(), {}) == pytest.approx(expected_change(RATES[rate], draws).ravel(), abs=1e-12)


def test_a_node_that_draws_itself_does_nothing():
    dimers = declare("a,a>b,b: 1")
    found = mean_field(dimers, network=graph(WEIGHTS), neighborhood="global", initial={"a": 1}, time=1)
    assert found.series[-1, 0] == pytest.approx(1 / (1 + 2 * 3 / 4))


def test_a_regular_network_has_the_mean_field_of_the_lattice():
    rules = "a>b: (count(b) >= 2) * near(a) + 0.1", "b,a>a,a: count(a) ** 2 / 8"
    options = {"initial": {"b": 0.4}, "time": 2}
    torus = networkx.convert_node_labels_to_integers(networkx.grid_2d_graph(4, 4, periodic=True))
    on_nodes, on_cells = mean_field(declare(*rules), network=torus, **options), mean_field(declare(*rules), **options)
    assert on_nodes.series == pytest.approx(on_cells.series, abs=1e-7)


@pytest.mark.parametrize(
    ("rate", "reason"), [("age", "at most 1,000 patches"), ("count(a) * count(b)", "Count fewer states")]
)
def test_what_would_cost_too_much_is_refused(rate, reason):
    with pytest.raises(Unsupported, match=reason):
        mean_field(declare(f"a>b: {rate}"), network=networkx.star_graph(1000))
