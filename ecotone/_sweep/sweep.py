"""Run a scenario at many points, on Dask."""

import math
import tomllib
from collections.abc import Callable
from contextlib import closing, nullcontext
from typing import Any

import xarray as xr

from abm.errors import InputError, blame
from ecotone import _machine
from ecotone._files import studies
from ecotone._files.workspace import Workspace
from ecotone._models import is_equations_only
from ecotone._run import Progress, prepare
from ecotone._scenario import inputs, toml, vary
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request, Target, read
from ecotone._scenario.scenario import seed_of
from ecotone._sweep import work
from ecotone._sweep.cluster import Workers, share_out
from ecotone._sweep.design import Design, design, label
from ecotone._sweep.result import Table
from ecotone._sweep.work import Job

_DERIVED = ("size", "dt", "coupling", "neighborhood")  # Unless they are given, each point works them out for itself.
_PROBES = 8


def sweep(target: Target, *, progress: Progress = None, **options: Any) -> xr.Dataset:
    """Run a scenario at every combination of the values in `vary`, or at `sobol` points within its ranges.

    A tuple is (low, high, count), and a list is the values themselves. `solve` has any of "lattice", "mean-field"
    and "pair". The work goes to `workers` local processes, or to the Dask `scheduler` at an address. The other
    options are those of `run`.

        sweep("levins", vary={"colonization": (1, 3, 9), "neighborhood": ["moore", "global"]}, replicates=4)
    """
    return complete(read(target, options), progress)


def complete(
    request: Request,
    progress: Progress,
    workspace: Workspace | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> xr.Dataset:
    options, outs = request.options, request.given.out or request.options.out
    if options.scheduler and options.workers:
        raise InputError("workers is for the local cluster, and scheduler for another. Leave one out.")
    for path in outs:
        studies.check_output(path, request.inputs)
    job = Job(workspace.manifest["scenario"], workspace.inputs) if workspace else _job(inputs.opened(request))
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
            return result
    raise InputError(f"every run failed. The first: {table.first_failure}")


def _job(request: Request) -> Job:
    """The scenario is written out in full, so that no worker needs the caller's files or classes."""
    options = request.options
    solvers = options.solve or (("mean-field",) if is_equations_only(request.model) else ("lattice",))
    if both := options.vary.keys() & request.given.parameters.keys():
        raise InputError(f"{both.pop()} is both set and varied. Leave one out.")
    request = request.changed(seed=seed_of(options), frames=0, samples=options.given().get("samples", 2), out=[])
    varied = {name: _held(name, given, options) for name, given in options.vary.items()}
    plan = design(options.model_copy(update={"vary": varied}), request.options.seed or 0, solvers)
    entries, first = _entries(request, plan)
    own = {"vary": varied, "solve": list(solvers), "samples": request.options.samples}
    entries |= own | ({"sobol": options.sobol} if options.sobol else {})
    text = toml.text(entries.pop("model"), entries)
    job = Job(text, inputs.pack(first.options.given() | {"vary": varied}))
    if is_equations_only(request.model):
        work.solve(job, 0)
    return job


def _held(name: str, given: Any, options: Options) -> Any:
    """The values as a scenario can hold them, with any rasters read."""
    with blame(f"vary {name}"):
        if isinstance(found := vary.choices(given), vary.Span):
            return ":".join(
                [
                    repr(found.low),
                    repr(found.high),
                    *[str(found.count)] * bool(found.count),
                    *["log"] * found.logarithmic,
                ]
            )
        if name.partition(".")[0] in ("layer", "layers") and name.count(".") == 1:
            sources = [Options.check({"layers": {"each": each}}).layers["each"]["source"] for each in found]
            return [inputs.hold(name, each, options) for each in sources]
        return [each if isinstance(each, float | str) else label(each) for each in found]


def _entries(request: Request, plan: Design) -> tuple[dict[str, Any], Request]:
    """Those of the first point that can be set up. If none of several can, the mistake is not one point's."""
    options, errors = request.options, []
    if is_equations_only(request.model):
        if plan.solvers != ("mean-field",):
            raise InputError(f"{request.model} has equations but no lattice, so solve can only be mean-field.")
        kept = {
            name: value
            for name, value in options.given().items()
            if name in ("preset", "initial", "time", "burn_in", "seed")
        }
        return kept | {"model": request.model, "parameters": request.settings({})}, request
    points = math.prod(plan.shape)
    for point in dict.fromkeys(round(step * (points - 1) / _PROBES) for step in range(_PROBES + 1)):
        try:
            setup = prepare(first := vary.setting(request, plan.point(point)), compared=False).setup
        except InputError as error:
            errors.append(error)
            continue
        entries = tomllib.loads(setup.text(options.dt))
        given = first.options.given()
        for name in _DERIVED:
            if not given.get(name):
                entries.pop(name, None)
        if isinstance(request.model, str) and not (given.get("initial") or options.preset):
            entries.pop("initial", None)
        if isinstance(request.model, str):  # Its defaults may follow from what is varied.
            named = first.settings({})
            entries["parameters"] = {
                name: value
                for name, value in entries["parameters"].items()
                if name not in ("length", "cell_size") or name in named
            }
        return entries, first
    raise errors[0]
