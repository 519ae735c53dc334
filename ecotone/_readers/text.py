"""Input files, and text in the encodings that editors and spreadsheets save."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from abm.errors import InputError

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"  # What such files start with.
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
    """The text of a file of at most `limit` bytes, with plain line ends, and U+FFFD for unreadable bytes.

    A gzipped file is unpacked, and the limit is for what it holds.
    """
    return read_text_and_notes(path, limit)[0]


def read_text_and_notes(path: Path, limit: int) -> tuple[str, list[str]]:
    """With a note if the encoding is a guess."""
    data, notes = read_within(path, limit), []
    if data.startswith(GZIP):
        data = _unpacked(data, limit)
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:4].count(0) == 2:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"its {encoding.upper()} text is damaged or cut short.") from None
        # Western text has its accents one or two at a time. Any other code page is not guessed at.
        western = data.decode(errors="ignore").isascii() and not re.search(rb"[\x80-\xff]{3}", data)
        text = data.decode("cp1252" if western else "utf-8", errors="replace")
        notes = ["Its text was taken for Windows-1252." if western else "Letters that are not UTF-8 were lost."]
    if "\0" in text:
        raise InputError("it is not a text file.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), notes


def read_within(path: Path, limit: int) -> bytes:
    read_bytes(path, 0)
    if path.stat().st_size > limit:
        raise InputError(f"it is larger than the limit of {limit / 1e6:,.0f} MB for such a file.")
    return read_bytes(path)


def tidy(text: str) -> str:
    """With plain spaces, and without the letters that take no room."""
    return text if text.isascii() else re.sub("[\u00a0\u202f]", " ", re.sub("[\ufeff\u200b]", "", text))


def _unpacked(data: bytes, limit: int) -> bytes:
    unpacked = bytearray()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while len(unpacked) <= limit and (part := file.read(2**20)):
                unpacked += part
    except (OSError, EOFError, zlib.error):
        raise InputError("its gzipped data are damaged or cut short.") from None
    if len(unpacked) > limit:
        raise InputError(f"it unpacks to more than the limit of {limit / 1e6:,.0f} MB for such a file.")
    return bytes(unpacked)
