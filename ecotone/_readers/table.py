"""Tables as people save them: workbooks, and text with any separator, decimal commas, and titles above the header."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abm.errors import InputError, blame, listing, quote, unknown
from ecotone._readers import delimited, numerals
from ecotone._readers.hints import NO_HINTS, NONE, Hints
from ecotone._readers.text import ZIP, read_bytes, read_text_and_notes, tidy
from ecotone._readers.workbook import Number, Sheet, Workbook
from ecotone._readers.workbook import is_workbook as is_workbook

_MOST_BYTES = 50 * 10**6
_MOST_LINES = 500_000
_HEADER_WITHIN = 100
SHEET = ""  # The separator of a workbook's table.
_BLANKS = {"", "-", "--", "---", "–", "—", ".", "?", "na", "n/a", "#n/a", "#n/d", "nan", "nd", "s/d", "null", "none"}
SUMMARY = re.compile("(grand)?(totale?s?|suma?|soma|mean|average|medias?|medios?|promedio|m(ax|in)(im(um|[oa]s?))?)")
MARKS = {"point": ".", "comma": ","}
_MARKUP = re.compile(r"\s*(<(!doctype|html|head|meta|style|table|div|\?xml)\b|mime-version:)", re.IGNORECASE)
_NUMBER_FIRST = re.compile(r"\d|[-+−.,]+\d[\d.,]*$")  # Not "-99 is missing".

_IsHeader = Callable[[Sequence[str]], bool]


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
    preamble: str = ""  # The lines above the header.
    sheet: str | None = None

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
        cells = [row[column] for row in self.rows for column in columns]
        lines: dict[str, int] = {}
        for at, cell in enumerate(cells):
            if not isinstance(cell, Number) and cell not in lines:
                lines[cell] = self.rows[at // len(columns)].line
        readings = {}
        for cell, line in lines.items():
            text = cell.lower().replace("−", "-")
            text = "0" if text in zeros else text.removesuffix(unit).strip()
            readings[cell] = (
                {".": np.nan, ",": np.nan} if text in _BLANKS or text in blanks else numerals.readings(text)
            )
            if not readings[cell] and cell.startswith("="):
                raise InputError(
                    f"line {line} has the formula {quote(cell)} without its value. "
                    "Open the file in a spreadsheet, and save it again."
                )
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
                    settle = "Store it as a number, not as text." if self.separator == SHEET else settle
                    settle = f"Give {self.option}point or {self.option}comma." if self.option else settle
                    either = f"{found['.']:g} or {found[',']:g}"
                    raise InputError(f"line {lines[cell]} has {quote(cell)}, which may mean {either}. {settle}")
                values[cell] = found[min(marks)]
            else:
                values[cell] = next(iter(found.values()))
        numbers = (float(cell) if isinstance(cell, Number) else values[cell] for cell in cells)
        return np.fromiter(numbers, float).reshape(len(self.rows), len(columns))


def words(text: str) -> list[str]:
    """The words and numbers of a text, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text[:200]).casefold()
    if not letters.isascii():
        letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", letters)


def key(name: str) -> str:
    """A name without case, accents, spaces, punctuation, or a unit in brackets."""
    return "".join(words(re.sub(r"[(\[].*", "", name[:200])) or words(name))


def read(
    path: Path,
    is_header: _IsHeader,
    expected: str,
    *,
    is_data: Callable[[str], bool] = lambda cell: False,
    hints: Hints = NO_HINTS,
) -> Table:
    """The table under the widest early line that `is_header` accepts. `expected` describes such a line.

    A row that fills one cell is a remark, unless that starts with a number or `is_data`.
    """
    if is_workbook(path):
        lines: list[str] = []
        table, line = _of_workbook(Workbook(path), is_header, expected, hints)
    else:
        lines, notes = _lines(path, hints)
        table, line = _of_text(lines, notes, is_header, expected)
    rows, skipped = _with_data(table, is_data)
    _check_widths(rows, len(table.names), table.separator)
    if len(rows) > 1 and rows[-1].line == len(lines) and len(rows[-1].cells) < min(len(r.cells) for r in rows[:-1]):
        raise InputError(f"line {len(lines)} has fewer cells than the others. The file is cut short.")
    if not rows:
        raise InputError(f"it has no data under the header on line {line}.")
    above = [f"The header is on line {line}, and the text above it was skipped."] if table.preamble else []
    return replace(table, rows=rows, notes=(*table.notes, *above, *skipped, *_notes_on_numbers(rows)))


def read_headless(path: Path, hints: Hints = NO_HINTS) -> Table:
    """All the rows of a sheet or a text, under the names 1, 2 and so on.

    Comments and empty lines are left out. A row of empty cells is kept, since in a matrix it has a place.
    """
    if is_workbook(path):
        if not (sheet := Workbook(path).chosen(hints, lambda sheet: bool(sheet.rows(1)))):
            raise InputError("it is empty.")
        numbered, separator, notes = sheet.rows(), SHEET, sheet.notes
    else:
        lines, notes = _lines(path, hints)
        separator = delimited.separator_of(lines)
        numbered = list(delimited.rows(lines, 0, separator))
    rows = [Row(line, cells) for line, cells in numbered if cells]
    comments = _comments(rows, separator)
    if not (rows := [row for row in rows if row.line not in comments]):
        raise InputError("it is empty.")
    names = [str(at + 1) for at in range(max(len(row.cells) for row in rows))]
    return Table(names, rows, separator, notes=(*notes, *left_out("Comments", comments), *_notes_on_numbers(rows)))


def left_out(what: str, lines: Collection[int]) -> list[str]:
    """A note, if there are any such lines."""
    return [f"{what} were left out, on line {listing(sorted(lines), 6)}."] if lines else []


def _of_text(lines: list[str], notes: list[str], is_header: _IsHeader, expected: str) -> tuple[Table, int]:
    """With every row under the header, and the header's line."""
    headers = [
        (names, start, separator)
        for start, line in enumerate(lines[:_HEADER_WITHIN])
        for separator in delimited.SEPARATORS
        if len(names := delimited.cells_of(line[:20_000], separator)) > 1 and is_header(names)
    ]
    if not headers:
        raise NoHeader(f"none of its first {_HEADER_WITHIN} lines is a header with {expected}.")
    # Any title splits at spaces, so they separate columns only where nothing else does.
    _, start, separator = max(
        headers, key=lambda each: (each[2] != " ", _merit(each[0], lines[each[1] + 1 : each[1] + 2]))
    )
    rows = [Row(*each) for each in delimited.rows(lines[start + 1 :], start + 1, separator)]
    preamble = "\n".join(line for line in lines[:start] if line.strip(delimited.SEPARATORS))
    names = delimited.cells_of(lines[start], separator)
    if separator == " " and names[0] == "#" and all(len(row.cells) != len(names) for row in rows[:1]):
        del names[0]  # NumPy writes its header as a comment.
    return Table(names, rows, separator, notes=tuple(notes), preamble=preamble), start + 1


def _lines(path: Path, hints: Hints) -> tuple[list[str], list[str]]:
    """And the notes on their text."""
    if read_bytes(path, 4) == ZIP:
        raise InputError("it is a ZIP archive, but no workbook. Unpack it, and give the table in it.")
    if path.name.startswith("~$"):
        raise InputError("it only marks a workbook as open in Excel. Give the file whose name lacks the ~$.")
    text, notes = read_text_and_notes(path, _MOST_BYTES)
    if _MARKUP.match(text):
        raise InputError("it holds HTML or XML, whatever its name. Open it in a spreadsheet, and save it as .xlsx.")
    if not (text := tidy(text)).strip():
        raise InputError("it is empty.")
    if text.count("\n") > _MOST_LINES:
        raise InputError(f"it has more than the limit of {_MOST_LINES:,} lines.")
    if hints.sheets and not hints.shares_sheets:
        raise InputError(f"it is text, which has no sheets. Leave out {hints.option('sheet', hints.sheets[0])}.")
    return text.split("\n"), notes


def _of_workbook(book: Workbook, is_header: _IsHeader, expected: str, hints: Hints) -> tuple[Table, int]:
    """With every row under the header, and the header's line."""
    if not (chosen := book.chosen(hints, lambda sheet: _header_row(sheet, is_header) is not None)):
        where = f"the sheet {quote(given)}" if (given := book.given(hints)) else "any sheet"
        raise NoHeader(f"none of the first {_HEADER_WITHIN} rows of {where} is a header with {expected}.")
    rows, start = [Row(*each) for each in chosen.rows()], _header_row(chosen, is_header) or 0
    preamble = "\n".join(" ".join(filter(None, row.cells)) for row in rows[:start] if any(row.cells))
    names = [str(each) for each in rows[start].cells]
    table = Table(names, rows[start + 1 :], SHEET, notes=tuple(chosen.notes), preamble=preamble, sheet=chosen.name)
    return table, rows[start].line


def _header_row(sheet: Sheet, is_header: _IsHeader) -> int | None:
    top = [cells for _, cells in sheet.rows(_HEADER_WITHIN)]
    found = [at for at, cells in enumerate(top) if sum(map(bool, cells)) > 1 and is_header(cells)]
    return max(
        found, key=lambda at: _merit(top[at], [cell for row in top[at + 1 : at + 2] for cell in row]), default=None
    )


def _merit(names: Sequence[str], below: Sequence[str]) -> tuple[int, bool]:
    """A header has more names than a title, or else numbers right below it."""
    return sum(map(bool, names)), bool(re.search(r"\d", "".join(below)))


def _with_data(table: Table, is_data: Callable[[str], bool]) -> tuple[list[Row], list[str]]:
    """The rows that are not empty, comments, remarks or the header again, and notes on the others."""
    comments, remarks, headers, rows = _comments(table.rows, table.separator), [], [], []
    for row in table.rows:
        if not (filled := [cell for cell in row.cells if cell]) or row.line in comments:
            continue
        if row.cells[: len(table.names)] == table.names:
            headers.append(row.line)
        elif len(filled) > 1 or _starts_with_number(filled[0]) or is_data(filled[0]):
            rows.append(row)
        else:
            remarks.append(row.line)
    return rows, [*left_out("Remarks", {*comments, *remarks}), *left_out("Repeats of the header", headers)]


def _comments(rows: Sequence[Row], separator: str) -> set[int]:
    """Their lines. Among rows that start with names, `# 3` is a name too."""
    marked = [row for row in rows if delimited.is_comment(row[0]) or (separator == " " and row[0] == "#")]
    if marked and not any(_starts_with_number(row[0]) for row in rows):
        marked = [row for row in marked if not (re.fullmatch(r"# \d+", row[0]) and any(row.cells[1:]))]
    return {row.line for row in marked}


def _starts_with_number(cell: str) -> bool:
    return bool(_NUMBER_FIRST.match(cell))


def _notes_on_numbers(rows: Iterable[Row]) -> list[str]:
    return numerals.notes(dict.fromkeys(cell for row in rows for cell in row.cells if not isinstance(cell, Number)))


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
