"""The options that commands share. They arrive as text, and the scenario checks them."""

import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer

from abm.errors import InputError, quote

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
_Target = Annotated[
    str, typer.Argument(help="A built-in model's name, a TOML file, or a result to run again.", show_default=False)
]


class Option(NamedTuple):
    name: str
    form: str
    help: str

    @property
    def is_table(self) -> bool:
        return "=" in self.form


class Group(NamedTuple):
    title: str
    options: tuple[Option, ...]


MODEL = Group(
    "Model",
    (
        Option("preset", "NAME", "A named set of parameters; see `ecotone models NAME`."),
        Option("set", "NAME=VALUE", "A parameter; lists as 0.2,0.8. Repeatable."),
        Option(
            "initial", "STATE=VALUE", "A starting density, or share of the habitat (the first state takes the rest)."
        ),
    ),
)
SPACE = Group(
    "Space",
    (
        Option("start", "SHAPE", "Where --initial holds: random (everywhere), front[:SHARE] or patch:RADIUS."),
        Option("outside", "STATE=SHARE", "A starting share beyond the front or patch. Default: all the first state."),
        Option("size", "WxH", "A side, or width x height, in cells. Default: 256, or the model's own."),
        Option("dimensions", "1|2", "1 for a ring."),
        Option("landscape", "FILE", "A GeoTIFF or ESRI ASCII raster."),
        Option("network", "FILE", "GraphML, an edge list, a table of patches, or a raster whose patches become nodes."),
        Option("coupling", "share|sum", "Whether near is a share of a node's links (default for graphs) or their sum."),
        Option("direction", "one-way|both", "How the links of an edge list run. Default: both."),
        Option(
            "area_powers", "P,Q", "Powers of the areas that are left and reached, in a link's weight. Default: 1,1."
        ),
        Option("habitat", "CLASSES", "The raster's classes that are habitat, as 3,4. Default: all."),
        Option("classes", "CLASS=STATE", "Start a raster's classes in given states, as 1=empty,2=occupied."),
        Option(
            "layer", "NAME=SOURCE", "A raster or a pattern, for a name in the rates or for a parameter. Repeatable."
        ),
        Option(
            "neighborhood",
            "KIND",
            "von-neumann (default), moore, hex, radius:R, square:R, exponential:MEAN, gaussian:SD, "
            "power:SCALE,EXPONENT or global.",
        ),
        Option("boundary", "KIND", "periodic (default), absorbing (default for rasters) or reflecting."),
    ),
)
RUN = Group(
    "Run",
    (
        Option("time", "T", "How long to run. Default: the model's own."),
        Option("burn_in", "T", "Time left out of the averages. Default: half."),
        Option("replicates", "N", "Independent runs. Default: 1."),
        Option("seed", "N", "Default: one is drawn and reported."),
        Option("samples", "N", "Points in the series. Default: 201."),
        Option("frames", "N", "Maps to keep, evenly spaced from start to end. Default: the last one."),
        Option("engine", "NAME", "exact (default), or synchronous. By default, counts leap where that pays."),
        Option("dt", "STEP", "The synchronous engine's step. Default: no chance in a step passes 0.1."),
        Option("map", "NAME", "What a .tif or a figure shows: cells, burn_probability, burn_count or time_since_fire."),
        Option("threads", "N", "Cores to use. Default: all cores."),
        Option("checkpoint", "SECONDS", "Between two checkpoints of a run that has --out. Default: 10."),
        Option(
            "out", "FILE", "Save as .nc (all), .csv, .tif, .png, .pdf, .svg, .gif, .mp4 or .html (report). Repeatable."
        ),
    ),
)
PLANTS = Group(
    "Frailejón",
    (
        Option("event", "EVENT", "outbreak, transplant, burn, control or refuge, as burn:time=5,x=9,y=9,radius=3."),
        Option("rainfall", "FILE", "A table of monthly or daily rain, which sets each step's climate."),
        Option("station", "NAME", "Which of the file's stations to read."),
        Option("rain_column", "NAME", "Which of its columns holds the rain."),
        Option("date_order", "dmy|mdy", "How to read a date such as 01/02/2003, if the file does not show."),
    ),
)
ANALYSIS = Group(
    "Analysis",
    (
        Option("approximation", "KIND", "mean-field (default), or pair."),
        Option(
            "vary", "NAME=LO:HI", "Once for a bifurcation diagram, twice for a regime map (NAME=LO:HI:N sets its grid)."
        ),
        Option("out", "FILE", "Save the phase portrait, diagram or map as .png, .pdf or .svg. Repeatable."),
        Option("time", "T", "The length of the trajectory in a portrait. Default: until it settles."),
        Option("seed", "N", "For random fires in that trajectory."),
    ),
)
THRESHOLD = Group(
    "Threshold",
    (
        Option("vary", "NAME=LO:HI", "The parameter, and the range to search."),
        Option("state", "NAME", "Whose persistence to follow. Default: the last state."),
        Option("effort", "FACTOR", "Multiplies the work; 0.05 gives a rough answer in seconds. Default: 1."),
        Option("time", "T", "The length of the longest runs. Default, as for --size: what the effort allows."),
        Option("seed", "N", "Default: one is drawn and reported."),
        Option("engine", "NAME", "exact (default), or synchronous."),
        Option("dt", "STEP", "The synchronous engine's step."),
        Option("threads", "N", "Cores to use. Default: all cores."),
        Option("out", "FILE", "Save the figure as .png, .pdf or .svg. Repeatable."),
    ),
)
TOLERANCE = Option("tolerance", "GAP", "The gap that still agrees: in cover, or a share of a density. Default: 0.01.")
COMPARISON = Group(
    "Comparison", (TOLERANCE, Option("approximation", "KIND", "mean-field leaves the pair approximation out."))
)
CONVERGENCE = Group(
    "Convergence",
    (
        Option(
            "vary",
            "NAME=VALUES",
            "range, size, a named neighborhood or a parameter, as LO:HI[:N] or 1,2,4. "
            "Default: range, or capacity or plots for individuals.",
        ),
        TOLERANCE,
        Option("replicates", "N", "Runs at each value. Default: 4, and 16 where that leaves the verdict open."),
        Option("out", "FILE", "Save as .nc, .csv, or a figure as .png, .pdf or .svg. Repeatable."),
    ),
)
UNMAPPED = Group("Run", tuple(each for each in RUN.options if each.name not in ("frames", "map", "checkpoint")))
WORKERS = Option("workers", "N", "Processes of the local cluster. Default: one for each core.")
SCHEDULER = Option("scheduler", "ADDRESS", "A running Dask scheduler to use instead.")
SWEEP = Group(
    "Sweep",
    (
        Option(
            "vary",
            "NAME=VALUES",
            "A parameter, neighborhood, range, size, layers.NAME[.KEY] or initial.STATE, "
            "as LO:HI:N, LO:HI:N:log or a,b,c. Repeatable.",
        ),
        Option("sobol", "N", "Take N Sobol samples within each LO:HI, and not a grid."),
        Option("solve", "WHAT", "Any of lattice (default), mean-field and pair."),
        Option("samples", "N", "Also keep each run's series, at N times."),
        WORKERS,
        SCHEDULER,
        Option("out", "FILE", "Save as .nc, a tidy .csv, or a figure as .png, .pdf or .svg. Repeatable."),
    ),
)
SWEPT = Group("Run", tuple(each for each in UNMAPPED.options if each.name != "threads"))
RESUMING = Group("Run", (*(each for each in RUN.options if each.name in ("threads", "checkpoint")), WORKERS, SCHEDULER))
VIEWER = Group(
    "Viewer",
    (
        Option("port", "N", "Default: a free one."),
        Option("browser", "yes|no", "Whether to open a tab. Default: yes."),
        *(each for each in RUN.options if each.name in ("time", "seed", "engine", "dt")),
    ),
)
PLACE = Group("Space", tuple(each for each in SPACE.options if each.name not in ("start", "outside")))


def taking(
    *groups: Group, target: Any = _Target, default: Any = inspect.Parameter.empty
) -> Callable[[Callable[[str, dict[str, Any]], None]], Callable[..., None]]:
    """Make a command of a function that takes a target and the options that were given."""
    options = {option.name: (option, group.title) for group in groups for option in group.options}

    kind = target

    def decorate(function: Callable[[str, dict[str, Any]], None]) -> Callable[..., None]:
        def command(target: str, json: bool, **texts: list[str] | None) -> None:
            given = {name: _value(options[name][0], text) for name, text in texts.items() if text}
            function(target, given | ({"json": True} if json else {}))

        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [
            inspect.Parameter("target", keyword, annotation=kind, default=default),
            inspect.Parameter("json", keyword, annotation=Json, default=False),
        ]
        for name, (option, title) in options.items():
            flag = "--" + name.replace("_", "-")
            shown = typer.Option(flag, metavar=option.form, help=option.help, rich_help_panel=title, show_default=False)
            parameters.append(
                inspect.Parameter(name, keyword, annotation=Annotated[list[str] | None, shown], default=None)
            )
        command.__dict__["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        command.__name__, command.__doc__ = function.__name__, function.__doc__
        return command

    return decorate


def _value(option: Option, texts: list[str]) -> Any:
    if not option.is_table:
        return {"out": texts, "event": texts, "habitat": ",".join(texts)}.get(option.name, texts[-1])
    table = {}
    for text in texts:
        # A comma parts two entries only if a name and = follow it; otherwise it is in a list.
        for entry in re.split(r",(?=\s*[\w.-]+\s*=)", text):
            name, equals, value = entry.partition("=")
            if not equals or not name.strip():
                raise InputError(f"--{option.name}: expected {option.form}, but got {quote(entry)}.")
            table[name.strip()] = value.strip()
    return table
