"""The commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ecotone
from ecotone._cli import encoding, measures, options, pictures, process

if TYPE_CHECKING:
    from ecotone._scenario.request import Request

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def main() -> None:
    encoding.print_any_letter()
    # On Windows, Click would take every argument for a pattern with variables: a[1].nc could become a1.nc.
    process.supervise(lambda: app(prog_name="ecotone", windows_expand_args=False))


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
@options.taking("run")
def run(target: str, given: dict[str, Any], as_json: bool) -> None:
    """Simulate a model on a lattice or a landscape."""
    _simulate("run", target, given, as_json)


@app.command()
@options.taking("compare")
def compare(target: str, given: dict[str, Any], as_json: bool) -> None:
    """Set the lattice beside its pair approximation and mean field, and say whether the mean field holds."""
    _simulate("compare", target, given, as_json)


@app.command()
@options.taking("converge")
def converge(target: str, given: dict[str, Any], as_json: bool) -> None:
    """Find how the gap to the mean field closes with range, size or capacity, and from where it is small."""
    from ecotone._cli import terminal

    with terminal.progress_bar("Preparing (a first run compiles)") as progress:
        from ecotone._cli import convergence
        from ecotone._studies.converge import complete

        request, as_json = _read("converge", target, given, as_json)
        saved = complete(request, progress)
    convergence.show(saved.found, saved.paths, as_json)


@app.command()
@options.taking("analyze")
def analyze(target: str, given: dict[str, Any], as_json: bool) -> None:
    """Find the mean field's equilibria, their stability, and where they change."""
    from ecotone._cli import terminal

    with terminal.progress_bar("Analyzing"):
        from ecotone._cli import findings
        from ecotone._studies.analyze.analyze import complete

        request, as_json = _read("analyze", target, given, as_json)
        saved = complete(request)
    findings.show(saved.found, saved.paths, as_json)


@app.command()
@options.taking("threshold")
def threshold(target: str, given: dict[str, Any], as_json: bool) -> None:
    """Find where a state stops persisting: on the lattice, in the pair approximation and in the mean field."""
    from ecotone._cli import terminal

    with terminal.progress_bar("Solving the equations") as progress:
        from ecotone._cli.threshold import show
        from ecotone._studies.threshold.threshold import complete

        request, as_json = _read("threshold", target, given, as_json)
        saved = complete(request, progress)
    show(saved.found, saved.paths, as_json)


@app.command()
@options.taking("sweep")
def sweep(target: str, given: dict[str, Any], as_json: bool) -> None:
    """Run a scenario over grids, lists or Sobol samples of its settings, on Dask."""
    from ecotone._cli import terminal

    with terminal.progress_bar("Starting the workers") as progress:
        from ecotone._cli.sweep import show
        from ecotone._studies.sweep.sweep import complete

        request, as_json = _read("sweep", target, given, as_json)
        saved = complete(request, progress, tell=terminal.remark)
    show(saved.found, saved.paths, as_json)


@app.command()
@options.taking("resume", target=Annotated[str, typer.Argument(metavar="FILE", help="What was given as --out.")])
def resume(target: str, given: dict[str, Any], as_json: bool) -> None:
    """Finish a run or a sweep that was interrupted."""
    from ecotone._cli import terminal

    with terminal.progress_bar("Preparing") as progress:
        from ecotone._cli import summary, sweep
        from ecotone._studies.outcome import Outcome
        from ecotone._studies.resume import finish

        found = finish(Path(target).expanduser(), given, progress)
    if isinstance(found, Outcome):
        summary.show(found, as_json)
    elif found.attrs.get("study") == "sweep":
        sweep.show(found, [Path(target)], as_json)
    elif as_json:
        terminal.say_json({"model": found.attrs["model"], "seed": int(found.attrs["seed"]), "finished": True})
    else:
        terminal.say(f"{target} is finished already.")


app.command()(measures.measure)
app.command()(pictures.animate)
app.command()(pictures.view)


def _simulate(command: str, target: str, given: dict[str, Any], as_json: bool) -> None:
    from ecotone._cli import terminal

    with terminal.progress_bar("Preparing (a first run compiles)") as progress:
        from ecotone._cli import summary
        from ecotone._studies.run import simulate

        request, as_json = _read(command, target, given, as_json)
        outcome = simulate(request, progress, compared=command == "compare")
    summary.show(outcome, as_json)


def _read(command: str, target: str, given: dict[str, Any], as_json: bool) -> tuple["Request", bool]:
    """A scenario file can ask for JSON too."""
    from ecotone._scenario.request import read

    request = read(command, target, given)
    return request, as_json or request.idle_stored.json_
