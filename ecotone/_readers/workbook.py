"""The sheets of Excel's and LibreOffice's workbooks, with each cell as text."""

import datetime
import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from abm.errors import InputError, listing, quote, unknown
from ecotone._readers import workbook_xml
from ecotone._readers.hints import Hints
from ecotone._readers.text import ZIP, read_bytes, read_within, tidy

_MOST_BYTES = 50 * 10**6
_COMPOUND = b"\xd0\xcf\x11\xe0"
_XLSX, _XLSB, _ODS = "xl/workbook.xml", "xl/workbook.bin", "content.xml"
_LOCKED = "EncryptedPackage".encode("utf-16-le")


class Number(str):
    """A cell that holds a number, not a spelling of one. So its point is a decimal point."""

    __slots__ = ()


def text_of(value: Any) -> str:
    """A cell as a CSV file would have it, with all its digits and with the year first."""
    if isinstance(value, str):
        return value and " ".join(tidy(value).split())
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Number(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(value)


def is_workbook(path: Path) -> bool:
    """By its content, whatever it is called. A damaged archive may be one."""
    if (start := read_bytes(path, 4)) != ZIP:
        return start == _COMPOUND
    try:
        with _explained(), zipfile.ZipFile(path) as archive:
            return any(name.replace("\\", "/") in (_XLSX, _XLSB, _ODS) for name in archive.namelist())
    except InputError:
        return True


def sheets_of(path: Path) -> list[str]:
    return Workbook(path).names if is_workbook(path) else []


def called(wanted: str, names: Sequence[str]) -> list[str]:
    """The sheet of that name, or else those of that name in other letters."""
    return [wanted] if wanted in names else [name for name in names if name.strip().lower() == wanted.strip().lower()]


class Sheet:
    def __init__(self, name: str, values: list[list[Any]], notes: list[str]) -> None:
        self.name, self.notes = name, notes
        self._values = values
        self._top = next((at for at, row in enumerate(values) if row.count("") < len(row)), len(values))
        columns = enumerate(zip(*values, strict=True))
        self._left = next((at for at, column in columns if column.count("") < len(column)), 0)

    def rows(self, most: int | None = None) -> list[tuple[int, list[str]]]:
        """From the first row and column that hold anything, each with its number in the sheet."""
        numbered = enumerate(self._values[self._top :][:most], self._top + 1)
        return [(line, [text_of(value) for value in row[self._left :]]) for line, row in numbered]


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        data = read_within(path, _MOST_BYTES)
        if data.startswith(_COMPOUND) and _LOCKED in data:
            raise InputError("it is protected by a password. Save a copy without one.")
        with _explained():
            self._xlsx = _checked_archive(data) if data.startswith(ZIP) else None
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        self.names = [each.name for each in sheets]
        self._hidden = {each.name for each in sheets if each.visible != SheetVisibleEnum.Visible}

    def given(self, hints: Hints) -> str | None:
        """The sheet that the user named."""
        found = list(dict.fromkeys(name for wanted in hints.sheets for name in called(wanted, self.names)))
        if hints.sheets and not found and not hints.shares_sheets:
            raise unknown("sheet", hints.sheets[0], self.names)
        if len(found) > 1:
            choices = listing(map(quote, found))
            raise InputError(f"it has more than one of the sheets that were given: {choices}. Give one for each file.")
        return found[0] if found else None

    def chosen(self, hints: Hints, fits: Callable[[Sheet], bool]) -> Sheet | None:
        """The sheet that the user named, or else the only one in sight that fits. None if it does not fit."""
        if given := self.given(hints):
            return sheet if fits(sheet := self._sheet(given)) else None
        fitting, first = [], None
        for name in sorted(self.names, key=self._hidden.__contains__):
            if first and name in self._hidden:
                break
            try:
                sheet = self._sheet(name)
            except InputError as error:
                other = f" Or choose another sheet with {hints.option('sheet', 'NAME')}." if self.names[1:] else ""
                raise InputError(f"{error}{other}") from None
            if fits(sheet):
                fitting.append(name)
                first = first or (None if name in self._hidden else sheet)
        if len(fitting) > 1 or (fitting and not first):
            problem = "more than one sheet may hold the table" if first else "only hidden sheets may hold the table"
            choices = listing(map(quote, fitting))
            raise InputError(f"{problem}. Choose one with {hints.option('sheet', 'NAME')}: {choices}.")
        return first

    def _sheet(self, name: str) -> Sheet:
        where = f"the sheet {quote(name)}"
        with _explained():
            without_value = self._xlsx.checked(name, where) if self._xlsx else {}
            sheet = self._book.get_sheet_by_name(name)
            bottom, right = (max(each) + 1 for each in zip(sheet.end or (-1, -1), *without_value, strict=True))
            workbook_xml.check_extent(where, bottom, right)
            values: list[list[Any]] = sheet.to_python(skip_empty_area=False) if sheet.end else []
            merged = sheet.merged_cell_ranges or []
        values += [[] for _ in range(bottom - len(values))]
        for cells in values:
            cells += [""] * (right - len(cells))
        for (row, column), text in without_value.items():
            values[row][column] = text
        notes = [f"The sheet is {quote(name)}."]
        if _fill_merged(values, merged):
            notes.append("A label that is merged over several rows was taken for each.")
        return Sheet(name, values, notes)


def _checked_archive(data: bytes) -> workbook_xml.Xlsx | None:
    archive = zipfile.ZipFile(io.BytesIO(data))
    workbook_xml.check_unpacked_size(archive)
    if _ODS in archive.namelist():
        workbook_xml.check_ods(archive.read(_ODS))
        return None
    return None if _XLSB in archive.namelist() else workbook_xml.Xlsx(archive)


def _fill_merged(values: list[list[Any]], merged: Sequence[tuple[tuple[int, int], tuple[int, int]]]) -> bool:
    """Repeat the labels that are merged down a column: texts, and numbers such as years that lead their rows.

    Any other number may be a sum over its rows, and stays in the first.
    """
    filled: set[tuple[int, int]] = set()
    for (top, column), (bottom, _) in sorted(merged, key=lambda corners: corners[0][1]):
        if top >= len(values) or column >= len(values[top]) or (value := values[top][column]) == "":
            continue
        for row in range(top + 1, min(bottom + 1, len(values))):
            cells = values[row]
            if (row, column) in filled:  # Ranges overlap only in a damaged file.
                break
            is_label = isinstance(value, str) or all(cells[at] == "" or (row, at) in filled for at in range(column))
            if is_label and cells[column] == "" and cells.count("") < len(cells):
                cells[column] = value
                filled.add((row, column))
    return bool(filled)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # Damage raises errors of many kinds, and a panic of Rust's is no Exception.
        raise InputError(
            "it is damaged, protected by a password, or no workbook. Open it in a spreadsheet, and save a copy."
        ) from None
