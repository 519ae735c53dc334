"""The commands."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ecotone
from ecotone._cli import measures, options, pictures, process

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def main() -> None:
    process.supervise(lambda: app(prog_name="ecotone"))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ecotone {ecotone.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Run an ecological model on an explicit landscape, and see where its mean field holds."""


@app.command()
def models(
    name: Annotated[str | None, typer.Argument(help="A built-in model, or a TOML file.", show_default=False)] = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print its derived equations alone, as LaTeX.")] = False,
    json: options.Json = False,
) -> None:
    """List the built-in models, or show one's states, rules, parameters, presets and derived equations."""
    from ecotone._cli import catalog

    catalog.show(name, json, latex)


@app.command()
@options.taking(options.MODEL, options.SPACE, options.RUN, options.PLANTS)
def run(target: str, given: dict[str, Any]) -> None:
    """Simulate a model on a lattice or a landscape."""
    _simulate(target, given, compared=False)


@app.command()
@options.taking(options.MODEL, options.SPACE, options.RUN, options.COMPARISON, options.PLANTS)
def compare(target: str, given: dict[str, Any]) -> None:
    """Set the lattice beside its pair approximation and mean field, and say whether the mean field holds."""
    _simulate(target, given, compared=True)


@app.command()
@options.taking(options.MODEL, options.SPACE, options.UNMAPPED, options.CONVERGENCE, options.PLANTS)
def converge(target: str, given: dict[str, Any]) -> None:
    """Find how the gap to the mean field closes with range, size or capacity, and from where it is small."""
    from ecotone._cli import terminal

    with terminal.progress_bar("Preparing (a first run compiles)") as progress:
        from ecotone._cli import convergence

        study = ecotone.converge(target, progress=progress, **given)
    convergence.show(study, given)


@app.command()
@options.taking(options.MODEL, options.ANALYSIS, options.SPACE)
def analyze(target: str, given: dict[str, Any]) -> None:
    """Find the mean field's equilibria, their stability, and where they change."""
    from ecotone._cli import terminal

    with terminal.progress_bar("Analyzing"):
        from ecotone._cli import findings

        analysis = ecotone.analyze(target, **given)
    if type(analysis).__name__ == "NetworkAnalysis":
        from ecotone._cli import patches

        patches.show(analysis, given)
    else:
        findings.show(analysis)


@app.command()
@options.taking(options.MODEL, options.THRESHOLD, options.PLACE)
def threshold(target: str, given: dict[str, Any]) -> None:
    """Find where a state stops persisting: on the lattice, in the pair approximation and in the mean field."""
    from ecotone._cli import terminal

    with terminal.progress_bar("Solving the equations") as progress:
        from ecotone._cli.threshold import show

        found = ecotone.threshold(target, progress=progress, **given)
    show(found)


@app.command()
@options.taking(options.MODEL, options.SPACE, options.SWEPT, options.SWEEP, options.PLANTS)
def sweep(target: str, given: dict[str, Any]) -> None:
    """Run a scenario over grids, lists or Sobol samples of its settings, on Dask."""
    from ecotone._cli import terminal

    with terminal.progress_bar("Starting the workers") as progress:
        from ecotone._cli.sweep import show
        from ecotone._scenario.request import read
        from ecotone._sweep.sweep import complete

        request = read(target, given)
        study = complete(request, progress, tell=terminal.remark)
    show(study, given | {"out": request.options.out})


@app.command()
@options.taking(
    options.RESUMING, target=Annotated[str, typer.Argument(metavar="FILE", help="What was given as --out.")]
)
def resume(target: str, given: dict[str, Any]) -> None:
    """Finish a run or a sweep that was interrupted."""
    from ecotone._cli import terminal

    with terminal.progress_bar("Preparing") as progress:
        from ecotone._cli import summary, sweep
        from ecotone._outcome import Outcome
        from ecotone._resume import finish

        found = finish(Path(target).expanduser(), given, progress)
    if isinstance(found, Outcome):
        summary.show(found)
    elif found.attrs.get("study") == "sweep":
        sweep.show(found, given | {"out": [target]})
    elif given.get("json"):
        terminal.say_json({"model": found.attrs["model"], "seed": int(found.attrs["seed"]), "finished": True})
    else:
        terminal.say(f"{target} is finished already.")


app.command()(measures.measure)
app.command()(pictures.animate)
app.command()(pictures.view)


def _simulate(target: str, given: dict[str, Any], *, compared: bool) -> None:
    from ecotone._cli import terminal

    with terminal.progress_bar("Preparing (a first run compiles)") as progress:
        from ecotone._cli import summary
        from ecotone._run import simulate
        from ecotone._scenario.request import read

        outcome = simulate(read(target, given), progress, compared=compared)
    summary.show(outcome)
