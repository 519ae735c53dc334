"""ESRI ASCII grids, checked and put in plain form before GDAL sees them.

GDAL reads a word as 0, and shifts every later cell if a row is short.
"""

import re

import numpy as np

from abm.errors import InputError, quote

_KEY = r"ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|dx|dy|nodata_value"
_HEADER_LINE = re.compile(rf"({_KEY})[\s;,]+([^\s;]+)\s*", re.IGNORECASE)


def plain_form(text: str) -> bytes:
    trimmed = (line.strip(" \t;,") for line in text.replace("−", "-").replace('"', "").split("\n"))
    lines = [(number, line) for number, line in enumerate(trimmed, 1) if line]
    start = next((index for index, (_, line) in enumerate(lines[:20]) if _HEADER_LINE.fullmatch(line)), None)
    if start is None:
        raise InputError("it is neither a GeoTIFF nor an ESRI ASCII grid, which starts with ncols and nrows.")
    header: dict[str, float] = {}
    for number, line in lines[start:]:
        if not (entry := _HEADER_LINE.fullmatch(line)):
            break
        if entry[1].lower() in header:
            raise InputError(f"line {number} gives {entry[1]} a second time. Remove one.")
        header[entry[1].lower()] = float(_numbers(number, _pointed(entry[2], [(number, entry[2])]).split())[0])
    columns, rows = _size(header)
    body = lines[start + len(header) :]
    if columns > 1 and all(line.count(",") == columns - 1 and not re.search(r"\d[\s;]+-?\d", line) for _, line in body):
        tidy = [line.replace(",", " ") for _, line in body]
    else:
        tidy = _pointed("\n".join(line for _, line in body), body).replace(";", " ").split("\n")
    lengths = [len(_numbers(number, line.split())) for (number, _), line in zip(body, tidy, strict=False)]
    if len(body) == rows and (uneven := [index for index, length in enumerate(lengths) if length != columns]):
        number, length = body[uneven[0]][0], lengths[uneven[0]]
        raise InputError(
            f"line {number} has {length} values, but ncols is {columns}. The file is cut short or damaged."
        )
    if sum(lengths) != rows * columns:
        cause = "The file is cut short." if sum(lengths) < rows * columns else "Check ncols and nrows."
        raise InputError(f"it holds {sum(lengths):,} values, but its header promises {columns} x {rows}. {cause}")
    head = [f"{key} {value:.17g}" for key, value in sorted(header.items(), key=lambda item: item[0] != "ncols")]
    # GDAL takes a leading "nan" for more of the header, so no-data in that spelling gets a number.
    head = [line for line in head if line != "nodata_value nan"]
    missing = header.get("nodata_value", np.nan)
    head += ["nodata_value -1e300"] if np.isnan(missing) else []
    filler = "-1e300" if np.isnan(missing) else f"{missing:.17g}"
    values = re.sub(r"(?i)[-+]?nan", filler, "\n".join(" ".join(line.split()) for line in tidy))
    return "\n".join([*head, values, ""]).encode()


def _size(header: dict[str, float]) -> tuple[int, int]:
    corner = "center" if "xllcenter" in header else "corner"
    cell = ("dx", "dy") if "dx" in header else ("cellsize",)
    for key in ("ncols", "nrows", f"xll{corner}", f"yll{corner}", *cell):
        if not np.isfinite(header.get(key, np.nan)):
            raise InputError(f"its header gives no {key}.")
    for key in ("ncols", "nrows", *cell):
        if header[key] <= 0 or (key not in cell and header[key] % 1):
            raise InputError(f"its header gives {key} as {header[key]:g}, which is not a valid size.")
    return int(header["ncols"]), int(header["nrows"])


def _pointed(text: str, lines: list[tuple[int, str]]) -> str:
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
