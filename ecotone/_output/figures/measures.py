"""The figure of measured maps: pair correlation, patch sizes, and the front if there is one."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ecotone._output.figures import palette

_MAX_LEGEND = 32


def draw(measured: xr.Dataset, figure: Figure) -> None:
    panels = [_draw_pairs, _draw_sizes]
    if "front_position" in measured:
        panels.append(_draw_front)
    figure.set_size_inches(1.5 + 4.3 * len(panels), 4.3)
    states = [str(state) for state in measured["state"].values]
    named = palette.colors(states, bare=len(states) > 1 and states[0].isidentifier())
    colors = {state: palette.line_color(color) for state, color in named.items()}
    for axes, panel in zip(figure.subplots(1, len(panels)), panels, strict=True):
        panel(measured, axes, colors)
        axes.spines[["top", "right"]].set_visible(False)
    shown = states[:_MAX_LEGEND]
    lines = [Line2D([], [], color=colors[state], linewidth=2) for state in shown]
    labels = [textwrap.fill(state, 24) for state in shown]
    figure.legend(lines, labels, loc="outside right center", frameon=False, ncols=2 if len(shown) > 16 else 1)
    count = measured.sizes["replicate"] * measured.sizes["frame"]
    detail = f"mean of {count:,} maps" if count > 1 else f"{measured.attrs['cells']:,} cells"
    figure.suptitle(palette.title(measured.attrs["source"], detail), parse_math=False)


def _draw_pairs(measured: xr.Dataset, axes: Axes, colors: dict[str, str]) -> None:
    distance = measured["distance"].values
    axes.axhline(1, color="black", linestyle="--", linewidth=1)
    for state, color in colors.items():
        mean, error = (measured[name].sel(state=state) for name in ("pair_correlation", "pair_correlation_stderr"))
        axes.plot(distance, mean, color=color, marker="." if len(distance) <= 60 else "")
        axes.fill_between(distance, mean - 2 * error, mean + 2 * error, color=color, alpha=0.2, linewidth=0)
    if measured["pair_correlation"].max() > 20:  # A rare state's would flatten the others'.
        axes.set_yscale("symlog", linthresh=1)
    around = f" around {measured.attrs['around']}" if "around" in measured.attrs else ""
    bands = "; bands: 2 errors" if measured.sizes["replicate"] > 1 else ""
    axes.set(xlabel=f"distance ({measured.attrs['unit']})", ylabel="pairs, over those of a shuffled map")
    axes.set_xlim(left=min(0, axes.get_xlim()[0]))
    axes.set_title(f"Pair correlation{around}\n(dashed: well mixed{bands})", fontsize="medium")


def _draw_sizes(measured: xr.Dataset, axes: Axes, colors: dict[str, str]) -> None:
    axes.set(xlabel="size (cells)", ylabel="patches of at least this size, in a map")
    axes.set_title(f"Patch sizes\n({measured.attrs['neighborhood']} neighborhood)", fontsize="medium")
    for state, color in colors.items():
        counts = measured["patch_count"].sel(state=state).values
        if counts.any():
            sizes, larger = measured["patch_size"].values[counts > 0], counts[counts > 0][::-1].cumsum()[::-1]
            axes.loglog(sizes, larger, color=color, drawstyle="steps-pre", marker=".", markersize=4)


def _draw_front(measured: xr.Dataset, axes: Axes, colors: dict[str, str]) -> None:
    for state, color in colors.items():
        positions = measured["front_position"].sel(state=state).values
        if np.isfinite(positions).any():
            axes.plot(measured["time"], positions.T, color=color, marker=".", markersize=3, linewidth=1, alpha=0.7)
    axes.set(xlabel="time", ylabel=f"distance from where it began ({measured.attrs['unit']})")
    axes.set_title(
        "Front" + ("\n(a line for each replicate)" if measured.sizes["replicate"] > 1 else ""), fontsize="medium"
    )
