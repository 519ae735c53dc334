"""The layout of a sweep's result."""

import math
from typing import Any

import numpy as np
import xarray as xr

from abm.errors import listing
from abm.statistics import error_across
from abm.store import Snapshot
from ecotone._kinds.registry import kind_of
from ecotone._result.layout import provenance
from ecotone._result.variables import packed_inputs
from ecotone._scenario import notes
from ecotone._studies.sweep.design import EQUATIONS, label
from ecotone._studies.sweep.work import Job

_NAMES = {
    "lattice": ("mean_cover", "final_cover", "cover"),
    "mean_field": ("mean_field_mean", "mean_field_final", "mean_field"),
    "pair": ("pair_mean", "pair_final", "pair"),
}
_MEANINGS = ("time average after burn-in", "at the end", "the series")


class Table:
    """The records so far. A state that a point's model lacks is NaN there, as is all of a run that failed."""

    def __init__(self, job: Job) -> None:
        self._job, design = job, job.design
        self._points, self._samples = math.prod(design.shape), job.request.options.samples
        self.done = np.zeros((self._points, design.replicates + 1), bool)  # The equations are last.
        self._failures = np.full(self.done.shape, "", object)
        self._ends = np.full((self._points, design.replicates), np.nan)
        self._happened = np.full((*self._ends.shape, len(job.request.options.events)), np.nan)
        self._columns: dict[tuple[str, str], np.ndarray] = {}  # By solver and state: mean, error, and series.
        self._states: dict[int, tuple[str, ...]] = {}
        self._omitted: dict[int, str] = {}  # By point: what the lattice has and the equations lack.

    def add(self, record: Snapshot) -> None:
        point, replicate = record["point"], record["replicate"]
        self.done[point, replicate], self._failures[point, replicate] = True, record.get("failure", "")
        self._states[point] = tuple(record.get("states", self._states.get(point, ())))
        if record.get("omits"):
            self._omitted[point] = record["omits"]
        if "end" in record:
            self._ends[point, replicate] = record["end"]
        if record.get("happened") is not None:
            self._happened[point, replicate] = record["happened"]
        for solver in _NAMES.keys() & record.keys():
            for at, state in enumerate(record["states"]):
                if (solver, state) not in self._columns:
                    self._columns[solver, state] = self._blank(solver)
                row = self._columns[solver, state][point, max(replicate, 0)]
                row[0], row[2:] = record[solver]["mean"][at], record[solver]["cover"][:, at]
                row[1] = np.nan if record.get("errors") is None else record["errors"][at]

    def dataset(self) -> xr.Dataset:
        job, design, options = self._job, self._job.design, self._job.request.options
        dimensions = ["sample"] if design.sampled else list(design.axes)
        states = list(dict.fromkeys(state for _, each in sorted(self._states.items()) for state in each))

        def laid_out(more: str, values: np.ndarray, meaning: str) -> xr.Variable:
            return xr.Variable(
                [*dimensions, *more.split()], values.reshape(design.shape + values.shape[1:]), {"long_name": meaning}
            )

        found = {
            "seed": laid_out("", np.array(list(map(design.seed_of, range(self._points)))), "that repeats the point")
        }
        for solver in (each.replace("-", "_") for each in design.solvers):
            columns = [self._columns.get((solver, state), self._blank(solver)) for state in states]
            values, own = np.stack(columns, axis=-1), ("replicate " if solver == "lattice" else "")
            values = values if own else values[:, 0]
            parts = [("state", values[..., 0, :]), ("state", values[..., -1, :]), ("time state", values[..., 2:, :])]
            for name, meaning, (more, part) in zip(
                _NAMES[solver], _MEANINGS, parts if self._samples > 2 else parts[:2], strict=False
            ):
                found[name] = laid_out(own + more, part, meaning)
            if own:
                errors = error_across(values[:, :, 0].swapaxes(0, 1)) if design.replicates > 1 else values[:, 0, 1]
                found["stderr"] = laid_out("state", errors, "standard error of the replicates' mean_cover")
                found["end_time"] = laid_out("replicate", self._ends, "when nothing could happen any more, or the end")
                found["failure"] = laid_out("replicate", self._failures[:, :EQUATIONS], "why the run failed, if it did")
                if self._happened.size:
                    found["event_count"] = laid_out("replicate event", self._happened, "how many times it happened")
            else:
                found["equations_failure"] = laid_out("", self._failures[:, EQUATIONS], "why they failed, if they did")
        coordinates: dict[str, Any] = {"state": np.array(states, object)}
        for name, chosen in design.axes.items():
            labels = list(map(label, chosen))
            mixed = not all(isinstance(each, float) for each in labels)
            coordinates[name] = (
                name if not design.sampled else "sample",
                np.array(list(map(_text, labels)), object) if mixed else labels,
            )
        coordinates |= {"sample": np.arange(self._points)} if design.sampled else {}
        coordinates |= {"replicate": np.arange(design.replicates)} if design.replicates else {}
        coordinates |= {"event": 1 + np.arange(self._happened.shape[-1])} if self._happened.size else {}
        coordinates |= {"time": np.linspace(0, options.time or 100, self._samples)} if self._samples > 2 else {}
        model = job.request.model
        name = model if isinstance(model, str) else model.name
        attributes = provenance(name, job.scenario, design.seed, notes.on_files(options))
        attributes |= {"study": "sweep", "varied": " ".join(design.axes), "failed": int((self._failures != "").sum())}
        attributes |= {"caveat": self._caveat()} if self._omitted else {}
        if covers := kind_of(job.request).describe().cover_states:
            attributes["cover_states"] = " ".join(covers)
        return xr.Dataset(found | packed_inputs(job.inputs), coordinates, attributes)

    @property
    def first_failure(self) -> str:
        return next(filter(None, self._failures.ravel()), "")

    @property
    def is_empty(self) -> bool:
        return not self._columns

    def _caveat(self) -> str:
        count, what = len(self._omitted), listing(sorted(set(self._omitted.values())))
        where = "" if count == self._points else f" at {count:,} of the {self._points:,} points"
        return f"The equations leave out {what}{where}, so they are of another model than the lattice."

    def _blank(self, solver: str) -> np.ndarray:
        return np.full(
            (self._points, self._job.design.replicates if solver == "lattice" else 1, 2 + self._samples), np.nan
        )


def _text(value: float | str) -> str:
    return f"{value:g}" if isinstance(value, float) else value
