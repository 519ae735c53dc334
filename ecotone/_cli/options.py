"""The flags of the options that each command takes, and their help. They arrive as text, which the scenario checks."""

import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer

from abm.errors import InputError, quote
from ecotone._scenario.commands import COMMANDS

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
_Target = Annotated[
    str, typer.Argument(help="A built-in model's name, a TOML file, or a result to run again.", show_default=False)
]


class Option(NamedTuple):
    form: str  # Of its value. A switch has none.
    help: str

    @property
    def is_table(self) -> bool:
        return "=" in self.form


_FIGURE = "as .png, .pdf or .svg. Repeatable."
_STUDY = f"Save as .nc, a tidy .csv, or a figure {_FIGURE}"
# By the panel that they are shown in. A command's own options have its name for a panel.
_PANELS = {
    "Model": {
        "preset": Option("NAME", "A named set of parameters; see `ecotone models NAME`."),
        "vegetation": Option("MODEL", "For paramo: a cell model's name or scenario file. Default: hierarchy."),
        "parameters": Option("NAME=VALUE", "A parameter; lists as 0.2,0.8. Repeatable."),
        "initial": Option(
            "STATE=VALUE", "A starting density, or share of the habitat (the first state takes the rest)."
        ),
    },
    "Space": {
        "start": Option("SHAPE", "Where --initial holds: random (everywhere), front[:SHARE] or patch:RADIUS."),
        "outside": Option("STATE=SHARE", "A starting share beyond the front or patch. Default: all the first state."),
        "size": Option("WxH", "A side, or width x height, in cells. Default: 256, or the model's own."),
        "dimensions": Option("1|2", "1 for a ring."),
        "landscape": Option("FILE", "A raster in one file, a matrix of numbers, or an image."),
        "network": Option("FILE", "GraphML, a list of links, a table or shapes of patches, or a raster with patches."),
        "coupling": Option("share|sum", "Whether near is a share of a node's links (default for graphs) or their sum."),
        "direction": Option("one-way|both", "How the links of an edge list run. Default: both."),
        "area_powers": Option(
            "P,Q", "Powers of the areas that are left and reached, in a link's weight. Default: 1,1."
        ),
        "habitat": Option("CLASSES", "The raster's classes that are habitat, as 3,4. Default: all."),
        "classes": Option("CLASS=STATE", "Start a raster's classes in given states, as 1=empty,2=occupied."),
        "layers": Option(
            "NAME=SOURCE", "A raster, shapes or a pattern, for a name in the rates or for a parameter. Repeatable."
        ),
        "neighborhood": Option(
            "KIND",
            "von-neumann (default), moore, hex, radius:R, square:R, exponential:MEAN, gaussian:SD, "
            "power:SCALE,EXPONENT or global.",
        ),
        "boundary": Option("KIND", "periodic (default), absorbing (default for rasters) or reflecting."),
    },
    "Reading files": {
        "band": Option("N", "Which band of the raster to read, by its number from 1 or its name."),
        "nodata": Option("VALUE", "What marks the raster's cells that have no data, or none."),
        "crs": Option("CRS", "The coordinates' system, as EPSG:32618, or their unit: degrees, meters, km or feet."),
        "sheet": Option("NAME", "Which sheet of a workbook, or table of a GeoPackage, to read. Repeatable."),
        "columns": Option(
            "ROLE=NAME",
            "Which column of a table is x, y, area, id, state, time, source, target, weight or distance. Repeatable.",
        ),
        "nodes": Option("FILE", "The patches that go with a list of links, such as Conefor's node file."),
        "area_unit": Option("UNIT", "That of the patches' areas: ha, m2, km2 or acres. Default: the header's, or ha."),
        "skip_incomplete": Option("", "Leave out the patches that lack a place or an area."),
    },
    "Run": {
        "time": Option("T", "How long to run. Default: the model's own."),
        "burn_in": Option("T", "Time left out of the averages. Default: half."),
        "replicates": Option("N", "Independent runs. Default: 1."),
        "seed": Option("N", "Default: one is drawn and reported."),
        "samples": Option("N", "Points in the series. Default: 201."),
        "frames": Option("N", "Maps to keep, evenly spaced from start to end. Default: the last one."),
        "engine": Option("NAME", "exact (default), or synchronous. By default, counts leap where that pays."),
        "dt": Option("STEP", "The synchronous engine's step. Default: no chance in a step passes 0.1."),
        "automaton": Option("yes|no", "Whether the equations step too. Default: yes if you give --dt."),
        "map": Option("NAME", "What a .tif or a figure shows: cells, burn_probability, burn_count or time_since_fire."),
        "threads": Option("N", "Cores to use. Default: all cores."),
        "checkpoint": Option("SECONDS", "Between two checkpoints of a run that has --out. Default: 10."),
        "workers": Option("N", "Processes of the local cluster. Default: one for each core."),
        "scheduler": Option("ADDRESS", "A running Dask scheduler to use instead."),
        "out": Option(
            "FILE", "Save as .nc (all), .csv, .tif, .png, .pdf, .svg, .gif, .mp4 or .html (report). Repeatable."
        ),
    },
    "Comparison": {
        "tolerance": Option("GAP", "The gap that still agrees: in cover, or a share of a density. Default: 0.01."),
        "approximation": Option("KIND", "mean-field leaves the pair approximation out."),
        "until_decided": Option("", "Add replicates and time until there is a verdict, or say what it would take."),
        "effort": Option("FACTOR", "Multiplies the work that --until-decided may do. Default: 1."),
    },
    "Drivers and events": {
        "drivers": Option(
            "NAME=SOURCE",
            "A table in time or noise:TAU, for a name in the rates or for a parameter. Keys go as rain.column=mm.",
        ),
        "events": Option(
            "EVENT",
            "convert, set, burn or add, as burn:time=5,x=9,y=9,radius=3. For frailejon also outbreak, transplant, "
            "control and refuge. Repeatable.",
        ),
    },
    "Frailejón": {
        "rainfall": Option("FILE", "A table of monthly or daily rain, which sets each step's climate."),
        "station": Option("NAME", "Which of the file's stations to read."),
        "rain_column": Option("NAME", "Which of its columns holds the rain."),
        "rain_unit": Option("UNIT", "The rain's: mm, mm/day, tenths (of a mm), cm, inches, m, m/day, mm/hour or mm/s."),
        "date_order": Option("dmy|mdy", "How to read a date such as 01/02/2003, if the file does not show."),
    },
}
_OWN = {
    "analyze": {
        "approximation": Option("KIND", "mean-field (default), or pair."),
        "vary": Option(
            "NAME=LO:HI", "Once for a bifurcation diagram, twice for a regime map (NAME=LO:HI:N sets its grid)."
        ),
        "out": Option("FILE", f"Save the phase portrait, diagram or map {_FIGURE}"),
        "time": Option("T", "The length of the trajectory in a portrait. Default: until it settles."),
        "seed": Option("N", "For random fires in that trajectory."),
        "engine": Option("NAME", "synchronous, with --dt, makes a model of cells an automaton, and so a map."),
        "dt": Option("STEP", "The automaton's step."),
    },
    "threshold": {
        "vary": Option("NAME=LO:HI", "The parameter, and the range to search."),
        "state": Option(
            "NAME",
            "Whose persistence to follow. Default: the last state or species, or the one that it only comes of; "
            "for frailejon, the plant.",
        ),
        "invasion": Option("", "Find where a rare start first spreads without bound; the state need not persist."),
        "effort": Option("FACTOR", "Multiplies the work; 0.05 gives a rough answer in seconds. Default: 1."),
        "time": Option("T", "The length of the longest runs. Default, as for --size: what the effort allows."),
        "out": Option("FILE", f"Save the figure {_FIGURE}"),
    },
    "converge": {
        "vary": Option(
            "NAME[=VALUES]",
            "range, stirring, size, a named neighborhood or a parameter, as LO:HI[:N] or 1,2,4. "
            "Default: range; stirring for rates that count; capacity or plots for individuals.",
        ),
        "replicates": Option("N", "Runs at each value. Default: 4, and 16 where that leaves the verdict open."),
        "out": Option("FILE", _STUDY),
    },
    "sweep": {
        "vary": Option(
            "NAME=VALUES",
            "A parameter, neighborhood, range, size, layers.NAME[.KEY] or initial.STATE, "
            "as LO:HI:N, LO:HI:N:log or a,b,c. Repeatable.",
        ),
        "sobol": Option("N", "Take N Sobol samples within each LO:HI, and not a grid."),
        "solve": Option("WHAT", "Any of lattice (default), mean-field and pair."),
        "samples": Option("N", "Also keep each run's series, at N times."),
        "out": Option("FILE", _STUDY),
    },
    "view": {
        "port": Option("N", "Default: a free one."),
        "browser": Option("yes|no", "Whether to open a tab. Default: yes."),
    },
}
_FLAGS = {"parameters": "set", "layers": "layer", "drivers": "driver", "events": "event", "columns": "column"}

Action = Callable[[str, dict[str, Any], bool], None]  # It gets the target, the options, and whether to print JSON.


def taking(
    name: str, target: Any = _Target, default: Any = inspect.Parameter.empty
) -> Callable[[Action], Callable[..., None]]:
    """Make the command of this name from its action, with a flag for each option that it takes."""
    own, takes = _OWN.get(name, {}), COMMANDS[name].takes
    shown = {key: (option, name.capitalize()) for key, option in own.items()}
    for panel, options in _PANELS.items():
        shown |= {key: (option, panel) for key, option in options.items() if key in takes and key not in own}
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        inspect.Parameter("target", keyword, annotation=target, default=default),
        inspect.Parameter("json", keyword, annotation=Json, default=False),
    ]
    for key, (option, panel) in shown.items():
        flag = typer.Option(
            _flag(key), metavar=option.form, help=option.help, rich_help_panel=panel, show_default=False
        )
        annotation = Annotated[list[str] | None, flag] if option.form else Annotated[bool | None, flag]
        parameters.append(inspect.Parameter(key, keyword, annotation=annotation, default=None))

    def decorate(action: Action) -> Callable[..., None]:
        def command(target: str, json: bool, **texts: list[str] | bool | None) -> None:
            action(target, {key: _value(key, shown[key][0], text) for key, text in texts.items() if text}, json)

        command.__dict__["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        command.__name__, command.__doc__ = action.__name__, action.__doc__
        return command

    return decorate


def _flag(name: str) -> str:
    return "--" + _FLAGS.get(name, name).replace("_", "-")


def _value(name: str, option: Option, texts: list[str] | bool) -> Any:
    if isinstance(texts, bool):
        return texts
    if not option.is_table:
        return {"out": texts, "events": texts, "sheet": texts, "habitat": ",".join(texts)}.get(name, texts[-1])
    table = {}
    for text in texts:
        # A comma parts two entries only if a name and = follow it; otherwise it is in a list.
        for entry in re.split(r",(?=\s*[\w.-]+\s*=)", text):
            key, equals, value = entry.partition("=")
            if not (equals or "[=" in option.form) or not key.strip():
                raise InputError(f"{_flag(name)}: expected {option.form}, but got {quote(entry)}.")
            table[key.strip()] = value.strip()
    return table
