"""A result as one page of HTML, which needs no other file and runs no script."""

import base64
import json
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from html import escape
from pathlib import Path

import numpy as np
import xarray as xr

from abm.errors import InputError
from ecotone._kinds.interface.kind import Description, Kind
from ecotone._kinds.registry import kind_of
from ecotone._output import command_line, listings
from ecotone._output.animation import animate
from ecotone._output.figures import figures
from ecotone._readers.results import stored_scenario
from ecotone._result import reading
from ecotone._result.course import mean_count
from ecotone._result.intervals import in_table
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request, stored

_MOST_FRAMES = 61
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_HEADLINES = {
    "agrees": "The mean field agrees with the lattice.",
    "differs": "The mean field differs from the lattice: space, or chance, changes the answer.",
    "undecided": "Undecided: this run cannot say whether the mean field holds.",
}
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1, td:last-child { overflow-wrap: anywhere } h1 { margin-bottom: 0 } h2 { margin-top: 2rem } img { max-width: 100% }
table { border-collapse: collapse } th, td { padding: .25rem .8rem; border-bottom: 1px solid #ddd; text-align: left }
.numbers td + td, .numbers th + th { text-align: right; font-variant-numeric: tabular-nums }
pre { background: #f6f5f0; padding: .8rem; white-space: pre-wrap; overflow-wrap: anywhere; font-size: 14px }
.verdict { border-left: .4rem solid #999933; background: #f6f5f0; padding: .3rem 1rem }
.agrees { border-color: #117733 } .differs { border-color: #882255 }
"""


def write(result: xr.Dataset, path: Path, shown: str) -> None:
    attributes = result.attrs
    scenario, packed = stored_scenario(result)
    kind = kind_of(stored(scenario, packed, Options(), None))
    model = kind.describe()
    parts = [_tag("h1", model.name), _tag("p", model.description)]
    if verdict := attributes.get("verdict"):
        sentences = "".join(_tag("p", each) for each in attributes["findings"].split("\n"))
        parts.append(f'<div class="verdict {escape(verdict)}">{_tag("h3", _HEADLINES[verdict])}{sentences}</div>')
    parts += [_tag("h2", "Time averages"), *_averages(result), _tag("h2", "Figures"), *_pictures(result, shown)]
    parts += [*_fires(result), *_course(result, kind.request.options)]
    parts += [_tag("h2", "Equations"), *_equations(model, kind), _tag("h2", "Parameters")]
    parts += [
        _parameters(model, kind.request.options),
        _tag("h2", "To repeat it"),
        *_repetition(result, kind.request),
    ]
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width">{_tag("title", model.name)}'
    head += f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    page = f'<!doctype html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head>\n<body>\n'
    path.write_text(page + "\n".join(parts) + "\n</body></html>\n", "utf-8")


def _averages(result: xr.Dataset) -> list[str]:
    count, means = (
        result.sizes["replicate"],
        result["mean_cover"].transpose(..., "state").values.reshape(result.sizes["replicate"], -1),
    )
    outcomes = result["outcome"].values if "outcome" in result else np.zeros(count, int)
    if len(kinds := np.unique(outcomes)) > 1:
        columns = {
            f"outcome {at + 1} (n = {np.sum(outcomes == at)})": means[outcomes == at].mean(axis=0) for at in kinds[:6]
        }
    else:
        columns = {"lattice": means.mean(axis=0), "± error": result["stderr"].values}
        if "interval" in result:  # Release 0.1.0 stored none.
            columns["95% interval"] = result["interval"].values
    names = {"pair_mean": "pair approximation", "mean_field_mean": "mean field"}
    columns |= {title: result[name].values for name, title in names.items() if name in result}
    rows = (
        [state, *(in_table(each[at]) for each in columns.values())] for at, state in enumerate(result["state"].values)
    )
    replicates = f"{count} replicates" if count > 1 else "1 replicate"
    summary = (
        f"{reading.quantity(result).name.capitalize()} from time {result.attrs['burn_in']:g} to "
        f"{result['time'].values[-1]:g}, over {replicates}, "
        f"on {reading.extent(result)}, {result.attrs['neighborhoods']}."
    )
    notes = [result[name].attrs.get("comment") for name in ("interval", "mean_field", "pair") if name in result]
    remarks = [_tag("p", each) for each in (*notes, result.attrs.get("notes")) if each]
    return [_tag("p", summary), _table(["state", *columns], rows, "numbers"), *remarks]


def _pictures(result: xr.Dataset, shown: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        figures.write(result, path := Path(folder, "figure"), "png", shown)
        found = [f'<img alt="The last map and the series" src="data:image/png;base64,{_encoded(path.read_bytes())}">']
    if (frames := result.sizes.get("frame", 0)) > 1:
        thinned = result.isel(frame=slice(None, None, 1 + (frames - 1) // _MOST_FRAMES))
        found.append(animate(thinned, fps=8, width=1000)._repr_html_())
    return found


def _fires(result: xr.Dataset) -> list[str]:
    if (fires := reading.fires(result)) is None:
        return []
    sizes, unit = fires["fire_size"].values, "cells" if reading.is_on_grid(result) else "patches"
    facts = {"fires in a run": f"{len(sizes) / result.sizes['replicate']:,g}"}
    if len(sizes):
        facts[f"mean size ({unit})"], facts[f"largest ({unit})"] = f"{sizes.mean():,.1f}", f"{sizes.max():,}"
        facts["landscape burned at least once"] = f"{float(result['burn_probability'].mean()):.1%}"
    return [_tag("h2", "Fires"), _table(list(facts), [list(facts.values())])]


def _course(result: xr.Dataset, options: Options) -> list[str]:
    parts = [_tag("h2", "Drivers"), _table(*listings.of_drivers(options))] if options.drivers else []
    if options.events:
        header, rows = listings.of_events(options)
        if "event_count" in result:  # Release 0.1.0 stored none.
            counts, due = result["event_count"].values.T, result["event_due"].values
            header = [*header, "times in a run"]
            rows = [
                [*rows[number - 1], f"{mean_count(each)} of {most:,}"]
                for number, each, most in zip(result["event"].values, counts, due, strict=True)
            ]
        parts += [_tag("h2", "Events"), _table(header, rows)]
    return parts


def _equations(model: Description, kind: Kind) -> list[str]:
    parts = []
    for rules in filter(None, model.rules.values()):
        header, rows = listings.of_rules(rules)
        parts.append(_table([name.replace("rate", "at the rate") for name in header], rows))
    with suppress(InputError):
        parts += [_tag("pre", "\n".join(lines)) for lines in kind.written_equations(latex=False).values()]
    return parts


def _parameters(model: Description, options: Options) -> str:
    shown = {**model.varying, **{name: _listed(value) for name, value in options.parameters.items()}}
    shown |= {name: "a driver" for name in options.drivers if name in shown or name in model.parameters}
    rows = []
    for name, value in shown.items():
        facts = model.parameters.get(name, {})
        rows.append([name, facts.get("symbol", ""), value, facts.get("meaning", "")])
    return _table(["name", "symbol", "value", "meaning"], rows)


def _repetition(result: xr.Dataset, request: Request) -> list[str]:
    attributes = result.attrs
    arguments = command_line.words(attributes["scenario"], request, result.encoding.get("scenario_file"))
    tolerance = ["--tolerance", f"{attributes['tolerance']:g}"] if "verdict" in attributes else []
    line = command_line.line("compare" if tolerance else "run", [*arguments, *tolerance, "--out", "report.html"])
    versions = ", ".join(map(" ".join, json.loads(attributes["versions"]).items()))
    data = _encoded(attributes["scenario"].encode())
    link = f'<a download="{command_line.FILE}" href="data:text/plain;base64,{data}">{command_line.FILE}</a>'
    scenario = f"<details><summary>The whole scenario, {link}</summary>{_tag('pre', attributes['scenario'])}</details>"
    return [
        _tag("pre", line),
        scenario,
        _tag("p", f"Versions: {versions}"),
    ]


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> str:
    lines = ["".join(_tag("th", each) for each in header), *("".join(_tag("td", each) for each in row) for row in rows)]
    return f'<table class="{kind}">' + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _listed(value: object) -> str:
    return ", ".join(
        f"{each:g}" if isinstance(each, float) else str(each) for each in np.ravel(np.array(value, object))
    )


def _encoded(data: bytes) -> str:
    return base64.b64encode(data).decode()
