"""The classic population maps, in the forms that Quintero Guiza (2019) reviews."""

from collections.abc import Callable
from typing import Any

import sympy
from sympy import exp

from meanfield._library.entry import CHANCE, POSITIVE, Entry, Preset, Setting, Values
from meanfield._systems import Map


def _entry(
    description: str,
    start: dict[str, float],
    step: Callable[..., tuple[Any, ...]],
    *settings: Setting,
    **presets: Preset,
) -> Entry:
    def build(p: Values) -> Map:
        return Map(dict(zip(start, step(p, *sympy.symbols(list(start))), strict=True)), p.numbers, start=start)

    return Entry(description, lambda _: settings, build, presets)


def _ricker(p: Values, hosts: Any) -> Any:
    return hosts * exp(p.growth * (1 - hosts / p.capacity))


def _attack(p: Values, grown: Any, exposed: Any, enemies: Any) -> tuple[Any, Any]:
    escape = exp(-p.attack * enemies)
    return grown * escape, p.conversion * exposed * (1 - escape)


_ENEMY = (
    Setting("attack", 0.1, "a", "attacks on a host for each enemy"),
    Setting("conversion", 1.0, "c", "enemies from a host that is attacked"),
)
_CROWDED = (
    Setting("growth", 0.5, "r", "growth rate when rare"),
    Setting("capacity", 22.0, "K", "hosts alone", POSITIVE),
)
_HOSTS = {"hosts": 12.0, "parasitoids": 4.0}

ENTRIES = {
    "logistic": _entry(
        "The logistic map.",
        {"population": 0.2},
        lambda p, n: (p.growth * n * (1 - n),),
        Setting("growth", 2.707, "r", "growth factor when rare"),
        cycle=Preset("a cycle of period 2", {"growth": 3.414}),
        chaos=Preset("chaos", {"growth": 3.9}),
    ),
    "ricker": _entry(
        "Growth with overcompensation (Ricker 1954).",
        {"population": 0.2},
        lambda p, n: (n * exp(p.growth * (1 - n)),),
        Setting("growth", 1.5, "r", "growth rate when rare"),
        chaos=Preset("chaos", {"growth": 3}),
    ),
    "beverton-holt": _entry(
        "Growth that saturates (Beverton and Holt 1957).",
        {"population": 0.2},
        lambda p, n: (p.growth * n / (1 + n),),
        Setting("growth", 3.0, "b", "growth factor when rare"),
    ),
    "leslie-gower": _entry(
        "Competition between two Beverton–Holt populations (Leslie and Gower 1958).",
        {"species_1": 0.5, "species_2": 1.0},
        lambda p, x, y: (
            p.growth[0] * x / (1 + x + p.competition[0] * y),
            p.growth[1] * y / (1 + p.competition[1] * x + y),
        ),
        Setting("growth", (3, 3), "b", "growth factor when rare and alone"),
        Setting("competition", (0.5, 0.5), "c", "effect of the other species"),
    ),
    "lpa": _entry(
        "Larvae, pupae and adults of a cannibal flour beetle.",
        {"larvae": 250.0, "pupae": 5.0, "adults": 100.0},
        lambda p, larvae, pupae, adults: (
            p.fecundity * adults * exp(-p.eggs_by_larvae * larvae - p.eggs_by_adults * adults),
            (1 - p.larval_death) * larvae,
            pupae * exp(-p.pupae_by_adults * adults) + (1 - p.adult_death) * adults,
        ),
        Setting("fecundity", 7.0, "b", "larvae from an adult, without cannibalism"),
        Setting("larval_death", 0.2, "μ_L", "share of larvae that die", CHANCE),
        Setting("adult_death", 0.3, "μ_A", "share of adults that die", CHANCE),
        Setting("eggs_by_larvae", 0.012, "c_EL", "eggs eaten by larvae"),
        Setting("eggs_by_adults", 0.012, "c_EA", "eggs eaten by adults"),
        Setting("pupae_by_adults", 0.005, "c_PA", "pupae eaten by adults"),
    ),
    "nicholson-bailey": _entry(
        "A host and its parasitoid, in ever wider swings (Nicholson and Bailey 1935).",
        _HOSTS,
        lambda p, n, enemies: _attack(p, p.growth * n, n, enemies),
        Setting("growth", 1.5, "λ", "growth factor of the host"),
        *_ENEMY,
    ),
    "nicholson-bailey-crowded": _entry(
        "The same, with a host that crowds itself.",
        _HOSTS,
        lambda p, n, enemies: _attack(p, _ricker(p, n), n, enemies),
        *_CROWDED,
        *_ENEMY,
    ),
    "kang": _entry(
        "A plant and a herbivore that feeds after the plant has grown (Kang, Armbruster and Kuang 2008).",
        {"plants": 12.0, "herbivores": 4.0},
        lambda p, n, enemies: _attack(p, _ricker(p, n), _ricker(p, n), enemies),
        *_CROWDED,
        *_ENEMY,
    ),
}
