"""Competitors as counts of individuals: Lotka–Volterra, and the refuges of Bellini, Mangioni and Deza."""

from dataclasses import replace

from abm.individuals.counts.model import CAPACITY, CountModel, Process
from abm.parameters import Parameter

_RATE, _POSITIVE, _ANY = (0.0, 1e12), (1e-12, 1e12), (-1e12, 1e12)


def competition() -> CountModel:
    return CountModel(
        name="competition",
        description="Two species crowd themselves and each other (Lotka–Volterra).",
        states=("species_1", "species_2"),
        parameters=(
            Parameter("growth", (60, 42), symbol="a", meaning="birth rate", limits=_RATE),
            Parameter("crowding", (3, 3), symbol="b", meaning="effect of a species on itself", limits=_RATE),
            Parameter("competition", (4, 2), symbol="c", meaning="effect of the other species on it", limits=_RATE),
            Parameter("movement", (10, 10), meaning="rate at which an individual hops to a neighbor", limits=_RATE),
            replace(CAPACITY, value=1000),
        ),
        processes=[
            process
            for i, j in ((1, 2), (2, 1))
            for process in (
                Process(birth=f"species_{i}", rate=f"growth_{i}"),
                Process(death=f"species_{i}", rate=f"crowding_{i} * species_{i} + competition_{i} * species_{j}"),
                Process(hop=f"species_{i}", rate=f"movement_{i}"),
            )
        ],
        initial={"species_1": 4, "species_2": 2},
        time=20,
    )


def refuge() -> CountModel:
    return CountModel(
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
            replace(CAPACITY, value=10_000),
        ),
        processes=(
            Process(arrive="food", rate="supply + (pulse_supply - supply) * pulse"),
            Process(death="food", rate="decay"),
            Process(convert="food", to="mobile", rate="mobile"),
            Process(convert="food", to="resident", rate="resident_uptake * resident"),
            Process(death="mobile", rate="1"),
            Process(death="resident", rate="resident_death"),
            Process(arrive="mobile", rate="refuge * (subsidy + amplitude * wave)"),
            Process(hop="mobile", rate="2 * dimensions * diffusion / cell_size**2"),
        ),
        fields={
            "wave": {"profile": "cos(wavenumber * x)", "speed": "speed"},
            "pulse": {"width": "pulse_width", "speed": "speed"},
        },
        length="length",
        cell_size="cell_size",
        initial={"mobile": 0.5, "resident": 0.5, "food": 0.5},
        time=100,
    )
