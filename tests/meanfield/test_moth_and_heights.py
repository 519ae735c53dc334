"""The moth's stages and the plant's height classes."""

import math

import numpy as np
import pytest

import meanfield as mf
from tests.checks import assert_printed

STAGES = {"egg_survival": 0.9, "larva_survival": 0.8, "pupa_survival": 0.9, "host_mortality": 0.5, "diapause": 0.3}
ATTACK, BEARING = (0, 0.3, 1, 1.4), (0, 0.1, 0.5, 1, 1.2, 1.5, 1.6, 1.7, 1.9, 2)


def test_the_staged_moth_has_its_stable_equilibrium():
    found = mf.equilibria(mf.model("frailejon", **STAGES))[-1]
    assert list(found.state)[-2:] == ["larvae", "pupae"]
    assert_printed(found.state, "89949.36 156.114 46.834 38.305 52.881 12.692")
    assert_printed(abs(found.eigenvalues[0]), ".5950")


@pytest.mark.parametrize(("diapause", "lasts"), [(0.3, True), (0, False)])
def test_only_waiting_pupae_outlast_the_wet_step(diapause, lasts):
    course = mf.trajectory(mf.model("frailejon", "seasons", diapause=diapause), None, range(1900, 2000))
    assert (course.states[:, 4].max() > 1) == lasts


def test_a_stage_that_is_given_can_be_varied_and_its_default_changes_nothing():
    plain = mf.model("frailejon")
    given = mf.model("frailejon", **dict.fromkeys(STAGES, 1) | {"diapause": 0})
    assert given.parameters.keys() - plain.parameters.keys() == STAGES.keys() - {"diapause"}
    expected = mf.trajectory(plain, None, range(9)).states
    assert np.allclose(mf.trajectory(given, None, range(9)).states, expected, rtol=1e-11, atol=0)
    lowered = mf.model("frailejon", diapause=0.5).with_parameters(diapause=0)
    assert np.allclose(mf.trajectory(lowered, None, range(9)).states[:, :5], expected, rtol=1e-11, atol=0)


def plain_loop(steps, years, growth, tallest, months):
    """Every cohort is kept apart for ever. Rows of seeds, seedlings, juveniles, adults, larvae and pupae."""
    seeds, larvae, pupae, plants, rows = 12601, 100, 0, {0: 350, 1: 150, years + 1: 800}, []
    for _ in range(steps):
        young = sum(number for age, number in plants.items() if 1 <= age <= years)
        old = sum(number for age, number in plants.items() if age > years)
        rows.append([seeds, plants[0], young, old, larvae, pupae])
        moths, shed, attacked, following = 0.9 * (0.8 * 0.7 * larvae + pupae), 0, 0, {1: 0.3 * plants.pop(0)}
        for age, number in plants.items():
            height = growth * (age + 1) * months / 12
            if height > 0.7 * tallest:
                height = tallest - 0.3 * tallest * math.exp(-(height - 0.7 * tallest) / (0.3 * tallest))
            size = sum(height >= start for start in range(5, 142, 17))
            if age > years:
                shed += 2000 * number * BEARING[size] * (1 if age - years <= 3 else 0.8)
                alive, rate = number * 0.95 / (1 + 1e-4 * old), 0.04
            else:
                alive, rate = number * 0.7 / (1 + 1e-4 * young + 1e-3 * old), 0.09
            hit = alive * (1 - math.exp(-rate * ATTACK[min(size, 3)] * moths))
            following[age + 1], attacked = alive - 0.5 * hit, attacked + hit
        germinated = 0.1 * shed + 0.028 * 0.2402 * seeds
        plants = following | {0: 0.175 * germinated / (1 + 1e-3 * germinated)}
        seeds, larvae, pupae = 0.9 * shed + 0.972 * 0.2402 * seeds, 0.9 * attacked, 0.8 * 0.3 * larvae
    return rows


@pytest.mark.parametrize(
    ("years", "growth", "tallest", "months", "adult_ages"), [(1, 7.6, 200, 12, 17), (4, 20, 56, 3, 4)]
)
def test_height_classes_follow_a_plain_loop(years, growth, tallest, months, adult_ages):
    system = mf.model(
        "frailejon",
        **STAGES,
        juvenile_years=years,
        age_class_years=3,
        fecundity_by_age=(1, 0.8),
        height_growth=growth,
        max_height=tallest,
        step_months=months,
        attack_by_height=ATTACK,
        fecundity_by_height=BEARING,
    )
    stages = ("seeds", "seedlings", "juveniles", "adults", "larvae", "pupae")
    members = np.array([[state.startswith(stage) for stage in stages] for state in system.states])
    assert members[:, 3].sum() == adult_ages
    totals = mf.trajectory(system, None, range(60)).states @ members
    assert np.allclose(totals, plain_loop(60, years, growth, tallest, months), rtol=1e-9, atol=0)
    assert system.quantity("R_0") == pytest.approx(mf.reproduction_number(system, "fecundity"))


def test_the_steps_of_the_seasons_are_quarters():
    # 22 cm takes 3 years, or 12 quarters.
    assert "adults" in mf.model("frailejon", attack_by_height=(0, 0, 1)).states
    assert mf.model("frailejon", "seasons", attack_by_height=(0, 0, 1)).states[-2] == "adults_10"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"attack_by_height": (1,) * 11}, "takes 1 to 10 values"),
        ({"fecundity_by_height": BEARING, "height_growth": 1}, "over 100 steps to reach 141 cm"),
        ({"diapause": 1.5}, "from 0 to 1"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        mf.model("frailejon", **settings)
