"""Simulate a scenario, alone or beside its mean field."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from abm.ensemble import Ensemble
from abm.errors import InputError, blame
from abm.plan import Plan
from ecotone._files.frames import Scratch
from ecotone._files.workspace import Workspace
from ecotone._outcome import Outcome
from ecotone._scenario import inputs
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request, Target, read
from ecotone._scenario.scenario import resolve
from ecotone._scenario.setup import Setup, set_up

if TYPE_CHECKING:
    import xarray as xr

_MAX_STEPS = 1e8
_FRAMES_FOR = {".gif": 101, ".mp4": 101, ".html": 51}
_OF_SWEEPS = ("vary", "sobol", "solve", "workers", "scheduler")
Progress = Callable[[float], None] | None


def run(target: Target, *, progress: Progress = None, **options: Any) -> "xr.Dataset":
    """Simulate a built-in model (by name), a scenario file, a saved result, or a `Model`.

    The options are those of the command line: `preset`, `parameters`, `initial`, `start`, `outside`, `size`,
    `dimensions`, `landscape`, `habitat`, `classes`, `layers`, `network`, `coupling`, `direction`, `area_powers`,
    `neighborhood`, `boundary`, `engine`, `dt`,
    `threads`, `time`, `burn_in`, `replicates`, `seed`, `samples`, `frames`, `map`,
    `out` and `checkpoint`, and for frailejon
    `events`, `rainfall`, `station`, `rain_column` and `date_order`. `progress` is called
    with the share of the work that is done. A mistake raises `InputError`.

        run("levins", parameters={"colonization": 3}, size=512, seed=1)["mean_cover"]
    """
    return simulate(read(target, options), progress, compared=False).dataset


def compare(target: Target, *, progress: Progress = None, **options: Any) -> "xr.Dataset":
    """Like `run`, and also solve the model's mean field and pair approximation from the same start.

    The result gains their solutions, `mean_field` and `pair`, with their time averages after burn-in, and the
    attribute `verdict`: whether the mean field `agrees` within `tolerance`, `differs`, or is `undecided`.
    `approximation="mean-field"` leaves the pairs out.
    """
    return simulate(read(target, options), progress, compared=True).dataset


def simulate(request: Request, progress: Progress, *, compared: bool, workspace: Workspace | None = None) -> Outcome:
    """Whatever can be refused is refused before the lattice runs. With a `workspace`, it goes on from there."""
    if idle := [name for name in _OF_SWEEPS if request.given.given().get(name)]:
        raise InputError(f"{idle[0]} is an option of sweep. A run takes one value for each parameter.")
    wanted = [_FRAMES_FOR.get(path.suffix.lower(), 0) for path in request.options.out]
    if any(wanted) and "frames" not in request.options.model_fields_set:
        request = request.changed(frames=max(wanted))
    request = inputs.opened(request)
    outcome = prepare(request, compared=compared, outputs=True)
    scenario, options = outcome.setup.scenario, outcome.setup.scenario.options
    if options.out and not workspace:
        more = {name: getattr(options, name) for name in ("map", "tolerance", "approximation", "checkpoint")}
        command, text = "compare" if compared else "run", outcome.setup.text(outcome.dt)
        workspace = Workspace.begin(
            options.out,
            command,
            text,
            more | {"source": scenario.file and str(scenario.file)},
            inputs.pack(options.given()),
        )
    if workspace:
        workspace.seconds = options.checkpoint
    with workspace.working() if workspace else nullcontext():
        with blame(scenario.file):
            outcome.ensemble.run(scenario.threads, progress, workspace or Scratch())
        for path in options.out:
            from ecotone._files import results

            results.save(outcome.dataset, path, map=options.map)
    return outcome


def prepare(request: Request, *, compared: bool, outputs: bool = False) -> Outcome:
    """With the equations solved, and the lattice yet to run."""
    request = request if outputs else request.changed(out=[])
    return (_of_individuals if request.of_individuals else _of_cells)(request, compared)


def _of_cells(request: Request, compared: bool) -> Outcome:
    scenario = resolve(request)
    options = scenario.options
    if options.map != "cells" and not scenario.fire:
        raise InputError(f"map: {options.map} needs a fire. Set fire.regime.")
    if options.map not in ("cells", "burn_probability") and not options.frames:
        raise InputError(f"map: {options.map} is kept with the frames, but frames is 0. Keep at least one.")
    _check_outputs(request, options, "" if options.network is None else "network")
    dt = (options.dt or "auto") if options.engine == "synchronous" else None
    setup = set_up(scenario)
    with blame(scenario.file):
        plan = Plan(setup.rules, setup.space, setup.scenario.fire, dt)
        if plan.dt and (steps := scenario.model.time / plan.dt) > _MAX_STEPS:
            raise InputError(
                f"the time takes {steps:.3g} steps of {plan.dt:g}, and the limit is {_MAX_STEPS:g}. "
                "Shorten it, or use the exact engine, which copes with fast rates."
            )
        predictions = _predictions(setup) if compared else (None,)
        ensemble = Ensemble(plan, scenario.shares, scenario.schedule, scenario.seed, options.replicates)
    return Outcome(setup, plan.dt, ensemble, *predictions)


def _predictions(setup: Setup) -> tuple[Any, ...]:
    if setup.space.network:
        from ecotone._networks import equations

        return equations.predict(setup), None, "A network has no pair approximation."
    from ecotone._bridge.prediction import predict, predict_pair

    mixed = predict(setup)
    if setup.scenario.options.approximation == "mean-field":
        return (mixed,)
    try:
        return mixed, predict_pair(setup, mixed)
    except InputError as reason:
        return mixed, None, f"No pair approximation: {reason}"


def _of_individuals(request: Request, compared: bool) -> Outcome:
    from abm.individuals.census import Census
    from abm.individuals.plants.stand import Stand
    from ecotone._individuals import setup as individuals

    setup = individuals.set_up(request)
    scenario, options = setup.scenario, setup.scenario.options
    _check_outputs(request, options, "plants" * (isinstance(setup.world, Stand) and options.frames > 0))
    prediction = None
    if compared:
        from ecotone._individuals.prediction import predict

        with blame(scenario.file):
            prediction = predict(setup)
    return Outcome(
        setup, options.dt, Census(setup.world, scenario.schedule, scenario.seed, options.replicates), prediction
    )


def _check_outputs(request: Request, options: Options, kind: str) -> None:
    for path in options.out:
        from ecotone._files import results

        results.check_output(path, options.frames, options.replicates, options.map, kind, request.inputs)
