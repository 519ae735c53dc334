"""At which speeds and spacings does the weaker species persist? And does the paper's resonance show in time?"""

import numpy as np

import meanfield
from experiments.lab import COLORS, Lab, draw, mean


def main(lab: Lab) -> None:
    speeds, wavenumbers = lab.some([0, 0.1, 0.2, 0.35, 0.5, 1, 2, 3]), lab.some([0.3, 0.5, 0.7, 0.9, 1.2, 1.6, 2.0])
    with lab.figure("space", 2) as (left, right):
        rows = []
        for color, spacing in enumerate(lab.some([12, 25, 50, 100], 1)):
            runs = [lab.run("pulse", parameters={"speed": each}, size=spacing)["mean_cover"] for each in speeds]
            # Where the replicates split, they are drawn one by one, since their mean is neither outcome.
            ends = np.array([each[:, 0] for each in runs])
            split = np.ptp(ends, axis=1) > 0.5
            draw(left, np.array(speeds)[~split], [mean(each) for each in ends[~split]], f"spacing {spacing}", color)
            left.plot(np.array(speeds)[split], ends[split], "x", color=COLORS[color])
            rows += [
                [spacing, speed, mean(each[:, 0]), mean(each[:, 1])] for speed, each in zip(speeds, runs, strict=True)
            ]
        left.set(title="Following a pulse of food", xlabel="speed of the pulse", ylabel="the weaker, mobile species")
        lab.table("pulse", ["spacing", "speed", "mobile", "resident"], rows)

        # The ring is one wavelength long.
        runs = [
            lab.run("resonance", parameters={"wavenumber": each, "length": 2 * np.pi / each}) for each in wavenumbers
        ]
        mobile = np.array([each["counts"].sel(state="mobile")[:, :, 0] / each.attrs["capacity"] for each in runs])
        amplitudes = 2 * abs(np.fft.rfft(mobile)[..., 1]) / mobile.shape[-1]
        for color, frame in enumerate((3, 8, 20)):
            draw(right, wavenumbers, [mean(each) for each in amplitudes[..., frame]], f"time {frame}", color)
        system = meanfield.model("refuge", "resonance", amplitude=-0.1)
        steady = [
            meanfield.refuge.steady_wave(system.with_parameters({"wavenumber": each})).amplitude for each in wavenumbers
        ]
        right.plot(wavenumbers, steady, "k--", label="the paper's steady wave")
        right.set(
            title="The stronger species' wave", xlabel="wavenumber of the refuges", ylabel="amplitude", yscale="log"
        )
        rows = [
            [each, paper, mean(seen[:, -1]), mean(level[:, -1].mean(axis=-1))]
            for each, paper, seen, level in zip(wavenumbers, steady, amplitudes, mobile, strict=True)
        ]
        lab.table("resonance", ["wavenumber", "steady amplitude", "amplitude at the end", "mean at the end"], rows)
