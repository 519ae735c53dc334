"""What a program can rely on, as lines of text. A release's own lines are kept in `tests/fixtures/`."""

import inspect
import json
import re
import warnings
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import Path

import typer.main
import xarray as xr
from typer.testing import CliRunner

import ecotone
import ecotone.mesa
import meanfield
from ecotone._cli.main import app

PATCHES = "id,x,y,area\na,0,0,1\nb,300,0,2\nc,0,400,3\nd,500,500,1\n"
SMALL = "--size 8 --time 4 --seed 1"
FIRE = "--set fire.regime=periodic,fire.interval=1,fire.survival=0.9"
# Each is run with --json. Later ones may read what earlier ones saved.
COMMANDS = {
    "run": f"run levins {SMALL} --frames 3 --start front --engine synchronous --out run.nc --out run.csv",
    "compare": f"compare levins {SMALL} {FIRE} --layer refuge=random:0.2 --out compare.nc --out compare.csv",
    "network": "compare levins --network patches.csv --time 4 --seed 1 --out network.nc",
    "counts": "compare competition --size 2 --time 0.2 --seed 1 --out counts.nc",
    "plants": f"compare frailejon {SMALL} --event outbreak --event refuge:radius=2 --out plants.nc --out a.plants.csv",
    "converge": f"converge levins {SMALL} --vary range=1,2 --replicates 2 --out converge.nc --out converge.csv",
    "sweep": f"sweep levins {SMALL} --vary colonization=2,3 --solve lattice,mean-field,pair --samples 3 --workers 1"
    " --out sweep.nc --out sweep.csv",
    "resume": "resume run.nc",
    "measure": "measure run.nc --out measure.nc --out measure.csv",
    "animate": "animate run.nc --width 300 --out run.gif",
    "analyze": "analyze levins --vary colonization=0.5:2",
    "analyze-pairs": "analyze levins --approximation pair",
    "analyze-regimes": "analyze levins --vary colonization=0.5:2:3 --vary mortality=0.5:2:3",
    "analyze-network": "analyze levins --network patches.csv --out patches-out.csv",
    "threshold": "threshold levins --vary colonization=1:3 --size 8 --time 20 --effort 0.01 --seed 1",
    "models": "models",
    **{f"models-{name}": f"models {name}" for name in ("levins", "competition", "frailejon", "ricker")},
}
# A valid value of each option that Python takes.
OPTIONS = {
    **dict.fromkeys(("size", "dimensions", "dt", "threads", "time", "burn_in", "replicates", "seed", "samples"), 2),
    **dict.fromkeys(("frames", "effort", "checkpoint", "sobol", "workers", "habitat"), 2),
    **dict.fromkeys(("preset", "station", "rain_column", "state", "scheduler"), "x"),
    **{name: {"x": 1} for name in ("parameters", "set", "initial", "outside")},
    **{name: {"x": "random"} for name in ("layers", "layer")},
    **dict.fromkeys(("events", "event"), "burn"),
    "start": "front",
    "landscape": [[1, 2]],
    "network": "patches.csv",
    "coupling": "sum",
    "direction": "both",
    "area_powers": (1, 1),
    "classes": {1: "x"},
    "neighborhood": "moore",
    "boundary": "periodic",
    "rainfall": "rain.csv",
    "date_order": "dmy",
    "engine": "exact",
    "out": "a.png",
    "map": "cells",
    "vary": {"y": "1:2:3"},
    "approximation": "mean-field",
    "tolerance": 0.1,
    "solve": "lattice",
    "json": True,
}


def names():
    """Functions, classes and their members, with each argument's place and default."""
    modules = (ecotone, ecotone.mesa, meanfield, meanfield.closed_forms, meanfield.refuge)
    for module in modules:
        public = getattr(module, "__all__", None) or [
            name
            for name, each in vars(module).items()
            if getattr(each, "__module__", None) == module.__name__ and not name.startswith("_")
        ]
        for name in public:
            yield from _described(f"{module.__name__}.{name}", getattr(module, name))


def _described(path, thing):
    yield f"name {path}"
    if inspect.isfunction(thing) or (inspect.isclass(thing) and not issubclass(thing, Exception)):
        for place, each in enumerate(inspect.signature(thing).parameters.values()):
            default = "" if each.default is each.empty else f" = {each.default!r}"
            if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
                yield f"argument {path} at {place}{default}"
            if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD):
                yield f"argument {path} {each.name}{default}"
    if inspect.isclass(thing):
        ours = [each for each in thing.__mro__ if each.__module__.startswith(("abm", "meanfield", "ecotone"))]
        members = {name for each in ours for name in vars(each)}
        members |= {each.name for each in fields(thing)} if is_dataclass(thing) else set()
        for name in sorted(members):
            if not name.startswith("_"):
                yield from _described(f"{path}.{name}", getattr(thing, name, None))


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"flag {name} {flag}" for each in command.params for flag in each.opts if flag.startswith("-"))


def options():
    """An option is taken if the call gets as far as missing its model."""
    Path("patches.csv").write_text(PATCHES)
    functions = {
        "run": ecotone.run,
        "compare": ecotone.compare,
        "converge": ecotone.converge,
        "analyze": ecotone.analyze,
        "threshold": partial(ecotone.threshold, vary={"y": "1:2"}),
        "sweep": partial(ecotone.sweep, vary={"y": [1, 2]}),
        "view": ecotone.view,
        "Landscape": ecotone.mesa.Landscape,
    }
    for command, function in functions.items():
        for name, value in OPTIONS.items():
            if name == "vary" and command in ("threshold", "analyze"):
                value = {"y": "1:2"}
            if re.search("unknown model", _refusal(function, "no-such-model", **{name: value})):
                yield f"option {command} {name}"
    for name, value in OPTIONS.items():
        if "no unfinished work" in _refusal(ecotone.resume, "none.nc", **{name: value}):
            yield f"option resume {name}"


def _refusal(function, target, **options):
    try:
        with warnings.catch_warnings(action="ignore"):
            function(target, **options)
    except ecotone.InputError as error:
        return str(error)
    return ""


def models():
    for listed in _printed("models")["models"]:
        name = listed["name"]
        yield f"model {name} states {' '.join(listed['states'])}"
        for part in ("parameters", "presets", "commands"):
            yield from (f"model {name} {part} {each}" for each in listed[part])
    for name, presets in meanfield.models().items():
        yield from (f"equations {name} presets {each}" for each in presets)
        yield from (f"equations {name} parameters {each}" for each in meanfield.model(name).parameters)


def outputs():
    """JSON keys, the variables and attributes of results, and the columns of tables. It writes to the folder."""
    Path("patches.csv").write_text(PATCHES)
    for case, line in COMMANDS.items():
        yield from (f"json {case} {key}" for key in _keys(_printed(line)))
        for file in re.findall(r"--out (\S+)", line):
            if file.endswith(".csv"):
                yield from (f"column {file} {each}" for each in Path(file).read_text().partition("\n")[0].split(","))
            elif file.endswith(".nc"):
                with xr.open_dataset(file, engine="h5netcdf") as result:
                    yield from variables(file, result)


def variables(label, result):
    yield from (f"attribute {label} {name}" for name in result.attrs)
    for name, each in result.variables.items():
        yield f"variable {label} {name} ({' '.join(each.dims)})"
        yield from (f"attribute {label} {name}.{key}" for key in each.attrs)


def returned():
    """The attributes of what functions return, where that is neither a dataset nor a public class."""
    Path("patches.csv").write_text(PATCHES)
    search = {"vary": {"colonization": (1, 3)}, "size": 8, "time": 20, "effort": 0.01, "seed": 1}
    found = {
        "analyze": ecotone.analyze("levins"),
        "analyze-network": ecotone.analyze("levins", network="patches.csv"),
        "threshold": ecotone.threshold("levins", **search),
        "animate": ecotone.animate(ecotone.run("levins", size=4, frames=2), width=300),
        "Landscape": ecotone.mesa.Landscape("levins", size=4),
    }
    found["threshold.hysteresis"] = found["threshold"].hysteresis
    inherited = set(dir(ecotone.mesa.Landscape.__base__())) - {"running", "step"}
    for case, each in found.items():
        own = set(dir(each)) - (inherited if case == "Landscape" else set())
        yield from (f"returned {case} {name}" for name in sorted(own) if not name.startswith("_"))
    yield from variables("analyze-network.patches", found["analyze-network"].patches)


def _printed(line):
    ended = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
    assert ended.exit_code == 0, ended.output
    return json.loads(ended.stdout)


def _keys(value, path=""):
    """Every path through the objects. Of a list, the first item stands for all."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}{key}"
            yield from _keys(item, f"{path}{key}.")
    elif isinstance(value, list):
        with suppress(IndexError):
            yield from _keys(value[0], path)


PARTS = {each.__name__: each for each in (names, flags, options, models, outputs, returned)}
