"""The command `measure`, and what it prints."""

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ecotone
from ecotone._cli import options, wildcards

if TYPE_CHECKING:
    import xarray as xr

_LABELS = {
    "cover": "cover",
    "density": "mean in a cell",
    "patches": "patches",
    "mean_patch": "mean patch (cells)",
    "largest_patch": "largest patch (cells)",
    "edge_length": "edge length ({unit})",
    "morans_i": "Moran's I",
    "spans_x": "spans west-east",
    "spans_y": "spans north-south",
    "wraps_x": "wraps west-east",
    "wraps_y": "wraps north-south",
    "front_speed": "front speed ({unit}/time)",
}
_COLUMNS = 4  # States in one table.


def _option(form: str, meaning: str) -> Any:
    return typer.Option(metavar=form, help=meaning, show_default=False)


def measure(
    files: Annotated[
        list[str], typer.Argument(help="A result (.nc), a raster, or rasters in order of time.", show_default=False)
    ],
    state: Annotated[
        list[str] | None, _option("NAMES", "States or classes, as a,b; a+b unites two. Default: each.")
    ] = None,
    around: Annotated[str | None, _option("NAME", "Correlate each state with this one, and not with itself.")] = None,
    above: Annotated[
        str | None, _option("VALUE", "Read a raster as a quantity. Patches are of cells above this (for counts, 0).")
    ] = None,
    neighborhood: Annotated[
        str | None, _option("KIND", "What joins a patch: moore (default), von-neumann, hex.")
    ] = None,
    boundary: Annotated[str | None, _option("KIND", "periodic joins opposite edges. Default: as in the run.")] = None,
    cell_size: Annotated[str | None, _option("WxH", "A cell's side, or width x height. Default: the raster's.")] = None,
    distance: Annotated[
        str | None, _option("D", "How far pair correlation goes, in the map's units. Default: 30 cells.")
    ] = None,
    burn_in: Annotated[str | None, _option("T", "Leave earlier maps out of the means. Default: the run's.")] = None,
    times: Annotated[str | None, _option("T,T,...", "The time of each raster. Default: 0,1,2,...")] = None,
    front: Annotated[
        str | None, _option("NAME", "Follow fronts from where this state is at first. Default: from the run's --start.")
    ] = None,
    band: Annotated[str | None, _option("N", "Which band of the raster to read, by its number or name.")] = None,
    nodata: Annotated[str | None, _option("VALUE", "What marks the raster's cells that have no data, or none.")] = None,
    crs: Annotated[
        str | None, _option("CODE", "The raster's system, as EPSG:32618, or its unit: degrees, meters, km or feet.")
    ] = None,
    sheet: Annotated[str | None, _option("NAME", "Which sheet of a workbook, or table of a GeoPackage.")] = None,
    out: Annotated[list[str] | None, _option("FILE", "Save as .nc, .csv, .png, .pdf or .svg. Repeatable.")] = None,
    json: options.Json = False,
) -> None:
    """Measure the patches, edges, correlation and fronts of a result or a raster."""
    from ecotone._cli import terminal

    texts: dict[str, Any] = {
        "state": state and ",".join(state),
        "around": around,
        "above": above,
        "neighborhood": neighborhood,
        "boundary": boundary,
        "cell_size": cell_size,
        "distance": distance,
        "burn_in": burn_in,
        "times": times,
        "front": front,
        "band": band,
        "nodata": nodata,
        "crs": crs,
        "sheet": sheet,
        "out": out,
    }
    with terminal.progress_bar("Reading") as progress:
        measured = ecotone.measure(wildcards.expanded(files), progress=progress, **texts)
    if json:
        terminal.say_json(_numbers(measured))
        return
    _show(measured)
    for path in out or ():
        terminal.say(f"Saved {path}")


def _numbers(measured: "xr.Dataset") -> dict[str, Any]:
    from ecotone._result.reading import notes_of

    def plain(value: Any) -> Any:
        return [plain(each) for each in value] if isinstance(value, list) else None if math.isnan(value) else value

    def by_state(name: str) -> dict[str, Any]:
        return dict(zip(measured["state"].values, plain(measured[name].values.tolist()), strict=True))

    names = [name for name in (*_LABELS, "pair_correlation") if name in measured]
    sizes = measured["patch_size"].values.tolist()
    return {
        **measured.attrs,
        "periodic": measured.attrs["periodic"].split(),
        "notes": notes_of(measured),
        "replicates": measured.sizes["replicate"],
        "times": measured["frame"].values.tolist(),
        "distance": measured["distance"].values.tolist(),
        **{name: by_state(name) for name in names},
        "stderr": {name: by_state(f"{name}_stderr") for name in names},
        "patch_sizes": {
            state: [[size, count] for size, count in zip(sizes, counts, strict=True) if count]
            for state, counts in by_state("patch_count").items()
        },
    }


def _show(measured: "xr.Dataset") -> None:
    from ecotone._cli import terminal
    from ecotone._result.reading import notes_of

    about, times, replicates = measured.attrs, measured["frame"].values, measured.sizes["replicate"]
    edges = f"periodic in {' and '.join(about['periodic'].split())}" if about["periodic"] else "no edges joined"
    terminal.say(
        f"{about['source']}: {about['width']} x {about['height']} cells, {edges}; "
        f"patches by the {about['neighborhood']} neighborhood"
    )
    for note in notes_of(measured):
        terminal.say(note)
    if single := len(times) * replicates == 1:
        terminal.say(f"One map, with {about['cells']:,} cells in the landscape")
    else:
        when = f"{len(times)} maps from time {times[0]:g} to {times[-1]:g}" if times[1:].size else f"time {times[0]:g}"
        terminal.say(
            f"Means over {when}" + (f", in {replicates} replicates (± standard error)" if replicates > 1 else "")
        )
    rows = {
        label.format(unit=about["unit"]): (measured[name].values, measured[f"{name}_stderr"].values)
        for name, label in _LABELS.items()
        if name in measured
    }
    pairs, errors = measured["pair_correlation"].values, measured["pair_correlation_stderr"].values
    distances = measured["distance"].values
    around = f" with {about['around']}" if "around" in about else ""
    unit = "" if about["unit"] == "cells" else f" {about['unit']}"
    for index, distance in enumerate(distances):
        if (ring := index + 1 if distances[0] else index) & (ring - 1) == 0 or distance == distances[
            -1
        ]:  # 0, 1, 2, 4, 8 ...
            rows[f"pair correlation{around} at {distance:g}{unit}"] = pairs[:, index], errors[:, index]
    states = measured["state"].values
    for first in range(0, len(states), _COLUMNS):
        shown = range(first, min(first + _COLUMNS, len(states)))
        lines = (
            [label, *(_cell(mean[at], error[at], single and label.startswith(("spans", "wraps"))) for at in shown)]
            for label, (mean, error) in rows.items()
        )
        terminal.table(["", *states[list(shown)]], lines, numbers=True)
    terminal.say()
    terminal.say("Pair correlation is 1 where cells are well mixed, as the mean field assumes, and more in clumps.")
    if "front_speed" in measured:
        for state, count in zip(states, measured["front_speed_by_replicate"].count("replicate").values, strict=True):
            if not count:
                terminal.say(f"No front of {state} showed on two maps. If it crosses between maps, keep more frames.")
            elif count < replicates:
                terminal.say(f"The front speed of {state} is that of the {count} replicates in which a front showed.")


def _cell(mean: float, error: float, yes_or_no: bool) -> str:
    if math.isnan(mean):
        return "-"
    if yes_or_no:
        return "yes" if mean else "no"
    if error > 0:
        digits = min(8, max(0, 1 - math.floor(math.log10(error))))
        return f"{mean:z,.{digits}f} ± {error:,.{digits}f}"
    return f"{mean:z,.0f}" if abs(mean) >= 1000 else f"{mean:z.4g}"
