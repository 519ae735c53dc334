"""Equations with comparisons, remainders and periodic functions."""

import numpy as np
import pytest
import sympy

import meanfield
from meanfield import Flow, Map

x, y, h = sympy.symbols("x y h")


def above(left, right):
    return sympy.Heaviside(left - right, 0)


def kinds(system):
    return [(round(each.state["x"], 5), each.kind) for each in meanfield.equilibria(system)]


@pytest.mark.parametrize("point", [(0.7, 1.9), (0.0, 1.9), (0.0, 0.0)])
def test_a_jacobian_is_that_of_differences_from_above(point):
    terms = sympy.sin(x * y + x) * sympy.cos(y) + sympy.tanh(x - y) + sympy.Abs(x) * sympy.Abs(y - 2)
    flow = Flow({"x": terms, "y": sympy.Mod(3 * x + y, 1 + y / 3) + y * above(y, 1)})
    steps = np.array(point)[:, None] + 1e-7 * np.eye(2)
    assert flow.jacobian(point) == pytest.approx((flow(steps) - flow(point)[:, None]) / 1e-7, abs=1e-5)


def test_a_harvest_above_a_threshold_holds_the_stock_there():
    flow = Flow({"x": x * (1 - x) - h * above(x, 0.5)}, {"h": 0.4})
    assert kinds(flow) == [(0, "unstable node"), (0.5, "stable non-smooth")]
    end = meanfield.attractor(flow, [0.1])
    assert (end.kind, end.stable, end.mean["x"]) == ("equilibrium", True, pytest.approx(0.5, abs=2e-6))
    assert kinds(flow.with_parameters(h=0.16))[1:] == [(0.8, "stable node")]


@pytest.mark.parametrize(
    ("system", "kind", "invasion"),
    [
        (Flow({"x": 0.3 * above(x, 0) - x}), "unstable non-smooth", np.inf),
        (Flow({"x": x * (1 - x) - 0.1 * above(x, 0)}), "stable non-smooth", -np.inf),
        (Map({"x": x / 2 + 0.3 * above(x, 0)}), "unstable non-smooth", np.inf),
        (Flow({"x": -x, "y": above(x, 0) - y}), "non-smooth", -1),
        (Flow({"x": x * (1 - x) * above(x, 0)}), "unstable node", 1),
    ],
)
def test_a_jump_at_zero_goes_before_the_slope(system, kind, invasion):
    empty = meanfield.equilibria(system)[0]
    assert not any(empty.state.values())
    assert (empty.kind, empty.invasion["x"]) == (kind, invasion)
    assert empty.invaded_by == (("x",) if invasion > 0 else ())


def test_a_fixed_point_on_a_jump_is_not_stable_and_its_branch_ends_there():
    steps = Map({"x": x / 2 + h + above(x, 1)}, {"h": 0.5})
    assert kinds(steps) == [(1, "unstable non-smooth"), (3, "stable node")]
    (end,) = meanfield.continuation(steps, "h", 0.2, 0.8).bifurcations
    assert (end.kind, end.value, end.stable_side) == ("non-smooth", pytest.approx(0.5), True)


def test_a_switch_that_is_off_rounds_no_rare_state_away():
    assert kinds(Flow({"x": x - x**2 + 1 - above(h, 0)}, {"h": 1})) == [(0, "unstable node"), (1, "stable node")]


def test_a_periodic_function_has_no_false_roots_far_out():
    assert kinds(Flow({"x": 2 + sympy.sin(x)})) == []
