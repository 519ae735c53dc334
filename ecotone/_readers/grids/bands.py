"""Which band of a stack the user wants: `2`, `NAME`, or `VARIABLE:STEP` in a file of several stacks."""

from collections.abc import Sequence

from abm.errors import InputError, listing, quote
from ecotone._readers.hints import Hints
from ecotone._readers.phrases import counted

Wanted = int | str | None


def choose(names: Sequence[str], wanted: Wanted, hints: Hints, stack: str = "") -> int:
    """Its index. A band may have no name. One with a date may be given by the start of that, such as its year."""
    if wanted is None and len(names) == 1:
        return 0
    text = "" if wanted is None else str(wanted)
    if text.isdecimal() and 0 < int(text) <= len(names):
        return int(text) - 1
    found = _named(names, text) or [at for at, name in enumerate(names) if text and name.startswith(f"{text}-")]
    if len(found) == 1:
        return found[0]
    subject, count = quote(stack) if stack else "it", counted(len(names), "band")
    problem = f"{subject} has {count}" + (f", and {len(found) or 'none'} called {quote(text)}" if text else "")
    choices = listing((label(names, at) for at in found or range(len(names))), 12)
    raise InputError(f"{problem}. Choose one with {hints.option('band', f'{stack}:N' if stack else 'N')}: {choices}.")


def choose_stack(names: Sequence[str], wanted: Wanted, hints: Hints, noun: str) -> tuple[str, Wanted]:
    """One of a file's variables or tables, and what is left to say which of its bands."""
    if wanted is None and len(names) == 1:
        return names[0], None
    text = "" if wanted is None else str(wanted)
    first, _, rest = text.partition(":")
    for name, band in ((text, None), (first.strip(), rest.strip() or None)):
        if len(found := _named(names, name) or _named([each.rpartition("/")[2] for each in names], name)) == 1:
            return names[found[0]], band
    if len(names) == 1 and text[0].isdecimal():
        return names[0], wanted
    if first.isdecimal() and 0 < int(first) <= len(names):
        return names[int(first) - 1], rest or None
    problem = f"it has no {noun} {quote(first)}" if text else f"it has {len(names)} {noun}s"
    raise InputError(f"{problem}. Choose one with {hints.option('band', 'NAME')}: {listing(map(quote, names))}.")


def label(names: Sequence[str], index: int) -> str:
    return f"{index + 1} ({quote(names[index])[1:-1]})" if names[index] else str(index + 1)


def described(names: Sequence[str], index: int) -> str:
    """For a note. Nothing, if there was no choice."""
    return f"band {label(names, index)} of {len(names):,}" if len(names) > 1 else ""


def _named(names: Sequence[str], text: str) -> list[int]:
    exact = [at for at, name in enumerate(names) if text and name == text]
    return exact or [at for at, name in enumerate(names) if text and name.strip().casefold() == text.casefold()]
