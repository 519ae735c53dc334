"""Which of a scenario's options say how each of its files is read."""

from ecotone._readers.hints import Hints
from ecotone._scenario.options import Options


def of_the_scenario(options: Options) -> Hints:
    """For its landscape, its network and its rain."""
    return Hints(
        band=options.band,
        nodata=options.nodata,
        crs=options.crs,
        sheets=options.sheet,
        columns=options.columns,
        shares_time=bool(options.drivers),
        area_unit=options.area_unit,
        skip_incomplete=bool(options.skip_incomplete),
    )


def of_a_layer(name: str, options: Options) -> Hints:
    """Its own keys. Where there is neither a landscape nor a network, the scenario's options are for the layers."""
    keys = options.layers.get(name, {})
    shared = of_the_scenario(options) if options.landscape is None and options.network is None else Hints()
    return Hints(
        band=keys.get("band", shared.band),
        nodata=keys.get("nodata", shared.nodata),
        crs=keys.get("crs", shared.crs),
        sheets=[keys["sheet"]] if "sheet" in keys else options.sheet,
        prefix=f"--layer {name}.",
    )
