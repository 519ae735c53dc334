"""Input files, and text in the encodings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from abm.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path, count: int = -1) -> bytes:
    try:
        if not path.is_file():
            found = "it is not a regular file" if path.exists() else "there is no such file"
            raise InputError(f"{found}. Check the path.")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}.") from None


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with plain line ends, and U+FFFD for unreadable bytes."""
    data = read_bytes(path, 4)
    if path.stat().st_size > limit:
        raise InputError(f"it is larger than the limit of {limit / 1e6:,.0f} MB for such a file.")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) == 2:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    data = read_bytes(path)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"its {encoding.upper()} text is damaged or cut short.") from None
        # Western text has its accents one or two at a time. Any other code page is not guessed at.
        western = data.decode(errors="ignore").isascii() and not re.search(rb"[\x80-\xff]{3}", data)
        text = data.decode("cp1252" if western else "utf-8", errors="replace")
    if "\0" in text:
        raise InputError("it is not a text file.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
