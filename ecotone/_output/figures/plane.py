"""The phase plane of two states, or the triangle of three shares."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.patches import Polygon

import meanfield
from ecotone._output.figures import palette
from ecotone._result.analysis import Analysis, without_strata

Projection = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
PATH: dict[str, Any] = {"color": "#882255", "linewidth": 1.3, "label": "trajectory from the start", "zorder": 4}
_CORNERS = np.array([[0, 0], [0.5, 0.75**0.5], [1, 0]])
_FINE, _COARSE = 600, 4  # Points along a side for the nullclines, and how many of them share one basin's cell.


def draw(analysis: Analysis, path: np.ndarray, axes: Axes) -> None:
    system = analysis.system
    if system.shares:
        placing, (width, height) = _CORNERS / max(path[0].sum(), 1e-300), (1, _CORNERS[1, 1])
    else:
        reach = [path[0], *(list(each.state.values()) for each in analysis.equilibria)]
        reach += [*analysis.attractor.points, *path / 1.2] if analysis.attractor.low else []
        placing, (width, height) = np.eye(2), 1.3 * np.where(np.max(reach, axis=0) > 0, np.max(reach, axis=0), 1)

    def project(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return rows @ placing[:, 0], rows @ placing[:, 1]

    xs, ys = ((np.arange(_FINE) + 0.5) / _FINE * side for side in (width, height))
    states = np.array(np.meshgrid(xs, ys))
    if system.shares:
        affine = np.array([*states, np.full((_FINE, _FINE), path[0].sum())])
        states = np.tensordot(np.linalg.inv(np.vstack([placing.T, np.ones(3)])), affine, 1)
    change = system(np.maximum(states, 0)) - system.discrete * states
    change[:, (states < 0).any(axis=0)] = np.nan
    _shade_basins(analysis, axes, states, (width, height))
    if not system.discrete:
        east, north = np.tensordot(placing.T, change, 1)
        axes.streamplot(xs, ys, east, north, color="0.62", linewidth=0.6, density=0.9, arrowsize=0.7)
        _draw_separatrices(analysis, axes, project)
    for (state, color), rate in zip(palette.colors(system.states, bool(system.shares)).items(), change, strict=True):
        if np.nanmin(rate) < 0 < np.nanmax(rate):
            axes.contour(xs, ys, rate, [0], colors=[palette.line_color(color)], linewidths=1.6)
            axes.plot([], [], color=palette.line_color(color), label=f"{state} steady")
    draw_path(analysis, axes, project, path)
    mark_equilibria(analysis, axes, project)
    axes.set(xlim=(0, width), ylim=(0, height), xlabel=system.states[0], ylabel=system.states[1])
    if system.shares:
        _frame_triangle(axes, system.states)


def draw_path(analysis: Analysis, axes: Axes, project: Projection, path: np.ndarray) -> None:
    style: dict[str, Any] = {"linewidth": 0.4, "marker": ".", "markersize": 3} if analysis.system.discrete else {}
    axes.plot(*project(path), **PATH | style)
    axes.plot(*project(path[:1]), "x", color=PATH["color"], zorder=4, label="start")
    if (end := analysis.attractor).saddles or end.kind in ("cycle", "quasiperiodic", "chaos"):
        dots: dict[str, Any] = {"linestyle": "", "marker": ".", "markersize": 2} if analysis.system.discrete else {}
        label = f"{end.kind}{_invasion(end)}" if end.invaded_by else f"attractor ({end.kind})"
        axes.plot(*project(end.points), color="black", linewidth=2, zorder=4, label=label, **dots)


def mark_equilibria(analysis: Analysis, axes: Axes, project: Projection) -> None:
    for each in analysis.equilibria:
        style: dict[str, Any] = {"color": "black", "linestyle": "", "marker": "o", "zorder": 6, "clip_on": False}
        if each.points is not None:
            axes.plot(*project(each.points), **style, markersize=2.5, label="continuum of equilibria")
            continue
        label = "stable" if each.stable else each.kind.replace(" node", "").replace(" focus", "")
        label = "can be invaded" if label == "non-hyperbolic" and each.invaded_by else label
        fill = {"stable": "full", "saddle": "left", "unstable": "none"}.get(label.split()[0], "bottom")
        style |= {"markerfacecolor": "white"} if fill == "none" else {"fillstyle": fill}
        rows = np.array([list(each.state.values())])
        axes.plot(*project(rows), **style, markerfacecoloralt="white", markersize=8, label=label)


def basin_colors(count: int) -> list[tuple[float, ...]]:
    return [tuple(0.84 + 0.16 * channel for channel in to_rgb(color)) for color in palette.series(count + 2)[2:]]


def basin_name(end: meanfield.Attractor) -> str:
    if end.kind != "equilibrium":
        return "closed orbits" if end.kind == "neutral cycle" else f"basin: {end.kind}{_invasion(end)}"
    if len(end.points) > 1:
        return "basin of the continuum"
    return f"basin of ({', '.join(f'{value:.3g}' for value in end.mean.values())}){_invasion(end)}"


def _invasion(end: meanfield.Attractor) -> str:
    return f", which {', '.join(without_strata(end.invaded_by))} can invade" if end.invaded_by else ""


def _shade_basins(analysis: Analysis, axes: Axes, states: np.ndarray, sides: tuple[float, float]) -> None:
    coarse = states[:, _COARSE // 2 :: _COARSE, _COARSE // 2 :: _COARSE]
    total = coarse.sum(axis=0).mean()
    inside = (coarse > -0.01 * total).all(axis=0)  # With a rim that the frame cuts off, so that no gap shows.
    starts = np.maximum(coarse[:, inside], 1e-4 * total if analysis.system.shares else 0)
    ends, labels = meanfield.basins(
        analysis.system, (starts * (total / starts.sum(axis=0) if analysis.system.shares else 1)).T
    )
    image, colors = np.full(inside.shape, np.nan), basin_colors(len(ends))
    image[inside] = labels
    extent = (0, sides[0], 0, sides[1])
    axes.imshow(
        image,
        ListedColormap(colors),
        vmin=-0.5,
        vmax=len(ends) - 0.5,
        origin="lower",
        extent=extent,
        aspect="auto",
        interpolation="nearest",
    )
    for end, color in zip(ends, colors, strict=True):
        axes.fill([], [], color=color, label=basin_name(end))


def _draw_separatrices(analysis: Analysis, axes: Axes, project: Projection) -> None:
    """The paths that lead into each interior saddle, followed backward in time."""
    system = analysis.system
    backward = replace(system, equations={state: -rate for state, rate in system.equations.items()})
    for saddle in (each for each in analysis.equilibria if each.kind == "saddle" and not each.invasion):
        state = np.array(list(saddle.state.values()))
        values, vectors = np.linalg.eig(system.jacobian(state))
        rate = saddle.eigenvalues[-1].real
        inward = vectors[:, abs(values - rate).argmin()].real * 1e-6 * state.max()
        times = np.append(np.linspace(0, 25, 4000), np.geomspace(25.01, 500, 2000)) / -rate
        for side in (inward, -inward):
            rows = meanfield.trajectory(backward, state + side, times).states
            axes.plot(*project(rows), color="black", linestyle="--", linewidth=1.2, label="separatrix", zorder=3)


def _frame_triangle(axes: Axes, states: tuple[str, ...]) -> None:
    frame = axes.add_patch(Polygon(_CORNERS, fill=False, edgecolor="black", linewidth=0.8))
    axes.images[0].set_clip_path(frame)
    axes.set(aspect="equal", xlim=(-0.08, 1.08), ylim=(-0.08, 0.92))
    axes.set_axis_off()
    for state, (x, y) in zip(states, _CORNERS, strict=True):
        axes.text(x, y + (0.03 if y else -0.03), f"all {state}", ha="center", va="bottom" if y else "top")
