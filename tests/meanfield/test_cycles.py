"""Cycles that are followed in a parameter, and orbit diagrams, against known values."""

import math

import numpy as np
import pytest
import sympy

import meanfield as mf
from meanfield import Flow, Map
from tests.checks import assert_printed

x, y, z, a = sympy.symbols("x y z a")
SQUARE = (x - 5) ** 2 + (y - 5) ** 2  # Of the radius. The center is at (5, 5), so that no state is negative.


def rotating(growth, turning=1, **more):
    equations = {"x": growth * (x - 5) - turning * (y - 5), "y": growth * (y - 5) + turning * (x - 5)}
    return Flow(equations | more, {"a": 0.1}, start={"x": 6, "y": 5})


def changes(branch):
    return [(each.kind, round(each.value, 6)) for each in branch.bifurcations]


def test_an_unstable_cycle_from_a_hopf_point_folds_into_a_stable_one():
    (branch,) = mf.continuation(rotating(a + 2 * SQUARE - SQUARE**2), "a", -2, 1).cycles
    assert (branch.ends, changes(branch)) == (("hopf", "range"), [("fold", -1)])
    square = (branch.high[:, 0] - 5) ** 2
    assert branch.values == pytest.approx(square**2 - 2 * square, abs=2e-3)
    assert branch.periods == pytest.approx(2 * math.pi)
    assert branch.multipliers[:, 0] == pytest.approx(np.exp(8 * math.pi * square * (1 - square)), rel=0.02, abs=1e-12)
    apart = abs(square - 1) > 0.01
    assert np.array_equal(branch.stable[apart], square[apart] > 1)


@pytest.mark.long
def test_a_loop_of_cycles_without_a_hopf_point_is_found_beside_a_stable_equilibrium():
    (branch,) = mf.continuation(rotating(1 - (SQUARE - 2) ** 2 - a**2), "a", -2, 2).cycles
    assert (branch.ends, sorted(changes(branch))) == (("closed", "closed"), [("fold", -1), ("fold", 1)])


@pytest.mark.long
def test_a_branch_between_two_hopf_points_is_followed_once():
    (branch,) = mf.continuation(rotating(1 - a**2 - SQUARE), "a", -2, 2).cycles
    assert (branch.ends, branch.values[[0, -1]]) == (("hopf", "hopf"), pytest.approx([-1, 1]))


@pytest.mark.long
def test_a_period_grows_without_bound_where_equilibria_appear_on_the_cycle():
    (branch,) = mf.continuation(rotating(1 - SQUARE, turning=a - (y - 5)), "a", 0.5, 2).cycles
    assert (branch.ends, branch.values[0]) == (("infinite period", "range"), pytest.approx(1, abs=1e-3))
    assert branch.periods == pytest.approx(2 * math.pi / np.sqrt(branch.values**2 - 1), rel=1e-4)


@pytest.mark.long
def test_a_cycle_is_unstable_where_an_absent_state_can_invade_it():
    """On the cycle, the square of the radius is `a`."""
    cycles = mf.continuation(rotating(a - SQUARE, z=z * (SQUARE - 1 - z)), "a", -1, 2).cycles
    without, invaded = sorted(cycles, key=lambda each: each.high[:, 2].max())
    assert (changes(without), without.stable[[1, -1]].tolist()) == ([("transcritical", 1)], [True, False])
    assert (invaded.ends, invaded.values[0]) == (("extinction", "range"), pytest.approx(1, abs=1e-4))


@pytest.mark.long
def test_the_paradox_of_enrichment_is_followed_into_deep_troughs():
    eaten = x * y / (1 + x)
    (branch,) = mf.continuation(Flow({"x": x * (1 - x / a) - eaten, "y": eaten - y / 2}, {"a": 2}), "a", 0.5, 50).cycles
    assert (branch.values[0], branch.periods[0]) == pytest.approx((3, 2 * math.pi * 6**0.5))
    assert (branch.values[-1], branch.periods[-1]) == pytest.approx((50, 181.42), abs=0.01)
    assert branch.stable.all()


@pytest.mark.long
def test_the_savannas_cycles_have_their_range_and_period():
    (branch,) = mf.continuation(mf.model("savanna-forest", "cycle"), "forest_birth", 0.2, 0.3).cycles
    assert (branch.ends, branch.stable.all()) == (("range", "range"), True)
    for side, printed in ((0, ".1971 .3490 42.76"), (-1, ".1432 .6543 57.16")):
        assert_printed([branch.low[side, 0], branch.high[side, 0], branch.periods[side]], printed)


@pytest.mark.long
def test_a_food_chains_cycle_doubles_where_simulation_shows_it():
    first, second = 5 * x / (1 + a * x), 0.1 * y / (1 + 2 * y)
    equations = {"x": x * (1 - x) - first * y, "y": first * y - second * z - 0.4 * y, "z": second * z - 0.01 * z}
    system = Flow(equations, {"a": 2}, start={"x": 0.8, "y": 0.2, "z": 8})
    single, double = mf.continuation(system, "a", 2, 2.36).cycles
    (flip,) = single.bifurcations
    assert (flip.kind, double.ends, double.values[0]) == (
        "flip",
        ("flip", "range"),
        pytest.approx(flip.value, abs=1e-3),
    )
    for branch, value in ((single, flip.value - 0.03), (double, flip.value + 0.03)):
        simulated = mf.attractor(system.with_parameters(a=value)).period
        assert np.interp(value, branch.values, branch.periods) == pytest.approx(simulated, rel=1e-3)


@pytest.mark.long
def test_a_family_of_closed_orbits_is_not_called_stable():
    equations = {str(u): u * (1 - u - 0.8 * v - a * w) for u, v, w in ((x, y, z), (y, z, x), (z, x, y))}
    diagram = mf.continuation(Flow(equations, {"a": 1.3}), "a", 1.05, 1.6)
    assert [(each.ends, each.stable.any()) for each in diagram.cycles] == [(("hopf", "neutral"), False)]
    assert {each.kind for each in diagram.orbits} == {"heteroclinic cycle"}


def test_the_logistic_map_doubles_its_period_at_the_known_values():
    diagram = mf.continuation(mf.model("logistic"), "growth", 2.9, 3.566)
    doublings = {each.periods[0]: changes(each) for each in diagram.cycles if each.bifurcations}
    assert doublings == {2: [("flip", round(1 + 6**0.5, 6))], 4: [("flip", 3.54409)], 8: [("flip", 3.564407)]}
    for orbit in (each for each in diagram.orbits if 3.01 < each.value < 3.44):
        multiplier = 4 + 2 * orbit.value - orbit.value**2
        assert (orbit.period, orbit.lyapunov) == (2, pytest.approx(math.log(abs(multiplier)) / 2, abs=1e-6))


@pytest.mark.long
def test_a_tent_map_of_shares_has_the_logarithm_of_its_slope_as_its_exponent():
    """The sum of the shares is squared at each step, so its rounding would soon grow."""
    tent = a * sympy.Min(x, y)
    system = Map({"x": (x + y) ** 2 - tent, "y": tent}, {"a": 1.5}, shares={("x", "y"): 1}, start={"y": 0.3})
    assert mf.attractor(system).lyapunov == pytest.approx(math.log(1.5), abs=1e-3)
    orbits = mf.continuation(system, "a", 1.2, 1.9).orbits
    assert {each.kind for each in orbits} == {"chaos"}
    assert [each.lyapunov for each in orbits] == pytest.approx([math.log(each.value) for each in orbits], abs=0.01)


@pytest.mark.long
def test_a_window_of_period_three_opens_at_a_fold_of_cycles():
    diagram = mf.continuation(mf.model("logistic"), "growth", 3.8, 3.87)
    (three,) = (each for each in diagram.cycles if each.periods[0] == 3)
    assert changes(three) == [("fold", round(1 + 8**0.5, 6)), ("flip", 3.841499)]


@pytest.mark.long
def test_a_moth_in_a_deep_trough_comes_back_in_every_orbit():
    system = mf.model("frailejon")
    diagram = mf.continuation(system, "establishment", 0.21, 0.24, start={**system.start, "larvae": 1e-40})
    assert min(each.points[:, -1].min() for each in diagram.orbits) > 1


@pytest.mark.long
def test_a_heteroclinic_cycle_is_no_chaos_in_an_orbit_diagram():
    steps = {"x": x * (1 + (z - a * y) / 2), "y": y * (1 + (a * x - z) / 2), "z": z * (1 + (y - x) / 2)}
    system = Map(steps, {"a": 1}, shares={("x", "y", "z"): 1}, start={"y": 0.3, "z": 0.2})
    assert {each.kind for each in mf.continuation(system, "a", 0.5, 1.5).orbits} == {"undecided", "heteroclinic cycle"}
