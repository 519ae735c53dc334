"""Maps with a flow between their steps."""

import math

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import meanfield as mf
from tests.checks import assert_printed

u, x, r, survival = sympy.symbols("u x r survival")


def burned(rate=2.0, **options):
    """Logistic growth, with a fire at each step."""
    parameters = {"r": rate, "survival": 0.5}
    return mf.Hybrid({"u": survival * u}, parameters, rates={"u": r * u * (1 - u)}, start={"u": 0.1}, **options)


def grown(start, rate):
    return start / (start + (1 - start) * np.exp(-rate))


def paramo(k=0.0, speed=1.0, fire=1, **settings):
    """Two species of vegetation set the frailejón's establishment, and its adults slow their colonization."""
    cover = mf.model("hierarchy", colonization=(0.2 * speed, 0.8 * speed), mortality=0.1 * speed)
    plants = mf.model("frailejon", **settings)
    empty, first, second, mu = sympy.symbols("empty species_1 species_2 establishment")
    shade = 1 + sympy.Symbol("k") * sum(sympy.Symbol(name) for name in plants.states if name.startswith("adults"))
    slowed = {c: c / shade for c in sympy.symbols("colonization_1:3")}
    weighted = {mu: mu * (empty + 0.5 * first + 0.9 * second)}
    return mf.Hybrid(
        {"empty": empty + (1 - fire) * (first + second), "species_1": fire * first, "species_2": fire * second}
        | {name: each.xreplace(weighted) for name, each in plants.equations.items()},
        {**cover.parameters, **plants.parameters, "k": k},
        rates={name: each.xreplace(slowed) for name, each in cover.equations.items()},
        shares=cover.shares,
        start={"species_1": 0.3, "species_2": 0.3, **plants.start},
        seasons=plants.seasons,
    )


@pytest.mark.parametrize("rate", [0.1, 2, 50])
def test_a_step_and_its_slope_have_their_closed_form(rate):
    starts = np.array([0, 1e-200, 1e-9, 0.2, 0.5, 1, 1e4])
    system = burned(rate / 4, duration=4)
    assert np.allclose(system([starts])[0], grown(starts, rate) / 2, rtol=1e-7, atol=0)
    slopes = math.exp(-rate) / 2 / (starts + (1 - starts) * math.exp(-rate)) ** 2
    assert np.allclose(system.jacobian([starts]).ravel(), slopes, rtol=1e-7, atol=1e-9)
    assert system([starts])[0, 3] == pytest.approx(system([0.2])[0], rel=1e-13)


def test_periodic_fire_has_its_closed_form_in_every_tool():
    system, after = burned(), (0.5 - math.exp(-2)) / (1 - math.exp(-2))
    bare, rest = mf.equilibria(system)
    assert bare.invasion["u"] == pytest.approx(math.exp(2) / 2, rel=1e-12)
    assert (rest.state["u"], rest.stable) == (pytest.approx(after, rel=1e-10), True)
    assert rest.eigenvalues == pytest.approx([2 * math.exp(-2)], abs=1e-8)
    assert mf.attractor(system).mean == pytest.approx(rest.state)
    assert mf.lyapunov_exponents(system, time=20, burn_in=30) == pytest.approx([math.log(2) - 2])
    assert mf.sensitivity(system, "u", rest.state)["survival"] == pytest.approx(1 / (1 - math.exp(-2)))
    found = mf.regimes(system, {"r": [0.5, 1, 2], "survival": [0.2, 0.5]})
    persists = [[found.regimes[label] == (("u",),) for label in row] for row in found.labels]
    assert persists == [[False, False], [False, True], [True, True]]
    ends, labels = mf.basins(system, [[0.0], [0.01], [3.0]])
    assert [ends[label].mean["u"] for label in labels] == pytest.approx([0, after, after])


def test_the_flow_runs_before_each_season():
    system = burned(seasons=[{"r": 3.0, "survival": 1.0}, {"r": 0.5}])
    expected = [grown(0.1, 3), grown(0.1, 3.5) / 2]
    assert mf.trajectory(system, None, [1, 2]).states[:, 0] == pytest.approx(expected, rel=1e-9)
    assert mf.equilibria(system)[-1].state["u"] == pytest.approx((0.5 - math.exp(-3.5)) / (1 - math.exp(-3.5)))


def test_a_duration_may_be_a_parameter():
    system = mf.Hybrid({"u": u}, {"r": 1}, rates={"u": -u}, duration=r).with_parameters(r=300)
    assert system([1.0])[0] == pytest.approx(math.exp(-300), rel=1e-5, abs=0)


def test_a_flow_that_is_too_fast_is_undefined():
    assert mf.trajectory(burned(1e7), None, [1]).ended == "undefined"


def test_a_corner_in_the_flow_and_a_root_in_the_map_are_respected():
    cornered = mf.Hybrid({"u": u}, rates={"u": -sympy.Min(u, 1)}, duration=2)
    assert cornered([1.7])[0] == pytest.approx(math.exp(-1.3), rel=1e-7)
    rooted = mf.Hybrid({"u": u, "x": sympy.sqrt(x) * u}, rates={"u": u * (1 - u)})
    assert rooted.jacobian([1, 0]).tolist() == [[pytest.approx(math.exp(-1)), 0], [0, math.inf]]


def test_a_fast_flow_keeps_its_unstable_rest():
    found = mf.equilibria(mf.Hybrid({"u": u, "x": (x + u) / 2}, rates={"u": 200 * u * (u - 0.3) * (1 - u)}))
    assert [each.kind for each in found] == ["stable node", "saddle", "stable node"]
    assert found[1].eigenvalues == pytest.approx([math.exp(42), 0.5], rel=1e-9)


@pytest.mark.parametrize("speed", [1, 60])
def test_the_paramo_has_its_stable_equilibrium(speed):
    found = mf.equilibria(paramo(speed=speed))
    (rest,) = (each for each in found if each.stable)
    assert list(rest.state.values())[:3] == pytest.approx([0.25, 0.5, 0.25], rel=1e-13)
    assert_printed(list(rest.state.values())[3:], "18140.08 79.303 23.791 7.7249 16.095")
    assert_printed(abs(rest.eigenvalues[0]), ".9449")
    # Each of four vegetations goes with no plant, the plant alone, and plant and moth.
    assert [each.kind for each in found].count("saddle") == len(found) - 1 == 11
    assert found[0].invasion["species_2"] == pytest.approx(math.exp(0.7 * speed), rel=1e-10)
    assert found[0].invaded_by[:2] == ("species_1", "species_2")


@pytest.mark.parametrize(("speed", "fire"), [(1, 1), pytest.param(60, 0.7, marks=pytest.mark.long)])
def test_a_vegetation_that_feels_the_plants_agrees_with_scipy(speed, fire):
    system, plants = paramo(0.02, speed, fire), mf.model("frailejon")

    def step(state):
        c_1, c_2 = np.array([0.2, 0.8]) / (1 + 0.02 * state[6])

        def rates(_, b):
            return speed * b * [c_1 * (1 - b[0]) - 0.1, c_2 * (1 - b.sum()) - 0.1 - c_1 * b[0]]

        b = solve_ivp(rates, (0, 1), state[1:3], "DOP853", rtol=1e-13, atol=1e-30).y[:, -1]
        factor = 1 - 0.5 * b[0] - 0.1 * b[1]
        following = plants.with_parameters(establishment=0.175 * factor)(state[3:])
        return np.array([1 - fire * b.sum(), *fire * b, *following])

    course = mf.trajectory(system, None, range(12)).states
    assert np.allclose(course[1:], [step(row) for row in course[:-1]], rtol=1e-8, atol=0)
    rest = mf.equilibria(system)[-1]
    state = np.array(list(rest.state.values()))
    assert np.allclose(step(state), state, rtol=1e-10, atol=0)
    assert state.all()
    differences = [(step(state + move) - step(state - move))[1:] / 2e-5 for move in 1e-5 * np.diag(state)[1:]]
    expected = np.linalg.eigvals(differences / state[1:])
    assert np.sort(abs(rest.eigenvalues)) == pytest.approx(np.sort(abs(expected)), abs=1e-7)


@pytest.mark.long
def test_the_paramo_cycles_where_its_weighted_establishment_does():
    diagram = mf.continuation(paramo(), "establishment", 0.1, 0.35)
    (found,) = (each for each in diagram.bifurcations if each.stable_side)
    assert found.kind == "neimark-sacker"
    assert_printed(0.725 * found.value, ".197959")
    assert (diagram.orbits[0].kind, diagram.orbits[-1].kind) == ("equilibrium", "aperiodic")


@pytest.mark.long
def test_the_cycles_of_a_hybrid_are_followed():
    # Growth in continuous time at a rate that the last step has set is Ricker's map.
    system = mf.Hybrid({"u": u, "x": u}, {"r": 1.0}, rates={"u": r * u * (1 - x)}, start={"u": 0.5, "x": 0.5})
    diagram = mf.continuation(system, "r", 1.5, 2.6)
    assert [(each.kind, each.value) for each in diagram.bifurcations if each.stable_side] == [
        ("flip", pytest.approx(2))
    ]
    assert {each.periods[0] for each in diagram.cycles} == {2, 4}
    assert mf.attractor(system.with_parameters(r=2.3)).period == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rates": {}}, "no state has a rate"),
        ({"rates": {"x": u}}, 'unknown state "x"'),
        ({"rates": {"u": x}}, "x is neither"),
        ({"rates": {"u": u}, "duration": 0}, "duration must be"),
        ({"rates": {"u": u}, "duration": u}, "duration must be"),
    ],
)
def test_a_bad_declaration_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        mf.Hybrid({"u": u}, **options)


def test_a_state_that_runs_out_in_mid_flow_ends_at_zero():
    system = mf.Hybrid({"u": u}, rates={"u": -sympy.sqrt(u)}, duration=3)
    assert system([[0, 1, 4]]).tolist() == [[0, 0, pytest.approx(0.25)]]
