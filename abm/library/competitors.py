"""Competitors as counts of individuals: Lotka–Volterra, and the refuges of Bellini, Mangioni and Deza."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.individuals.counts.model import Arrival, Birth, Conversion, Counts, Death, Field, Hop
from abm.parameters import Parameter

_RATE, _POSITIVE, _ANY = (0.0, 1e12), (1e-12, 1e12), (-1e12, 1e12)


def _capacity(default: float) -> Parameter:
    return Parameter("capacity", default, meaning="individuals in a cell at a density of 1", limits=(1e-6, 1e12))


def competition() -> Counts:
    states = "species_1", "species_2"
    return Counts(
        name="competition",
        description="Two species crowd themselves and each other (Lotka–Volterra).",
        states=states,
        species={state: (state,) for state in states},
        parameters=(
            Parameter("growth", (60, 42), symbol="a", meaning="birth rate", limits=_RATE),
            Parameter("crowding", (3, 3), symbol="b", meaning="effect of a species on itself", limits=_RATE),
            Parameter("competition", (4, 2), symbol="c", meaning="effect of the other species on it", limits=_RATE),
            Parameter("movement", (10, 10), meaning="rate at which an individual hops to a neighbor", limits=_RATE),
            _capacity(1000),
        ),
        processes=[
            process
            for i, j in ((1, 2), (2, 1))
            for process in (
                Birth(f"species_{i}", f"growth_{i}"),
                Death(f"species_{i}", f"crowding_{i} * species_{i} + competition_{i} * species_{j}"),
                Hop(f"species_{i}", f"movement_{i}"),
            )
        ],
        initial={"species_1": 4, "species_2": 2},
        time=20,
        size=16,
    )


def _wave(p: Mapping[str, Any], columns: int, time: float) -> float | np.ndarray:
    centers = p["cell_size"] * (np.arange(columns) + 0.5)
    return np.cos(p["wavenumber"] * ((centers - p["speed"] * time) % p["length"]))


def _pulse(p: Mapping[str, Any], columns: int, time: float) -> float | np.ndarray:
    """The share of each cell that the pulse covers. Its west end starts at the lattice's."""
    if not p["pulse_width"]:
        return 0.0
    laps, rest = np.divmod(p["cell_size"] * np.arange(columns + 1) - p["speed"] * time, p["length"])
    covered = laps * min(p["pulse_width"], p["length"]) + np.minimum(rest, p["pulse_width"])
    return np.clip(np.diff(covered) / p["cell_size"], 0, 1)


def refuge() -> Counts:
    return Counts(
        name="refuge",
        description="A mobile consumer, helped by refuges, shares food with a resident one "
        "(Bellini, Mangioni and Deza).",
        states=("mobile", "resident", "food"),
        species={"mobile": ("mobile",), "resident": ("resident",)},
        parameters=(
            Parameter("supply", 1.1, symbol="q", meaning="rate at which food arrives", limits=_RATE),
            Parameter("decay", 0.2, symbol="g", meaning="rate at which food is lost", limits=_RATE),
            Parameter("resident_uptake", 1, symbol="β", meaning="rate at which the resident feeds", limits=_POSITIVE),
            Parameter(
                "resident_death",
                0.5,
                symbol="α",
                meaning="its death rate; below β, it is the stronger competitor",
                limits=_RATE,
            ),
            Parameter("subsidy", 0.5, symbol="−D", meaning="mean inflow of the mobile species", limits=_ANY),
            Parameter("amplitude", 0, symbol="−C", meaning="amplitude of that inflow's wave in space", limits=_ANY),
            Parameter("wavenumber", 0.2, symbol="γ", meaning="its wavenumber", limits=_RATE),
            Parameter("speed", 0, symbol="c", meaning="eastward speed of the wave and of the pulse", limits=_ANY),
            Parameter("refuge", 1, meaning="multiplies the inflow; as a layer, it maps the refuges", limits=_RATE),
            Parameter("pulse_supply", 4, meaning="supply within a traveling pulse of food", limits=_RATE),
            Parameter("pulse_width", 0, meaning="width of the pulse; 0 for none", limits=_RATE),
            Parameter("diffusion", 1, meaning="diffusion coefficient of the mobile species", limits=_RATE),
            Parameter("length", 50, meaning="length of the ring, or width of the plane", limits=_POSITIVE),
            Parameter("cell_size", 1, meaning="side of a cell", limits=_POSITIVE),
            _capacity(10_000),
        ),
        processes=(
            Arrival("food", "supply + (pulse_supply - supply) * pulse"),
            Death("food", "decay"),
            Conversion("food", "mobile", "mobile"),
            Conversion("food", "resident_uptake * resident", "resident"),
            Death("mobile", "1"),
            Death("resident", "resident_death"),
            Arrival("mobile", "refuge * (subsidy + amplitude * wave)"),
            Hop("mobile", "2 * dimensions * diffusion / cell_size**2"),
        ),
        fields={"wave": Field(_wave, "speed / cell_size"), "pulse": Field(_pulse, "speed / cell_size")},
        initial={"mobile": 0.5, "resident": 0.5, "food": 0.5},
        time=100,
        size=50,
    )
