"""The option `sheet`, which a scenario's files share. Each takes a name that it has, so none sees a misspelt one."""

from pathlib import Path

from abm.errors import InputError, blame, unknown
from ecotone._readers import workbook
from ecotone._scenario.loaded import Loaded
from ecotone._scenario.options import Options


def are_shared(options: Options) -> bool:
    return len(_files(options)) > 1 or varies_files(options)


def varies_files(options: Options) -> bool:
    keys = (name.split(".") for name in options.vary if name.startswith(("layer", "driver")))
    return any(each[1:] and each[2:] in ([], ["source"]) for each in keys)


def checked(options: Options, given: Options) -> list[str]:
    """Refuse a name that no file has. One in the scenario is dropped instead, if the caller has given other files."""
    files = _files(options)
    is_held = any(isinstance(each, Loaded) for each in files) and not given.sheet
    if not (options.sheet and files) or is_held or varies_files(options):
        return options.sheet
    try:
        names = [name for each in files if isinstance(each, Path) for name in _names_in(each)]
    except InputError:  # The file's own reader tells of it.
        return options.sheet
    lacking = [each for each in options.sheet if not workbook.called(each, names)]
    if lacking and (given.sheet or not _files(given)):
        if not names:
            raise InputError("--sheet is for a workbook or a GeoPackage, but none is read with it. Leave it out.")
        with blame(files[0] if len(files) == 1 else "--sheet"):
            raise unknown("sheet", lacking[0], names)
    return [each for each in options.sheet if each not in lacking]


def _files(options: Options) -> list[Path | Loaded]:
    """Less those with a key `sheet` of their own."""
    keyed = (
        keys.get("source") for keys in (*options.layers.values(), *options.drivers.values()) if "sheet" not in keys
    )
    sources = (options.landscape, options.network, options.nodes, options.rainfall, *keyed)
    sources += tuple(event.get("layer") for event in options.events)
    return [each for each in sources if isinstance(each, Path | Loaded)]


def _names_in(path: Path) -> list[str]:
    if path.suffix.lower() == ".gpkg":
        from ecotone._readers import ogr

        return ogr.tables_of(path)
    return workbook.sheets_of(path)
