"""The layout that the results of every kind of model share, which is also their stored format."""

import json
import platform
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
import xarray as xr

from abm.ensemble import Ensemble
from abm.schedule import Schedule
from ecotone._readers.results import FORMAT
from ecotone._result.intervals import Intervals
from ecotone._result.prediction import Predictions
from ecotone._result.variables import Variables, coordinate, variable
from ecotone._result.verdict import Verdict
from ecotone._version import __version__


def provenance(model: str, scenario: str, seed: int, notes: Sequence[str]) -> dict[str, Any]:
    """`notes` say what was taken from the inputs."""
    versions = {"ecotone": __version__} | {library.__name__: library.__version__ for library in (np, numba, xr)}
    versions["python"] = platform.python_version()
    return {
        "ecotone_format": FORMAT,
        "model": model,
        "scenario": scenario,
        "seed": seed,
        "versions": json.dumps(versions),
        **({"notes": "\n".join(notes)} if notes else {}),
    }


def of_run(
    ensemble: Ensemble, intervals: Intervals, schedule: Schedule, states: Sequence[str], meaning: str
) -> xr.Dataset:
    """`meaning` is that of the series."""
    shown = slice(len(states))
    result = xr.Dataset(
        {
            "cover": variable("replicate time state", ensemble.cover[..., shown], meaning),
            "mean_cover": variable("replicate state", ensemble.means[:, shown], "time average after burn-in"),
            "stderr": variable("state", ensemble.errors[shown], "standard error of the replicates' mean_cover"),
            "interval": variable("state bound", intervals.bounds[shown], "95% interval of their mean; NaN if none"),
            "end_time": variable("replicate", ensemble.end_times, "when the run ended"),
            "end_reason": variable("replicate", ensemble.end_reasons, "time, or absorbed if nothing could happen"),
        },
        coords={
            "replicate": np.arange(len(ensemble.cover)),
            "time": schedule.sample_times,
            **coordinate("state", states),
            **coordinate("bound", ["low", "high"]),
        },
        attrs={"burn_in": schedule.burn_in},
    )
    if intervals.remarks:
        result["interval"].attrs["comment"] = " ".join(intervals.remarks)
    if schedule.frames:
        result.coords["frame"] = variable("frame", schedule.frame_times, "time of the map")
    return result


def with_comparison(result: xr.Dataset, predictions: Predictions, verdict: Verdict, tolerance: float) -> xr.Dataset:
    shown = slice(result.sizes["state"])
    found: Variables = {}
    for name, title, predicted in (
        ("mean_field", "mean field", predictions.mean_field),
        ("pair", "pair approximation", predictions.pair),
    ):
        if predicted:
            found[name] = variable("time state", predicted.series[:, shown], f"cover in the {title}")
            found[f"{name}_mean"] = variable("state", predicted.mean[shown], "its time average after burn-in")
            if predicted.caveat:
                found[name].attrs["comment"] = predicted.caveat
    found["outcome"] = variable("replicate", verdict.labels, "alike for replicates that end alike; 0 is commonest")
    findings = "\n".join(verdict.sentences)
    return result.assign(found).assign_attrs(verdict=verdict.word, tolerance=tolerance, findings=findings)
