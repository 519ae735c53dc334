"""What all equations without a lattice share."""

from abc import abstractmethod
from collections.abc import Collection
from typing import Any

import numpy as np

from abm.errors import InputError, Unsupported
from ecotone._kinds.interface.kind import Kind

_SPATIAL = ("size", "dimensions", "landscape", "habitat", "classes", "layers", "neighborhood", "boundary", "network")


class Equations(Kind):
    default_solver = "mean-field"

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def entries(self) -> dict[str, Any]:
        """Those of a scenario file that repeats it. Mistakes are told here, before any worker starts."""

    def sweep_entries(self, solvers: Collection[str]) -> dict[str, Any]:
        if set(solvers) != {"mean-field"}:
            raise Unsupported(f"{self.name} has equations but no lattice, so solve can only be mean-field.")
        return self.entries()

    def refuse_a_lattice(self, *others: str) -> None:
        """Its options, and any `others`."""
        if self.request.options.approximation == "pair":
            raise Unsupported(f"{self.name} has equations but no lattice, and so no pair approximation.")
        given = self.request.options.given()
        if idle := [
            each for each in (*_SPATIAL, *others) if isinstance(given.get(each), np.ndarray) or given.get(each)
        ]:
            option = idle[0].replace("_", "-")
            raise Unsupported(f"{self.name} has equations but no lattice, so {option} has no meaning for it.")

    def burn_in(self, end: float) -> float:
        if (burn_in := self.request.options.burn_in) is not None and burn_in >= end:
            raise InputError(f"burn-in: {burn_in:g} leaves nothing of the time {end:g}. Shorten it.")
        return end / 2 if burn_in is None else burn_in
