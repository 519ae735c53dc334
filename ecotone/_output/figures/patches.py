"""A network's patches, shaded by their share of its metapopulation capacity."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ecotone._output.figures import maps, palette
from ecotone._result.analysis import NetworkAnalysis


def draw(analysis: NetworkAnalysis, figure: Figure) -> None:
    figure.set_size_inches(7.5, 6)
    patches, axes = analysis.patches, figure.subplots()
    shares = patches["contribution"].values if analysis.quantities else np.zeros(patches.sizes["node"])
    scale = ScalarMappable(Normalize(0, shares.max() or 1), "YlGn")
    maps.Nodes(patches, axes).paint(np.asarray(scale.to_rgba(shares, bytes=True)))
    figure.colorbar(scale, ax=axes, label="share of the metapopulation capacity")
    capacity = analysis.quantities.get("metapopulation_capacity")
    finding = "no rate uses the links" if capacity is None else f"the network's capacity is {capacity:.4g}"
    figure.suptitle(palette.title(analysis.model, finding), parse_math=False)
