"""Trajectories that come close to saddles, and those that stay where an invader is missing."""

import numpy as np
import pytest
import sympy

import meanfield as mf
from meanfield import Flow, Map


def cyclic(effects, kind=Flow, growth=None):
    """May and Leonard's competitors. Each feels the one that is k places on by `effects[k]`."""
    count = len(effects)
    species = sympy.symbols(f"x:{count}")
    rates = [
        rate * (1 - sum(effect * species[(index + k) % count] for k, effect in enumerate(effects)))
        for index, rate in enumerate(growth or [1] * count)
    ]
    return kind(
        {str(x): x * (rate if kind is Flow else sympy.exp(rate)) for x, rate in zip(species, rates, strict=True)},
        start={str(x): 0.1 + 0.02 * index**2 for index, x in enumerate(species)},
    )


def visited(found):
    return [max(saddle, key=saddle.get) for saddle in found.saddles]


@pytest.mark.parametrize(
    ("effects", "kind", "growth", "order"),
    [
        ([1, 0.5, 2], Flow, [1, 0.3, 2], "x0 x2 x1"),
        ([1, 2, 0.5], Map, None, "x0 x1 x2"),
        ([1, 0.5, 1.2, 2], Map, None, "x0 x3 x2 x1"),
        ([1, 0.5, 1.5, 1.5, 2], Flow, None, "x0 x4 x3 x2 x1"),
    ],
)
def test_a_heteroclinic_cycle_has_its_saddles_in_order(effects, kind, growth, order):
    found = mf.attractor(cyclic(effects, kind, growth))
    assert (found.kind, visited(found)) == ("heteroclinic cycle", order.split())
    assert (found.period, found.mean) == (None, {})


def test_the_cycle_attracts_only_if_the_two_effects_add_up_to_more_than_two():
    kinds = [mf.attractor(cyclic([1, 0.8, effect])).kind for effect in (1.1, 1.2, 1.3)]
    assert kinds == ["equilibrium", "neutral cycle", "heteroclinic cycle"]


@pytest.mark.long
@pytest.mark.parametrize("kind", [Flow, Map])
def test_a_slow_approach_to_the_saddles_is_no_limit_cycle(kind):
    assert mf.attractor(cyclic([1, 0.8, 1.205], kind)).kind == "heteroclinic cycle"


def test_a_start_beside_a_cycle_that_repels_leaves_it():
    found = mf.attractor(cyclic([1, 0.5, 1.2], Map), [1, 1e-20, 1e-20])
    assert (found.kind, found.stable) == ("equilibrium", True)


def test_a_rest_without_the_invader_is_not_called_stable():
    found = mf.attractor(cyclic([1, 0.5, 2]), [0.1, 0.2, 0])
    assert (found.kind, found.stable, found.invaded_by) == ("equilibrium", False, ("x2",))
    balanced = mf.attractor(cyclic([1, 0.5, 2]), [0.1, 0.1, 0.1])
    assert (balanced.kind, balanced.stable, balanced.invaded_by) == ("equilibrium", False, ())


@pytest.mark.parametrize(("attack", "invaders"), [(0.1, ("parasitoids",)), (0.05, ())])
def test_a_cycle_is_invaded_by_what_grows_over_its_whole_period(attack, invaders):
    """The hosts alternate between 10.94 and 33.06, so the parasitoid needs an attack of 1 / 19.02, not 1 / 22."""
    found = mf.attractor(mf.model("nicholson-bailey-crowded", growth=2.2, attack=attack), [12, 0])
    assert (found.kind, found.period, found.invaded_by) == ("cycle", 2, invaders)


def test_prey_that_rounding_loses_in_a_trough_gives_no_answer():
    x, y = sympy.symbols("x y")
    eaten = x * y / (1 + x)
    found = mf.attractor(Flow({"x": x * (1 - x / 300) - eaten, "y": eaten - y / 2}), [1, 1])
    assert (found.kind, found.lost) == ("undecided", ("x",))


def test_a_rare_moth_is_not_rounded_away():
    system = mf.model("frailejon")
    rare, rarer = (system([786336.5, 172.611, 51.783, 334.859, larvae])[-1] / larvae for larvae in (1e-8, 1e-200))
    assert rarer == pytest.approx(rare)


def test_no_basin_belongs_to_a_saddle_that_its_starts_invade():
    a, b, c = sympy.symbols("a b c")
    steps = {str(u): u * (1 + (v - w) / 2) for u, v, w in ((a, c, b), (b, a, c), (c, b, a))}
    ends, labels = mf.basins(Map(steps, shares={("a", "b", "c"): 1}), [[0.5, 0.3, 0.2], [0.1, 0.1, 0.8], [0.5, 0.5, 0]])
    assert [ends[label].kind for label in labels] == ["heteroclinic cycle", "heteroclinic cycle", "equilibrium"]
    assert (ends[labels[2]].invaded_by, np.round(ends[labels[2]].points).tolist()) == (("c",), [[0, 1, 0]])
