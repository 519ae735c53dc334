"""The phase plane of a pair approximation with two states: cover against clustering."""

import numpy as np
from matplotlib.axes import Axes

import meanfield
from ecotone._output.figures import palette, plane
from ecotone._result.analysis import Analysis

_FINE = 400


def draw(analysis: Analysis, path: np.ndarray, axes: Axes) -> None:
    system, subject = analysis.system, analysis._subject
    assert isinstance(system, meanfield.Flow)
    state = subject.states[1]
    own = np.array([sum(end.partition("[")[0] == state for end in system.pairs[name]) for name in system.states])
    halves = subject.view(np.eye(len(own)))[:, 1]  # A pair's part in the state's cover.

    def project(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Where the state is absent, it is shown as clustered as a rare invader is.
        seen = np.array([row if row @ halves else meanfield.invaded(system, row) for row in rows])
        return rows @ halves, seen @ (halves * (own == 2)) / np.maximum(seen @ halves, 1e-300)

    if len(system.states) == 3:
        _draw_flow(analysis, axes, state)
    axes.plot([0, 1], [0, 1], color="0.45", linewidth=0.8, linestyle=":", label="no clustering")
    alive = path @ halves > 1e-12  # Below that, the ratios are lost in the solver's error.
    plane.draw_path(analysis, axes, project, path[alive] if alive.any() else path[:1])
    plane.mark_equilibria(analysis, axes, project)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel=f"cover of {state}", ylabel=f"share of {state} beside a cell of {state}")


def _draw_flow(analysis: Analysis, axes: Axes, state: str) -> None:
    """The two coordinates fix all three pairs."""
    sides = (np.arange(_FINE) + 0.5) / _FINE
    cover, local = np.meshgrid(sides, sides)
    like, unlike = cover * local, 2 * cover * (1 - local)
    pairs = np.array([1 - like - unlike, unlike, like])
    _, to_unlike, to_like = np.where(pairs[0] >= 0, analysis.system(np.maximum(pairs, 0)), np.nan)
    east = to_like + to_unlike / 2
    north = (to_like - local * east) / cover
    axes.streamplot(sides, sides, east, north, color="0.62", linewidth=0.6, density=0.9, arrowsize=0.7)
    for name, rate, color in zip(("cover", "clustering"), (east, north), palette.series(2), strict=True):
        if np.nanmin(rate) < 0 < np.nanmax(rate):
            axes.contour(sides, sides, rate, [0], colors=[color], linewidths=1.6)
            axes.plot([], [], color=color, label=f"{name} steady")
    axes.fill_between(sides, np.maximum(0, 2 - 1 / sides), color="0.93", linewidth=0, label="impossible")
