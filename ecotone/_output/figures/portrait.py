"""The phase portrait of an analysis, beside the course from its start."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import meanfield
from abm.model import UNSUITABLE
from ecotone._output.figures import clustering, palette, plane, subjects
from ecotone._result.analysis import Analysis, Period, without_strata

_PERIODS_SHOWN, _PERIODS_IN_PATH = 8, 40


def draw(analysis: Analysis, figure: Figure) -> None:
    system, subject = analysis.system, analysis._subject
    figure.set_size_inches(11.5, 5.6)
    rows = [["portrait", "course"], ["portrait", "densities"]] if subject.densities else [["portrait", "course"]]
    panels = figure.subplot_mosaic(rows, width_ratios=(1.1, 1))  # type: ignore[arg-type]
    left, right = panels["portrait"], panels["course"]
    fire = subject.system.fire if isinstance(subject.system, meanfield.Flow) else None
    seed = secrets.randbits(32) if analysis._seed is None else analysis._seed
    times = shown = _times(analysis)
    if fire and not analysis._time:  # Enough fires to see their pattern, and few enough to tell apart.
        interval = analysis.quantities.get("mean_fire_interval", times[-1] if fire.regime == "fuel" else fire.interval)
        shown = np.linspace(0, np.clip(times[-1], 8 * interval, 40 * interval), len(times))
    if subject.period:
        course, path = _through_periods(analysis, subject.period)
    else:
        course = meanfield.trajectory(subject.system, subject.start, shown, seed=seed)
        path = meanfield.trajectory(system, subject.start, times).states if fire else course.states
    _draw_course(analysis, course, [each for each in subjects.shown(subject) if each not in subject.densities], right)
    if subject.densities:
        _draw_course(analysis, course, subject.densities, panels["densities"])
    seeded = f" (seed {seed})" if fire and fire.regime != "periodic" else ""
    right.set_title(f"From the start{seeded}{_warning(analysis.attractor)}", fontsize="medium")
    free = len(system.states) - len(system.shares)
    paired = isinstance(system, meanfield.Flow) and system.pairs
    if paired and len(set(subject.states) - {UNSUITABLE}) == 2:
        clustering.draw(analysis, path, left)
    elif free == 1:
        _draw_line(analysis, path, left)
    elif free == 2 and len(system.shares) <= 1:
        plane.draw(analysis, path, left)
    else:
        _draw_projection(analysis, path, left)
    of_what = " from period to period" if subject.period else " of the time means" if fire else ""
    left.set_title(f"Phase portrait{of_what}", fontsize="medium", pad=14)
    handles, labels = left.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=5, frameon=False, fontsize="small")
    figure.suptitle(palette.title(subject.name, subject.approximation), parse_math=False)


def _through_periods(analysis: Analysis, period: Period) -> tuple[meanfield.Trajectory, np.ndarray]:
    """The course within the first periods of the seasons, and the states at which more of them begin."""
    system = analysis.system
    assert isinstance(system, meanfield.Map)
    steps = meanfield.trajectory(system, analysis._subject.start, len(system.seasons) * np.arange(_PERIODS_IN_PATH))
    shown = np.clip(round(analysis._time / period.length), 1, _PERIODS_IN_PATH) if analysis._time else _PERIODS_SHOWN
    rows = np.vstack([period.course(each) for each in steps.states[:shown]])
    times = np.add.outer(period.length * np.arange(len(steps.states[:shown])), period.times).ravel()
    return replace(steps, times=times, states=rows), steps.states


def _warning(end: meanfield.Attractor) -> str:
    """Why a course that looks settled is not."""
    if end.saddles:
        return ": each stay is longer, and none is final"
    if end.lost:
        return f", until rounding loses {', '.join(without_strata(end.lost))}"
    return f", without {', '.join(without_strata(end.invaded_by))}, which can invade" if end.invaded_by else ""


def _times(analysis: Analysis) -> np.ndarray:
    """Long enough to show where the start leads."""
    end, discrete = analysis.attractor, analysis.system.discrete
    rests = [each for each in analysis.equilibria if end.mean and np.allclose(list(each.state.values()), end.points[0])]
    spectra = np.concatenate([[1e-300], *(each.eigenvalues for each in rests or analysis.equilibria)])
    rates = abs(np.log(abs(spectra[1:]) + 1e-300) if discrete else spectra[1:].real)
    rates = rates[rates > 1e-9] if (rates > 1e-9).any() else np.array([0.1])
    length = 6 * end.period if end.period else 8 / rates.min() if rests else 4 / np.median(rates)
    if end.saddles:  # The first few stays, since each is longer than the last.
        length = _first_stays(analysis)
    length = analysis._time or (np.clip(length, 40, 400) if discrete else length)
    times = np.linspace(0, length, 3000)
    # A map's path is drawn from step to step, so none of its first steps may be left out.
    return np.union1d(times.round(), np.arange(min(length, 3000))) if discrete else times


def _first_stays(analysis: Analysis) -> float:
    """The time by which a trajectory has come to a few saddles of a heteroclinic cycle, and has left them again."""
    system, saddles = analysis.system, np.array([list(each.values()) for each in analysis.attractor.saddles])
    pace = (
        abs(system(analysis.attractor.points.T).T - system.discrete * analysis.attractor.points).max() / saddles.max()
    )
    times = np.geomspace(1, 200, 400) / pace
    course = meanfield.trajectory(
        system, analysis._subject.start, np.unique(times.round()) if system.discrete else times
    )
    distances = np.linalg.norm(course.states[:, None] - saddles, axis=2)
    moves = course.times[1:][np.diff(distances.argmin(axis=1)) != 0]
    return 1.5 * moves[: 4 * len(saddles)][-1] if len(moves) else times[-1]


def _draw_course(analysis: Analysis, course: meanfield.Trajectory, states: Sequence[str], axes: Axes) -> None:
    """The states are all covers, or all amounts."""
    subject = analysis._subject
    rows = subject.view(course.states)[:, [subject.states.index(state) for state in states]]
    colors, are_covers = subjects.colors(subject), subjects.is_cover(subject, states[0])
    for state, series in zip(states, rows.T, strict=True):
        axes.plot(course.times, series, color=palette.line_color(colors[state]), label=state, linewidth=1.6)
    axes.set(
        xlabel="step" if analysis.system.discrete and not subject.period else "time",
        ylabel="cover" if are_covers else "amount",
        xmargin=0,
    )
    peaks = rows.max(axis=0)[rows.max(axis=0) > 0]
    if not are_covers and len(peaks) and peaks.max() > 200 * peaks.min():
        axes.set_yscale("symlog", linthresh=1)
    axes.set_ylim(0, None)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small", ncols=1 + len(rows.T) // 21)


def _draw_line(analysis: Analysis, path: np.ndarray, axes: Axes) -> None:
    """One free state: its rate of change or, for a map, its cobweb."""
    system, name = analysis.system, analysis.system.states[-1]
    rests = np.array([each.state[name] for each in analysis.equilibria])
    top = path[0].sum() if system.shares else 1.1 * max(rests.max(initial=0), path[:60, -1].max(), 1e-9)
    grid = np.union1d(np.linspace(0, top, 2001), rests)
    states = np.array([top - grid, grid]) if system.shares else grid[None]
    axes.plot(grid, system(states)[-1], color="black", linewidth=1.5)
    if system.discrete:
        web = path[:60, -1].repeat(2)
        axes.plot([0, top], [0, top], color="0.6", linewidth=0.8, label="no change")
        axes.plot(web[:-1], web[1:], **plane.PATH)
    else:
        axes.axhline(0, color="0.6", linewidth=0.8)
        ends, labels = meanfield.basins(system, states[:, 1:-1:4].T)
        for index, color in enumerate(plane.basin_colors(len(ends))):
            shade: dict[str, Any] = {
                "color": color,
                "linewidth": 0,
                "label": plane.basin_name(ends[index]),
                "zorder": 0,
            }
            axes.fill_between(grid[1:-1:4], 0, 1, where=labels == index, transform=axes.get_xaxis_transform(), **shade)
        for place in np.linspace(0, len(grid) - 1, 16).astype(int)[1:-1]:
            if (rate := system(states[:, place])[-1]) and abs(rests - grid[place]).min(initial=top) > top / 40:
                axes.plot(grid[place], 0, ">" if rate > 0 else "<", color="0.45", markersize=5)
    plane.mark_equilibria(analysis, axes, lambda rows: (rows[:, -1], rows[:, -1] * system.discrete))
    axes.set(
        xlabel=name, ylabel=f"{name}, one step later" if system.discrete else f"rate of change of {name}", xlim=(0, top)
    )


def _draw_projection(analysis: Analysis, path: np.ndarray, axes: Axes) -> None:
    """More than two free states: the trajectory and the equilibria, seen along the last two.

    Pupae only repeat the larvae of the step before, so they do not count.
    """
    subject = analysis._subject
    last = len(subjects.shown(subject)) - 1
    if subject.states[last - 1 : last + 1] == ("larvae", "pupae") and not subjects.is_cover(subject, "pupae"):
        last -= 1

    def project(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        seen = subject.view(rows)
        return seen[:, last - 1], seen[:, last]

    plane.draw_path(analysis, axes, project, path)
    plane.mark_equilibria(analysis, axes, project)
    axes.set(xlabel=subject.states[last - 1], ylabel=subject.states[last])
    for axis, values in zip("xy", project(path), strict=True):
        if not subjects.is_cover(subject, subject.states[last]) and values.max() > 30 * np.median(values) > 0:
            getattr(axes, f"set_{axis}scale")("symlog", linthresh=1)
            getattr(axes, f"set_{axis}lim")(0, None)
    axes.spines[["top", "right"]].set_visible(False)
