"""Equilibria at which a power, a ratio or a corner is not smooth."""

import numpy as np
import pytest
import sympy
from sympy import sqrt

import meanfield as mf
from meanfield import Flow, Map

x, y, c, p = sympy.symbols("x y c p")


@pytest.mark.parametrize(
    ("rate", "slope"),
    [
        (x**1.001, 0),
        (x**0.999, np.inf),
        (-sqrt(x), -np.inf),
        (3 * x**p * x ** (1 - p) / (1 + x), 3),
        (x**p * (x + x**2) ** 0.701, 0),
        (sqrt(4 * x**2 + x**3), 2),
        (1 - sympy.exp(-2 * x - x**1.0001), 2),
        (sympy.Abs(x) + sympy.Min(x, 2 * x), 2),
        (sympy.Piecewise((2 * x, x > 0), (0, True)) + x**1.5, 2),
        (mf.ratio(3 * x**2, x + x**1.5), 3),
    ],
)
def test_a_slope_at_zero_is_the_limit_from_above(rate, slope):
    assert Flow({"x": rate}, {"p": 0.3}).jacobian([0])[0, 0] == pytest.approx(slope)


@pytest.mark.parametrize(
    ("equations", "kind", "invaders"),
    [
        ({"x": sqrt(x) - x}, "unstable non-smooth", "x"),
        ({"x": 3 * x * (1 - x) - sqrt(x)}, "stable non-smooth", ""),
        ({"x": sqrt(y) - x, "y": x - y}, "unstable non-smooth", "xy"),
        ({"x": sqrt(y) - x, "y": -y}, "stable non-smooth", ""),
        # Each of these two looks stable along both axes, and is not.
        ({"x": 3 * sqrt(x * y) - x - x**2, "y": sqrt(x * y) - y}, "unstable non-smooth", "xy"),
        ({"x": sqrt(y) - x, "y": x**1.5 - y}, "non-smooth", ""),
    ],
)
def test_without_a_jacobian_there_are_no_eigenvalues_and_stability_is_told_if_it_can_be(equations, kind, invaders):
    origin = mf.equilibria(Flow(equations))[0]
    assert (origin.kind, len(origin.eigenvalues), origin.invaded_by) == (kind, 0, tuple(invaders))


def test_a_map_has_the_same_limits():
    system = Map({"x": 2 * x**p / (1 + x) + x / 4}, {"p": 1.001})
    assert mf.equilibria(system)[0].eigenvalues == pytest.approx([0.25])
    assert mf.equilibria(system.with_parameters(p=0.5))[0].invasion == {"x": np.inf}


@pytest.mark.parametrize(("rate", "invaders"), [(x**2 * (1 - x), ("x",)), (-(x**2), ()), (x**3 * (1 - x), ("x",))])
def test_an_invader_whose_rate_is_zero_is_judged_by_the_next_order(rate, invaders):
    assert mf.equilibria(Flow({"x": rate}))[0].invaded_by == invaders


BIRTHS = Flow({"x": c * x**p * (1 - x) - x}, {"c": 2, "p": 1.001})


def test_stability_changes_where_a_power_passes_one():
    found = mf.continuation(BIRTHS, "p", 0.5, 1.2).bifurcations
    assert [(each.kind, round(each.value, 7)) for each in found] == [("non-smooth", 1)]


def test_a_regime_map_has_extinction_stable_just_where_the_power_is_above_one():
    found = mf.regimes(BIRTHS, {"p": [0.5, 0.999, 1.001], "c": [0.5, 3]})
    assert [[() in found.regimes[label] for label in row] for row in found.labels] == [[False] * 2] * 2 + [[True] * 2]
