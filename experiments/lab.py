"""What the experiments share: where their files go, the quick mode, and how runs are summed up."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import ecotone

COLORS = ("#117733", "#e69f00", "#0072b2", "#cc79a7")


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.3g} ({self.low:.3g} to {self.high:.3g})"


def mean(values: Any) -> Estimate:
    """Of amounts that cannot be negative, with Student's interval."""
    values = np.asarray(values, float)
    margin = stats.t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / len(values) ** 0.5
    return Estimate(values.mean(), max(values.mean() - margin, 0), values.mean() + margin)


def chance(flags: Any) -> Estimate:
    """With the interval of Clopper and Pearson."""
    flags = np.asarray(flags, bool)
    return Estimate(flags.mean(), *stats.binomtest(int(flags.sum()), len(flags)).proportion_ci())


def tally(flags: Any) -> str:
    flags = np.asarray(flags, bool)
    return f"{flags.sum()} of {flags.size}"


def halfway_and_end(run: Any) -> np.ndarray:
    """The covers, by time, replicate and state. A finding that holds at only one of the two times is a transient."""
    end = run["time"][-1].item()
    return run["cover"].sel(time=[end / 2, end], method="nearest").transpose("time", "replicate", "state").values


def draw(
    axes: Any, along: Sequence[Any], estimates: Sequence[Estimate], label: str, color: int, line: str = "-"
) -> None:
    values, low, high = np.array(estimates, float).T
    axes.errorbar(
        along, values, [values - low, high - values], fmt=f"o{line}", color=COLORS[color], label=label, ms=4, capsize=2
    )


@dataclass(frozen=True)
class Lab:
    paper: str
    folder: Path
    quick: bool

    def some(self, values: Any, count: int = 2) -> list[Any]:
        """All of them, or in quick mode the first few."""
        return list(values)[: count if self.quick else None]

    def run(self, scenario: str, **options: Any) -> Any:
        return ecotone.run(
            self._file(scenario), **options | ({"size": 12, "time": 4, "replicates": 2} if self.quick else {})
        )

    def run_once(self, scenario: str, *, mean_field: bool, **options: Any) -> Any:
        """One replicate, so that the map and the mean field, if it is asked for, are its own."""
        study = ecotone.compare if mean_field else ecotone.run
        options |= {"size": 12, "time": 4} if self.quick else {}
        return study(self._file(scenario), replicates=1, **options).isel(replicate=0)

    def threshold(self, scenario: str, **options: Any) -> Any:
        return ecotone.threshold(
            self._file(scenario), **options | ({"size": 12, "time": 20, "effort": 0.01} if self.quick else {})
        )

    def path(self, name: str) -> Path:
        return self.folder / f"{self.paper}-{name}"

    def table(self, name: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        """Printed, and saved as CSV."""
        lines = [header, *([f"{each:.6g}" if isinstance(each, float) else str(each) for each in row] for row in rows)]
        print(f"\n{self.paper}: {name}", *(" | ".join(line) for line in lines), sep="\n")
        with self.path(f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(lines)

    @contextmanager
    def figure(self, name: str, columns: int, rows: int = 1) -> Iterator[list[Any]]:
        figure = Figure((4.7 * columns, 3.9 * rows), layout="constrained")
        yield (panels := list(figure.subplots(rows, columns, squeeze=False).flat))
        for axes in panels:
            axes.spines[["top", "right"]].set_visible(False)
            axes.title.set_fontsize("medium")
            if axes.get_legend_handles_labels()[0]:
                axes.legend(frameon=False, fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2)
        figure.savefig(self.path(f"{name}.png"), dpi=110)

    def _file(self, scenario: str) -> Path:
        return Path(__file__).with_name(self.paper) / f"{scenario}.toml"
