"""Savanna and forest (Muñoz and Paredes 2024), and competition."""

import numpy as np
import pytest

import meanfield as mf
from meanfield import closed_forms
from tests.checks import assert_printed

EQUILIBRIA = {
    ("grass-forest", "1"): {"1 0": False, ".83333 .16667": True},
    ("grass-forest", "2"): {"1 0": False, ".28409 .71591": True},
    ("grass-forest", "3"): {"1 0": False, ".46667 .53333": True, ".52013 .47987": False, ".86667 .13333": True},
    ("grass-forest", "4"): {"1 0": True},
    ("grass-savanna", "6"): {"1 0 0": True},
    ("grass-savanna", "7"): {"1 0 0": True, ".42647 .10924 .46429": True, ".44788 .11526 .43685": False},
    ("grass-savanna", "8a"): {"1 0 0": False, ".75000 .10714 .14286": True},
    ("grass-savanna", "8b"): {"1 0 0": False, ".51111 .10292 .38596": True},
    ("grass-savanna", "8c"): {
        "1 0 0": False,
        ".2500 .2500 .5000": True,
        ".40934 .31431 .27635": False,
        ".4375 .3125 .2500": True,
    },
    ("grass-savanna", "8d"): {"1 0 0": False, ".2500 .2500 .5000": True},
    ("savanna-forest", "11"): {
        "1 0 0 0": False,
        ".88312 0 0 .11688": False,
        ".31672 .19961 .48367 0": False,
        ".65873 .04888 .07161 .22078": True,
        ".69498 .11149 .06194 .13158": False,
        ".78265 .07326 .02721 .11688": True,
    },
}


@pytest.mark.parametrize(("name", "example"), EQUILIBRIA)
def test_each_example_has_just_its_equilibria(name, example):
    found, expected = mf.equilibria(mf.model(name, f"example-{example}")), EQUILIBRIA[name, example]
    assert [each.stable for each in found] == list(expected.values())
    for each, printed in zip(found, expected, strict=True):
        assert_printed(each.state, printed)
        assert len(each.eigenvalues) == len(each.state) - 1
        assert each.stable or name == "grass-forest" or each.kind == "saddle"


@pytest.mark.parametrize(
    ("name", "example", "ends"),
    [
        ("grass-forest", "3", {(0.35, 0.65): ".46667", (0.55, 0.45): ".86667"}),
        ("grass-savanna", "7", {(0.6, 0.3, 0.1): "1", (0.4, 0.1, 0.5): ".42647"}),
        ("grass-savanna", "8c", {(0.3, 0.2, 0.5): ".2500", (0.4, 0.4, 0.2): ".4375", (0.5, 0.2, 0.3): ".4375"}),
        (
            "savanna-forest",
            "11",
            {(0.67, 0.05, 0.12, 0.16): ".65873", (0.8, 0.05, 0.05, 0.1): ".78265", (0.8, 0.05, 0.1, 0.05): ".65873"},
        ),
    ],
)
def test_each_start_leads_to_its_equilibrium_alone_and_among_many(name, example, ends):
    system = mf.model(name, f"example-{example}")
    attractors, labels = mf.basins(system, list(ends))
    for (start, grass), label in zip(ends.items(), labels, strict=True):
        assert_printed(mf.attractor(system, start).mean["grass"], grass)
        assert_printed(attractors[label].mean["grass"], grass)


@pytest.mark.parametrize(("preset", "printed"), [("cycle", ".1971 .3490 42.76"), ("wide-cycle", ".1432 .6543 57.16")])
def test_the_cycles_have_their_range_and_period(preset, printed):
    found = mf.attractor(mf.model("savanna-forest", preset))
    assert found.kind == "cycle"
    assert_printed([found.low["grass"], found.high["grass"], found.period], printed)


def test_the_sigmoid_has_two_folds_and_an_invasion_threshold():
    found = mf.continuation(mf.model("grass-forest", "sigmoid"), "forest_birth", 0.1, 2).bifurcations
    assert [each.kind for each in found] == ["fold", "transcritical", "fold"]
    assert_printed([each.value for each in found], ".546624 .899995 1.609471")
    assert_printed([each.state["grass"] for each in found], ".2348 1 .5028")


@pytest.mark.parametrize("width", [1e-3, 1e-6])
def test_a_ramp_folds_at_its_corners(width):
    diagram = mf.continuation(mf.model("grass-forest", "example-3", fire_width=width), "forest_birth", 0.1, 2)
    assert [(each.kind, each.corner) for each in diagram.bifurcations] == [
        ("transcritical", False),
        *[("fold", True)] * 2,
    ]
    assert [each.value for each in diagram.bifurcations] == pytest.approx([0.52, 0.28 / 0.52, 0.52 / (0.52 + width)])
    assert len(diagram.branches) == 2
    assert any((~each.stable & (abs(each.states[:, 0] - 0.52) <= width)).any() for each in diagram.branches)


def test_a_steep_sigmoid_has_its_middle_equilibrium_and_both_folds():
    system = mf.model("grass-savanna", "example-8c", response="sigmoid", fire_width=1e-5)
    assert [each.state["grass"] for each in mf.equilibria(system)] == pytest.approx([1, 0.25, 0.4, 0.4375], abs=1e-4)
    folds = [each.value for each in mf.continuation(system, "sapling_birth", 0.4, 1.5).bifurcations]
    assert folds == pytest.approx([0.2 / 0.4, 0.35 / 0.4], abs=1e-3)


@pytest.mark.parametrize("seed", range(60))
def test_the_papers_conditions_give_the_same_equilibria_and_stability(seed):
    generator = np.random.default_rng(seed)
    ends, fire = np.sort(generator.uniform(0.05, 0.9, 2)), {"fire_threshold": generator.uniform(0.3, 0.7)}
    fire["fire_width"] = 10 ** generator.uniform(-4, -0.7)
    if seed % 2:
        system = mf.model("grass-forest", forest_birth=generator.uniform(0.3, 1.2), forest_death=ends, **fire)
    else:
        mu, gamma, beta = generator.uniform([0.2, 0.05, 0.5], [0.6, 0.25, 1])
        system = mf.model(
            "grass-savanna", sapling_death=mu, tree_death=gamma, sapling_birth=beta, recruitment=ends[::-1], **fire
        )
    found, expected = (
        sorted(mf.equilibria(system), key=lambda each: each.state["grass"]),
        closed_forms.savanna_equilibria(system),
    )
    assert [each.stable for each in found] == [stable for _, stable in expected]
    assert np.allclose([list(each.state.values()) for each in found], [state for state, _ in expected])
    assert mf.attractor(system).kind == "equilibrium"  # The paper rules cycles out.


@pytest.mark.long
def test_the_cycle_is_born_at_a_hopf_point():
    system = mf.model("savanna-forest", "cycle")
    (hopf,) = (each for each in mf.continuation(system, "forest_birth", 0.15, 0.3).bifurcations if each.kind == "hopf")
    before, after = (mf.attractor(system.with_parameters(forest_birth=hopf.value + gap)) for gap in (-0.005, 0.005))
    assert (before.kind, after.kind) == ("equilibrium", "cycle")
    at = mf.equilibria(system.with_parameters(forest_birth=hopf.value))[-1]
    assert at.eigenvalues[0].real == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("preset", "expected"),
    [
        ("example-1", {"0 0": "5 5", "5 5": "5 -5"}),
        ("example-2", {"0 0": "5 2", "5 0": "-3 -5", "2 3": f"{-1 + 7**0.5:.7f} {-1 - 7**0.5:.7f}"}),
        ("example-3", {"0 0": "60 42", "0 14": "4 -42", "20 0": "2 -60", "12 6": "-1.368 -52.632"}),
    ],
)
def test_competition_has_its_equilibria_and_eigenvalues(preset, expected):
    for found, (state, eigenvalues) in zip(
        mf.equilibria(mf.model("competition", preset)), expected.items(), strict=True
    ):
        assert_printed(found.state, state)
        assert_printed(found.eigenvalues, eigenvalues)


def test_the_saddles_of_competition_have_their_unstable_slopes():
    system = mf.model("competition", "example-3")
    for saddle, slope in zip(mf.equilibria(system)[1:3], (-14 / 23, -31 / 40), strict=True):
        values, vectors = np.linalg.eig(system.jacobian(saddle.state))
        assert vectors[1, values.argmax()] / vectors[0, values.argmax()] == pytest.approx(slope)


@pytest.mark.parametrize("preset", ["example-1", "example-2"])
def test_growth_without_bound_is_reported_and_stops(preset):
    system = mf.model("competition", preset)
    course = mf.trajectory(system, [1, 8], np.arange(1000))
    assert (course.ended, mf.attractor(system, [1, 8]).kind) == ("unbounded", "unbounded")
    assert 2 < len(course.times) == len(course.states) < 20


@pytest.mark.parametrize("seed", range(20))
def test_coexistence_is_stable_just_if_competition_is_weaker_than_crowding(seed):
    generator = np.random.default_rng(seed)
    b, c, rest = generator.uniform(0.2, 3, 2), generator.uniform(0.2, 3, 2), 10 ** generator.uniform(-2, 4, 2)
    found = mf.equilibria(mf.model("competition", growth=b * rest + c * rest[::-1], crowding=b, competition=c))
    assert len(found) == 4
    assert list(found[-1].state.values()) == pytest.approx(rest)
    assert found[-1].stable == (c.prod() < b.prod())
