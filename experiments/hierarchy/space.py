"""How do short dispersal, patchy fire and refuges move the boundary of coexistence? And in which order does
habitat loss take the species?"""

import numpy as np

from experiments.lab import COLORS, Estimate, Lab, draw, mean
from meanfield import closed_forms

INTERVAL, CATCHING = 20, 0.48
SURVIVAL = {"fire.survival": (1, 0.5, 0.9)}
UNIFORM = {"fire.regime": "periodic", "fire.interval": INTERVAL} | SURVIVAL
PATCHY = {"fire.regime": "spread", "fire.flammability": (CATCHING,) * 3} | SURVIVAL


def boundaries(lab: Lab) -> dict[str, tuple[Estimate, float | None]]:
    # Lightning is set so that patchy fire burns a cell as often as uniform fire does.
    pilot = lab.run("boundary", parameters=PATCHY | {"fire.interval": 0.2})
    burned = pilot["burn_count"].mean().item() / pilot["time"][-1].item()
    patchy = PATCHY | {"fire.interval": 0.2 * max(burned, 0.05) * INTERVAL}
    cases = {
        "patchy fire": {"parameters": patchy},
        "uniform fire, 20% refuge": {"parameters": UNIFORM, "layers": {"refuge": "patches:6,0.2"}},
        "uniform fire": {"parameters": UNIFORM},
        "uniform fire, mixed": {"parameters": UNIFORM, "neighborhood": "global"},
        "no fire": {},
        "no fire, mixed": {"neighborhood": "global"},
    }
    found = {name: lab.threshold("boundary", **cases[name]) for name in lab.some(cases, 1)}
    return {
        name: (Estimate(each.lattice or np.nan, *each.interval or (np.nan,) * 2), each.mean_field)
        for name, each in found.items()
    }


def main(lab: Lab) -> None:
    found = boundaries(lab)
    lab.table("boundary", ["case", "lattice", "mean field"], [[name, *each] for name, each in found.items()])
    shares, seeds = np.array(lab.some(np.arange(0, 0.96, 0.05))), lab.some(range(6))
    with lab.figure("space", 3) as (left, *others):
        lattice, mixed = zip(*found.values(), strict=True)
        values, low, high = np.array(lattice).T
        left.errorbar(
            values, list(found), xerr=[values - low, high - values], fmt="o", color=COLORS[0], label="lattice"
        )
        left.plot(np.array(mixed, float), list(found), "x", color="black", label="mean field")
        left.set(title="Species 2 persists above", xlabel="its colonization")
        rows = []
        for axes, (name, pattern) in zip(
            others, {"scattered": "random:", "clumped": "fractal:0.7,"}.items(), strict=True
        ):
            runs = [
                [lab.run("destruction", layers={"closed": f"{pattern}{share:g}"}, seed=seed) for share in shares]
                for seed in seeds
            ]
            covers = np.array([[each["cover"][0, -1, 1:] for each in row] for row in runs])
            equations = np.array([closed_forms.hierarchy_covers((0.2, 0.6, 2), (0.1,) * 3, share) for share in shares])
            for species in range(3):
                draw(axes, shares, [mean(each) for each in covers[..., species].T], f"species {species + 1}", species)
                axes.plot(shares, equations[:, species], "--", color=COLORS[species])
            axes.set(title=f"Habitat loss, {name} (dashed: mean field)", xlabel="share destroyed", ylabel="cover")
            last = np.where(covers > 0, shares[:, None], 0).max(axis=1)
            rows.append([name, *(mean(each) for each in last.T)])
    lab.table("last-seen", ["destruction", "species 1", "species 2", "species 3"], rows)
