"""Run a scenario at many points, on Dask."""

import math
from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import Any, Unpack

import xarray as xr

from abm.errors import InputError, blame
from ecotone import _machine
from ecotone._kinds.registry import kind_of
from ecotone._output import studies, targets
from ecotone._scenario import inputs, toml, vary
from ecotone._scenario.commands import SweepOptions
from ecotone._scenario.options import EventOptions, Options
from ecotone._scenario.request import Request, Target, read
from ecotone._scenario.scenario import seed_of
from ecotone._store.workspace import Workspace
from ecotone._studies.outcome import Progress
from ecotone._studies.saved import Saved
from ecotone._studies.sweep.cluster import Workers, share_out
from ecotone._studies.sweep.design import Design, design, label
from ecotone._studies.sweep.result import Table
from ecotone._studies.sweep.work import Job

_PROBES = 8


def sweep(target: Target, *, progress: Progress = None, **options: Unpack[SweepOptions]) -> xr.Dataset:
    """Run a scenario at every combination of the values in `vary`, or at `sobol` points within its ranges.

    A tuple is (low, high, count), and a list is the values themselves. `solve` has any of "lattice", "mean-field"
    and "pair". The work goes to `workers` local processes, or to the Dask `scheduler` at an address. The other
    options are those of `run`.

        sweep("levins", vary={"colonization": (1, 3, 9), "neighborhood": ["moore", "global"]}, replicates=4)
    """
    return complete(read("sweep", target, options), progress).found


def complete(
    request: Request,
    progress: Progress,
    workspace: Workspace | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> Saved[xr.Dataset]:
    options = request.options
    if options.scheduler and options.workers:
        raise InputError("workers is for the local cluster, and scheduler for another. Leave one out.")
    outs = targets.chosen(request, targets.OF_STUDIES, owns=True)
    job = Job(workspace.manifest["scenario"], workspace.inputs) if workspace else _job(request.opened())
    points = math.prod(job.design.shape)
    _machine.require_memory(
        points * (job.design.replicates + 1) * (300 + 100 * job.request.options.samples),
        "the sweep's result",
        "Lower the samples, the values or the replicates.",
    )
    if outs and not workspace:
        workspace = Workspace.begin(outs, "sweep", job.scenario, {}, job.inputs)
    with workspace.working() if workspace else nullcontext():
        table = Table(job)
        for batch in workspace.records() if workspace else ():
            for record in batch["runs"]:
                table.add(record)
        runs = [run for run in job.design.runs() if not table.done[run]]
        count = 0 if options.scheduler else min(options.workers or _machine.cores(), len(runs))
        total, left = len(runs) + int(table.done.sum()), len(runs)
        with (
            closing(Workers(count)) as workers,
            closing(share_out(job, runs, workers, options.scheduler, tell)) as batches,
        ):
            for records in batches if runs else ():
                if workspace and records:
                    workspace.append({"runs": records})
                for record in records:
                    table.add(record)
                left -= len(records)
                if progress:
                    progress(1 - left / total)
        if not table.is_empty:
            result = table.dataset()
            for path in outs:
                studies.save(result, path)
            return Saved(result, outs)
    raise InputError(f"every run failed. The first: {table.first_failure}")


def _job(request: Request) -> Job:
    """The scenario is written out in full, so that no worker needs the caller's files or classes."""
    options = request.options
    solvers = options.solve or (kind_of(request).default_solver,)
    if both := options.vary.keys() & request.given.parameters.keys():
        raise InputError(f"{both.pop()} is both set and varied. Leave one out.")
    request = request.changed(seed=seed_of(options), frames=0, samples=options.given().get("samples", 2), out=[])
    varied = {name: _storable(name, given, options) for name, given in options.vary.items()}
    plan = design(options.model_copy(update={"vary": varied}), request.options.seed or 0, solvers)
    entries, first = _entries(_with_drivers_stored(request), plan)
    for name, keys in options.drivers.items():  # Another point's source may need keys that the first one's does not.
        entries["drivers"][name] = keys | entries["drivers"][name]
    own = {"vary": varied, "solve": list(solvers), "samples": request.options.samples}
    entries |= own | ({"sobol": options.sobol} if options.sobol else {})
    text = toml.text(entries.pop("model"), entries)
    return Job(text, inputs.pack(first.options.given() | {"vary": varied}))


def _storable(name: str, given: Any, options: Options) -> Any:
    """The values as a scenario can hold them, with any rasters and tables read."""
    with blame(f"vary {name}"):
        if vary.is_how_a_layer_is_read(name):
            raise InputError("a layer's file is read once for all points. Save each choice as a file, and vary those.")
        if isinstance(found := vary.choices(given), vary.Span):
            count = f":{found.count}" if found.count else ""
            return f"{found.low!r}:{found.high!r}{count}{':log' if found.logarithmic else ''}"
        if table := vary.source_table(name):
            sources = [getattr(Options.check({table: {"each": each}}), table)["each"]["source"] for each in found]
            return [inputs.load(name, each, options) for each in sources]
        if vary.is_an_events_place(name):
            places = [EventOptions.check({"kind": "burn", "layer": each}).layer for each in found]
            return [inputs.load("place", each, options) for each in places]
        return [each if isinstance(each, float | str) else label(each) for each in found]


def _with_drivers_stored(request: Request) -> Request:
    """As if its file had them, so that a point's own source displaces the keys that it has no use for."""
    stored = request.stored.model_copy(update={"drivers": request.options.drivers})
    return replace(request, stored=stored).changed(drivers={}) if stored.drivers else request


def _entries(request: Request, plan: Design) -> tuple[dict[str, Any], Request]:
    """Those of the first point that can be set up. If none of several can, the mistake is not one point's."""
    points, errors = math.prod(plan.shape), []
    for point in dict.fromkeys(round(step * (points - 1) / _PROBES) for step in range(_PROBES + 1)):
        try:
            first = vary.setting(request, plan.point(point))
            return kind_of(first).sweep_entries(plan.solvers), first
        except InputError as error:
            errors.append(error)
    raise errors[0]
