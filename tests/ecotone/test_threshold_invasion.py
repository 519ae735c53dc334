"""Where a rare start first spreads, against published values and closed forms."""

import json
from pathlib import Path

import networkx
import pytest

import ecotone
from tests.building import command
from tests.ecotone.test_threshold_coverage import MODELS, assert_covers
from tests.ecotone.test_threshold_individuals import CASES

SIR = str(MODELS / "sir.toml")
pytestmark = pytest.mark.usefixtures("folder")


def test_an_epidemic_never_persists_and_invasion_is_offered():
    found = ecotone.threshold(SIR, vary={"beta": (3, 7)}, effort=0.01, seed=1)
    assert (found.state, found.lattice, found.mean_field, found.invasion) == ("I", None, None, False)
    (caveat,) = found.caveats
    assert caveat.startswith("I never persists")
    assert "--invasion" in caveat


@pytest.mark.slow
def test_the_command_finds_that_a_mixed_epidemic_spreads_where_a_case_causes_one_more():
    line = "--vary beta=0.5:3 --neighborhood global --invasion --effort 0.03 --seed 1 --out sir.png"
    ended = command(["threshold", SIR, *line.split(), "--json"])
    facts = json.loads(ended.stdout)
    assert (facts["invasion"], facts["persists"], facts["mean_field"]) == (True, "above", pytest.approx(1, rel=1e-5))
    assert 0.7 < facts["interval"][0] < 1 < facts["interval"][1] < 1.3
    assert Path("sir.png").stat().st_size


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (SIR, {"vary": {"beta": (3, 7)}, "state": "R"}, "R does not spread, but comes of I"),
        (SIR, {"vary": {"beta": (3, 7)}, "size": 20}, "too small to tell"),
        (SIR, {"vary": {"beta": (3, 7)}, "time": 1000}, "times the work"),
        ("refuge", {"vary": {"supply": (0.2, 1)}, "state": "mobile"}, "never absent"),
    ],
)
def test_an_invasion_that_cannot_be_told_is_refused(target, options, message):
    with pytest.raises(ecotone.InputError, match=message):
        ecotone.threshold(target, invasion=True, **options)


@pytest.mark.long
def test_sir_among_four_neighbors_spreads_above_the_value_of_tome_and_ziff():
    found = ecotone.threshold(SIR, vary={"beta": (3, 7)}, invasion=True, seed=1)
    print(found.lattice, found.interval)
    assert found.lattice == pytest.approx(4.66571, rel=0.01)
    assert 0.97 * 4.66571 < found.interval[0] < 4.66571 < found.interval[1] < 1.03 * 4.66571
    assert (found.mean_field, found.pair) == pytest.approx((1, 2), rel=1e-5)


@pytest.mark.long
def test_the_contact_process_invades_where_it_persists():
    options = {"vary": {"colonization": (1, 3)}, "invasion": True, "effort": 0.05}
    assert_covers("levins", options, right=1.6488, wrong=1.03 * 1.6488, seeds=8)


@pytest.mark.long
def test_sir_on_a_random_regular_graph_spreads_where_it_does_on_a_tree():
    """A case infects each of its three further neighbors with the chance β / (β + 4), so one more at β = 2."""
    graph = networkx.random_regular_graph(4, 30_000, seed=1)
    found = ecotone.threshold(SIR, vary={"beta": (1, 4)}, network=graph, invasion=True, effort=0.4, seed=1)
    print(found.lattice, found.interval)
    assert 1.5 < found.interval[0] < 2 < found.interval[1] < 2.5


@pytest.mark.long
@pytest.mark.parametrize(("name", "wrong"), [("growth", 0.9), ("fecundity", 0.7)])
def test_individuals_invade_where_their_equations_do(name, wrong):
    model, options, right = CASES[name]
    found = ecotone.threshold(model, invasion=True, effort=0.03, seed=1, **options)
    print(found.lattice, found.interval)
    assert found.mean_field == pytest.approx(right, rel=1e-3)
    assert wrong * right < found.interval[0] < right < found.interval[1] < right / wrong
