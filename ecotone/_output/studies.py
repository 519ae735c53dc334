"""Convergence studies and sweeps, to files."""

from pathlib import Path
from typing import Any

import xarray as xr

from ecotone._output import netcdf, targets
from ecotone._output.spreadsheet import write_table
from ecotone._result.variables import INPUT_BYTES
from ecotone._store import atomic


def save(study: xr.Dataset, path: Path) -> None:
    atomic.check_target(path, targets.OF_STUDIES)
    with atomic.replacing(path) as draft:
        if (suffix := path.suffix.lower()) == ".nc":
            netcdf.write(study, draft)
        elif suffix == ".csv":
            write_table(_tidy(study), draft)
        else:
            from ecotone._output.figures.figures import write

            write(study, draft, suffix)


def _tidy(study: xr.Dataset) -> Any:
    """A row for each value, replicate and state. Series are left to NetCDF."""
    table = study.drop_dims([name for name in ("time", INPUT_BYTES) if name in study.dims])
    if "interval" in table:
        ends = {f"interval_{end}": table["interval"].sel(bound=end, drop=True) for end in ("low", "high")}
        table = table.drop_dims("bound").assign(ends)
    if "event_count" in table:
        counts = {
            f"event_count_{each}": table["event_count"].sel(event=each, drop=True) for each in table["event"].values
        }
        table = table.drop_dims("event").assign(counts)
    order = sorted(map(str, table.dims), key=lambda name: {"replicate": 1, "state": 2}.get(name, 0))
    return table.to_dataframe(order).reset_index()
