"""Simulate a scenario, alone or beside its mean field."""

from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from abm.errors import blame
from ecotone._kinds.interface.setup import Setup
from ecotone._kinds.registry import set_up
from ecotone._output import targets
from ecotone._scenario import idle, inputs
from ecotone._scenario.commands import CompareOptions, RunOptions
from ecotone._scenario.request import Request, Target, read
from ecotone._store.frames import Scratch
from ecotone._store.workspace import Workspace
from ecotone._studies import decide
from ecotone._studies.outcome import Outcome, Progress, prepare

if TYPE_CHECKING:
    import xarray as xr

_FRAMES_FOR = {".gif": 101, ".mp4": 101, ".html": 51}


def run(target: Target, *, progress: Progress = None, **options: Unpack[RunOptions]) -> "xr.Dataset":
    """Simulate a built-in model (by name), a scenario file, a saved result, or a `Model`.

    The options are those of the command line. `progress` is called with the share of the work that is done.
    A mistake raises `InputError`.

        run("levins", parameters={"colonization": 3}, size=512, seed=1)["mean_cover"]
    """
    return simulate(read("run", target, options), progress, compared=False).dataset


def compare(target: Target, *, progress: Progress = None, **options: Unpack[CompareOptions]) -> "xr.Dataset":
    """Like `run`, and also solve the model's mean field and pair approximation from the same start.

    The result gains their solutions, `mean_field` and `pair`, with their time averages after burn-in, and the
    attribute `verdict`: whether the mean field `agrees` within `tolerance`, `differs`, or is `undecided`.
    `approximation="mean-field"` leaves the pairs out. With `until_decided`, replicates and time are added while it is
    undecided, as far as `effort` allows; `progress` then starts anew in each round.
    """
    return simulate(read("compare", target, options), progress, compared=True).dataset


def simulate(
    request: Request,
    progress: Progress,
    *,
    compared: bool,
    workspace: Workspace | None = None,
    this: decide.Round = decide.FIRST,
) -> Outcome:
    """Whatever can be refused is refused before the lattice runs. With a `workspace`, it goes on from there."""
    outs = targets.chosen(request, targets.OF_RUNS, owns=True)
    frames = max((_FRAMES_FOR.get(path.suffix.lower(), 0) for path in outs), default=0)
    if frames and "frames" not in request.options.model_fields_set:
        request = request.changed(frames=frames)
    if "effort" in request.given.model_fields_set and not request.options.until_decided:
        idle.warn("compare takes no effort without until-decided. It has no effect here.")
    request = request.changed(out=outs).opened()
    setup = set_up(request)
    _check_outputs(setup)
    outcome = replace(prepare(setup, compared=compared), caution=this.caution)
    while isinstance(found := _round(request, outcome, this, progress, workspace), decide.Next):
        (request, outcome, this), workspace = found, None
    return found


def _round(
    request: Request, outcome: Outcome, this: decide.Round, progress: Progress, workspace: Workspace | None
) -> Outcome | decide.Next:
    """Run the replicates, and save the result unless another round follows."""
    scenario, options = outcome.setup.scenario, outcome.setup.scenario.options
    if options.out:
        workspace = workspace or _begin(outcome, this)
        workspace.seconds = options.checkpoint
    with workspace.working() if workspace else nullcontext():
        with blame(scenario.file):
            outcome = outcome.run(scenario.threads, progress, workspace or Scratch())
        found = decide.after(request, outcome, this) if options.until_decided else outcome
        if isinstance(found, Outcome):
            for path in options.out:
                from ecotone._output import results

                results.save(found.dataset, path, map=options.map)
    return found


def _check_outputs(setup: Setup) -> None:
    options = setup.scenario.options
    for path in options.out:
        from ecotone._output import results

        plants = setup.has_plant_table and options.frames > 0
        results.check_output(
            path, options.frames, options.replicates, options.map, raster=setup.has_raster, plants=plants
        )


def _begin(outcome: Outcome, this: decide.Round) -> Workspace:
    setup, command = outcome.setup, "compare" if outcome.predictions else "run"
    options, file = setup.scenario.options, setup.scenario.file
    unstored = {name: getattr(options, name) for name in ("map", "tolerance", "approximation", "checkpoint")}
    unstored["source"] = file and str(file)
    if options.until_decided:
        unstored |= {"until_decided": True, "effort": options.effort, "round": list(this)}
    return Workspace.begin(options.out, command, setup.text(setup.world.dt), unstored, inputs.pack(options.given()))
