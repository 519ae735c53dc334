"""Savanna and forest (Staver and Levin 2012, as in Muñoz and Paredes 2024)."""

from typing import Any

import sympy

from meanfield._library.entry import CHANCE, POSITIVE, Entry, Preset, Setting, Values
from meanfield._systems import Flow, ramp, sigmoid

G, S, T, F = sympy.symbols("grass sapling tree forest")


def _response(p: Values, ends: Any, threshold: Any, width: Any, grass: Any = G) -> Any:
    return ends[0] + (ends[1] - ends[0]) * (ramp if p.response == "ramp" else sigmoid)(grass, threshold, width)


def _flow(p: Values, equations: dict[str, Any], start: tuple[float, ...], quantities: dict[str, Any]) -> Flow:
    start_by_name = dict(zip(equations, start, strict=True))
    return Flow(equations, p.numbers, shares={tuple(equations): 1}, start=start_by_name, quantities=quantities)


def _savanna_number(p: Values, omega: Any) -> Any:
    """The trees that one tree leaves in its life, amid grass."""
    return p.sapling_birth * omega / ((omega + p.sapling_death) * p.tree_death)


def _grass_forest(p: Values) -> Flow:
    phi = _response(p, p.forest_death, p.fire_threshold, p.fire_width)
    equations = {"grass": phi * F - p.forest_birth * G * F, "forest": (p.forest_birth * (1 - F) - phi) * F}
    in_grass = _response(p, p.forest_death, p.fire_threshold, p.fire_width, 1)
    return _flow(p, equations, (0.35, 0.65), {"R_0.forest": p.forest_birth / in_grass})


def _grass_savanna(p: Values) -> Flow:
    beta, mu, gamma = p.sapling_birth, p.sapling_death, p.tree_death
    omega = _response(p, p.recruitment, p.fire_threshold, p.fire_width)
    equations = {
        "grass": mu * S + gamma * T - beta * G * T,
        "sapling": beta * G * T - omega * S - mu * S,
        "tree": omega * S - gamma * T,
    }
    in_grass = _response(p, p.recruitment, p.fire_threshold, p.fire_width, 1)
    return _flow(p, equations, (0.4, 0.1, 0.5), {"R_0.tree": _savanna_number(p, in_grass)})


def _savanna_forest(p: Values) -> Flow:
    alpha, beta, mu, gamma = p.forest_birth, p.sapling_birth, p.sapling_death, p.tree_death
    (omega, phi), (omega_in_grass, phi_in_grass) = (
        [
            _response(p, ends, p.fire_threshold[i], p.fire_width[i], grass)
            for i, ends in enumerate((p.recruitment, p.forest_death))
        ]
        for grass in (G, 1)
    )
    equations = {
        "grass": mu * S + gamma * T + phi * F - beta * G * T - alpha * G * F,
        "sapling": beta * G * T - omega * S - mu * S - alpha * S * F,
        "tree": omega * S - gamma * T - alpha * T * F,
        "forest": (alpha * (1 - F) - phi) * F,
    }
    quantities = {"R_0.tree": _savanna_number(p, omega_in_grass), "R_0.forest": alpha / phi_in_grass}
    return _flow(p, equations, (0.67, 0.05, 0.12, 0.16), quantities)


_MEANINGS: dict[str, tuple[Any, ...]] = {
    "sapling_death": ("μ", "rate at which saplings die"),
    "tree_death": ("γ", "rate at which savanna trees die"),
    "sapling_birth": ("β", "rate at which savanna trees seed saplings into grass"),
    "recruitment": ("ω", "rate at which saplings become trees: without fire, and with it"),
    "forest_birth": ("α", "rate at which forest spreads"),
    "forest_death": ("φ", "rate at which forest dies: without fire, and with it"),
    "fire_threshold": ("a", "grass cover at which fire sets in; with two values, for ω and for φ", CHANCE),
    "fire_width": ("ε", "range of grass cover over which it does", POSITIVE),
}


def _settings(defaults: dict[str, Any]) -> tuple[Setting, ...]:
    shape = Setting("response", "ramp", "", "how fire's effect rises with grass", choices=("ramp", "sigmoid"))
    return (*(Setting(name, value, *_MEANINGS[name]) for name, value in defaults.items()), shape)


def _forest(alpha: float, phi: Any, a: Any, width: Any) -> dict[str, Any]:
    return {"forest_birth": alpha, "forest_death": phi, "fire_threshold": a, "fire_width": width}


def _savanna(mu: float, gamma: float, beta: float, omega: Any, a: Any, width: Any) -> dict[str, Any]:
    rates = {"sapling_death": mu, "tree_death": gamma, "sapling_birth": beta, "recruitment": omega}
    return rates | {"fire_threshold": a, "fire_width": width}


def _cycle(alpha: float) -> Preset:
    settings = _savanna(0.1, 0.05, 0.4, (0.9, 0.4), 0.4, None) | _forest(alpha, (0.1, 0.9), 0.4, (0.01, 0.05))
    start = {"grass": 0.4, "sapling": 0.1, "tree": 0.3, "forest": 0.2}
    return Preset("grass, savanna and forest replace each other in a cycle", settings | {"response": "sigmoid"}, start)


_EXAMPLE_3 = _forest(0.6, (0.28, 0.52), 0.52, 0.001)
_EXAMPLE_7 = _savanna(0.6, 0.2, 0.8, (0.85, 0.15), 0.44, 0.06)
_EXAMPLE_8C = _savanna(0.2, 0.1, 0.8, (0.2, 0.08), 0.4, 0.01)
_EXAMPLE_11 = _savanna(0.03, 0.26, 0.86, (0.63, 0.13), None, None) | _forest(
    0.77, (0.6, 0.68), (0.687,) * 2, (0.0093,) * 2
)

ENTRIES = {
    "grass-forest": Entry(
        "Grass carries the fire that kills forest (Staver and Levin 2012; Muñoz and Paredes 2024).",
        lambda _: _settings(_EXAMPLE_3),
        _grass_forest,
        {
            "example-1": Preset("a little forest, under fire", _forest(0.6, (0.3, 0.5), 0.45, 0.033)),
            "example-2": Preset("much forest, without fire", _forest(0.88, (0.25, 0.42), 0.52, 0.001)),
            "example-3": Preset("either, depending on the start", _EXAMPLE_3),
            "example-4": Preset("grass alone", _forest(0.5, (0.4, 0.8), 0.45, 0.033)),
            "example-5": Preset("example 3, from the other basin", _EXAMPLE_3, {"grass": 0.55, "forest": 0.45}),
            "sigmoid": Preset(
                "bistable between two folds", _forest(1.0, (0.1, 0.9), 0.4, 0.05) | {"response": "sigmoid"}
            ),
        },
    ),
    "grass-savanna": Entry(
        "Grass carries the fire that holds saplings back (Staver and Levin 2012; Muñoz and Paredes 2024).",
        lambda _: _settings(_EXAMPLE_7),
        _grass_savanna,
        {
            "example-6": Preset("grass alone", _savanna(0.5, 0.2, 0.7, (0.8, 0.15), 0.4, 0.06)),
            "example-7": Preset("grass alone or trees, depending on the start", _EXAMPLE_7),
            "example-8a": Preset("few trees, under fire", _savanna(0.3, 0.3, 0.7, (0.6, 0.4), 0.5, 0.05)),
            "example-8b": Preset("many trees, without fire", _savanna(0.4, 0.2, 0.6, (0.75, 0.6), 0.6, 0.01)),
            "example-8c": Preset("either, depending on the start", _EXAMPLE_8C),
            "example-8d": Preset("8c with a wider ramp, which leaves one", _EXAMPLE_8C | {"fire_width": 0.08}),
            "example-9": Preset("8c, from the paper's start", _EXAMPLE_8C, {"grass": 0.3, "sapling": 0.2, "tree": 0.5}),
            "example-10": Preset("7, from the basin of grass", _EXAMPLE_7, {"grass": 0.6, "sapling": 0.3, "tree": 0.1}),
        },
    ),
    "savanna-forest": Entry(
        "Grass, savanna trees and forest under fire (Staver and Levin 2012; Muñoz and Paredes 2024).",
        lambda _: _settings(_EXAMPLE_11),
        _savanna_forest,
        {
            "example-11": Preset("two stable mixtures of all four", _EXAMPLE_11),
            "cycle": _cycle(0.2),
            "wide-cycle": _cycle(0.3),
        },
    ),
}
