"""The commands `animate` and `view`."""

from typing import Annotated, Any

import typer

import ecotone
from abm.errors import InputError
from ecotone._cli import options, wildcards


def animate(
    results: Annotated[list[str], typer.Argument(help="A result's .nc file, or two to play side by side.")],
    out: Annotated[list[str] | None, typer.Option(metavar="FILE", help="A .gif or an .mp4. Repeatable.")] = None,
    fps: Annotated[str, typer.Option(metavar="N", help="Frames a second.")] = "15",
    width: Annotated[str, typer.Option(metavar="PIXELS", help="The width of the picture.")] = "1200",
    replicate: Annotated[str, typer.Option(metavar="N", help="Which to play, counted from 0.")] = "0",
    label: Annotated[list[str] | None, typer.Option(metavar="TEXT", help="A title, once for each result.")] = None,
    json: options.Json = False,
) -> None:
    """Make a GIF or an MP4 of a result that has frames."""
    from ecotone._cli import terminal

    results = wildcards.expanded(results)
    if len(results) > 2 or not out:
        raise InputError("animate takes one result or two, and --out with a name that ends in .gif or .mp4.")
    how: dict[str, Any] = {"out": out, "fps": fps, "width": width, "replicate": replicate, "labels": label or ()}
    with terminal.progress_bar("Drawing"):
        ecotone.animate(*results, **how)
    if json:
        terminal.say_json({"saved": out})
    else:
        terminal.say(f"Saved {', '.join(out)}")


_Viewed = Annotated[str, typer.Argument(help="A built-in model's name, or a TOML file.")]


@options.taking("view", target=_Viewed, default="levins")
def view(target: str, given: dict[str, Any], as_json: bool) -> None:
    """Play a model in the browser, and change it while it runs."""
    from ecotone._scenario.idle import warn
    from ecotone._scenario.options import one_of

    if as_json:
        warn("view prints no JSON, so --json has no effect here.")
    browser = one_of("answer for browser", "yes", "no")(given.pop("browser", "yes")) == "yes"
    ecotone.view(target, browser=browser, **given)
