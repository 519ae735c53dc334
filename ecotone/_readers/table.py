"""Delimited tables as people save them: any separator, decimal commas, and titles above the header."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abm.errors import InputError, blame, quote, unknown
from ecotone._readers.hints import NO_HINTS, NONE, Hints
from ecotone._readers.text import read_bytes, read_text

_MOST_BYTES = 50 * 10**6
_MOST_LINES = 500_000
_HEADER_WITHIN = 100
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BLANKS = {"", "-", "--", "---", "–", "—", ".", "?", "na", "n/a", "#n/a", "#n/d", "nan", "nd", "s/d", "null", "none"}
SUMMARY = re.compile("(grand)?(totale?s?|suma?|soma|mean|average|medias?|medios?|promedio|m(ax|in)(im(um|[oa]s?))?)")
MARKS = {"point": ".", "comma": ","}
_PLAIN = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]{1,2})?")


class NoHeader(InputError):
    pass


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: Sequence[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """The user may have said which of the `MARKS` is its `decimal` one, by writing it after the `option`."""

    names: Sequence[str]
    rows: Sequence[Row]
    separator: str
    decimal: str | None = None
    option: str = ""
    notes: tuple[str, ...] = ()  # Which sheet was read, and which rows were not.

    def find(self, *keys: str) -> int | None:
        """The column of the first of the keys that the header has."""
        have = [key(name) for name in self.names]
        wanted = next((wanted for wanted in keys if wanted in have), None)
        if have.count(wanted or "?") > 1:
            raise InputError(f"it has more than one column called {quote(wanted)}. Rename or remove the others.")
        return None if wanted is None else have.index(wanted)

    def chosen(self, role: str, hints: Hints) -> int | None:
        """The column that the user gave this role, by its name or its number. None if that is no column."""
        if (wanted := hints.columns.get(role)) is None:
            return None
        if len(found := self.named(wanted)) > 1:
            raise InputError(f"it has more than one column called {quote(wanted)}. Give its number, or rename one.")
        if not found and wanted.isdecimal() and 0 < int(wanted) <= len(self.names):
            return int(wanted) - 1
        if not found and wanted.lower() != NONE and not (role == "time" and hints.shares_time):
            with blame(f"--column {role}"):
                raise unknown("column", wanted, filter(None, self.names))
        return found[0] if found else None

    def named(self, wanted: str, among: Sequence[int] | None = None) -> list[int]:
        """The columns of that name, or else of that name in other letters or with a unit."""
        among = range(len(self.names)) if among is None else among
        matches = ([at for at in among if same(self.names[at]) == same(wanted)] for same in (str.strip, words, key))
        return next(filter(None, matches), [])

    def rewritten(self, column: int, rewrite: Callable[[str], str]) -> "Table":
        rows = [
            Row(row.line, [*row.cells[:column], rewrite(row[column]), *row.cells[column + 1 :]]) for row in self.rows
        ]
        return replace(self, rows=rows)

    def numbers(
        self,
        columns: Sequence[int],
        *,
        unit: str = "",
        zeros: Collection[str] = (),
        blanks: Collection[str] = (),
        remedy: str = "Leave a missing value empty.",
    ) -> np.ndarray:
        """Rows by columns, with NaN for a blank. Cells may end in the unit. `zeros` and `blanks` are such words."""
        lines: dict[str, int] = {}
        for row in self.rows:
            for column in columns:
                lines.setdefault(row[column], row.line)
        readings = {}
        for cell, line in lines.items():
            text = cell.lower().replace("−", "-")
            text = "0" if text in zeros else text.removesuffix(unit).strip()
            readings[cell] = {".": np.nan, ",": np.nan} if text in _BLANKS or text in blanks else _readings(text)
            if not readings[cell]:
                raise InputError(f"line {line} has {quote(cell)}, which is not a number. {remedy}")
        # A number such as 1,234 takes the decimal mark that the others show.
        marks = {mark for found in readings.values() if len(found) == 1 for mark in found}
        marks = marks or ({"."} if self.separator == "," and not any("," in cell for cell in lines) else set())
        marks = {MARKS[self.decimal]} if self.decimal else marks
        values = {}
        for cell, found in readings.items():
            if len(found) == 2 and abs(found["."] - found[","]) > 0:
                if len(marks) != 1:
                    settle = "Save the file with commas between columns, decimal points and no thousands separators."
                    settle = f"Give {self.option}point or {self.option}comma." if self.option else settle
                    either = f"{found['.']:g} or {found[',']:g}"
                    raise InputError(f"line {lines[cell]} has {quote(cell)}, which may mean {either}. {settle}")
                values[cell] = found[min(marks)]
            else:
                values[cell] = next(iter(found.values()))
        cells = (values[row[column]] for row in self.rows for column in columns)
        return np.fromiter(cells, float).reshape(len(self.rows), len(columns))


def words(text: str) -> list[str]:
    """The words and numbers of a text, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text[:200]).casefold()
    return re.findall(r"[^\W_]+", "".join(letter for letter in letters if not unicodedata.combining(letter)))


def key(name: str) -> str:
    """A name without case, accents, spaces, punctuation, or a unit in brackets."""
    return "".join(words(re.sub(r"[(\[].*", "", name[:200])) or words(name))


def read(
    path: Path,
    is_header: Callable[[Sequence[str]], bool],
    expected: str,
    *,
    is_data: Callable[[str], bool] = lambda cell: False,
    hints: Hints = NO_HINTS,
) -> Table:
    """The table under the widest early line that `is_header` accepts. `expected` describes such a line.

    A row that fills one cell is a remark, unless that starts with a digit or `is_data`.
    """
    if read_bytes(path, 4) in _WORKBOOK_MARKS:
        raise InputError("it is a workbook or a ZIP archive. Save the table in it as CSV.")
    text = read_text(path, _MOST_BYTES)
    text = re.sub("[\u00a0\u202f]", " ", re.sub("[\ufeff\u200b]", "", text))
    if not text.strip():
        raise InputError("it is empty.")
    if text.count("\n") > _MOST_LINES:
        raise InputError(f"it has more than the limit of {_MOST_LINES:,} lines.")
    lines = text.split("\n")
    headers = [
        (names, start, separator)
        for start, line in enumerate(lines[:_HEADER_WITHIN])
        for separator in ",;\t| "
        if len(names := _header(line[:20_000], separator)) > 1 and is_header(names)
    ]
    if not headers:
        raise NoHeader(f"none of its first {_HEADER_WITHIN} lines is a header with {expected}.")

    def merit(header: tuple[list[str], int, str]) -> tuple[bool, int, bool]:
        # Any title splits at spaces, so they separate columns only where nothing else does.
        names, start, separator = header
        return separator != " ", sum(map(bool, names)), bool(re.search(r"\d", "".join(lines[start + 1 : start + 2])))

    names, start, separator = max(headers, key=merit)
    rows = [row for row in _rows(lines[start + 1 :], start + 1, separator, is_data) if row.cells[: len(names)] != names]
    _check_widths(rows, len(names), separator)
    if len(rows) > 1 and rows[-1].line == len(lines) and len(rows[-1].cells) < min(len(r.cells) for r in rows[:-1]):
        raise InputError(f"line {len(lines)} has fewer cells than the others. The file is cut short.")
    if not rows:
        raise InputError(f"it has no data under the header on line {start + 1}.")
    return Table(names, rows, separator)


def _header(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _rows(lines: Sequence[str], above: int, separator: str, is_data: Callable[[str], bool]) -> Iterable[Row]:
    """The rows with data: not empty lines, comments, or remarks."""
    text = "\n".join("" if line.startswith(("# ", "//")) else line.strip(" ") for line in lines)
    if separator != " ":
        text = re.sub(rf'" +(?=[{separator}])', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = above + 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            filled = [cell for cell in cells if cell]
            if len(filled) > 1 or (filled and (filled[0][0].isdigit() or is_data(filled[0]))):
                yield Row(line, cells)
            line = above + reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line} has a quotation mark that is not closed, or a cell that is too long.") from None


def _check_widths(rows: Sequence[Row], width: int, separator: str) -> None:
    """Refuse rows whose cells may have slipped into other columns."""
    uneven = separator == "," and any(len(row.cells) == width for row in rows)
    for row in rows:
        count = len(row.cells)
        if any(row.cells[width:]) or (uneven and count > width and row[width - 1]):
            advice = f"Put quotes around a cell that holds {quote(separator)}."
        elif separator == " " and count < width:
            advice = "Write NA for a missing value."
        else:
            continue
        raise InputError(f"line {row.line} has {count} cells, but the header has {width}. {advice}")


def _readings(text: str) -> dict[str, float]:
    """The value of a number under each decimal mark that it can be read with."""
    found = {}
    for mark, other in (".,", ",.") if len(text) <= 40 else ():
        group = f"[{other}'’ ]"
        grouped = re.fullmatch(rf"[-+]?[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+([{mark}][0-9]*)?", text)
        plain = re.sub(group, "", text) if grouped else text
        if other not in plain and _PLAIN.fullmatch(plain := plain.replace(mark, ".")):
            found[mark] = float(plain)
    return found
