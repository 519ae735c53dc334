import shutil
import sqlite3
import zipfile
from contextlib import closing

import pytest
import shapely
from shapely import box

from ecotone import InputError
from ecotone._readers import ground, vectors
from ecotone._readers.hints import Hints
from tests.building import FILES
from tests.ecotone.shapes import write, write_geojson

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")
PARTS = ("shp", "shx", "dbf", "prj")
POINT = {"type": "Point", "coordinates": [-75, 5]}


def copied(folder, endings=PARTS, name="patches", spell=str):
    for ending in endings:
        shutil.copy(FILES / f"patches.{ending}", folder / f"{name}.{spell(ending)}")
    return folder / f"{name}.{spell(endings[0])}"


def zipped(folder):
    with zipfile.ZipFile(folder / "download.zip", "w") as archive:
        for ending in PARTS:
            archive.write(FILES / f"patches.{ending}", f"data/Patches.{ending}")
        archive.writestr("__MACOSX/data/._Patches.shp", "")
    return folder / "download.zip"


def with_a_mark(folder):
    (folder / "patches.json").write_text((FILES / "patches.geojson").read_text(), "utf-8-sig")
    return folder / "patches.json"


@pytest.mark.parametrize(
    "make",
    [
        lambda _: FILES / "patches.shp",
        lambda _: FILES / "patches.dbf",
        lambda _: FILES / "patches.geojson",
        lambda folder: copied(folder, spell=str.upper),
        lambda folder: copied(folder, ("shp", "dbf", "prj")),
        lambda folder: copied(folder, name="páramo! a;b.zip"),
        lambda folder: write(folder / "p.gpkg", [box(0, 0, 100, 100), box(0, 0, 200, 100)], id=[1, 2]),
        zipped,
        with_a_mark,
    ],
)
def test_every_form_of_two_patches_gives_their_areas_names_and_system(folder, make):
    path = make(folder)
    assert vectors.is_vector(path)
    found = vectors.read(path)
    assert shapely.area(found.shapes).tolist() == [10_000, 20_000]
    assert [row[found.table.find("id")] for row in found.table.rows] == ["1", "2"]
    assert ground.same(found.crs, ground.system("EPSG:32618"))


def test_a_shapefile_alone_has_neither_attributes_nor_a_system(folder):
    found = vectors.read(copied(folder, ("shp",)))
    assert (len(found.shapes), found.table.names, found.crs) == (2, [], "")
    assert "no .dbf" in found.notes[0]


@pytest.mark.parametrize(("encoding", "page"), [("utf-8", None), ("cp1252", None), ("cp1252", "1252")])
def test_a_shapefiles_text_is_read_in_its_encoding(folder, encoding, page):
    write(folder / "a.shp", [box(0, 0, 9, 9)], name=["PxxxxO"])
    table = folder / "a.dbf"
    table.write_bytes(table.read_bytes().replace(b"PxxxxO ", "Páramo".encode(encoding).ljust(7)))
    (folder / "a.cpg").unlink()
    if page:
        (folder / "a.cpg").write_text(page)
    assert vectors.read(folder / "a.shp").table.rows[0][0] == "Páramo"


@pytest.mark.parametrize("ending", ["shp", "shx", "dbf"])
def test_a_part_that_is_cut_short_is_refused(folder, ending):
    path, part = copied(folder), folder / f"patches.{ending}"
    part.write_bytes(part.read_bytes()[:-8])
    with pytest.raises(InputError, match="cut short"):
        vectors.read(path)


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson"])
@pytest.mark.parametrize(
    "text",
    [
        '<OGRVRTDataSource><OGRVRTLayer name="patches"><SrcDataSource>patches.shp</SrcDataSource></OGRVRTLayer>'
        "</OGRVRTDataSource>",
        '{"type": "gdal_streamed_alg", "command_line": "gdal vector pipeline ! read patches.shp"}',
    ],
)
def test_a_file_that_names_another_is_refused_whatever_its_ending(folder, ending, text):
    copied(folder)
    (folder / f"other.{ending}").write_text(text)
    with pytest.raises(InputError, match=r"whatever its ending|JSON"):
        vectors.read(folder / f"other.{ending}")


def test_a_geopackage_with_a_table_that_leads_elsewhere_is_refused(folder):
    with closing(sqlite3.connect(write(folder / "a.gpkg", [box(0, 0, 9, 9)]))) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        sql = "CREATE VIRTUAL TABLE b USING VirtualOGR('patches.shp')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'b', 'b', 0, ?)", (sql,))
    with pytest.raises(InputError, match="by itself"):
        vectors.read(folder / "a.gpkg")


def test_one_of_a_geopackages_tables_is_asked_for_and_then_read(folder):
    write(folder / "a.gpkg", [box(0, 0, 9, 9)], table="parks")
    path = write(folder / "a.gpkg", [box(0, 0, 2, 2)], table="burns")
    with pytest.raises(InputError, match=r"tables parks, burns.*--sheet parks"):
        vectors.read(path)
    with pytest.raises(InputError, match='Did you mean "burns"'):
        vectors.read(path, Hints(sheets=["burn"]))
    assert vectors.read(path, Hints(sheets=["rain", "Burns"])).shapes[0].area == 4


@pytest.mark.parametrize(
    "make",
    [
        lambda folder: write(folder / "a.shp", [box(-75, 5, -74.99, 5.01)], crs=None),
        lambda folder: write(folder / "a.gpkg", [shapely.Point(-75, 5), shapely.Point(-75.1, 5)], crs=None),
        lambda folder: write_geojson(folder / "a.json", [POINT | {"coordinates": [500_000, 600_000]}]),
        lambda folder: write_geojson(
            folder / "a.json", [POINT], crs={"type": "link", "properties": {"href": "patches.prj"}}
        ),
    ],
)
def test_a_system_in_doubt_is_asked_for_and_then_taken(folder, make):
    copied(folder)
    with pytest.raises(InputError, match="--crs EPSG:"):
        vectors.read(path := make(folder))
    assert "18N" in vectors.read(path, Hints(crs="EPSG:32618")).crs


def test_geojson_is_in_degrees_and_loses_its_heights(folder):
    line = {"type": "LineString", "coordinates": [[-75, 5, 3000], [-74, 5], [-74, 6, 1, 2]]}
    found = vectors.read(write_geojson(folder / "a.json", [line, None, {"type": "Polygon", "coordinates": []}]))
    assert ground.is_geographic(found.crs)
    assert found.shapes.tolist() == [shapely.LineString([(-75, 5), (-74, 5), (-74, 6)]), None, None]


def test_invalid_outlines_are_repaired_with_their_ground_counted_once(folder):
    bow_tie = shapely.Polygon([(0, 0), (20, 20), (20, 0), (0, 20)])
    overlapping = shapely.MultiPolygon([box(0, 0, 20, 10), box(10, 0, 30, 10)])
    found = vectors.read(write(folder / "a.gpkg", [bow_tie, overlapping, shapely.force_3d(box(0, 0, 5, 5), 7)]))
    assert shapely.area(found.shapes).tolist() == [200, 300, 25]
    assert "repaired: 2" in found.notes[0]
