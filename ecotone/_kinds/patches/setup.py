"""A cell model on a network."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from abm.ensemble import Ensemble
from abm.errors import Unsupported
from ecotone._kinds.cells.setup import CellSetup
from ecotone._kinds.interface.setup import Traits
from ecotone._kinds.patches.editor import PatchEditor
from ecotone._kinds.patches.focus import PatchFocus
from ecotone._readers.graph import Graph
from ecotone._result.prediction import Prediction
from ecotone._result.variables import Variables, coordinate, variable

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class PatchSetup(CellSetup):
    """Its maps are one row, with a cell for each node."""

    graph: Graph

    has_raster: ClassVar[bool] = False

    def focus(self, state: str | None) -> PatchFocus:
        return PatchFocus(self.bound, self.scenario.options, state)

    def editor(self) -> PatchEditor:
        return PatchEditor(self.scenario, self.bound)

    def place_of(self, row: int, column: int, radius: float) -> dict[str, Any]:
        return {"node": str(self.graph.labels[column])}

    def mean_field(self) -> Prediction:
        from ecotone._bridge.patch_level import predict

        return predict(self.bound, self._run)

    def pair_approximation(self, mean_field: Prediction) -> Prediction:
        raise Unsupported("A network has no pair approximation.")

    def traits(self, ensemble: Ensemble, mean_field: Prediction) -> Traits:
        return super().traits(ensemble, mean_field)._replace(larger=None)

    @property
    def neighborhoods(self) -> str:
        if self.graph.links is None or not self.rules.neighborhoods:
            return super().neighborhoods
        return f"{super().neighborhoods} along its links" if self.graph.has_kernel else "along its links"

    @property
    def extent(self) -> str:
        return f"a network of {self.space.shape[1]:,} patches"

    @property
    def edges(self) -> str:
        return f"coupling {self.scenario.options.coupling}"

    def settled_space(self) -> dict[str, str | None]:
        return {}

    def variables(self, ensemble: Ensemble, mean_field: Prediction | None) -> Variables:
        found = super().variables(ensemble, mean_field)
        if mean_field and (chances := mean_field.last_maps) is not None:
            chances = np.concatenate([chances, 1 - chances.sum(axis=0, keepdims=True)])[: len(self.states(ensemble))]
            found["mean_field_map"] = variable("state y x", chances, "each node's chance of the state at the end")
        return found

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"lattice": "network"}

    def located(self, variables: Variables) -> "xr.Dataset":
        import xarray as xr

        row = xr.Dataset(variables).isel(y=0, missing_dims="ignore")
        return (row.rename(x="node") if "x" in row.dims else row).assign(self.nodes())

    def nodes(self) -> Variables:
        """What a result holds of the network."""
        graph, found = self.graph, coordinate("node", self.graph.labels)
        if graph.places is not None:
            names = ("longitude", "latitude") if graph.degrees else ("x", "y")
            found |= {
                f"node_{name}": variable("node", each, name) for name, each in zip(names, graph.places.T, strict=True)
            }
        if "area" in graph.numbers:
            found["node_area"] = variable("node", graph.numbers["area"], "area")
        if graph.links is not None and graph.weights is not None:
            found |= {
                f"link_{name}": variable("link", each, "the node's number")
                for name, each in zip(("source", "target"), graph.links, strict=True)
            }
            found["link_source"].attrs["nodes"] = len(graph.labels)
            if graph.distances is None:
                found["link_weight"] = variable("link", graph.weights, "as it was given")
            else:
                found["link_distance"] = variable("link", graph.distances, "as it was given, in meters")
        return found
