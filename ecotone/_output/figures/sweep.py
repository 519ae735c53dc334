"""A sweep's time averages: as lines along one axis, as maps over two, and else as a scatter against each."""

import math
import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from abm.statistics import student
from ecotone._output.figures import palette
from ecotone._result.stages import MINOR_STAGES

_MOST_STATES, _MOST_LINES = 6, 6
_STYLES = {
    "mean_cover": ("lattice, with 2 errors", "-"),
    "mean_field_mean": ("mean field", "--"),
    "pair_mean": ("pair approximation", ":"),
}


def draw(study: xr.Dataset, figure: Figure) -> None:
    names = [name for name in study.attrs["varied"].split() if study[name].size > 1] or study.attrs["varied"].split()[
        :1
    ]
    study = study.squeeze([name for name in study.attrs["varied"].split() if name not in names and name in study.dims])
    means = {
        name: study[name].mean("replicate") if "replicate" in study[name].dims else study[name]
        for name in _STYLES
        if name in study
    }
    first = next(iter(means.values()))
    shares = (
        len(study["state"]) > 1
        and float(abs(first.sum("state", min_count=1) - 0.5).max()) <= 0.5 + 1e-9
        and study["state"].values[0] in palette.BARE
    )
    colors = palette.colors(study["state"].values, bare=shares)
    states = list(colors)[shares:]
    if covers := study.attrs.get("cover_states", "").split():
        colors = palette.joined(covers, [state for state in states if state not in covers])
        major = [state for state in states if state not in (*covers, *MINOR_STAGES)]
        states = [*covers[1:][: _MOST_STATES - len(major)], *major]
    states = states[:_MOST_STATES]
    lines = "sample" not in study.dims and (
        len(names) == 1 or (len(names) == 2 and min(study[name].size for name in names) <= _MOST_LINES)
    )
    mapped = not lines and "sample" not in study.dims and len(names) == 2
    rows = 1 if lines else len(means) if mapped else len(names)
    columns = min(len(states), 3) if lines else len(states)
    rows = math.ceil(len(states) / columns) if lines else rows
    figure.set_size_inches(2.4 + 3.9 * columns, 0.7 + 3.4 * rows)
    panels = figure.subplots(rows, columns, squeeze=False)
    for at, state in enumerate(states):
        color = palette.line_color(colors[state])
        if lines:
            _lines(study, means, state, names, color, panels.flat[at])
            continue
        for row, axes in enumerate(panels[:, at]):
            if mapped:
                _map(
                    list(means.items())[row],
                    state,
                    names,
                    color,
                    axes,
                    max(float(each.sel(state=state).max()) for each in means.values()),
                )
            else:
                along, values = xr.broadcast(study[names[row]], first.sel(state=state))
                axes.plot(
                    along.values.ravel(), values.transpose(*along.dims).values.ravel(), ".", color=color, alpha=0.6
                )
                _label(axes, study[names[row]], state)
    for axes in panels.flat[len(states) :] if lines else ():
        axes.remove()
    if lines:
        keys = {_STYLES[name][0]: Line2D([], [], color="black", linestyle=_STYLES[name][1]) for name in means}  # type: ignore[arg-type]
        if len(names) == 2:
            other = study[_by_size(study, names)[1]]
            keys |= {
                f"{other.name} {_text(value)}": Line2D([], [], color=color)
                for value, color in zip(other.values, palette.series(other.size), strict=True)
            }
        figure.legend(keys.values(), map(palette.plain, keys), loc="outside right center", frameon=False)
    if caveat := study.attrs.get("caveat"):
        figure.supxlabel(textwrap.fill(caveat, 30 + 45 * columns), fontsize="small")
    figure.suptitle(palette.title(study.attrs["model"], f"time averages, seed {study.attrs['seed']}"), parse_math=False)


def _by_size(study: xr.Dataset, names: list[str]) -> list[str]:
    return sorted(
        names, key=lambda name: (study[name].size <= _MOST_LINES, study[name].dtype.kind != "f", -study[name].size)
    )


def _errors_in_a_margin(study: xr.Dataset) -> float:
    """For a 95% interval. The error of a single run is too rough for one."""
    replicates = study.sizes.get("replicate", 1)
    return student(replicates - 1, 0.05) if replicates > 1 else 0


def _lines(
    study: xr.Dataset, means: dict[str, xr.DataArray], state: str, names: list[str], color: str, axes: Axes
) -> None:
    along, *other = _by_size(study, names)
    numeric = study[along].dtype.kind == "f"
    order = np.argsort(study[along].values) if numeric else np.arange(study[along].size)
    x = study[along].values[order] if numeric else [palette.plain(each) for each in study[along].values]
    for at, own in enumerate(palette.series(study[other[0]].size) if other else [color]):
        chosen = {along: order} | dict.fromkeys(other, at)
        for name, values in means.items():
            y = values.sel(state=state).isel(chosen).values
            if name == "mean_cover":
                errors = _errors_in_a_margin(study) * study["stderr"].sel(state=state).isel(chosen).values
                axes.errorbar(
                    x, y, errors, fmt="o-" if numeric else "o", color=own, markersize=3.5 if len(x) < 40 else 0
                )
            else:
                axes.plot(x, y, _STYLES[name][1], color=own)
    _label(axes, study[along], state)


def _map(solved: tuple[str, xr.DataArray], state: str, names: list[str], color: str, axes: Axes, top: float) -> None:
    values = solved[1].sel(state=state).transpose(*names[::-1])
    shades = LinearSegmentedColormap.from_list(state, ["#f4f1e8", color])
    image = axes.imshow(values, shades, origin="lower", aspect="auto", vmin=0, vmax=top or 1)
    for axis, name in zip((axes.xaxis, axes.yaxis), names, strict=True):
        places = np.unique(np.linspace(0, values[name].size - 1, 5).round().astype(int))
        axis.set_ticks(places, [palette.plain(_text(each)) for each in values[name].values[places]])
        axis.set_label_text(name)
    axes.set_title(_STYLES[solved[0]][0].partition(",")[0], fontsize="medium")
    axes.figure.colorbar(image, ax=axes, label=state)


def _label(axes: Axes, along: xr.DataArray, state: str) -> None:
    axes.set(xlabel=along.name, ylabel=state)
    axes.set_ylim(bottom=0)
    axes.spines[["top", "right"]].set_visible(False)
    if along.dtype.kind != "f":
        axes.tick_params("x", labelrotation=30)
    elif (values := along.values).min() > 0 and np.median(values) < values.max() / 5:
        axes.set_xscale("log")


def _text(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.3g}"
