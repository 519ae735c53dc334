"""The generic tools, on systems whose answers are known."""

import math

import numpy as np
import pytest
import sympy

import meanfield as mf
from meanfield import Flow, Map

x, y, z, a, b = sympy.symbols("x y z a b")


def states(system):
    return [tuple(np.round(list(each.state.values()), 6)) for each in mf.equilibria(system)]


@pytest.mark.parametrize(
    ("name", "preset"), [(name, each) for name, all_ in mf.models().items() for each in (None, *all_)]
)
def test_every_presets_jacobian_matches_finite_differences(name, preset):
    system = mf.model(name, preset)
    state = np.array([system.start.get(each, 0) for each in system.states]) * 0.013 + 0.3
    differences = [(system(state + step) - system(state - step)) / 2e-6 for step in 1e-6 * np.eye(len(state))]
    assert np.allclose(system.jacobian(state), np.transpose(differences), rtol=1e-4, atol=1e-4)


def test_a_jacobian_is_exact_to_rounding():
    system = Flow({"x": sympy.exp(x * y) * sympy.sqrt(x), "y": sympy.Max(x, y) ** 3 + sympy.Abs(x - 1)})
    expected = sympy.Matrix([sympy.exp(x * y) * sympy.sqrt(x), y**3 + 1 - x]).jacobian([x, y]).subs({x: 0.3, y: 0.7})
    assert np.allclose(system.jacobian([0.3, 0.7]), np.array(expected, float), rtol=1e-14, atol=0)


def test_a_stiff_system_is_followed_across_eleven_orders_of_time():
    """Robertson's reactions, against the values that Hairer and Wanner's test set gives."""
    equations = {"x": -0.04 * x + 1e4 * y * z, "y": 0.04 * x - 1e4 * y * z - 3e7 * y**2, "z": 3e7 * y**2}
    course = mf.trajectory(Flow(equations), [1, 0, 0], [40, 1e11])
    assert course.states[:, 0] == pytest.approx([0.7158271, 2.08334e-8], rel=1e-5)


def test_blow_up_in_finite_time_is_reported():
    course = mf.trajectory(Flow({"x": x**2}), [1], [0.5, 0.9, 1.5])
    assert (course.ended, course.states[:, 0]) == ("unbounded", pytest.approx([2, 10]))
    assert mf.trajectory(Flow({"x": -1 + 0 * x}), [1], [3]).ended == "negative"


def test_a_periodic_fire_strikes_at_its_own_time_and_gives_its_loss_to_the_first_share():
    flow = Flow({"x": 0, "y": 0}, shares={("x", "y"): 1}, fire=mf.Fire("periodic", 0.5, 0.1))
    course = mf.trajectory(flow, {"y": 1}, [0, 0.05, 0.1, 0.3])
    assert course.states.tolist() == [[0, 1], [0, 1], [0.5, 0.5], [0.875, 0.125]]
    assert course.integrals[-1, 1] == pytest.approx(0.175)


def test_all_the_roots_of_a_polynomial_are_found_however_close_or_far():
    roots = [0, 1e-4, 0.5, 0.5001, 7, 4000]
    assert states(Flow({"x": -math.prod(x - root for root in roots)})) == [(root,) for root in roots]


@pytest.mark.parametrize(
    "rate", [-((x - 0.3) ** 2), -((x - 0.3) ** 3), sympy.expand(-((x - 0.3) ** 2)), -(x**2), -(x**3)]
)
def test_a_multiple_root_is_one_point_and_is_not_called_stable(rate):
    (found,) = mf.equilibria(Flow({"x": rate}))
    assert (found.kind, found.dimension) == ("non-hyperbolic", 0)


def test_a_line_of_equilibria_is_reported_as_one():
    system = mf.model("competition", growth=(2, 3), crowding=(1, 1.5), competition=(1, 1.5))
    origin, line = mf.equilibria(system)
    assert (origin.kind, line.kind, line.dimension, line.stable) == ("unstable node", "continuum", 1, False)
    (end,), _ = mf.basins(system, [(0.1, 0.3), (3, 1), (2, 2)])
    assert len(end.points) == len(line.points)
    assert np.allclose(line.points.sum(axis=1), 2)
    assert (line.points.min(axis=0).tolist(), line.points.max(axis=0)) == ([0, 0], pytest.approx([2, 2]))


def test_curved_separate_and_wider_continua():
    circles = (x**2 + y**2 - 1) * (x**2 + y**2 - 9)
    assert [each.dimension for each in mf.equilibria(Flow({"x": circles, "y": 2 * circles}))] == [1, 1]
    voter = Flow(
        {"x": a * x * y - b * x * y, "y": b * x * y - a * x * y, "z": 0},
        {"a": 0.1, "b": 0.1},
        shares={("x", "y", "z"): 1},
    )
    assert [each.dimension for each in mf.equilibria(voter)] == [2]
    epidemic = Flow({"x": -3 * x * y, "y": 3 * x * y - y, "z": y}, shares={("x", "y", "z"): 1})
    (found,) = mf.equilibria(epidemic)
    assert (found.dimension, found.points[:, 1].max()) == (1, 0)
    assert mf.attractor(epidemic, [0.99, 0.01, 0]).mean["x"] == pytest.approx(0.058797, abs=1e-6)


def test_a_center_is_not_hyperbolic_and_its_orbits_are_cycles():
    system = Flow({"x": x * (1 - y), "y": 4 * y * (x - 1)})
    assert [each.kind for each in mf.equilibria(system)] == ["saddle", "non-hyperbolic"]
    cycle = mf.attractor(system, [1.01, 1])
    assert cycle.kind == "neutral cycle"
    assert [each.kind for each in mf.basins(system, [(1.5 + each / 9, 1) for each in range(9)])[0]] == ["neutral cycle"]
    assert (cycle.period, *cycle.mean.values()) == pytest.approx((math.pi, 1, 1), rel=1e-4)


def test_the_stages_of_one_species_invade_together():
    system = mf.model("savanna-forest")
    invasion = mf.equilibria(system)[0].invasion
    savanna = np.linalg.eigvals([[-0.13 - 0.03, 0.86], [0.13, -0.26]]).max()
    assert invasion == pytest.approx({"sapling": savanna, "tree": savanna, "forest": 0.77 - 0.68})
    assert mf.reproduction_number(system, "sapling_birth", {"grass": 1}) == pytest.approx(system.quantity("R_0.tree"))


def test_the_jury_criterion_agrees_with_the_eigenvalues():
    generator = np.random.default_rng(1)
    matrices = [generator.standard_normal((size, size)) * 0.9 / size**0.5 for size in range(1, 8) for _ in range(100)]
    inside = [abs(np.linalg.eigvals(each)).max() < 1 for each in matrices]
    assert [(mf.jury(each) > 0).all() for each in matrices] == inside
    assert 200 < sum(inside) < 600


def test_the_sensitivity_of_an_equilibrium_matches_its_formula():
    system = mf.model("hierarchy", colonization=0.4, mortality=0.1, destroyed=0.2)
    at = mf.equilibria(system)[-1].state
    expected = {
        "colonization_1": 0.1 / 0.16,
        "mortality_1": -2.5,
        "displacement_1_1": 0,
        "closed_1": -0.25,
        "destroyed": -1,
    }
    assert mf.sensitivity(system, "species_1", at) == pytest.approx(expected)
    assert mf.elasticity(system, "empty", at) == pytest.approx(dict(zip(expected, (-1, 1, 0, 0, 0), strict=True)))


LORENZ = Flow(  # Moved by 50, so that no state is negative.
    {"x": 10 * (y - x), "y": (x - 50) * (78 - z) - (y - 50), "z": (x - 50) * (y - 50) - 8 * (z - 50) / 3},
    start={"x": 51, "y": 51, "z": 70},
)


@pytest.mark.long
def test_the_lorenz_flow_has_its_known_exponents():
    found = mf.lyapunov_exponents(LORENZ, time=150, burn_in=10)
    assert found == pytest.approx([0.906, 0, -14.572], abs=0.1)
    assert found.sum() == pytest.approx(-41 / 3, rel=1e-5)


@pytest.mark.long
def test_the_lorenz_flow_is_found_chaotic():
    assert mf.attractor(LORENZ).kind == "chaos"


def test_the_henon_map_has_its_known_exponents():
    henon = Map({"x": 3 - 1.4 * (x - 2) ** 2 + (y - 2), "y": 2 + 0.3 * (x - 2)})
    assert mf.lyapunov_exponents(henon, [2, 2], time=30_000) == pytest.approx([0.4192, -1.6232], abs=0.01)


def test_basins_tell_a_cycle_from_an_equilibrium_inside_it():
    radius = (x - 5) ** 2 + (y - 5) ** 2
    growth = -(radius - 1) * (radius - 4) / 4
    system = Flow({"x": growth * (x - 5) - (y - 5), "y": growth * (y - 5) + (x - 5)})
    assert states(system) == [(5, 5)]
    offsets = np.linspace(0.05, 2.95, 30)
    attractors, labels = mf.basins(system, [(5 + each, 5) for each in offsets])
    assert [attractors[label].kind for label in labels] == ["equilibrium" if each < 1 else "cycle" for each in offsets]
    assert (len(attractors), attractors[1].period) == (2, pytest.approx(2 * math.pi))


def test_a_closed_loop_of_equilibria_is_followed_once():
    diagram = mf.continuation(Flow({"x": 1 - (x - 2) ** 2 - a**2}, {"a": 0}), "a", -2, 2)
    assert [(each.kind, round(each.value, 7)) for each in diagram.bifurcations] == [("fold", -1), ("fold", 1)]
    (loop,) = diagram.branches
    assert np.array_equal(loop.stable[abs(loop.values) < 0.99], loop.states[abs(loop.values) < 0.99, 0] > 2)


def test_the_paradox_of_enrichment_has_its_transcritical_and_hopf_points():
    system = Flow({"x": x * (1 - x / a) - x * y / (1 + x), "y": y * (x / (1 + x) - 0.5)}, {"a": 2})
    found = mf.continuation(system, "a", 0.5, 5).bifurcations
    assert [(each.kind, round(each.value, 7)) for each in found] == [("transcritical", 1), ("hopf", 3)]


def test_a_deep_crash_is_not_taken_for_extinction():
    eaten = x * y / (1 + x)
    cycle = mf.attractor(Flow({"x": x * (1 - x / 50) - eaten, "y": eaten - y / 2}), [1, 1])
    assert (cycle.kind, cycle.period) == ("cycle", pytest.approx(181.42, abs=0.01))  # From integrating the logarithms.
    assert mf.attractor(mf.model("ricker", growth=6)).kind == "chaos"


def test_a_fold_is_found_at_the_very_start_of_a_wide_range():
    found = mf.continuation(Flow({"x": x**2 * (1 - x) - a * x}, {"a": 0.1}), "a", 0, 2000).bifurcations
    assert [(each.kind, round(each.value, 7)) for each in found] == [("fold", 0.25)]


def test_a_regime_map_has_the_four_outcomes_of_competition():
    values = np.array([0.3, 0.9, 1.1, 2.5])
    found = mf.regimes(
        mf.model("competition", growth=1, crowding=1), {"competition_1": values, "competition_2": values[:3]}
    )
    first, second = ("species_1",), ("species_2",)
    outcomes = {
        (False, False): (first + second,),
        (False, True): (first,),
        (True, False): (second,),
        (True, True): (first, second),
    }
    assert [[found.regimes[label] for label in row] for row in found.labels] == [
        [outcomes[one > 1, other > 1] for other in values[:3]] for one in values
    ]


def test_a_regime_map_agrees_with_the_closed_forms_beside_a_narrow_ramp():
    system, axes = (
        mf.model("grass-savanna", "example-8c", fire_width=0.001),
        {"sapling_birth": np.linspace(0.21, 1.2, 15)},
    )
    axes["fire_threshold"] = np.linspace(0.1, 0.9, 14)
    found = mf.regimes(system, axes)
    for (i, j), label in np.ndenumerate(found.labels):
        here = system.with_parameters(sapling_birth=axes["sapling_birth"][i], fire_threshold=axes["fire_threshold"][j])
        assert len(found.regimes[label]) == sum(stable for _, stable in mf.closed_forms.savanna_equilibria(here))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: mf.model("savana"), "unknown model"),
        (lambda: mf.model("levins", colonisation=2), "unknown parameter"),
        (lambda: mf.model("competition", growth=(1, 2, 3)), "takes 2 values"),
        (lambda: mf.model("frailejon", germination=2), "from 0 to 1"),
        (lambda: mf.model("frailejon", climate="arid"), "Choose from: wet"),
        (lambda: mf.trajectory(mf.model("levins"), [0.5, 0.7], [1]), "must add up to 1"),
        (lambda: mf.trajectory(mf.model("logistic"), None, [0.5]), "whole steps"),
        (lambda: mf.equilibria(Flow({"x": a * x})), "neither a state nor a parameter"),
        (lambda: mf.equilibria(mf.model("scaled-hierarchy", "fuel-fire")), "averaged"),
        (lambda: mf.averaged(mf.model("grass-forest", fire=mf.Fire("poisson", 0.5))), "growth per head"),
        (lambda: mf.continuation(mf.model("levins"), "mortality", 2, 1), "must rise"),
        (lambda: Flow({"x": "__import__('os')"}), "__import__"),
    ],
)
def test_a_mistake_is_refused(action, message):
    with pytest.raises(ValueError, match=message):
        action()
