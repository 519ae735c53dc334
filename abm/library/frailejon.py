"""The frailejón and its moth (Quintero Guiza 2019), as individuals."""

from collections.abc import Mapping
from typing import Any

from abm import values
from abm.errors import blame
from abm.individuals.plants.model import CLIMATES, LARVAE, PUPAE, STATES, LifeCycle
from abm.parameters import MAIN, Parameter

_CHANCE, _AMOUNT = (0.0, 1.0), (0.0, 1e12)
_RATES: dict[str, tuple[Any, str, str, tuple[float, float]]] = {  # Three values are for wet, normal and dry.
    "fecundity": ((803, 2000, 3270), "f", "seeds of an adult", _AMOUNT),
    "germination": ((0.3, 0.1, 0), "γ", "chance that a new seed germinates", _CHANCE),
    "bank_germination": ((0.085, 0.028, 0), "g", "chance that a banked seed germinates", _CHANCE),
    "establishment": ((0.4895, 0.175, 0.0734), "μ", "chance that a germinated seed becomes a seedling", _CHANCE),
    "seedling_survival": ((0.68, 0.3, 0.2), "ρ_1", "chance that a seedling becomes a juvenile", _CHANCE),
    "juvenile_survival": ((0.8, 0.7, 0.5), "ρ_2", "chance that a juvenile survives a year", _CHANCE),
    "adult_survival": ((0.983, 0.95, 0.85), "ρ_A", "chance that an adult survives a year", _CHANCE),
    "juvenile_attack": ((0, 0.09, 0.185), "a_J", "attacks on a juvenile for each moth in a plot", _AMOUNT),
    "adult_attack": ((0, 0.04, 0.09), "a_A", "attacks on an adult for each moth in a plot", _AMOUNT),
    "seed_survival": (0.2402, "σ", "chance that a banked seed survives; 0 for no seed bank", _CHANCE),
    "seedling_crowding": (1e-3, "α_P", "effect of seedlings on each other", _AMOUNT),
    "juvenile_crowding": (1e-4, "α_J", "effect of juveniles on each other", _AMOUNT),
    "adult_crowding": (1e-4, "α_A", "effect of adults on each other", _AMOUNT),
    "shading": (1e-3, "β", "effect of adults on juveniles", _AMOUNT),
    "egg_survival": (1, "s_e", "chance that an egg becomes a larva", _CHANCE),
    "larva_survival": (1, "s_l", "chance that a larva becomes a pupa", _CHANCE),
    "pupa_survival": (1, "s_p", "chance that a pupa becomes an adult moth", _CHANCE),
    "host_mortality": (1, "h", "chance that an attack kills the plant", _CHANCE),
}


def frailejon(settings: Mapping[str, Any]) -> LifeCycle:
    """The settings decide the length of each list, and a rate that they name no longer follows the climate.

    Only with diapause are there pupae between two steps.
    """
    with blame("parameter diapause"):
        waits = any(values.number(each, *_CHANCE) for each in values.items(settings.get("diapause", 0)))
    states = STATES if waits else STATES[:PUPAE]

    def listed(name: str, default: Any, meaning: str, **more: Any) -> Parameter:
        return Parameter(
            name, [default] * max(1, len(values.items(settings.get(name, default)))), meaning=meaning, **more
        )

    seasonal = {name: each[0] for name, each in _RATES.items() if isinstance(each[0], tuple)}
    return LifeCycle(
        name="frailejon",
        description="A páramo rosette plant, its seed bank and the moth that eats it (Quintero Guiza 2019).",
        states=states,
        species={"plant": states[:LARVAE], "moth": states[LARVAE:]},
        parameters=(
            *(
                Parameter(name, value[1] if name in seasonal else value, symbol=symbol, meaning=meaning, limits=limits)
                for name, (value, symbol, meaning, limits) in _RATES.items()
            ),
            Parameter("diapause", 0, symbol="d", meaning="share of the pupae that wait a step more", limits=_CHANCE),
            listed(
                "climate",
                "normal",
                "one, or a sequence that repeats; it sets the first nine",
                choices=(*CLIMATES, "random"),
            ),
            Parameter("climate_chances", (1, 1, 1), meaning="weights of wet, normal and dry in random", limits=_AMOUNT),
            Parameter(
                "calendar",
                "steps",
                meaning="a step for each climate of the sequence, or one year with their mean",
                choices=("steps", "year"),
            ),
            Parameter("step_months", 12, meaning="months of rainfall and of height growth in a step", limits=(1, 120)),
            Parameter("juvenile_years", 1, meaning="steps that a plant is a juvenile", limits=(1, 1000)),
            listed("juvenile_survival_by_age", 1, "factor on ρ_2 in each juvenile year", limits=_AMOUNT),
            Parameter("age_class_years", 10, meaning="steps in each age class of the adults", limits=(1, 1000)),
            listed("adult_survival_by_age", 1, "factor on ρ_A in each age class", limits=_AMOUNT),
            listed("fecundity_by_age", 1, "factor on f in each age class", limits=_AMOUNT),
            Parameter("height_growth", 7.6, meaning="centimeters a year", limits=(0, 1e4)),
            Parameter("max_height", 200, meaning="centimeters at which growth levels off", limits=(1, 1e6)),
            listed("attack_by_height", 1, "factor on a_J and a_A in each height class", limits=_AMOUNT),
            listed("fecundity_by_height", 1, "factor on f in each height class", limits=_AMOUNT),
            Parameter("seed_dispersal", MAIN, meaning="where an adult's seeds fall"),
            Parameter("crowding", MAIN, meaning="where a plant feels other plants, and moths"),
            Parameter("moth_flight", MAIN, meaning="where a larva's moth comes down"),
            Parameter("plots", 100, meaning="area of the landscape, in reference plots", limits=(1e-6, 1e9)),
            Parameter("plot_area", 0, meaning="hectares in a plot, which then decide plots; or 0", limits=(0, 1e9)),
            Parameter("cell_size", 10, meaning="side of a cell in meters; a raster has its own", limits=(1e-6, 1e9)),
        ),
        by_climate={name: each for name, each in seasonal.items() if name not in settings},
        rates=tuple(_RATES),
        initial=dict(zip(states, (12601, 350, 150, 800, 100, 0), strict=False)),
        time=100,
        size=32,
    )
