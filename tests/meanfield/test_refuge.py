"""Refuges (Bellini, Mangioni and Deza)."""

import numpy as np
import pytest

import meanfield as mf
from meanfield import refuge
from tests.checks import assert_printed

# The paper's table A: speed c, resident death α, harvest D, resident N, and the printed λ.
TABLE = [
    *(
        (c, 1, 2, 0.01, each)
        for c, each in zip(
            (1, 1.5, 3, 6, 12, 24, 36, 48, 60, 100),
            (2.6, 1.315, 0.695, 0.64, 0.735, 0.59, 0.6, 0.595, 0.595, 0.595),
            strict=True,
        )
    ),
    *((c, 1, 2, 0.1, each) for c, each in {1: 2.625, 6: 0.7, 24: 0.645, 100: 0.645}.items()),
    *(
        (1, 1, 2, n, each)
        for n, each in {2: 3.16, 3: 3.415, 4: 3.62, 6: 3.637, 7: 4.135, 8: 4.697, 12: 6.843, 24: 13.004}.items()
    ),
    *((1, 1, 3, n, each) for n, each in {1: 4.25, 2: 4.6, 4: 5.2, 8: 5.83}.items()),
    *((1, 1, d, 1, each) for d, each in {4: 5.575, 5: 6.84, 8: 10.45}.items()),
    *((1, alpha, 2, 1, each) for alpha, each in {0.75: 3, 1.5: 0, 2: 0.005, 8: 0.0065}.items()),
]


def row(speed, death, harvest, resident):
    food = death / 0.5
    supply = (0.2 + 0.5 * resident + harvest / (food - 1)) * food
    return mf.model("refuge", "table-a", speed=speed, resident_death=death, subsidy=-harvest, supply=supply)


@pytest.mark.parametrize(
    ("speed", "harvest", "resident", "printed"),
    [
        (1, 2, 0.01, "2.5446"),
        (1.5, 2, 0.01, "1.317"),
        (3, 2, 0.01, ".700"),
        (100, 2, 0.01, ".604"),
        (1, 2, 24, "12.9903"),
        (1, 8, 1, "10.3732"),
    ],
)
def test_the_criterion_behind_table_a(speed, harvest, resident, printed):
    assert_printed(refuge.critical_decay(row(speed, 1, harvest, resident), resident), printed)


@pytest.mark.long
def test_the_criterion_matches_26_of_the_33_rows_and_yet_all_are_unstable_in_time():
    assert len(TABLE) == 33
    assert sum(abs(refuge.critical_decay(row(*each[:4]), each[3]) - each[4]) <= 0.05 * each[4] for each in TABLE) == 26
    growth = [mf.equilibria(row(*each[:4]))[-1].eigenvalues[0].real for each in TABLE]
    assert min(growth) > 0
    assert_printed([growth[0], growth[14]], ".00277 .36534")


def test_a_responsive_supply_does_not_shift_the_criterion_by_its_response():
    plain, responsive = (refuge.critical_decay(row(1, 1, 2, 1), 1, response) for response in (0, 1))
    assert 0 < plain - responsive < 0.75


def test_a_true_subsidy_gives_coexistence_that_no_ripple_upsets():
    system = mf.model("refuge", "subsidy")
    found = mf.equilibria(system)[-1]
    assert_printed([*found.state.values(), found.eigenvalues[0].real], "1 1 .50000 -.1444")
    rates = mf.dispersion(system, found.state, np.linspace(0, 30, 300))
    assert (rates[0], rates.max() < 0) == (pytest.approx(found.eigenvalues[0].real), True)
    assert mf.attractor(mf.model("refuge", "no-subsidy")).high["mobile"] == 0


@pytest.mark.parametrize("dimensions", [1, 2])
def test_a_small_ripple_fades_at_the_rate_that_dispersion_gives(dimensions):
    system, rest = mf.model("refuge", "no-subsidy", length=10, cell_size=0.25), np.array([0, 2, 0.5])
    start = np.multiply.outer(rest, np.ones((40,) * dimensions))
    ripple = np.cos(2 * np.pi * np.arange(40) / 40)
    ripple = ripple if dimensions == 1 else np.outer(ripple, ripple)
    start[0] = 1e-3 * (1 + ripple)
    before, after = (
        (refuge.solve(system, [0, 2], start, dimensions=dimensions)[:, 0] * ripple).reshape(2, -1).sum(axis=1)
    )
    assert np.log(after / before) / 2 == pytest.approx(-0.5 - dimensions * (2 * np.pi / 10) ** 2, rel=0.005)


def means(time=1000, **settings):
    return refuge.solve(mf.model("refuge", "pulse", **settings), np.linspace(time - 200, time, 997)).mean(axis=(0, 2))


@pytest.mark.parametrize(
    ("cell_size", "printed"), [(1, ".286 .205"), pytest.param(0.2, ".292 .197", marks=pytest.mark.long)]
)
def test_the_weaker_species_persists_on_a_traveling_pulse(cell_size, printed):
    assert_printed(means(600, cell_size=cell_size)[:2], printed)


@pytest.mark.long
@pytest.mark.parametrize("settings", [{"speed": 0}, {"speed": 0.1}, {"diffusion": 0}])
def test_it_dies_out_if_the_pulse_is_slow_or_it_cannot_follow(settings):
    assert means(2000, **settings)[0] < 1e-4


@pytest.mark.parametrize("settings", [{"preset": "resonance"}, {"amplitude": 0.3, "speed": 0.7, "diffusion": 2}])
def test_the_steady_wave_travels_unchanged(settings):
    system = mf.model("refuge", **settings, wavenumber=2 * np.pi / 10, length=10, cell_size=0.05)
    wave, p, centers = refuge.steady_wave(system), system.parameters, np.arange(0.025, 10, 0.05)

    def mobile(place, time):
        return wave.mean + wave.amplitude * np.cos(p["wavenumber"] * (place - p["speed"] * time) + wave.phase)

    def supply(place, time):
        return (p["decay"] + p["resident_uptake"] * 0.3 + mobile(place, time)) * wave.food

    start = np.array(np.broadcast_arrays(mobile(centers, 0), 0.3, wave.food))
    assert np.allclose(refuge.solve(system, [2], start, supply=supply)[0, 0], mobile(centers, 2), atol=1e-3)


def test_the_wave_is_highest_at_resonance_where_adaptability_is_one():
    wavenumbers = np.linspace(0.01, 2, 1991)
    system = mf.model("refuge", "resonance")
    waves = [refuge.steady_wave(system.with_parameters(wavenumber=each)) for each in wavenumbers]
    highest = int(np.argmax([each.amplitude for each in waves]))
    assert (wavenumbers[highest], waves[highest].adaptability) == pytest.approx((waves[0].resonance, 1), abs=1e-3)
    assert (waves[0].resonance, waves[-1].adaptability) == pytest.approx((0.5**0.5, 2 * 0.5**0.5 / (2 + 0.5**0.5)))
    assert (np.tan(waves[-1].phase), waves[-1].amplitude) == pytest.approx((2 / 3, 0.5 / 13**0.5))


def test_a_harvest_that_overdraws_the_mobile_species_is_refused():
    with pytest.raises(ValueError, match="falls below 0"):
        refuge.solve(mf.model("refuge", "table-a"), [10])
