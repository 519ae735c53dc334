"""What every model of individuals declares."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from abm.parameters import Parameter


@dataclass(frozen=True)
class Individuals:
    """A species is extinct once all of its states are empty. `initial` holds densities."""

    _: KW_ONLY
    name: str
    description: str
    states: tuple[str, ...]
    species: Mapping[str, tuple[str, ...]]
    parameters: Sequence[Parameter]
    initial: Mapping[str, float]
    time: float
    size: int  # The default side of the lattice.

    has_plants: ClassVar[bool] = False  # With seeds, adults and heights.

    @property
    def values(self) -> dict:
        return {parameter.name: parameter.value for parameter in self.parameters}
