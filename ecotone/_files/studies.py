"""Convergence studies and sweeps, to files."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr

from ecotone import _result
from ecotone._files import atomic, netcdf
from ecotone._files.spreadsheet import write_table
from ecotone._scenario.setup import BaseSetup

_SUFFIXES = (".nc", ".csv", ".png", ".pdf", ".svg")


def attributes(study: str, setup: BaseSetup, dt: float | None) -> dict[str, Any]:
    scenario = setup.scenario
    return _result.provenance(scenario.model.name, setup.text(dt), scenario.seed) | {"study": study}


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    atomic.check_target(path, _SUFFIXES, inputs)


def save(study: xr.Dataset, path: Path) -> None:
    check_output(path)
    with atomic.replacing(path) as draft:
        if (suffix := path.suffix.lower()) == ".nc":
            netcdf.write(study, draft)
        elif suffix == ".csv":
            write_table(_tidy(study), draft)
        else:
            from ecotone._figures.figures import write

            write(study, draft, suffix)


def _tidy(study: xr.Dataset) -> Any:
    """A row for each value, replicate and state. Series are left to NetCDF."""
    table = study.drop_dims([name for name in ("time", _result.INPUT_BYTES) if name in study.dims])
    order = sorted(map(str, table.dims), key=lambda name: {"replicate": 1, "state": 2}.get(name, 0))
    return table.to_dataframe(order).reset_index()
