"""Cycles and orbits in a bifurcation diagram."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import ScalarFormatter

import meanfield
from ecotone._result.analysis import Subject

_COLOR = "0.45"
_MARKS = {"fold": ("s", "fold of cycles"), "flip": ("v", "period doubling"), "neimark-sacker": ("o", "torus")}


def draw(diagram: meanfield.Diagram, subject: Subject, index: int, axes: Axes) -> None:
    """The reported state of that `index`: the least and greatest of a flow's cycles, or the points of a map's."""
    _draw_orbits(diagram, subject, index, axes)
    discrete = subject.system.discrete
    for branch in diagram.cycles:
        heights = [subject.view(each)[:, index] for each in branch.points]
        lines = np.sort(heights) if discrete else np.array([[each.min(), each.max()] for each in heights])
        for part, style in _stretches(branch):
            if not (discrete and style["linestyle"] == "-"):  # A map's stable cycles show among the states visited.
                axes.plot(branch.values[part], lines[part], **style)
        for point in (
            each for each in branch.bifurcations if each.stable_side and each.kind in _MARKS and not discrete
        ):
            marker, label = _MARKS[point.kind]
            ends = lines[abs(branch.values - point.value).argmin()]
            axes.plot([point.value] * 2, ends, marker, color=_COLOR, markersize=5, label=label)


def _draw_orbits(diagram: meanfield.Diagram, subject: Subject, index: int, axes: Axes) -> None:
    discrete = subject.system.discrete
    moving = [each for each in diagram.orbits if each.kind != "equilibrium" and len(each.points)]
    ranged = [each for each in moving if not discrete or each.kind.startswith("heteroclinic")]
    moving = [each for each in moving if discrete and not each.kind.startswith("heteroclinic")]
    if moving:
        values = np.concatenate([np.full(len(each.points), each.value) for each in moving])
        visited = subject.view(np.vstack([each.points for each in moving]))[:, index]
        periodic = np.concatenate([np.full(len(each.points), each.kind == "cycle") for each in moving])
        dots: dict[str, Any] = {
            "marker": ".",
            "linestyle": "",
            "color": "0.3",
            "markeredgewidth": 0,
            "rasterized": True,
        }
        axes.plot(values[~periodic], visited[~periodic], markersize=0.8, **dots)
        axes.plot(values[periodic], visited[periodic], markersize=2, **dots)
        axes.plot([], [], label="states visited", **dots)
    for orbit in ranged:
        visited = subject.view(orbit.points)[:, index]
        label = f"range from the start ({orbit.kind})"
        axes.plot([orbit.value] * 2, [visited.min(), visited.max()], "_:", color=_COLOR, label=label)


def extra_panels(diagram: meanfield.Diagram, discrete: bool) -> list[Callable[[meanfield.Diagram, Axes], None]]:
    if discrete:
        moves = any(each.kind != "equilibrium" and each.lyapunov is not None for each in diagram.orbits)
        return [_draw_exponents] if moves else []
    return [_draw_periods] if diagram.cycles else []


def _draw_periods(diagram: meanfield.Diagram, axes: Axes) -> None:
    for branch in diagram.cycles:
        for part, style in _stretches(branch):
            axes.plot(branch.values[part], branch.periods[part], **style)
    periods = np.concatenate([each.periods for each in diagram.cycles])
    if periods.max() > 20 * periods.min():
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(ScalarFormatter())
    else:
        axes.set_ylim(0, 1.1 * periods.max())
    axes.set_ylabel("period")


def _draw_exponents(diagram: meanfield.Diagram, axes: Axes) -> None:
    exponents = np.array([each.lyapunov for each in diagram.orbits], float)
    axes.axhline(0, color="0.7", linewidth=0.8)
    axes.plot([each.value for each in diagram.orbits], exponents, color="0.2", linewidth=0.9)
    # It falls without bound where a cycle passes through a point of no slope.
    axes.set_ylim(max(axes.get_ylim()[0], -2 * max(np.nanmax(exponents), 0.5)), None)
    axes.set_ylabel("Lyapunov exponent")


def _stretches(branch: meanfield.CycleBranch) -> Iterator[tuple[slice, dict[str, Any]]]:
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(branch.stable)) + 1), len(branch.values)]):
        kind = "neutral" if "neutral" in branch.ends else "stable" if branch.stable[first] else "unstable"
        line = {"linestyle": "-", "linewidth": 1.6} if kind == "stable" else {"linestyle": "--", "linewidth": 0.9}
        yield slice(first, last), {"color": _COLOR, "label": f"{kind} cycle", **line}
