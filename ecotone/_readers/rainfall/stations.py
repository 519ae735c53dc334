"""The rows of one station, in a table that may hold several."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from abm.errors import InputError, listing, quote
from ecotone._readers.hints import NONE, Hints
from ecotone._readers.rainfall import agencies, names
from ecotone._readers.rainfall.columns import Layout
from ecotone._readers.table import Row, Table, key, words

_NUMBERING = re.compile(r".*(id|code|number)|(id|cod).*|no|plot|point|cell")
_MOST_PAIRED = 6


def chosen(table: Table, layout: Layout, wanted: str | None, hints: Hints, notes: list[str]) -> tuple[str, Table]:
    """The station's code, which is empty if the table has none, and its rows."""
    wanted = None if wanted is None else str(wanted)
    columns, name = _naming(table, hints)
    if "id" not in hints.columns:
        found = _matching(_stations(table.rows, columns, name), wanted)
        rows = _rows_of(found[0], table.rows, columns) if len(found) == 1 else table.rows
        columns += _telling_apart(replace(table, rows=rows), layout, columns)
        columns = columns or _holding(table, layout, wanted)
    stations = _stations(table.rows, columns, name)
    if wanted is None and len(stations) <= 1:
        return next(iter(stations), ""), table
    if not stations:
        raise InputError("it names no stations, so leave out --station. To choose a column, give --rain-column.")
    if len(stations) > 1 and (row := next((row for row in table.rows if not _code(row, columns)), None)):
        raise InputError(f"line {row.line} names no station. Fill in the station on every row.")
    where = " and ".join(quote(table.names[at]) for at in columns)
    if len(found := _matching(stations, wanted)) != 1:
        raise _no_single_station(stations, found, wanted, where)
    if len(stations) > 1:
        notes.append(f"The station is {quote(found[0])}, of {len(stations):,} in {where}.")
    return found[0], replace(table, rows=_rows_of(found[0], table.rows, columns))


def _naming(table: Table, hints: Hints) -> tuple[list[int], int | None]:
    """The column that the user or the header gives the stations, if any, and that of their names."""
    name = table.find(*names.NAME)
    if (given := table.chosen("id", hints)) is not None:
        return [given], None
    if hints.columns.get("id", "").lower() == NONE:
        return [], None
    if (code := table.find(*names.CODE)) is not None or name is not None:
        return [at for at in (code, name) if at is not None][:1], name
    if agencies.GHCN_STATION.fullmatch(table.rows[0][0]) and key(table.names[0]) == "id":
        return [0], None
    places = [at for at, each in enumerate(table.names) if key(each) in names.PLACE]
    return sorted(places, key=lambda at: -len({row[at] for row in table.rows}))[:1], None


def _telling_apart(table: Table, layout: Layout, known: Sequence[int]) -> list[int]:
    """Where a date has different amounts, the further columns that leave each series with one."""
    level = table.find(names.LEVEL)
    same = [*known, *layout.when, *([] if level is None else [level])]
    rows = [row for row in table.rows if any(row[at] for at in layout.rain)]
    dates = [tuple(row[at] for at in same) for row in rows]
    amounts = [tuple(row[at] for at in layout.rain) for row in rows]

    def has_one_amount(series: Sequence[object]) -> bool:
        return len(set(series)) == len(set(zip(series, amounts, strict=True)))

    if has_one_amount(dates):
        return []
    most_at_once = max(Counter(dates).values())
    for columns in _candidates(replace(table, rows=rows), {*same, *layout.rain}):
        codes = [_code(row, columns) for row in rows]
        numbers_the_rows = len(set(codes)) == len(rows) > most_at_once
        if not numbers_the_rows and has_one_amount(list(zip(dates, codes, strict=True))):
            return columns
    return []


def _candidates(table: Table, taken: set[int]) -> Iterator[list[int]]:
    """Columns of words, then the coordinates, then columns of codes, then two columns of words."""
    texts, codes = [], []
    for at, name in enumerate(table.names):
        cells = {row[at] for row in table.rows}
        if at in taken or "" in cells or len(cells) == 1 or key(name) in (*names.HOUR, *names.UNIT, "systemindex"):
            continue
        if all(any(letter.isalpha() for letter in cell) for cell in cells):
            texts.append(at)
        elif _NUMBERING.fullmatch(key(name)) or key(name) in names.NAME:
            codes.append(at)
    yield from ([at] for at in texts)
    latitude, longitude = table.find(*names.LATITUDE), table.find(*names.LONGITUDE)
    if latitude is not None and longitude is not None:
        yield [latitude, longitude]
    yield from ([at] for at in codes)
    yield from map(list, combinations(texts[:_MOST_PAIRED], 2))


def _holding(table: Table, layout: Layout, wanted: str | None) -> list[int]:
    """The first column that has the wanted station, where nothing else shows that it is one of stations."""
    if wanted is None:
        return []
    candidates = _candidates(table, {*layout.when, *layout.rain})
    return next((each for each in candidates if _matching(_stations(table.rows, each, None), wanted)), [])


def _code(row: Row, columns: Sequence[int]) -> str:
    return ",".join(row[at] for at in columns if row[at])


def _stations(rows: Sequence[Row], columns: Sequence[int], name: int | None) -> dict[str, str]:
    """The name of each, by its code."""
    return {code: code if name is None else row[name] for row in rows if (code := _code(row, columns))}


def _rows_of(code: str, rows: Sequence[Row], columns: Sequence[int]) -> list[Row]:
    return [row for row in rows if _code(row, columns) in (code, "")]


def _matching(stations: dict[str, str], wanted: str | None) -> list[str]:
    if wanted is None:
        return []
    if wanted in stations:
        return [wanted]
    spelled = _spelling(wanted)
    return [code for code, name in stations.items() if spelled in (_spelling(code), _spelling(name), key(name))]


def _spelling(station: str) -> str:
    """Without case, accents or leading zeros. The signs and points of coordinates count."""
    if re.fullmatch(r"-?[\d.]+, ?-?[\d.]+", station):
        return re.sub(r" |\.0+\b", "", station)
    return "".join(words(station)).lstrip("0")


def _no_single_station(stations: dict[str, str], found: Sequence[str], wanted: str | None, where: str) -> InputError:
    if wanted is None:
        problem = f"it holds {len(stations):,} stations"
    elif found:
        problem = f"it holds {len(found):,} stations called {quote(wanted)}"
    else:
        problem = f"it has no station {quote(wanted)}"
    shown = (
        quote(code) + (f" ({quote(stations[code])[1:-1]})" if stations[code] not in (code, "") else "")
        for code in found or stations
    )
    return InputError(f"by {where}, {problem}. Choose one with --station: {listing(shown, 40)}.")
