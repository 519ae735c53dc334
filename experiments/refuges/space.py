"""At which speeds and spacings does the weaker species persist? And does the paper's resonance show in time?"""

from typing import Any

import numpy as np

import meanfield
from experiments.lab import COLORS, Lab, draw, halfway_and_end, mean, tally

CELLS = 30  # Of the ring in resonance.toml.


def pulse(lab: Lab, axes: Any) -> None:
    speeds, rows = lab.some([0, 0.2, 0.35, 0.5, 1, 2, 3]), []

    def mobile(name: str, spacing: int, speed: float, parameters: dict[str, float], **options: Any) -> np.ndarray:
        run = lab.run("pulse", parameters=parameters | {"speed": speed}, size=spacing, **options)
        halfway, end = halfway_and_end(run)
        means = run["mean_cover"].values
        alive = tally(halfway[:, 0] > 0), tally(end[:, 0] > 0), tally(end[:, 1] > 0)
        rows.append([name, spacing, speed, mean(means[:, 0]), mean(means[:, 1]), *alive])
        return means[:, 0]

    for color, spacing in enumerate(lab.some([12, 25, 50], 1)):
        ends = np.array([mobile("together", spacing, speed, {}) for speed in speeds])
        # Where the replicates split, they are drawn one by one, since their mean is neither outcome.
        split = np.ptp(ends, axis=1) > 0.5
        draw(axes, np.array(speeds)[~split], [mean(each) for each in ends[~split]], f"spacing {spacing}", color)
        axes.plot(np.array(speeds)[split], ends[split], "x", color=COLORS[color])
    axes.set(title="Following a pulse of food", xlabel="speed of the pulse", ylabel="the weaker, mobile species")

    controls = {
        "alone": ([0.2, 3], {}, {"initial": {"mobile": 0.5, "food": 0.5}}),
        "no hops": ([0.5], {"diffusion": 0}, {}),
        "starting rare": ([0.35, 2], {}, {"initial": {"mobile": 0.01, "resident": 0.5, "food": 0.5}}),
        "100 times the capacity": ([0.2, 0.35, 3], {"capacity": 1e6}, {}),
    }
    for name, (some_speeds, parameters, options) in lab.some(controls.items(), 1):
        for speed in lab.some(some_speeds, 1):
            mobile(name, 50, speed, parameters, **options)
    header = ["case", "spacing", "speed", "mobile", "resident", "mobile alive halfway", "at the end", "resident alive"]
    lab.table("pulse", header, rows)


def steady_wave(wavenumber: float) -> Any:
    return meanfield.refuge.steady_wave(meanfield.model("refuge", "resonance", amplitude=-0.1, wavenumber=wavenumber))


def papers_supply(wavenumber: float) -> dict[str, Any]:
    """The layer q = (g + βN + S) M, which travels with the steady wave S and so holds the food level."""
    wave, centers = steady_wave(wavenumber), (np.arange(CELLS) + 0.5) / CELLS
    mobile = wave.mean + wave.amplitude * np.cos(2 * np.pi * centers + wave.phase)
    decay, resident_uptake, resident = 0.2, 0.5, 0.01
    supply = (decay + resident_uptake * resident + mobile) * wave.food
    return {"source": supply[None], "speed": CELLS * wavenumber / (2 * np.pi)}


def amplitudes(lab: Lab, wavenumber: float, **options: Any) -> np.ndarray:
    """Of the mobile species' wave on a ring one wavelength long, by frame and replicate."""
    parameters = {"wavenumber": wavenumber, "length": 2 * np.pi / wavenumber}
    run = lab.run("resonance", parameters=parameters, **options)
    mobile = run["counts"].sel(state="mobile").values[:, :, 0] / run.attrs["capacity"]
    return 2 * abs(np.fft.rfft(mobile)[..., 1].T) / mobile.shape[-1]


def resonance(lab: Lab, axes: Any) -> None:
    wavenumbers = lab.some([0.15, 0.3, 0.5, 0.7, 0.9, 1.2, 1.6, 2.0])
    steady = [steady_wave(each).amplitude for each in wavenumbers]
    found = {"uniform": [amplitudes(lab, each) for each in wavenumbers]}
    if not lab.quick:  # Its ring is too short for the layer.
        found["the paper's"] = [amplitudes(lab, each, layers={"supply": papers_supply(each)}) for each in wavenumbers]
    rows = []
    for color, (supply, series) in enumerate(found.items()):
        draw(axes, wavenumbers, [mean(each[-1]) for each in series], f"{supply} supply", color)
        for wavenumber, paper, seen in zip(wavenumbers, steady, series, strict=True):
            rows.append([supply, wavenumber, paper, mean(seen[1]), mean(seen[4]), mean(seen[-1])])
    axes.plot(wavenumbers, steady, "k--", label="the paper's steady wave")
    axes.set(title="The stronger species' wave, at time 40", xlabel="wavenumber of the refuges", ylabel="amplitude")
    lab.table("resonance", ["supply", "wavenumber", "steady amplitude", "at time 5", "20", "40"], rows)


def main(lab: Lab) -> None:
    with lab.figure("space", 2) as (left, right):
        pulse(lab, left)
        resonance(lab, right)
