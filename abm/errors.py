"""The error for a user's mistake, and the wording that its messages share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in a model, an option or a file. The message names the cause and the remedy."""


class Unsupported(InputError):
    """What was asked has no meaning for this model, or cannot be worked out for it. The message says why."""


def quote(text: object, limit: int = 80) -> str:
    """A user's text in quotes, shortened and without control characters."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text)[: limit + 1])
    return f'"{shown}"' if len(shown) <= limit else f'"{shown[:limit]}..."'


def listing(items: Iterable[object], limit: int = 20) -> str:
    names = [str(item) for item in items]
    return ", ".join(names[:limit]) + (f" and {len(names) - limit} more" if len(names) > limit else "")


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among the choices, with the nearest one if there is any."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if nearest := difflib.get_close_matches(str(name).lower()[:200], by_lower_case, n=1, cutoff=0.7):
        advice = f'Did you mean "{by_lower_case[nearest[0]]}"?'
    else:
        advice = f"Choose from: {listing(by_lower_case.values(), 30)}." if by_lower_case else "There are none."
    return InputError(f"unknown {kind} {quote(name)}. {advice}")


class blame:
    """Context that puts the file, option or rule at fault in front of any `InputError` raised inside it."""

    def __init__(self, culprit: object) -> None:
        self._culprit = culprit

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError) and self._culprit and not str(error).startswith(f"{self._culprit}: "):
            error.args = (f"{self._culprit}: {error}",)
