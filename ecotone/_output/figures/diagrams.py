"""Bifurcation diagrams and regime maps."""

import math
import textwrap
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

import meanfield
from abm.model import UNSUITABLE
from ecotone._output.figures import cycles, palette, subjects
from ecotone._result.analysis import Analysis
from ecotone._result.stages import MINOR_STAGES

_MARKERS = {"fold": "s", "transcritical": "D", "hopf": "o", "flip": "v", "neimark-sacker": "o", "non-smooth": "X"}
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
    if subject.densities and len(shown) > _MOST_PANELS:  # They come last, and would be the ones to be cut off.
        shown = [index for index in shown if subject.states[index] not in MINOR_STAGES]
    shown = shown[1:] if analysis.system.shares and len(shown) == 2 else shown[:_MOST_PANELS]
    extras = cycles.extra_panels(diagram, analysis.system.discrete)
    count = len(shown) + len(extras)
    columns = 1 if len(shown) == 1 else min(count, 2 if count == 4 else 3)
    rows = math.ceil(count / columns)
    figure.set_size_inches(max(7, 3.9 * columns), 1.4 + (2.2 if columns == 1 < rows else 3) * rows)
    marked = [each for each in diagram.bifurcations if each.stable_side or len(diagram.bifurcations) <= 16]
    colors = subjects.colors(subject)
    for place, index in enumerate(shown, 1):
        axes, color = figure.add_subplot(rows, columns, place), palette.line_color(colors[subject.states[index]])
        cycles.draw(diagram, subject, index, axes)
        for branch in diagram.branches:
            _draw_branch(axes, branch, subject.view(branch.states)[:, index], color)
        for point in marked:
            axes.plot(point.value, list(subject.named(point.state).values())[index], **_mark(point.kind))
        axes.set_ylabel(subject.states[index])
        # Branches that differ a hundredfold need a scale that shows both.
        levels = [level for each in diagram.branches if (level := np.median(subject.view(each.states)[:, index])) > 0]
        if levels and not subjects.is_cover(subject, subject.states[index]) and max(levels) > 30 * min(levels):
            axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(levels))))
            axes.set_ylim(-0.1 * 10 ** np.floor(np.log10(min(levels))), None)
    for place, draw_panel in enumerate(extras, len(shown) + 1):
        draw_panel(diagram, figure.add_subplot(rows, columns, place))
    for axes in figure.axes:
        axes.set(xlabel=diagram.parameter, xlim=diagram.span)
        axes.spines[["top", "right"]].set_visible(False)
    entries: list[Artist] = [
        Line2D([], [], color="black", linewidth=2, label="stable"),
        Line2D([], [], color="black", linestyle="--", linewidth=1, label="unstable"),
    ]
    entries += [Line2D([], [], label=kind, **_mark(kind)) for kind in dict.fromkeys(each.kind for each in marked)]
    handles, labels = figure.axes[0].get_legend_handles_labels()
    entries += dict(zip(labels, handles, strict=True)).values()
    figure.legend(handles=entries, loc="outside lower center", ncols=min(len(entries), 2 + 2 * columns), frameon=False)


def _mark(kind: str) -> dict[str, Any]:
    return {"marker": _MARKERS[kind], "color": "black", "markerfacecolor": "white", "linestyle": "", "zorder": 5}


def _draw_branch(axes: Axes, branch: meanfield.Branch, heights: np.ndarray, color: str) -> None:
    breaks = [0, *(np.flatnonzero(np.diff(branch.stable)) + 1), len(heights)]
    for first, last in pairwise(breaks):
        style: dict[str, Any] = {"linewidth": 2.2} if branch.stable[first] else {"linestyle": "--", "linewidth": 1.2}
        axes.plot(branch.values[first:last], heights[first:last], color=color, **style)
