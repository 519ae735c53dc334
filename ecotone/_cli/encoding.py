"""What is printed in place of a letter that the terminal's code page lacks."""

import codecs
import io
import sys
import unicodedata

_SIGNS = {
    "±": "+/-",
    "×": "x",
    "·": "*",
    "−": "-",
    "–": "-",
    "—": "-",
    "√": "sqrt",
    "²": "^2",
    "ⁿ": "^n",
    "λ": "lambda",
}
_QUOTES = {"‘": "'", "’": "'", "“": '"', "”": '"'}
_HANDLER = "ecotone.in_ascii"


def print_any_letter() -> None:
    """From now on, no text makes standard output raise.

    Standard error keeps Python's escapes, so that a message tells a mistyped name from the right one.
    """
    codecs.register_error(_HANDLER, _replace)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors=_HANDLER)


def _replace(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(letter: str) -> str:
    """A sign's usual spelling, a Greek letter's name, or a letter without its accent."""
    if spelled := _SIGNS.get(letter) or _QUOTES.get(letter):
        return spelled
    match unicodedata.name(letter, "").split():
        case ["GREEK", "SMALL", "LETTER", name]:
            return name.lower()
        case ["GREEK", "CAPITAL", "LETTER", name]:
            return name.title()
    return unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode() or "?"
