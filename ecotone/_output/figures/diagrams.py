"""Bifurcation diagrams and regime maps."""

import math
import textwrap
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

import meanfield
from abm.model import UNSUITABLE
from ecotone._output.figures import palette
from ecotone._result.analysis import Analysis

_MARKERS = {"fold": "s", "transcritical": "D", "hopf": "o", "flip": "v", "neimark-sacker": "o"}
_MOST_PANELS = 9


def draw(analysis: Analysis, figure: Figure) -> None:
    if analysis.regimes:
        _draw_regimes(analysis.regimes, figure)
    elif analysis.diagram:
        _draw_diagram(analysis, analysis.diagram, figure)
    figure.suptitle(palette.title(analysis._subject.name, analysis._subject.approximation), parse_math=False)


def _draw_regimes(found: meanfield.RegimeMap, figure: Figure) -> None:
    figure.set_size_inches(9.5, 5)
    axes, (across, up) = figure.subplots(), found.axes
    colors = palette.series(len(found.regimes))
    axes.pcolormesh(
        *found.axes.values(),
        found.labels.T,
        cmap=ListedColormap(colors),
        vmin=-0.5,
        vmax=len(colors) - 0.5,
        rasterized=True,
    )
    axes.set(xlabel=across, ylabel=up)
    entries = [
        Patch(color=color, label=textwrap.fill(palette.regime_name(each), 44))
        for each, color in zip(found.regimes, colors, strict=True)
    ]
    axes.legend(
        handles=entries[:20],
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        alignment="left",
        title="Stable equilibria, by the states present",
    )


def _draw_diagram(analysis: Analysis, diagram: meanfield.Diagram, figure: Figure) -> None:
    subject = analysis._subject
    shown = [index for index, state in enumerate(subject.states) if state != UNSUITABLE]
    shown = shown[1:] if analysis.system.shares and len(shown) == 2 else shown[:_MOST_PANELS]
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = math.ceil(len(shown) / columns)
    figure.set_size_inches(max(7, 3.9 * columns), 1.4 + 3 * rows)
    marked = [each for each in diagram.bifurcations if each.stable_side or len(diagram.bifurcations) <= 16]
    values, swings = _swings(analysis, diagram)
    colors = palette.colors(subject.states, bool(analysis.system.shares))
    for place, index in enumerate(shown, 1):
        axes, color = figure.add_subplot(rows, columns, place), palette.line_color(colors[subject.states[index]])
        axes.plot(
            values,
            swings[:, index],
            ".",
            color="0.55",
            markersize=0.7 if analysis.system.discrete else 3,
            rasterized=True,
        )
        for branch in diagram.branches:
            _draw_branch(axes, branch, subject.view(branch.states)[:, index], color)
        for point in marked:
            axes.plot(point.value, list(subject.named(point.state).values())[index], **_mark(point.kind))
        axes.set(xlabel=diagram.parameter, ylabel=subject.states[index], xlim=diagram.span)
        # Branches that differ a hundredfold need a scale that shows both.
        levels = [level for each in diagram.branches if (level := np.median(subject.view(each.states)[:, index])) > 0]
        if levels and not analysis.system.shares and max(levels) > 30 * min(levels):
            axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(levels))))
            axes.set_ylim(-0.1 * 10 ** np.floor(np.log10(min(levels))), None)
        axes.spines[["top", "right"]].set_visible(False)
    entries = [
        Line2D([], [], color="black", linewidth=2, label="stable"),
        Line2D([], [], color="black", linestyle="--", linewidth=1, label="unstable"),
    ]
    entries += [Line2D([], [], label=kind, **_mark(kind)) for kind in dict.fromkeys(each.kind for each in marked)]
    if len(values):
        label = "states visited" if analysis.system.discrete else "range of the cycle"
        entries.append(Line2D([], [], color="0.55", marker=".", linestyle="", label=label))
    figure.legend(handles=entries, loc="outside lower center", ncols=len(entries), frameon=False)


def _mark(kind: str) -> dict[str, Any]:
    return {"marker": _MARKERS[kind], "color": "black", "markerfacecolor": "white", "linestyle": "", "zorder": 5}


def _draw_branch(axes: Axes, branch: meanfield.Branch, heights: np.ndarray, color: str) -> None:
    breaks = [0, *(np.flatnonzero(np.diff(branch.stable)) + 1), len(heights)]
    for first, last in pairwise(breaks):
        style: dict[str, Any] = {"linewidth": 2.2} if branch.stable[first] else {"linestyle": "--", "linewidth": 1.2}
        axes.plot(branch.values[first:last], heights[first:last], color=color, **style)


def _swings(analysis: Analysis, diagram: meanfield.Diagram) -> tuple[np.ndarray, np.ndarray]:
    """Where no equilibrium is stable, what the start leads to: parameter values, and a row of states for each."""
    system, subject = analysis.system, analysis._subject
    values = np.linspace(*diagram.span, 602 if system.discrete else 32)[1:-1]
    for branch in diagram.branches:
        for (one, other), stable in zip(pairwise(branch.values), branch.stable, strict=False):
            values = values[~(stable & (values >= min(one, other)) & (values <= max(one, other)))]
    found = [(np.empty(0), np.empty((0, len(subject.states))))]
    if system.discrete and len(values):
        every = system.with_parameters({diagram.parameter: values})
        states = np.repeat(meanfield.trajectory(system, subject.start, [0]).states.T, len(values), axis=1)
        for step in range(3200):
            states = every(states)
            if step >= 3000:
                kept = ((states >= 0) & (states < 1e12)).all(axis=0)
                found.append((values[kept], subject.view(states.T[kept])))
    for value in () if system.discrete else values:
        end = meanfield.attractor(system.with_parameters({diagram.parameter: value}), subject.start)
        if end.kind in ("cycle", "chaos"):
            rows = subject.view(end.points)
            found.append((np.array([value, value]), np.array([rows.min(axis=0), rows.max(axis=0)])))
    return np.concatenate([each for each, _ in found]), np.concatenate([each for _, each in found])
