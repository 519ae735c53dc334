"""Cover along the varied parameter, beside the runs that placed the threshold."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ecotone._figures import palette
from ecotone._threshold.threshold import Threshold
from ecotone._threshold.verdicts import LOOKS

_LATTICE, _PAIR, _MEAN_FIELD = palette.series(3)
_DIES = "#882255"
_JUMP = 0.05  # In cover, between two samples that are closer than a thousandth of the range.


def draw(found: Threshold, figure: Figure) -> None:
    panels = 1 + bool(found._findings.decisive)
    figure.set_size_inches(1.5 + 5 * panels, 4.8)
    covers, *others = figure.subplots(1, panels, squeeze=False)[0]
    _draw_covers(found, covers)
    for axes in others:
        _draw_runs(found, axes)
    figure.suptitle(palette.title(found.model, found._question.middle.neighborhoods), parse_math=False)


def _draw_covers(found: Threshold, axes: Axes) -> None:
    question = found._question
    span = question.high - question.low
    styles = {"mean field": (_MEAN_FIELD, found.mean_field), "pair approximation": (_PAIR, found.pair)}
    for kind, solution in found._solutions.items():
        color, threshold = styles[kind]
        values, *branches = np.array([each[:3] for each in solution.curve()]).T
        for branch, style in zip(branches, ("-", "--"), strict=True):
            jumps = 1 + np.flatnonzero((abs(np.diff(branch)) > _JUMP) & (np.diff(values) < span / 1000))
            label = _named(kind, threshold) if style == "-" else None
            axes.plot(np.insert(values, jumps, np.nan), np.insert(branch, jumps, np.nan), style, c=color, label=label)
    values, established, rare = np.array([each[:3] for each in found._findings.samples]).T
    axes.plot(values, established, "o", color=_LATTICE, markersize=4, label=_named("lattice", found.lattice))
    axes.plot(values, rare, "o", color=_LATTICE, markersize=8, fillstyle="none", markeredgewidth=0.7)
    axes.plot([], [], "o--", color="gray", fillstyle="none", markersize=8, label="from a rare start")
    if found.lattice is not None and found.interval:
        axes.axvline(found.lattice, color=_LATTICE, linewidth=0.8)
        axes.axvspan(*found.interval, color=_LATTICE, alpha=0.3, linewidth=0)
    if ends := found.hysteresis.lattice:
        low, high = question.low if ends[0] is None else ends[0], question.high if ends[1] is None else ends[1]
        axes.axvspan(low, high, color="0.92", zorder=0, label="hysteresis on the lattice")
    if found.front is not None:
        axes.axvline(found.front, color="black", linestyle=":", label=_named("a front stands still", found.front))
    axes.set(xlabel=found.parameter, ylabel=f"cover of {found.state}")
    axes.set_xlim(question.low - span / 50, question.high + span / 50)
    axes.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, fontsize="small")


def _draw_runs(found: Threshold, axes: Axes) -> None:
    runs = found._findings.decisive
    for run, persists in runs:
        cover = np.where(run.cover > 0, run.cover, np.nan)
        axes.plot(run.time * LOOKS, cover, color=_LATTICE if persists else _DIES, linewidth=0.7, alpha=0.7)
    values = [run.value for run, _ in runs]
    axes.set(xscale="log", yscale="log", xlabel="time", ylabel=f"cover of {found.state}")
    axes.set_title(f"long runs, {found.parameter} from {min(values):.4g} to {max(values):.4g}", fontsize="medium")
    keys = [Line2D([], [], color=_LATTICE, label="levels off"), Line2D([], [], color=_DIES, label="dies away")]
    axes.legend(handles=keys, frameon=False, loc="lower left")


def _named(label: str, value: float | None) -> str:
    return label if value is None else f"{label}: {value:.4g}"
