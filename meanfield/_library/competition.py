"""Lotka–Volterra competition."""

import sympy

from meanfield._library.entry import Entry, Preset, Setting, Values
from meanfield._systems import Flow


def _competition(p: Values) -> Flow:
    x, y = sympy.symbols("species_1 species_2")
    a, b, c = p.growth, p.crowding, p.competition
    return Flow(
        {"species_1": x * (a[0] - b[0] * x - c[0] * y), "species_2": y * (a[1] - b[1] * y - c[1] * x)},
        p.numbers,
        start={"species_1": 4.0, "species_2": 2.0},
        quantities={"stability_margin": b[0] * b[1] - c[0] * c[1]},  # Coexistence is stable just if this is positive.
    )


def _case(description: str, *values: tuple[float, float]) -> Preset:
    return Preset(description, dict(zip(("growth", "crowding", "competition"), values, strict=True)))


ENTRIES = {
    "competition": Entry(
        "Two species crowd themselves and each other (Lotka–Volterra).",
        lambda _: (
            Setting("growth", (60, 42), "a", "growth rate when rare and alone"),
            Setting("crowding", (3, 3), "b", "effect of a species on itself"),
            Setting("competition", (4, 2), "c", "effect of the other species on it"),
        ),
        _competition,
        {
            "example-1": _case("no crowding: the winner grows without bound", (5, 5), (0, 0), (1, 1)),
            "example-2": _case("species 1 settles alone, or species 2 grows without bound", (5, 2), (1, 0), (1, 1)),
            "example-3": _case("stable coexistence", (60, 42), (3, 3), (4, 2)),
            "founder-control": _case("whichever starts ahead excludes the other", (10, 10), (1, 1), (2, 2)),
        },
    )
}
