"""The state's amount along the varied parameter, beside the runs that placed the threshold."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ecotone._output.figures import palette
from ecotone._result.threshold import Threshold

_LATTICE, _PAIR, _MEAN_FIELD = palette.series(3)
_DIES = "#882255"
_JUMP = 0.05  # Of the state's scale, between two samples that are closer than a thousandth of the range.


def draw(found: Threshold, figure: Figure) -> None:
    panels = 2 if found._details.courses else 1
    figure.set_size_inches(1.5 + 5 * panels, 4.8)
    covers, *others = figure.subplots(1, panels, squeeze=False)[0]
    if found.invasion:
        _draw_growth(found, covers)
    else:
        _draw_covers(found, covers)
    for axes in others:
        _draw_runs(found, axes)
    figure.suptitle(palette.title(found.model, found._details.neighborhoods), parse_math=False)


def _draw_covers(found: Threshold, axes: Axes) -> None:
    details = found._details
    span = details.high - details.low
    _mark_without_curves(found, axes)
    for kind, curve in details.curves.items():
        color, threshold = _styles(found)[kind]
        values, *branches = curve().T
        for branch, style in zip(branches, ("-", "--"), strict=True):
            jumps = 1 + np.flatnonzero((abs(np.diff(branch)) > _JUMP * details.scale) & (np.diff(values) < span / 1000))
            label = _named(kind, threshold) if style == "-" else None
            axes.plot(np.insert(values, jumps, np.nan), np.insert(branch, jumps, np.nan), style, c=color, label=label)
    values, established, rare = details.samples.T
    axes.plot(values, established, "o", color=_LATTICE, markersize=4, label=_named("lattice", found.lattice))
    axes.plot(values, rare, "o", color=_LATTICE, markersize=8, fillstyle="none", markeredgewidth=0.7)
    axes.plot([], [], "o--", color="gray", fillstyle="none", markersize=8, label="from a rare start")
    if ends := found.hysteresis.lattice:
        low, high = details.low if ends[0] is None else ends[0], details.high if ends[1] is None else ends[1]
        axes.axvspan(low, high, color="0.92", zorder=0, label="hysteresis on the lattice")
    if found.front is not None:
        axes.axvline(found.front, color="black", linestyle=":", label=_named("a front stands still", found.front))
    if ends := found.pinned:
        low, high = details.low if ends[0] is None else ends[0], details.high if ends[1] is None else ends[1]
        axes.axvspan(low, high, fill=False, hatch="//", color="0.6", linewidth=0, label="a front is pinned")
    _finish(found, axes, f"{details.quantity} of {found.state}")


def _draw_growth(found: Threshold, axes: Axes) -> None:
    values, _, growth = found._details.samples.T
    _mark_without_curves(found, axes)
    label = _named("lattice", found.lattice)
    axes.plot(values, np.where(growth > 0, growth, np.nan), "o", color=_LATTICE, markersize=4, label=label)
    axes.axhline(1, color="0.8", linewidth=0.8, zorder=0)
    axes.set_yscale("log")
    axes.set_title("short runs from a rare start", fontsize="medium")
    _finish(found, axes, f"factor by which {found.state} multiplied")


def _styles(found: Threshold) -> dict[str, tuple[str, float | None]]:
    return {"mean field": (_MEAN_FIELD, found.mean_field), "pair approximation": (_PAIR, found.pair)}


def _mark_without_curves(found: Threshold, axes: Axes) -> None:
    """The thresholds of equations whose covers are not known."""
    for kind, (color, value) in _styles(found).items():
        if value is not None and kind not in found._details.curves:
            axes.axvline(value, color=color, label=_named(kind, value))


def _finish(found: Threshold, axes: Axes, ylabel: str) -> None:
    """Mark the lattice's threshold, and frame the range."""
    details = found._details
    span = details.high - details.low
    if found.lattice is not None and found.interval:
        axes.axvline(found.lattice, color=_LATTICE, linewidth=0.8)
        axes.axvspan(*found.interval, color=_LATTICE, alpha=0.3, linewidth=0)
    axes.set(xlabel=found.parameter, ylabel=ylabel)
    axes.set_xlim(details.low - span / 50, details.high + span / 50)
    axes.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, fontsize="small")


def _draw_runs(found: Threshold, axes: Axes) -> None:
    courses = found._details.courses
    for each in courses:
        amounts = np.where(each.amounts > 0, each.amounts, np.nan)
        axes.plot(each.times, amounts, color=_LATTICE if each.persists else _DIES, linewidth=0.7, alpha=0.7)
    values = [each.value for each in courses]
    axes.set(xscale="log", yscale="log", xlabel="time", ylabel=f"{found._details.quantity} of {found.state}")
    axes.set_title(f"long runs, {found.parameter} from {min(values):.4g} to {max(values):.4g}", fontsize="medium")
    yes, no = ("spreads", "falls behind") if found.invasion else ("levels off", "dies away")
    keys = [Line2D([], [], color=_LATTICE, label=yes), Line2D([], [], color=_DIES, label=no)]
    axes.legend(handles=keys, frameon=False, loc="upper left" if found.invasion else "lower left")


def _named(label: str, value: float | None) -> str:
    return label if value is None else f"{label}: {value:.4g}"
