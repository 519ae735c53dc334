"""The text grids of ESRI, GRASS and Surfer.

GDAL is not used for them: it reads a word as 0, and shifts every later cell if a row is short.
"""

import re
from dataclasses import replace

import numpy as np

from abm.errors import InputError, quote
from ecotone._readers.grids.grid import Grid

Lines = list[tuple[int, str]]  # Each with its number.
_ESRI = r"ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|dx|dy|nodata_value"
_GRASS = r"north|south|east|west|rows|cols|null|type|multiplier"
_ESRI_LINE = re.compile(rf"({_ESRI})[\s;,]+([^\s;]+)\s*", re.IGNORECASE)
_GRASS_LINE = re.compile(rf"({_GRASS})\s*:\s*(\S+)\s*", re.IGNORECASE)
_SURFER_BLANK = 1.70141e38


def read(text: str) -> Grid | None:
    """None if it has no such header."""
    trimmed = (line.strip(" \t;,") for line in text.replace("−", "-").replace('"', "").split("\n"))
    lines = [(number, line) for number, line in enumerate(trimmed, 1) if line]
    for start, (_, line) in enumerate(lines[:20]):
        if _ESRI_LINE.fullmatch(line):
            return _esri(lines[start:])
        if _GRASS_LINE.fullmatch(line):
            return _grass(lines[start:])
        if line == "DSAA":
            return _surfer(lines[start + 1 :])
    return None


def _esri(lines: Lines) -> Grid:
    header = {key: _number(*entry) for key, entry in _header(lines, _ESRI_LINE).items()}
    corner = "center" if "xllcenter" in header else "corner"
    sides = ("dx", "dy") if "dx" in header else ("cellsize", "cellsize")
    _check(header, ("ncols", "nrows"), (f"xll{corner}", f"yll{corner}"), sides)
    columns, rows, (width, height) = int(header["ncols"]), int(header["nrows"]), (header[key] for key in sides)
    inset = 0.5 if corner == "center" else 0
    west, south = header[f"xll{corner}"] - inset * width, header[f"yll{corner}"] - inset * height
    cells, marks = _cells(lines[len(header) :], columns, rows), (header.get("nodata_value", np.nan),)
    return Grid("ESRI ASCII grid", cells, (west, width, 0.0, south + rows * height, 0.0, -height), nodata=marks)


def _grass(lines: Lines) -> Grid:
    entries = _header(lines, _GRASS_LINE)
    null = entries.get("null", (0, "*"))
    header = {key: _coordinate(*entry) for key, entry in entries.items() if key not in ("null", "type")}
    _check(header, ("cols", "rows"), ("north", "south", "east", "west"), ())
    columns, rows, body = int(header["cols"]), int(header["rows"]), lines[len(entries) :]
    width, height = (header["east"] - header["west"]) / columns, (header["north"] - header["south"]) / rows
    if min(width, height) <= 0:
        raise InputError("its header's north and east must be greater than its south and west.")
    is_number = bool(re.match(r"[-+]?\.?\d", null[1]))
    if not is_number:
        body = [(number, line.replace(null[1], "nan")) for number, line in body]
    transform = (header["west"], width, 0.0, header["north"], 0.0, -height)
    grid = Grid("GRASS ASCII grid", _cells(body, columns, rows), transform, scale=header.get("multiplier", 1))
    return replace(grid, nodata=(_number(*null),)) if is_number else grid


def _surfer(lines: Lines) -> Grid:
    """Its header gives the centers of the outer cells, and its first row is the south."""
    numbers = [_number(number, word) for number, line in lines[:3] for word in line.split()]
    header = dict(zip(("nx", "ny", "xlo", "xhi", "ylo", "yhi"), numbers, strict=False))
    _check(header, ("nx", "ny"), ("xlo", "xhi", "ylo", "yhi"), ())
    columns, rows = int(header["nx"]), int(header["ny"])
    if min(columns, rows) < 2 or header["xhi"] <= header["xlo"] or header["yhi"] <= header["ylo"]:
        raise InputError("its header gives no extent.")
    width, height = (header["xhi"] - header["xlo"]) / (columns - 1), (header["yhi"] - header["ylo"]) / (rows - 1)
    transform = (header["xlo"] - width / 2, width, 0.0, header["yhi"] + height / 2, 0.0, -height)
    return Grid("Surfer text grid", _cells(lines[4:], columns, rows)[::-1], transform, nodata=(_SURFER_BLANK,))


def _header(lines: Lines, form: re.Pattern[str]) -> dict[str, tuple[int, str]]:
    header: dict[str, tuple[int, str]] = {}
    for number, line in lines:
        if not (entry := form.fullmatch(line)):
            break
        if entry[1].lower() in header:
            raise InputError(f"line {number} gives {entry[1]} a second time. Remove one.")
        header[entry[1].lower()] = number, entry[2]
    return header


def _check(header: dict[str, float], counts: tuple[str, ...], places: tuple[str, ...], sides: tuple[str, ...]) -> None:
    for key in (*counts, *places, *sides):
        if not np.isfinite(header.get(key, np.nan)):
            raise InputError(f"its header gives no {key}.")
    for key in (*counts, *sides):
        if header[key] <= 0 or (key in counts and header[key] % 1):
            raise InputError(f"its header gives {key} as {header[key]:g}, which is not a valid size.")


def _cells(body: Lines, columns: int, rows: int) -> np.ndarray:
    if columns > 1 and all(line.count(",") == columns - 1 and not re.search(r"\d[\s;]+-?\d", line) for _, line in body):
        tidy = [line.replace(",", " ") for _, line in body]
    else:
        tidy = _pointed("\n".join(line for _, line in body), body).replace(";", " ").split("\n")
    parts = [_numbers(number, line.split()) for (number, _), line in zip(body, tidy, strict=False)]
    if len(body) == rows and (uneven := [index for index, part in enumerate(parts) if len(part) != columns]):
        number, length = body[uneven[0]][0], len(parts[uneven[0]])
        raise InputError(
            f"line {number} has {length} values, but ncols is {columns}. The file is cut short or damaged."
        )
    if (count := sum(map(len, parts))) != rows * columns:
        cause = "The file is cut short." if count < rows * columns else "Check ncols and nrows."
        raise InputError(f"it holds {count:,} values, but its header promises {columns} x {rows}. {cause}")
    return np.concatenate(parts).reshape(rows, columns)


def _number(number: int, word: str) -> float:
    return float(_numbers(number, [_pointed(word, [(number, word)])])[0])


def _coordinate(number: int, word: str) -> float:
    """GRASS writes degrees as 4:30:15N."""
    if not (angle := re.fullmatch(r"(?i)([\d:.]+)([NSEW])", word)):
        return _number(number, word)
    degrees = sum(_number(number, part) / 60**at for at, part in enumerate(angle[1].split(":")[:3]))
    return float(-degrees if angle[2].upper() in "SW" else degrees)


def _pointed(text: str, lines: Lines) -> str:
    """Decimal commas as points. Commas that could all be separating thousands are refused."""
    if "," in text and not re.search(r",(?!\d{3}(?!\d))|(?<!\d)0,|\d{4},", text):
        number, line = next((number, line) for number, line in lines if "," in line)
        value = next(word for word in re.split(r"[\s;]+", line) if "," in word)
        raise InputError(
            f"line {number} has {quote(value)}, whose comma may mark decimals or thousands. "
            "Save the grid with decimal points and no thousands separators."
        )
    return text.replace(",", ".")


def _numbers(number: int, words: list[str]) -> np.ndarray:
    try:
        joined = "".join(words)
        if not joined.isascii() or "_" in joined:
            raise ValueError
        return np.array(words, float)
    except ValueError:
        plain = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|nan", re.IGNORECASE)
        word = next(word for word in words if not plain.fullmatch(word))
        raise InputError(
            f"line {number} has {quote(word)}, which is not a number. Mark a missing cell with the NODATA_value."
        ) from None
