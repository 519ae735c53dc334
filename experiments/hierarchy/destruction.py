"""In which order does habitat loss take the species?"""

from typing import Any

import numpy as np

from experiments.lab import COLORS, Lab, draw, halfway_and_end, mean, tally
from meanfield import closed_forms

COLONIZATION, MORTALITY = (0.2, 0.5, 3.0), (0.1, 0.1, 0.1)  # As in the scenario.
SCATTERED, CLUMPED = "random:", "fractal:0.7,"
SPECIES = ("species 1", "species 2", "species 3")
LOSSES = {
    "clumped, mixed": (CLUMPED, "global"),
    "scattered": (SCATTERED, "von-neumann"),
    "clumped": (CLUMPED, "von-neumann"),
}


def covers(lab: Lab, pattern: str, share: float, **options: Any) -> np.ndarray:
    """By time (halfway, and the end), run and species. Each run has its own map."""
    layers = {"closed": f"{pattern}{share:g}"}
    runs = [lab.run("destruction", layers=layers, seed=seed, **options) for seed in lab.some(range(1, 7), 1)]
    return np.concatenate([halfway_and_end(run)[..., 1:] for run in runs], axis=1)


def presence(found: np.ndarray) -> list[str]:
    return [f"{tally(halfway > 0)}, then {tally(end > 0)}" for halfway, end in found.transpose(2, 0, 1)]


def extinctions(lab: Lab, panels: list[Any]) -> None:
    shares, rows = lab.some(np.arange(20) / 20), []
    equations = np.array([closed_forms.hierarchy_covers(COLONIZATION, MORTALITY, share) for share in shares])
    for axes, name in zip(panels, lab.some(LOSSES, 1), strict=False):
        pattern, neighborhood = LOSSES[name]
        found = [covers(lab, pattern, share, neighborhood=neighborhood) for share in shares]
        for species, label in enumerate(SPECIES):
            draw(axes, shares, [mean(each[-1, :, species]) for each in found], label, species)
            axes.plot(shares, equations[:, species], "--", color=COLORS[species])
        axes.set(title=f"Habitat loss: {name}\n(dashed: mean field)", xlabel="share destroyed", ylabel="cover")
        rows += [[name, share, *presence(each)] for share, each in zip(shares, found, strict=True)]
    # Scattered loss takes species 3 early. Is that for want of room, or is it the work of species 2?
    controls = {"four times the area": {"size": 256}, "no species 2": {"initial": {"species_1": 0.2, "species_3": 0.2}}}
    for name, options in lab.some(controls.items(), 1):
        rows.append([f"scattered, {name}", 0.15, *presence(covers(lab, SCATTERED, 0.15, **options))])
    lab.table("presence", ["loss", "share", *(f"{each}, halfway and at the end" for each in SPECIES)], rows)
    lab.table(
        "mean-field", ["share", *SPECIES], [[share, *each] for share, each in zip(shares, equations, strict=True)]
    )
