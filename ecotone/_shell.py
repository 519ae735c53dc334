"""Command lines that a user can paste into the shell of this system."""

import os
import re
import shlex
from collections.abc import Sequence

WINDOWS = os.name == "nt"

_BARE = re.compile(r"--[\w-]+|[\w./\\][\w./\\:=+-]*")
# Between double quotes, PowerShell still reads $, ` and curly quotes, and cmd reads %NAME%.
_NOT_IN_DOUBLE_QUOTES = re.compile(r'[$`"“”„\x00-\x1f]|\\$|^$')


def line(words: Sequence[str]) -> str:
    """On Windows it is for both cmd and PowerShell, or if the words do not suit both, for PowerShell."""
    if not WINDOWS:
        return shlex.join(words)
    if suit_every_shell(words):
        return " ".join(word if _BARE.fullmatch(word) else f'"{word}"' for word in words)
    # The & is PowerShell's call. cmd refuses a line that starts with it, and so runs no part of a word.
    return " ".join(["&", *(word if _BARE.fullmatch(word) else _in_single_quotes(word) for word in words)])


def suit_every_shell(words: Sequence[str]) -> bool:
    """Whether one line hands these words over unchanged, in each of this system's usual shells."""
    return not WINDOWS or ("".join(words).count("%") < 2 and not any(map(_NOT_IN_DOUBLE_QUOTES.search, words)))


def _in_single_quotes(word: str) -> str:
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
