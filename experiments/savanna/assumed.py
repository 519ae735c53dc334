"""With the assumed threshold of fire: where does the outcome depend on the start, and which way does a front move?"""

from typing import Any

from experiments.lab import Estimate, Lab, draw, halfway_and_end, mean

BIRTHS = {  # Of forest, around the values at which the outcome changes in each neighborhood.
    "von-neumann": (1.15, 1.2, 1.25, 1.3, 1.35, 1.4),
    "radius:2": (1.05, 1.1, 1.15, 1.2, 1.25, 1.3),
    "radius:4": (0.85, 0.9, 1.0, 1.1, 1.15, 1.2, 1.3, 1.4),
    "global": (0.5, 0.6, 1.0, 1.55, 1.65),
}
STARTS = {
    "all forest": {"initial": {"forest": 1}},
    "2% forest": {"initial": {"forest": 0.02}},
    "a front": {"initial": {"forest": 1}, "start": "front"},
}


def forest(lab: Lab, neighborhood: str, start: str, birth: float, **options: Any) -> list[Estimate]:
    """Its cover halfway, and at the end."""
    run = lab.run("front", neighborhood=neighborhood, parameters={"forest_birth": birth}, **STARTS[start], **options)
    return [mean(each) for each in halfway_and_end(run)[..., 1]]


def outcomes(lab: Lab, panels: list[Any]) -> None:
    rows = []
    for axes, neighborhood in zip(panels, lab.some(BIRTHS, 1), strict=False):
        births = lab.some(BIRTHS[neighborhood], 1)
        for color, start in enumerate(STARTS):
            if start == "a front" and neighborhood == "global":  # Mixed cells have no front.
                continue
            covers = [forest(lab, neighborhood, start, birth) for birth in births]
            draw(axes, births, [end for _, end in covers], f"from {start}", color)
            rows += [[neighborhood, start, birth, *each] for birth, each in zip(births, covers, strict=True)]
        axes.set(title=f"Assumed threshold, {neighborhood}", xlabel="forest birth", ylabel="forest at time 600")
        axes.set_ylim(-0.03, 1.03)
    # The other outcome has more chances to arise on a larger lattice, so the ends of the range may move in.
    ends_of_range = [("radius:2", "all forest", 1.15), ("radius:4", "all forest", 0.9), ("radius:4", "2% forest", 1.2)]
    for neighborhood, start, birth in lab.some(ends_of_range, 0):
        halfway, end = forest(lab, neighborhood, start, birth, size=192)
        rows.append([f"{neighborhood}, four times the area", start, birth, halfway, end])
    lab.table("fronts", ["neighborhood", "start", "forest birth", "forest halfway", "at the end"], rows)
