"""Files of shapes for tests, on or near the grid of `cover.tif`: 5 x 4 cells of 30 m in UTM zone 18."""

import json

import numpy as np
import shapely
from pyogrio import raw

UTM = "EPSG:32618"
WEST, NORTH, SIDE = 500_000, 600_000, 30


def on_cover(shape):
    """From columns and rows to meters."""
    return shapely.transform(shape, lambda points: points * (SIDE, -SIDE) + (WEST, NORTH))


def write(path, shapes, crs=UTM, table=None, **columns):
    arrays = [np.array(each, object if isinstance(each[0], str) else None) for each in columns.values()]
    raw.write(
        str(path),
        shapely.to_wkb(np.array(shapes, object)),
        arrays,
        list(columns),
        crs=crs,
        layer=table,
        geometry_type="Unknown",
    )
    return path


def write_geojson(path, geometries, **members):
    features = [{"type": "Feature", "properties": {}, "geometry": each} for each in geometries]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path
