"""The names of patches, in tables that may have a row for each patch and year."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from abm.errors import InputError, quote
from ecotone._readers.networks import headings
from ecotone._readers.networks.columns import Columns, is_blank, label_of
from ecotone._readers.table import Row, Table

_STRAY = 0.01  # Of the map's width: how far apart two readings of one patch's place may lie.


def one_row_each(columns: Columns, points: np.ndarray | None) -> Table:
    """Gives out the roles id and time. Of a patch's rows, the latest that has a value gives it."""
    table, time, names = columns.table, _time(columns), _names(columns)
    if time is not None:
        for column in names:
            groups = _repeats([label_of(row[column]) for row in table.rows])
            if _are_surveys(table, groups, time, points):
                columns.assign("id", column)
                return _merged(columns, groups, time)
    name = columns.assign("id", next((each for each in names if _is_binding(columns, each)), None))
    if name is not None and (groups := _repeats([row[name] for row in table.rows])):
        first, second = (table.rows[at] for at in groups[0][:2])
        raise InputError(
            f"two patches are called {quote(first[name])}, on lines {first.line} and {second.line}. Rename one, or "
            "give --column id=NAME or id=none. If the rows are years of one patch, give --column time=NAME."
        )
    if points is None or (time is None and columns.is_given("time")):
        return table
    groups = _repeats([None if np.isnan(each).any() else each.tobytes() for each in points])
    if name is None and time is not None and _are_surveys(table, groups, time, points):
        return _merged(columns, groups, time)
    is_named = name is not None and (columns.is_given("id") or headings.rank(table.names[name], "id") is not None)
    if 2 * sum(map(len, groups)) > len(points) and (time is not None or not is_named):
        raise InputError(
            f"most rows share their place with another, as lines {table.rows[groups[0][0]].line} and "
            f"{table.rows[groups[0][1]].line} do. If they are years of one patch, give --column time=NAME and "
            "--column id=none. If each is a patch, give --column time=none."
        )
    return table


def _time(columns: Columns) -> int | None:
    """It gets its role only once patches are seen to recur."""
    if columns.is_given("time"):
        return columns.table.chosen("time", columns.hints)
    return next((column for _, column in columns.ranked("time")), None)


def _names(columns: Columns) -> list[int]:
    """The columns that may name the patches, the best first."""
    if columns.is_given("id"):
        return [] if (column := columns.table.chosen("id", columns.hints)) is None else [column]
    ranked = columns.ranked("id")
    is_other = _time(columns) == 0 or any(
        at == 0 for each in ("longitude", "latitude") for _, at in columns.ranked(each)
    )
    first = [(headings.LIKELY - 1, 0)] if 0 in columns.free() and not is_other else []
    return [column for _, column in sorted(ranked + first)]


def _is_binding(columns: Columns, column: int) -> bool:
    """A column that is plainly the id must be unique. Any other is the id only if it is."""
    rank = headings.rank(columns.table.names[column], "id")
    if columns.is_given("id") or (rank is not None and rank < headings.LIKELY):
        return True
    return not _repeats([row[column] for row in columns.table.rows])


def _repeats(values: Sequence[Hashable]) -> list[list[int]]:
    """For each value that recurs, where it does."""
    found = defaultdict(list)
    for at, value in enumerate(values):
        found[value].append(at)
    return [each for value, each in found.items() if value and len(each) > 1]


def _are_surveys(table: Table, groups: list[list[int]], time: int, points: np.ndarray | None) -> bool:
    """Whether each group of rows is at one place, and at different times."""
    if not groups or any(len({table.rows[at][time] for at in each}) < len(each) for each in groups):
        return False
    if points is None:
        return True
    reach = _STRAY * _width(points)
    return not any(_width(points[each]) > reach for each in groups)


def _width(points: np.ndarray) -> float:
    return float((np.fmax.reduce(points) - np.fmin.reduce(points)).max())


def _merged(columns: Columns, groups: list[list[int]], time: int) -> Table:
    table = columns.table
    columns.assign("time", time)
    moments = _moments(columns, time)
    rows = dict(enumerate(table.rows))
    for group in groups:
        latest = sorted((rows.pop(at) for at in group[::-1]), key=lambda row: moments[row[time]], reverse=True)
        cells = [next((row[at] for row in latest if not is_blank(row[at])), "") for at in range(len(table.names))]
        rows[group[0]] = Row(latest[0].line, cells)
    note = f"Its {len(table.rows):,} rows are surveys of the patches, and each patch takes its latest values."
    return replace(table, rows=[rows[at] for at in sorted(rows)], notes=(*table.notes, note))


def _moments(columns: Columns, time: int) -> dict[str, tuple[float, ...]]:
    """What to sort each time by. Dates that end in their year go by that, and then by the order of the rows."""

    def moment(cell: str) -> tuple[float, ...]:
        if re.fullmatch(r"-?\d+[.,]?\d*", cell):
            return (float(cell.replace(",", ".")),)
        parts = re.findall(r"\d+", cell[:40])
        years = [part for part in parts if len(part) == 4]
        return tuple(map(float, parts if len(parts) == 1 or years[:1] == parts[:1] else years))

    return {cell: moment(cell) for cell in {row[time] for row in columns.table.rows}}
