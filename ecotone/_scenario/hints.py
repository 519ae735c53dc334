"""Which of a scenario's options say how each of its files is read."""

from collections.abc import Collection

from abm.errors import InputError, blame, unknown
from ecotone._readers.hints import NONE, Hints
from ecotone._scenario import idle, sheets
from ecotone._scenario.commands import OF_RAIN, OF_RASTERS, OF_TABLES
from ecotone._scenario.loaded import Loaded, Place
from ecotone._scenario.options import Options

# The options that bear on each input.
_OF_INPUTS = {
    "landscape": (*OF_RASTERS, "sheet"),
    "network": (*OF_RASTERS, *OF_TABLES, "nodes", "area_unit", "skip_incomplete"),
    "rainfall": (*OF_RAIN, *OF_TABLES),
    "layers": (*OF_RASTERS, "sheet"),
    "drivers": OF_TABLES,
    "events": ("sheet",),
}
OF_A_LAYERS_FILE = (*OF_RASTERS, "sheet", "column", "resampling")  # The keys that bear on how it is read.


def of_the_scenario(options: Options) -> Hints:
    """For its landscape, its network and its rain."""
    return Hints(
        band=options.band,
        nodata=options.nodata,
        classes=[*options.habitat, *options.classes],
        crs=options.crs,
        sheets=options.sheet,
        shares_sheets=sheets.are_shared(options),
        columns=options.columns,
        shares_time=_may_be_a_drivers_time(options),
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
        shares_sheets="sheet" not in keys and sheets.are_shared(options),
        prefix=f"--layer {name}.",
    )


def of_a_driver(name: str, options: Options) -> Hints:
    keys = options.drivers.get(name, {})
    return Hints(
        sheets=[keys["sheet"]] if "sheet" in keys else options.sheet,
        shares_sheets="sheet" not in keys and sheets.are_shared(options),
        columns=options.columns,
        shares_time=True,
        prefix=f"{name}.",
    )


def kept_under(given: Options, stored: Options) -> Options:
    """A scenario's options, less what they say of a file that the caller replaces: another need not be like it."""
    replaced = set()
    if _has_any(given, "landscape", "network", "size") and _has_any(stored, "landscape", "network"):
        replaced |= {*_OF_INPUTS["network"]} - ({*OF_TABLES} if stored.rainfall or stored.drivers else set())
    if given.rainfall and stored.rainfall:
        replaced.add("rain_unit")
    kept = idle.parted(stored, Options.model_fields.keys() - replaced)[0]
    layers = {
        name: {key: value for key, value in keys.items() if key not in OF_A_LAYERS_FILE}
        for name, keys in stored.layers.items()
        if "source" in keys and "source" in given.layers.get(name, {})
    }
    return kept.model_copy(update={"layers": stored.layers | layers}) if layers else kept


def read_anew(given: Options, places: Collection[Place]) -> set[Place]:
    """Of the inputs that a result holds, those that the caller wants read in another way. That takes their files."""
    has_ground = any(place[0] in ("landscape", "network") for place in places)

    def is_stale(table: str, name: str = "", *_: object) -> bool:
        if table == "drivers":  # A result holds the whole sheet.
            return "sheet" in given.drivers.get(name, {}) or bool(given.sheet)
        if table == "layers" and not given.layers.get(name, {}).keys().isdisjoint(OF_A_LAYERS_FILE):
            return True
        return not (table == "layers" and has_ground) and _has_any(given, *_OF_INPUTS.get(table, ()))

    return {place for place in places if is_stale(*map(str, place))}


def refuse_idle(given: Options, options: Options) -> None:
    """Refuse what the caller says of a file, if the scenario has none that it could be meant for."""
    inputs = [name for name in ("landscape", "network", "rainfall") if getattr(options, name) is not None]
    for name in ("layers", "drivers"):
        sources = [keys.get("source", "") for keys in getattr(options, name).values()]
        is_varied = any(each.startswith(name.removesuffix("s")) for each in options.vary)
        if is_varied or not all(isinstance(each, str) for each in sources):
            inputs.append(name)
    for option in (*OF_RASTERS, *OF_TABLES):
        if _has_any(given, option) and not any(option in _OF_INPUTS[name] for name in inputs):
            what = "a raster or coordinates" if option in OF_RASTERS else "a table"
            raise InputError(f"{option} says how to read {what}, but none is given. Leave it out.")
    if (roles := given.columns.keys() - {"time"}) and {"network", "rainfall"}.isdisjoint(inputs):
        raise InputError(f"--column {min(roles)} has no meaning for a driver. For its values, give NAME.column=COLUMN.")


def refuse_unknown_time(options: Options) -> None:
    """For options whose drivers are read. The reader of a network or of rain refuses a column that none of them has."""
    wanted = options.columns.get("time", NONE)
    if wanted.lower() == NONE or options.network is not None or options.rainfall or _may_be_a_drivers_time(options):
        return
    tables = [keys["source"].content for keys in options.drivers.values() if isinstance(keys.get("source"), Loaded)]
    with blame("--column time"):
        raise unknown("column", wanted, (name for table in tables for name in table.names if name))


def _may_be_a_drivers_time(options: Options) -> bool:
    """Whether a driver's table has the column that is given the role `time`, or is yet to be read."""
    if "time" not in options.columns:
        return False
    sources = {name: keys.get("source", "") for name, keys in options.drivers.items()}
    return sheets.varies_files(options) or any(
        not isinstance(source, Loaded) or source.content.chosen("time", of_a_driver(name, options)) is not None
        for name, source in sources.items()
        if not isinstance(source, str)
    )


def _has_any(options: Options, *names: str) -> bool:
    return not options.model_fields_set.isdisjoint(names)
