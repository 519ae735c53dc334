"""The sheets of Excel's and LibreOffice's workbooks, with each cell as text."""

import datetime
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from abm.errors import InputError
from ecotone._readers.text import read_bytes, tidy

_MOST_BYTES = 50 * 10**6
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


class Number(str):
    """A cell that holds a number, not a spelling of one. So its point is a decimal point."""

    __slots__ = ()


def text_of(value: Any) -> str:
    """A cell as a CSV file would have it, with all its digits and with the year first."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Number(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return " ".join(tidy(str(value)).split())


def is_workbook(path: Path) -> bool:
    """By its content, whatever it is called."""
    if (start := read_bytes(path, 4)) != _ZIP:
        return start == _COMPOUND
    try:
        with zipfile.ZipFile(path) as archive:
            return not _PARTS.isdisjoint(archive.namelist())
    except zipfile.BadZipFile:
        return True


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        with _explained():
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(read_bytes(path)))
        sheets = [each for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        self.names = [each.name for each in sheets]
        self.hidden = [each.name for each in sheets if each.visible != SheetVisibleEnum.Visible]

    def rows(self, name: str, most: int | None = None) -> list[tuple[int, list[str]]]:
        """From the first row and column that hold anything, each with its number in the sheet."""
        with _explained():
            sheet = self._book.get_sheet_by_name(name)
            values = sheet.to_python(nrows=most) if sheet.start else []
        top = sheet.start[0] + 1 if sheet.start else 1
        return [(line, [text_of(value) for value in row]) for line, row in enumerate(values, top)]


@contextmanager
def _explained() -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except CalamineError:
        raise InputError("it is a damaged workbook, or no workbook. Open it, and save it anew.") from None
