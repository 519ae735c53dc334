"""Which column of a table has which role: as the user says, or else as its name tells."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice

from abm.errors import InputError, listing, quote
from ecotone._readers.hints import NONE, Hints
from ecotone._readers.networks import headings
from ecotone._readers.table import Table, key

OF_PATCHES, OF_LINKS = ("x", "y", "area", "id", "state", "time"), ("source", "target", "weight", "distance")
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’ ]*(e[-+]?\d+)?", re.IGNORECASE)


class Columns:
    """It keeps track of the roles that it has given out, for the `note`."""

    def __init__(self, table: Table, hints: Hints) -> None:
        self.table, self.hints = table, hints
        self.roles: dict[str, int] = {}
        self._remarks: dict[str, str] = {}
        self._given = {role: table.chosen(role, hints) for role in hints.columns}
        if len(given := [at for at in self._given.values() if at is not None]) > len({*given}):
            raise InputError("one column is given two roles. Give each --column another.")

    def is_given(self, role: str) -> bool:
        """Whether the user has named its column, or said that it has none."""
        return self._given.get(role) is not None or self.hints.columns.get(role, "").lower() == NONE

    def name(self, column: int) -> str:
        name = self.table.names[column]
        return quote(name) if name and name != str(column + 1) else f"column {column + 1}"

    def option(self, role: str, column: int) -> str:
        """That which gives the column the role, in a form that any shell takes."""
        name = self.table.names[column]
        is_plain = re.fullmatch(r"[\w.]+", name, re.ASCII) and self.table.named(name) == [column]
        return f"--column {role}={name if is_plain else column + 1}"

    def free(self) -> list[int]:
        taken = {*self.roles.values(), *self._given.values()}
        return [column for column in range(len(self.table.names)) if column not in taken]

    def ranked(self, meaning: str) -> list[tuple[int, int]]:
        """The rank and the number of each free column that may hold it, the best first."""
        ranks = ((headings.rank(self.table.names[column], meaning), column) for column in self.free())
        return sorted((rank, column) for rank, column in ranks if rank is not None)

    def take(self, role: str, meaning: str = "", fits: Callable[[int], bool] = lambda column: True) -> int | None:
        """The column for the role. A name that is not a plain one counts only if its column `fits`."""
        if self.is_given(role):
            return self.assign(role, self._given[role])
        found = [(rank, at) for rank, at in self.ranked(meaning or role) if rank < headings.LIKELY or fits(at)]
        best = [column for rank, column in found if rank == found[0][0]]
        if len(best) > 1 or (best and found[0][0] == headings.POSSIBLE):
            raise self.unclear(role, best)
        return self.assign(role, best[0] if best else None)

    def assign(self, role: str, column: int | None) -> int | None:
        if column is not None:
            self.roles[role] = column
        return column

    def unclear(self, role: str, candidates: Sequence[int]) -> InputError:
        names = " or ".join(map(self.name, candidates[:6]))
        options = listing((self.option(role, column) for column in candidates), 6)
        return InputError(f"it is unclear whether {names} is the {role}. Give {options} or --column {role}=none.")

    def holds_numbers(self, column: int) -> bool:
        """Whether most of its first filled cells are numbers."""
        cells = list(islice((row[column] for row in self.table.rows if not is_blank(row[column])), 50))
        return 2 * sum(map(is_number, cells)) > len(cells)

    def remark(self, role: str, text: str) -> None:
        self._remarks[role] = f" ({text})"

    def note(self, what: str) -> str:
        roles = [
            f"{role} from {self.name(self.roles[role])}{self._remarks.get(role, '')}"
            for role in ("id", *OF_PATCHES[:3], *OF_PATCHES[4:], *OF_LINKS)
            if role in self.roles
        ]
        others = [self.name(column) for column in self.free() if any(row[column] for row in self.table.rows[:50])]
        note = f"{what}, with {', '.join(roles)}" if roles else what
        return f"{note}; no role for {listing(others, 6)}." if others else f"{note}."


def only(hints: Hints, roles: Sequence[str]) -> Hints:
    return replace(hints, columns={role: name for role, name in hints.columns.items() if role in roles})


def refuse_roles(hints: Hints, roles: Sequence[str], what: str) -> None:
    for role in roles:
        if hints.columns.get(role, NONE).lower() != NONE and not (role == "time" and hints.shares_time):
            raise InputError(f"it is {what}, which has no column for the {role}. Leave out --column {role}.")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_blank(cell: str) -> bool:
    return not cell[:1].isdigit() and key(cell) in ("", "na", "nan", "nd", "null")


def label_of(cell: str) -> str:
    """A node's name, however its accents and letters are encoded."""
    return str(cell) if cell.isascii() else unicodedata.normalize("NFKC", cell)


def whole(label: str) -> str:
    """Some programs write the name 7 as 7.0, or as 7.000e+00."""
    return f"{float(label):.15g}" if re.fullmatch(r"\d+\.0+|\d(\.\d+)?e\+\d\d", label) else label
