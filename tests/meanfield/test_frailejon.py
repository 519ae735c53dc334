"""The frailejón and its moth (Quintero Guiza 2019), and the classic maps."""

import math

import numpy as np
import pytest

import meanfield as mf
from tests.checks import assert_printed, quick_ones


@pytest.mark.parametrize(
    ("preset", "printed", "radius"),
    [
        ("no-bank-no-moth", "172.4237 51.7271 334.6355 0", ".8709"),
        ("no-moth", "786336.5 172.611 51.783 334.859 0", ".8707"),
        ("wet", "788419.7 487.756 331.674 1094.358 0", ".7408"),
        ("normal", "13719.28 97.592 29.277 5.8423 20.0207", ".98246"),
        ("table", "14728.85 100.643 30.193 6.2722 18.9875", ".95873"),
    ],
)
def test_each_case_has_its_stable_equilibrium(preset, printed, radius):
    system = mf.model("frailejon", preset)
    found = mf.equilibria(system)[-1]
    assert_printed(list(found.state.values())[-len(printed.split()) :], printed)
    assert_printed(abs(found.eigenvalues[0]), radius)
    assert found.stable
    assert (mf.jury(system.jacobian(found.state)) > 0).all()
    assert mf.attractor(system).mean == pytest.approx(found.state)


def test_the_moth_invades_and_its_equilibrium_is_a_focus():
    _, plants, both = mf.equilibria(mf.model("frailejon"))
    assert_printed(plants.state, "786336.5 172.611 51.783 334.859 0")
    assert plants.invasion["larvae"] > 1
    assert_printed(both.eigenvalues.real, ".799 .799 -.3572 -.3572 .1738")
    assert_printed(both.eigenvalues.imag, ".5716 -.5716 .6785 -.6785 0")


@pytest.mark.long
@pytest.mark.parametrize(("preset", "printed"), [("normal", ".197959"), ("table", ".230545")])
def test_cycles_begin_at_the_neimark_sacker_point(preset, printed):
    system = mf.model("frailejon", preset)
    (found,) = (each for each in mf.continuation(system, "establishment", 0.1, 0.3).bifurcations if each.stable_side)
    assert found.kind == "neimark-sacker"
    assert_printed(found.value, printed)
    assert mf.attractor(system.with_parameters(establishment=found.value + 0.02)).kind == "quasiperiodic"


@pytest.mark.parametrize(
    ("climate", "printed"),
    [
        ("normal", "147 121.8107 158.608 2.33586"),
        ("wet", "3773.46 3124.10 4003.86 4.37417"),
        ("dry", "0 .2402 0 .85000"),
    ],
)
def test_the_reproduction_numbers_and_growth_at_low_density(climate, printed):
    system = mf.model("frailejon", climate)
    generations = mf.reproduction_number(system, "fecundity")
    growth = mf.equilibria(system)[0].invasion["adults"]
    assert_printed([system.quantity("R_D"), system.quantity("R_DS"), generations, growth], printed)
    assert system.quantity("R_0") == pytest.approx(generations)
    assert system.quantity("R_D") == pytest.approx(
        mf.reproduction_number(system.with_parameters(seed_survival=0), "fecundity")
    )


def test_the_elasticities_of_r_ds():
    found = mf.elasticity(mf.model("frailejon"), "R_DS")
    names = "seedling_survival juvenile_survival establishment fecundity germination"
    names += " bank_germination seed_survival adult_survival"
    assert_printed([found[name] for name in names.split()], ".9981 .9981 .9981 .9981 .9169 .0811 -.2068 18.9636")


@pytest.mark.parametrize("seed", quick_ones(range(5), 0))
def test_both_numbers_pass_one_where_the_plant_begins_to_persist(seed):
    names = ["germination", "bank_germination", "seed_survival", "establishment", "adult_survival"]
    system = mf.model(
        "frailejon", "no-moth", **dict(zip(names, np.random.default_rng(seed).uniform(0.1, 0.9, 5), strict=True))
    )
    (found,) = (each for each in mf.continuation(system, "fecundity", 0, 500).bifurcations if each.stable_side)
    at = system.with_parameters(fecundity=found.value)
    assert (found.kind, at.quantity("R_DS"), at.quantity("R_0")) == (
        "transcritical",
        pytest.approx(1),
        pytest.approx(1),
    )


def test_the_adults_crash_in_year_2_and_recover():
    adults = mf.trajectory(mf.model("frailejon"), [12601, 350, 150, 800, 100], range(500)).states[:, 3]
    assert adults.argmin() == 2
    assert adults[2] < 1e-9
    assert adults[-1] == pytest.approx(5.8423, abs=0.01)


def test_a_dry_climate_kills_the_plant_and_an_efficient_moth_cycles():
    assert not any(mf.attractor(mf.model("frailejon", "dry")).high.values())
    assert mf.attractor(mf.model("frailejon", "cycles")).kind == "quasiperiodic"
    assert_printed(mf.attractor(mf.model("frailejon", "transplant")).mean["adults"], "334.859")


@pytest.mark.slow
@pytest.mark.parametrize("establishment", [0.3, 0.5, 0.7, 0.9])
def test_high_establishment_gives_no_chaos(establishment):
    assert mf.lyapunov_exponents(mf.model("frailejon", establishment=establishment), time=20_000)[0] < 1e-3


def test_a_sequence_of_climates_applies_each_map_in_turn():
    seasonal, state = mf.model("frailejon", "seasons", fecundity=1500), [12601, 350, 150, 800, 100]
    expected = [
        state := mf.model("frailejon", each, fecundity=1500)(state) for each in ("normal", "wet", "normal", "dry")
    ]
    assert np.allclose(mf.trajectory(seasonal, None, [1, 2, 3, 4]).states, expected)
    assert np.allclose(mf.model("frailejon", "seasons").with_parameters(fecundity=1500)(seasonal.start), expected[-1])
    rest = mf.equilibria(seasonal)[-1]
    assert np.allclose(mf.trajectory(seasonal, None, [2000]).states, list(rest.state.values()))
    assert mf.model("frailejon", "yearly-seasons").parameters["germination"] == pytest.approx(0.125)


@pytest.mark.parametrize(("name", "span", "values"), [("logistic", (0.5, 4), [1, 3]), ("ricker", (0.5, 3), [2])])
def test_the_one_species_maps_flip_where_they_should(name, span, values):
    found = mf.continuation(mf.model(name), "growth", *span).bifurcations
    assert [each.value for each in found] == pytest.approx(values)
    assert found[-1].kind == "flip"


@pytest.mark.parametrize(
    ("growth", "kind", "period"), [(3.414, "cycle", 2), (3.5, "cycle", 4), (3.83, "cycle", 3), (3.9, "chaos", None)]
)
def test_the_logistic_map_has_its_cycles_and_chaos(growth, kind, period):
    found = mf.attractor(mf.model("logistic", growth=growth))
    assert (found.kind, found.period) == (kind, period)


def test_the_logistic_map_has_its_known_exponents_and_leaves_its_range_above_4():
    assert mf.lyapunov_exponents(mf.model("logistic", growth=4))[0] == pytest.approx(math.log(2), abs=2e-3)
    assert mf.lyapunov_exponents(mf.model("logistic", growth=2.5))[0] == pytest.approx(math.log(0.5))
    assert mf.attractor(mf.model("logistic", growth=4.2)).kind == "negative"


def test_the_other_classic_maps_have_their_known_equilibria():
    def last(name, **settings):
        found = mf.equilibria(mf.model(name, **settings))[-1]
        return list(found.state.values()), found.stable

    assert last("beverton-holt", growth=5) == ([pytest.approx(4)], True)
    assert last("leslie-gower") == (pytest.approx([4 / 3, 4 / 3]), True)
    assert last("leslie-gower", competition=3) == (pytest.approx([0.5, 0.5]), False)
    assert last("nicholson-bailey", growth=2) == (pytest.approx([20 * math.log(2), 10 * math.log(2)]), False)
    for name, grown in (("nicholson-bailey-crowded", 0), ("kang", 1)):
        (hosts, enemies), stable = last(name)
        assert (0.1 * enemies, stable) == (pytest.approx(0.5 * (1 - hosts / 22)), True)
        assert enemies == pytest.approx(hosts * math.exp(grown * 0.1 * enemies) * (1 - math.exp(-0.1 * enemies)))
    (larvae, pupae, adults), _ = last("lpa", eggs_by_larvae=0, pupae_by_adults=0)
    assert (adults, pupae, larvae) == pytest.approx((math.log(7 * 0.8 / 0.3) / 0.012, 0.3 * adults, pupae / 0.8))
