"""Measures of pattern, to files."""

from pathlib import Path

import xarray as xr

from ecotone._output import netcdf
from ecotone._store import atomic


def save(measured: xr.Dataset, path: Path) -> None:
    suffix = path.suffix.lower()
    with atomic.replacing(path) as draft:
        if suffix == ".nc":
            netcdf.write(measured, draft)
        elif suffix == ".csv":
            _write_csv(measured, draft)
        else:
            from matplotlib.figure import Figure

            from ecotone._output.figures import measures

            measures.draw(measured, figure := Figure(layout="constrained"))
            figure.savefig(draft, format=suffix[1:], dpi=150)


def _write_csv(measured: xr.Dataset, path: Path) -> None:
    """A row for each state in each map."""
    names = {name: str(name).removesuffix("_by_map") for name in measured if str(name).endswith("_by_map")}
    columns = {short: measured[name] for name, short in names.items() if "distance" not in measured[name].dims}
    for distance in measured["distance"].values:
        pairs = measured["pair_correlation_by_map"].sel(distance=distance, drop=True)
        columns[f"pair_correlation.{distance:.10g}"] = pairs
    table = xr.Dataset(columns).rename(frame="time").to_dataframe(["replicate", "time", "state"])
    # Only with a byte-order mark does Excel read accents right; plain names need none.
    encoding = "utf-8" if "".join(measured["state"].values).isascii() else "utf-8-sig"
    table.to_csv(path, encoding=encoding, lineterminator="\n", float_format="%.15g")
