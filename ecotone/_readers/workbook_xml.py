"""What calamine does not tell of a zipped workbook: how much room it would take, and why a cell has no value.

Calamine fills the whole rectangle around a sheet's cells, so one stray cell far away can take all the memory.
"""

import html
import re
import zipfile
from functools import reduce
from xml.etree import ElementTree

from abm.errors import InputError

MOST_ROWS, MOST_CELLS = 500_000, 5 * 10**6
_MOST_UNPACKED = 250 * 10**6

_CELL = rb"<(?:\w+:)?c\s([^<>]*+)(?<!/)>\s*+"
_FILLED = re.compile(rb"<(?:\w+:)?c\s(?:[^<>]*\s)??r=.([A-Z]{1,3})(\d{1,8})[^<>]*+(?<!/)>\s*+<(?!/)")
_CONTENT = re.compile(_CELL + rb"(?:(<(?:\w+:)?f\b[^<>]*+>)([^<]*+)(?:</(?:\w+:)?f>\s*+)?)?(?:<(?:\w+:)?v>([^<]*+))?")
_OF_ODS = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*+)>")


def check_unpacked_size(archive: zipfile.ZipFile) -> None:
    _check_bytes(sum(part.file_size for part in archive.infolist()))
    if archive.testzip():  # A part may be larger than it claims.
        raise zipfile.BadZipFile


def check_extent(sheet: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        raise InputError(
            f"{sheet} reaches row {rows:,} and column {_letters(columns)}, past the limit of {MOST_ROWS:,} rows and "
            f"{MOST_CELLS:,} cells. Delete any stray cell, or copy the table to a new workbook."
        )


def check_ods(content: bytes) -> None:
    """All its sheets are loaded at once, and each row or cell may stand for many."""
    row = column = cells = bottom = right = 0
    for kind, attributes in (found.groups() for found in _OF_ODS.finditer(content)):
        repeats = re.search(rb"-repeated=.(\d{1,18})", attributes)
        count = int(repeats[1]) if repeats else 1
        if kind == b"table":
            cells, row, bottom, right = cells + bottom * right, 0, 0, 0
        elif kind == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in attributes or b"formula" in attributes:
                bottom, right = row, max(right, column)
                check_extent("a sheet", bottom, right)
    if cells + bottom * right > MOST_CELLS:
        raise InputError(f"its sheets have more than the limit of {MOST_CELLS:,} cells. Copy the table to a new file.")


class Xlsx:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        book = self._part("workbook.xml")
        links = ElementTree.fromstring(self._part("_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        self._sheets = {
            sheet.get("name"): targets.get(link, "")
            for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet")
            for attribute, link in sheet.items()
            if attribute.endswith("}id")
        }
        self._is_uncalculated = bool(re.search(rb"fullCalcOnLoad=.(1|true)", book))
        self._text_lengths = [len(each) for each in re.split(rb"<(?:\w+:)?si\b", self._part("sharedStrings.xml"))[1:]]

    def checked(self, name: str, called: str) -> dict[tuple[int, int], str]:
        """Refuse a sheet that is too large. Give its errors and its formulas without a value, by row and column."""
        xml = self._part(self._sheets.get(name, ""))
        columns, bottom = set(), 0
        for found in _FILLED.finditer(xml):
            columns.add(found[1])
            bottom = max(bottom, int(found[2]))
        check_extent(called, bottom, max(map(_column, columns), default=0))
        shared = (int(found[1]) for found in re.finditer(rb"t=.s.[^<>]*+>\s*+<(?:\w+:)?v>(\d{1,9})", xml))
        _check_bytes(sum(self._text_lengths[at] for at in shared if at < len(self._text_lengths)))
        return self._without_value(xml) if re.search(rb"[<:]f[\s>/]|t=.e\b", xml) else {}

    def _without_value(self, xml: bytes) -> dict[tuple[int, int], str]:
        found, zeros, is_calculated = {}, {}, not self._is_uncalculated
        for attributes, is_formula, formula, value in (each.groups(b"") for each in _CONTENT.finditer(xml)):
            is_error = re.search(rb"\bt=.e\b", attributes)
            if not (is_formula or is_error) or not (place := re.search(rb"\br=.([A-Z]{1,3})(\d{1,8})", attributes)):
                continue
            at = int(place[2]) - 1, _column(place[1]) - 1
            text = html.unescape((value if is_error else b"=" + formula).decode(errors="replace"))
            if is_error or not (value or re.search(rb"\bt=.str\b", attributes)):
                found[at] = text
            elif value == b"0":
                zeros[at] = text
            else:
                is_calculated = True
        # Some libraries write 0 for every formula, and ask the spreadsheet to calculate them.
        return found if is_calculated else found | zeros

    def _part(self, target: str) -> bytes:
        name = self._names.get("xl/" + target.lower().removeprefix("/").removeprefix("xl/"))
        return self._archive.read(name) if name else b""


def _check_bytes(count: int) -> None:
    if count > _MOST_UNPACKED:
        raise InputError(
            f"it unpacks to more than the limit of {_MOST_UNPACKED // 10**6} MB. Copy the table to a new workbook."
        )


def _column(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0)


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before > 0 else "") + chr(ord("A") + last)
