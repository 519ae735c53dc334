"""Tables whose header is unknown or absent: lists of links, unless their content says otherwise."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from abm.errors import InputError, listing, quote
from ecotone._readers import table as tables
from ecotone._readers.hints import NONE, Hints
from ecotone._readers.networks import headings
from ecotone._readers.networks.columns import is_blank, is_number, whole
from ecotone._readers.table import Row, Table, key
from ecotone._readers.text import read_text

MOST_BYTES = 200 * 10**6
_LONG = 50  # Values whose median is at least this look like lengths.
_ATTRIBUTE = re.compile(r"['\"]([^'\"]+)['\"]:\s*(?:np\.\w+\()?([^,})]*)")
_AS_PATCHES = "--column x=NUMBER --column y=NUMBER"
_AS_LINKS = "--column source=1 --column target=2"


def read(path: Path, hints: Hints) -> Table:
    """Its columns are called by their numbers, unless its first row is a header after all."""
    table = tables.read_headless(path, hints) if tables.is_workbook(path) else _of_text(path)
    first, *rows = [row for row in table.rows if any(row.cells)]
    if rows and [*first.cells] == [f"V{name}" for name in table.names] and not rows[0][0].startswith("V"):
        return replace(table, rows=rows)  # R's names for columns that have none.
    if rows and _is_header(first, rows):
        return replace(table, names=[str(first[at]) for at in range(len(table.names))], rows=rows)
    return replace(table, rows=[first, *rows])


def has_header(table: Table) -> bool:
    return table.names[0] != "1"


def is_first_link(table: Table, hints: Hints) -> bool:
    """Whether what was taken for a header, such as `patch1 patch2` or `i j`, is a link between nodes of those names."""
    ends, rest = table.names[:2], [name for name in table.names[2:] if name]
    if not all(re.fullmatch(r"[a-zA-Z]|\w+\d", name) for name in ends) or (rest and rest[0][0].isalpha()):
        return False
    if {*ends}.isdisjoint([*re.split(r"[\s,;]+", table.preamble), *(row[at] for row in table.rows for at in (0, 1))]):
        return False
    if "source" in hints.columns:
        return hints.columns["source"].isdecimal()
    if not rest and not table.preamble:
        raise InputError(
            f"its first line may be a header or a link, since nodes have such names. For a "
            f"header, give --column source={ends[0]}. For a link, give {_AS_LINKS}."
        )
    return True


def as_links(table: Table, hints: Hints, path: Path, *, has_nodes: bool) -> dict[str, str]:
    """The columns of a list of links, by role. What may as well be patches or distances is refused."""
    given = dict(hints.columns)
    if not given.keys() & {"source", "target"}:
        width = sum(name.isdecimal() for name in table.names)
        if has_header(table):
            raise InputError(
                f"its first line looks like a header, but {listing(map(quote, table.names), 6)} are not known as x and "
                "y, latitude and longitude, or source and target. Give --column x=NAME --column y=NAME, or "
                "--column source=NAME --column target=NAME. Patches with no places go after --nodes."
            )
        if width < 2:
            raise InputError("it has one column, but a link has two ends and a patch two coordinates.")
        if not given.keys() & {"weight", "distance"} and (width > 3 or (not has_nodes and _is_no_list_of_links(table))):
            raise InputError(
                f"it has no header, and its lines do not look like links. For patches, give {_AS_PATCHES}, and "
                f"perhaps id and area. For links, give {_AS_LINKS}. Conefor's node file goes after --nodes."
            )
    given = {"source": "1", "target": "2"} | given
    is_third_free = list(table.names[2:]) == ["3"] and "3" not in given.values()
    if is_third_free and "weight" not in given and given.get("distance", NONE).lower() == NONE:
        if "distance" not in given and _look_like_lengths(table.numbers([2])[:, 0], path, has_nodes):
            raise InputError(
                "it has no header, and its third column looks like distances. If it is, give --column distance=3. "
                "If a larger number is a stronger link, give --column weight=3."
            )
        given["weight"] = "3"
    return given


def as_nodes(table: Table, hints: Hints) -> dict[str, str]:
    """Conefor's node file has a name and an area on each line."""
    if has_header(table):
        return dict(hints.columns)
    if len(table.names) > 2 and not hints.columns:
        raise InputError(
            f"it has no header, and {len(table.names)} columns. Give their roles, as in --column id=1 --column area=2."
        )
    usual = {"id": "1", "area": "2"} if len(table.names) == 2 else {"id": "1"}
    return {role: at for role, at in usual.items() if at not in hints.columns.values()} | dict(hints.columns)


def _of_text(path: Path) -> Table:
    """Also as NetworkX writes links, with their attributes in braces."""
    lines = [
        (number, line.partition("#")[0].strip())
        for number, line in enumerate(read_text(path, MOST_BYTES).split("\n"), 1)
    ]
    lines = [(number, line) for number, line in lines if line.strip(",; \t") and not line.startswith("%")]
    if not lines:
        raise InputError("it has no links.")
    first = lines[0][1].partition("{")[0]
    is_by_commas = len(re.sub(r'"[^"]*"', "", first).replace(", ", ",").split()) <= 1 and "," in first
    separator = next((each for each in "\t;|" if each in first), "," if is_by_commas else " ")
    rows, attributes = [], []
    for number, line in lines:
        line, _, braced = line.partition("{")
        cells = line.strip(",; \t").split(None if separator == " " else separator)
        rows.append(Row(number, [cell.strip().strip('"') for cell in cells]))
        attributes.append(dict(_ATTRIBUTE.findall(braced)) if braced else {})
        if len(cells) != len(rows[0].cells):
            raise InputError(
                "it has no header with x and y, latitude and longitude, or source and target, and line "
                f"{number} is not like line {rows[0].line}. If it has one, name its columns, as in --column x=NAME."
            )
    # To NetworkX, a link with no weight has the weight 1.
    named = {name: "1" if name == "weight" else "" for each in attributes for name in each}
    names = [*(str(at + 1) for at in range(len(rows[0].cells))), *named]
    if named:
        rows = [
            Row(row.line, [*row.cells, *(named | each).values()]) for row, each in zip(rows, attributes, strict=True)
        ]
    return Table(names, rows, separator)


def _is_header(first: Row, rows: Sequence[Row]) -> bool:
    """It has words above columns of numbers, or names of roles that are not those of nodes."""
    if any(is_number(cell) for cell in first.cells):
        return False
    if any(all(is_number(row[at]) for row in rows) for at, cell in enumerate(first.cells) if not is_blank(cell)):
        return True
    stems = {key(cell).rstrip("0123456789") for row in rows[:1000] for cell in row.cells[:2]}
    names = [cell for cell in first.cells if len(key(cell)) > 1 and key(cell).rstrip("0123456789") not in stems]
    ends = [[name for name in names if headings.rank(name, end) is not None] for end in ("source", "target")]
    ranks = (headings.rank(name, meaning) for name in names for meaning in ("source", "target", "weight", "id"))
    return all(ends) or any(rank is not None and rank < headings.LIKELY for rank in ranks)


def _is_no_list_of_links(table: Table) -> bool:
    """The names of nodes recur, or are counted off. Coordinates and areas do neither."""
    firsts, seconds = ([whole(row[at]) for row in table.rows] for at in (0, 1))
    if not all(map(is_number, seconds)) or not all(map(str.isdecimal, table.names)):
        return False
    if len(firsts) == len(table.names) == 3 and not any(row[at].strip("0.,") for at, row in enumerate(table.rows)):
        return True  # A matrix.
    strangers = {*seconds} - {*firsts}
    if not all(cell.isdecimal() for cell in {*firsts, *seconds} if is_number(cell)):
        return any(map(str.__eq__, firsts, seconds)) or 2 * len(strangers) > len({*seconds})
    if not all(map(is_number, firsts)):
        return len({*firsts}) == len(firsts) > 1 and 2 * len(strangers) > len(firsts)
    return _are_measurements(np.array(firsts, float), np.array(seconds, float))


def _are_measurements(firsts: np.ndarray, seconds: np.ndarray) -> bool:
    """Of two columns of whole numbers."""
    count, nodes, strangers = len(firsts), np.union1d(firsts, seconds), np.setdiff1d(seconds, firsts)
    if count > 2 and (np.diff(firsts) == 1).all() and np.count_nonzero(strangers > firsts[-1] + 1) > 1:
        return True  # Patches, counted off, with their areas.
    if (firsts < seconds).all() and nodes[-1] <= 20 * len(nodes):
        return False  # As NetworkX orders them.
    if np.ptp(nodes) <= 2 * len(nodes):
        # The points of a small plot, which as links would be in no order and fall into many parts.
        is_shuffled = count >= 20 and (np.diff(firsts) < 0).mean() > 1 / 3 and 1 / 3 < (firsts < seconds).mean() < 2 / 3
        return bool(is_shuffled and count + 2 < len(nodes) < np.ptp(nodes))
    has_each_once = len(np.unique(firsts)) == count and len(strangers) > max(1, count / 3)
    is_grid = (firsts == seconds).any() and not (nodes % 5).any()
    return bool(has_each_once or is_grid or len(nodes) > 1.5 * count > 3)


def _look_like_lengths(values: np.ndarray, path: Path, has_nodes: bool) -> bool:
    if not (values > 1).any():
        return False
    return has_nodes or "dist" in path.stem.lower() or bool(np.median(values[values > 0]) >= _LONG)
