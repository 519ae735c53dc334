"""Tables of patches: their names, places, areas, states and further numbers."""

from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from abm.errors import InputError, listing
from ecotone._readers import ground
from ecotone._readers.graph import NO, YES, Graph, Located, presence
from ecotone._readers.hints import Hints
from ecotone._readers.networks import headings, places, surveys
from ecotone._readers.networks.columns import Columns, is_blank, label_of
from ecotone._readers.networks.summaries import without_summaries
from ecotone._readers.phrases import counted
from ecotone._readers.table import Table, key

_GRAPHAB = {"id", "area", "perim", "capacity"}  # Its areas are in m2.
_MAP_COORDINATE = 1e5  # UTM and national grids have larger ones.


def read(table: Table, hints: Hints, *, has_links: bool, crs: str = "") -> tuple[Graph, set[str]]:
    """And the names of the patches that were left out. Where links are given, patches need no places."""
    columns = Columns(table, hints)
    if not (axes := places.axes(columns)) and not has_links:
        raise InputError(
            "it has no coordinates. Give --column x=NAME --column y=NAME, or give it as --nodes, beside its links."
        )
    if hints.crs and not axes:
        raise InputError("it has no coordinates. Leave out --crs.")
    area = take_area(columns)
    columns.table = without_summaries(table, axes, area)
    take_state(columns)
    columns.table = surveys.one_row_each(columns, places.coordinates(columns) if axes else None)
    labels = _labels(columns)
    complete = _complete(columns)
    crs = crs or (ground.system(hints.crs) if hints.crs else "")
    where = places.located(columns, crs) if axes else Located()
    numbers, states = _numbers(columns), states_of(columns)
    if area is not None:
        numbers["area"] = hectares(columns, area)
    kept = list(compress(labels, complete))
    notes = [columns.note(counted(len(kept), "patch", "patches")), _on_areas(columns, numbers.get("area"), where)]
    return where.graph(kept, numbers, states, [*notes, *columns.table.notes]), {*labels} - {*kept}


def take_area(columns: Columns) -> int | None:
    """Of columns that give the same areas in different units, the one that names its unit is taken."""
    ranked = [(rank, at) for rank, at in columns.ranked("area") if rank < headings.POSSIBLE]
    best = [at for rank, at in ranked if rank == ranked[0][0]]
    with_unit = [at for at in best if headings.unit(columns.table.names[at], "area")]
    if len(best) > 1 and with_unit and not columns.is_given("area") and _are_proportional(columns.table, best):
        return columns.assign("area", with_unit[0])
    area = columns.take("area", fits=columns.holds_numbers)
    if area is None and columns.hints.area_unit:
        raise InputError("it has no column of areas. Name one with --column area=NAME, or leave out --area-unit.")
    return area


def hectares(columns: Columns, area: int) -> np.ndarray:
    unit = _area_unit(columns, area)
    columns.remark("area", f"in {unit.name}" if unit else "taken for hectares; see --area-unit")
    return columns.table.numbers([area])[:, 0] * (unit.size if unit else 1)


def take_state(columns: Columns) -> None:
    """A column such as `occupied` is the state if there is no other, and if it holds only yes and no."""

    def tells_presence(column: int) -> bool:
        cells = {cell for cell in {row[column] for row in columns.table.rows} if not is_blank(cell)}
        return bool(cells) and all(presence(cell) is not None for cell in cells)

    if columns.take("state") is None:
        columns.take("state", "presence", tells_presence)


def states_of(columns: Columns) -> list[str] | None:
    """Empty for a patch that has none."""
    if (column := columns.roles.get("state")) is None:
        return None
    cells = [row[column] for row in columns.table.rows]
    states = {cell: "" if is_blank(cell) else str(cell) for cell in set(cells)}
    if headings.rank(columns.table.names[column], "presence") is not None:
        states |= {cell: YES if presence(cell) else NO for cell in states if presence(cell) is not None}
    return [states[cell] for cell in cells]


def _area_unit(columns: Columns, area: int) -> headings.Unit | None:
    if columns.hints.area_unit:
        return headings.AREAS[columns.hints.area_unit]
    if {*map(key, columns.table.names)} >= _GRAPHAB and key(columns.table.names[area]) == "area":
        return headings.AREAS["m2"]
    return headings.unit(columns.table.names[area], "area")


def _are_proportional(table: Table, columns: list[int]) -> bool:
    with suppress(InputError):
        numbers = np.nan_to_num(table.numbers(columns))
        shares = numbers / np.maximum(numbers.max(axis=0), 1e-300)
        return bool(np.allclose(shares, shares[:, :1], atol=0.01))
    return False


def _labels(columns: Columns) -> list[str]:
    if (name := columns.roles.get("id")) is None:
        return [str(number + 1) for number in range(len(columns.table.rows))]
    return [label_of(row[name]) or f"line {row.line}" for row in columns.table.rows]


def _complete(columns: Columns) -> np.ndarray:
    """Which patches have a place and an area, where the table has such columns. The others leave the table."""
    table, lacking = columns.table, {}
    if "x" in columns.roles:
        lacking["a place"] = np.isnan(places.coordinates(columns)).any(axis=1)
    if "area" in columns.roles:
        remedy = "Leave a missing area empty, or give --column area=NAME or area=none."
        lacking["an area above 0"] = ~(table.numbers([columns.roles["area"]], remedy=remedy)[:, 0] > 0)
    complete = ~np.any([np.zeros(len(table.rows), bool), *lacking.values()], axis=0)
    if complete.all():
        return complete
    lines = [row.line for row in compress(table.rows, ~complete)]
    what = " and ".join(
        f"{counted(each.sum(), 'lacks', 'lack')} {name}" for name, each in lacking.items() if each.any()
    )
    problem = f"of its {len(complete):,} patches, {what}, on line {listing(lines, 3)}."
    if not complete.any():
        raise InputError(f"{problem} Fill them in, or name other columns, as in --column area=none.")
    if not columns.hints.skip_incomplete:
        raise InputError(f"{problem} Fill them in, or leave them out with --skip-incomplete.")
    rows = list(compress(table.rows, complete))
    columns.table = replace(table, rows=rows, notes=(*table.notes, f"Left out as incomplete: {problem}"))
    return complete


def _numbers(columns: Columns) -> dict[str, np.ndarray]:
    """The further columns that hold nothing else."""
    found = {}
    used = {columns.roles.get(role) for role in ("x", "y", "area")}
    for column, name in enumerate(columns.table.names):
        # Under the name area, a column would weigh the links although it was not taken for that.
        if headings.bare(name) not in ("", "area") and column not in used:
            with suppress(InputError):
                found[headings.bare(name)] = columns.table.numbers([column])[:, 0]
    return found


def _on_areas(columns: Columns, areas: np.ndarray | None, where: Located) -> str:
    if areas is None:
        return "It has no areas, so all patches count alike."
    if where.places is None or len(areas) < 2 or _area_unit(columns, columns.roles["area"]):
        return ""
    points = ground.on_the_globe(where.places) if where.degrees else where.places
    if areas.sum() * 1e4 <= 4 * (np.ptp(points, axis=0) ** 2).sum():
        return ""
    misfit = "As hectares, the patches would not fit between their places."
    # Small coordinates of no unit may be a theorist's, for whom areas are just weights.
    if where.degrees or where.crs or where.scale != (1, 1) or abs(points).max() >= _MAP_COORDINATE:
        name = columns.name(columns.roles["area"])
        raise InputError(f"{name} has no unit. {misfit} Give --area-unit m2, or whichever it is: ha, km2 or acres.")
    return misfit
