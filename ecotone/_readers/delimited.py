"""The lines of a delimited text, split into cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence

from abm.errors import InputError

SEPARATORS = ",;\t| "
_COMMENT = ("# ", "//")
_SAMPLE = 100


class _Quoted(str):
    __slots__ = ()


def is_comment(cell: str) -> bool:
    """Whether the first cell of a row marks one. In quotes, it does not."""
    return cell.startswith(_COMMENT) and not isinstance(cell, _Quoted)


def cells_of(line: str, separator: str) -> list[str]:
    """Of a line on its own, whose quotation marks need not be closed."""
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def rows(lines: Sequence[str], above: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each with the number of its line, given how many lie `above` these."""
    # A comment may hold a quotation mark that it never closes.
    text = "\n".join(line.replace('"', "") if is_comment(line) else line.strip(" ") for line in lines)
    if separator != " " and '" ' in text:
        text = re.sub(rf'" +(?=[{separator}])', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = above + 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if cells and is_comment(cells[0]) and not is_comment(lines[line - above - 1]):
                cells[0] = _Quoted(cells[0])
            yield line, cells
            line = above + reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line} has a quotation mark that is not closed, or a cell that is too long.") from None


def separator_of(lines: Sequence[str]) -> str:
    """The one that most of the first lines have, where no header shows it."""
    sample = [line[:20_000].strip(" ") for line in lines[:_SAMPLE] if line.strip() and not is_comment(line)]
    for separator in "\t;|,":
        if 2 * sum(separator in line for line in sample) > len(sample):
            return " " if separator == "," and all(map(_has_decimal_commas, sample)) else separator
    return " "


def _has_decimal_commas(line: str) -> bool:
    """Whether spaces part the line into cells, of which only numbers hold a comma."""
    cells = line.split()
    return len(cells) > 1 and all(re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", cell) for cell in cells if "," in cell)
