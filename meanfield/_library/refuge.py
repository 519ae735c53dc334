"""Two consumers of one food (Bellini, Mangioni and Deza), without space. `meanfield.refuge` adds it."""

import sympy

from meanfield._library.entry import ANY, POSITIVE, Entry, Preset, Setting, Values
from meanfield._systems import Flow

_SETTINGS = (
    Setting("supply", 1.1, "q", "rate at which food arrives"),
    Setting("decay", 0.2, "g", "rate at which food is lost"),
    Setting("resident_uptake", 1.0, "β", "rate at which the resident feeds", POSITIVE),
    Setting("resident_death", 0.5, "α", "its death rate; below β, it is the stronger competitor"),
    Setting("subsidy", 0.5, "−D", "mean inflow of the mobile species from refuges", ANY),
    Setting("amplitude", 0.0, "−C", "amplitude of that inflow's wave in space", ANY),
    Setting("wavenumber", 0.2, "γ", "its wavenumber"),
    Setting("speed", 0.0, "c", "speed of the refuges and of the pulse", ANY),
    Setting("pulse_supply", 4.0, "", "supply within a traveling pulse of food"),
    Setting("pulse_width", 0.0, "", "width of the pulse; 0 for none"),
    Setting("diffusion", 1.0, "", "diffusion coefficient of the mobile species"),
    Setting("length", 50.0, "", "length of the ring, or side of the plane", POSITIVE),
    Setting("cell_size", 1.0, "", "side of a cell", POSITIVE),
)


def _refuge(p: Values) -> Flow:
    mobile, resident, food = sympy.symbols("mobile resident food")
    equations = {
        "mobile": (food - 1) * mobile + p.subsidy,
        "resident": (p.resident_uptake * food - p.resident_death) * resident,
        "food": p.supply - (p.decay + mobile + p.resident_uptake * resident) * food,
    }
    return Flow(equations, p.numbers, start=dict.fromkeys(equations, 0.5), diffusion={"mobile": p.diffusion})


_PULSE = {"resident_death": 0.8, "decay": 0.5, "supply": 0.5, "subsidy": 0, "pulse_width": 5, "speed": 0.5}
_TABLE = {"resident_death": 1, "resident_uptake": 0.5, "subsidy": -2, "supply": 4.41, "speed": 1}

ENTRIES = {
    "refuge": Entry(
        "A mobile consumer, helped by refuges, shares food with a resident one (Bellini, Mangioni and Deza).",
        lambda _: _SETTINGS,
        _refuge,
        {
            "subsidy": Preset("a true subsidy lets the weaker species stay"),
            "no-subsidy": Preset("without it, the weaker species is excluded", {"subsidy": 0}),
            "pulse": Preset("it stays by following a pulse of food", _PULSE),
            "table-a": Preset("the first row of the paper's table, where the term is a harvest", _TABLE),
            "resonance": Preset(
                "the paper's steady wave at its resonance", _TABLE | {"amplitude": -0.5, "wavenumber": 0.5**0.5}
            ),
        },
    )
}
