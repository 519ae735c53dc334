"""Maps to GeoTIFF, through rasterio."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from abm.space import NO_DATA
from ecotone._readers.ground import quietly
from ecotone._readers.raster import Georeference


def write(
    path: Path, maps: np.ndarray, where: Georeference | None, colors: Mapping[int, str], tags: Mapping[str, Any]
) -> None:
    """One band for each map."""
    (count, height, width), states = maps.shape, maps.dtype == np.uint8
    profile = {
        "count": count,
        "height": height,
        "width": width,
        "dtype": maps.dtype,
        "nodata": NO_DATA if states else np.nan,
    }
    if where:
        profile |= {"transform": rasterio.Affine.from_gdal(*where.transform), "crs": where.crs or None}
        maps = where.orient(maps)
    layout = {
        "compress": "deflate",
        "interleave": "band",
        "photometric": "palette" if states and count == 1 else "minisblack",
    }
    # GDAL does not always report a full disk, so it writes to memory and Python writes the file.
    with quietly(), rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", bigtiff="if_safer", **profile, **layout) as target:
            if states and count == 1:
                target.write_colormap(1, {code: tuple(bytes.fromhex(color[1:])) for code, color in colors.items()})
            target.write(maps)
            target.update_tags(**tags)
        path.write_bytes(file.getbuffer())
