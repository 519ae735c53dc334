"""Rasters in every format that is read, their bands and their no-data."""

import gzip
import re
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
from PIL import Image

import ecotone
from ecotone import InputError
from ecotone._readers import ground, rasters
from ecotone._readers.hints import Hints
from tests.building import FILES, command, write_tiff

COVER = np.array([[1, 1, 2, 2, 1], [1, 1, 2, 2, 1], [2, 2, 2, 2, 2], [1, 2, 2, 2, 2]], np.uint8)
EXTENT = (500, 650, 8880, 9000)
X, Y = 515 + 30 * np.arange(5.0), 8985 - 30 * np.arange(4.0)
pytestmark = pytest.mark.usefixtures("folder")


def read(name, **hints):
    return rasters.read(Path(name), Hints(**hints))


def refused(message, name, **hints):
    with pytest.raises(InputError, match=re.escape(message)):
        read(name, **hints)


def said(raster):
    return " ".join(raster.notes)


def is_cover(raster, extent=EXTENT):
    placed = raster.georeference and raster.georeference.extent(raster.shape)
    return np.array_equal(raster.values, COVER) and raster.valid.all() and placed == pytest.approx(extent)


def is_utm(raster):
    return ground.same(raster.georeference.crs, ground.system("EPSG:32618"))


def converted(name, driver, values=COVER, **options):
    rasterio.shutil.copy(write_tiff(Path("source.tif"), values), name, driver=driver, **options)
    return name


def text(name, content):
    Path(name).write_text(content)
    return name


@pytest.mark.parametrize(
    ("name", "classes"),
    [
        *((name, {1: 7, 2: 13}) for name in ("cover.img", "cover.asc.gz", "cover_nc3.nc")),
        ("matrix.csv", {0: 7, 1: 13}),
        ("matrix.png", {0: 7, 255: 13}),
        ("no_nodata_line.asc", {1: 6, 2: 13}),
        ("nodata_untagged.tif", {1: 4, 2: 11}),
    ],
)
def test_the_sample_files_have_their_classes(name, classes):
    raster = read(FILES / name)
    assert dict(zip(*np.unique(raster.values[raster.valid], return_counts=True), strict=True)) == classes
    assert rasters.is_raster(FILES / name) == (name != "matrix.csv")


def test_measure_takes_a_band_and_a_netcdf_map_and_says_what_it_took():
    assert "band 2 of 2" in ecotone.measure(FILES / "stack.tif", band=2).attrs["notes"]
    assert ecotone.measure(FILES / "cover_nc3.nc").attrs["unit"] == "m"
    assert ecotone.measure(FILES / "degrees_noprj.asc", cell_size=50).attrs["cells"] == 39
    assert (
        "20 cells in the landscape"
        in command(["measure", str(FILES / "no_nodata_line.asc"), "--nodata", "none"]).stdout
    )


def test_a_netcdf_map_as_a_target_is_not_called_damaged():
    with pytest.raises(InputError, match=r"not a result of Ecotone.*--landscape"):
        ecotone.run(FILES / "cover_nc3.nc")


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "driver", "options"),
    [
        ("map.img", "HFA", {}),
        ("map.tif", "COG", {"BIGTIFF": "YES"}),
        ("map.nc", "netCDF", {}),
        ("map.nc", "netCDF", {"FORMAT": "NC4", "WRITE_BOTTOMUP": "NO"}),
        ("map.nc", "netCDF", {"WRITE_GDAL_TAGS": "NO"}),
        ("map.jp2", "JP2OpenJPEG", {"REVERSIBLE": "YES", "QUALITY": 100}),
        ("map.gpkg", "GPKG", {"TILE_FORMAT": "PNG"}),
        ("map.grb2", "GRIB", {"values": COVER.astype(np.float32), "DATA_ENCODING": "IEEE_FLOATING_POINT"}),
        ("map.bil", "EHdr", {}),
        ("map.dat", "ENVI", {}),
        ("map", "ENVI", {}),
        ("map.rst", "RST", {}),
        ("map.sdat", "SAGA", {}),
        ("map.grd", "RRASTER", {}),
        ("map.grd", "GSAG", {}),
        ("map.grd", "GS7BG", {}),
        ("map.map", "PCRaster", {"values": COVER.astype(np.int32), "PCRASTER_VALUESCALE": "VS_NOMINAL"}),
        ("map.xyz", "XYZ", {}),
        ("map.asc", "AAIGrid", {}),
        ("map.png", "PNG", {}),
    ],
)
def test_each_format_gives_the_same_map_in_the_same_place(name, driver, options):
    raster = read(converted(name, driver, **options))
    assert is_cover(raster)
    assert driver in ("XYZ", "GSAG") or is_utm(raster)
    assert rasters.is_raster(Path(name))
    assert len(raster.notes) == 1 + (driver == "XYZ")


def test_a_matrix_with_an_empty_corner_and_rising_margins_is_asked_about():
    refused("write NA in the corner", text("m.csv", ",1.25,2,3\n4,7,6,5\n8,9,1,2\n"))
    assert read(text("m.csv", "NA,1.25,2,3\n4,7,6,5\n8,9,1,2\n")).valid.sum() == 11


def test_a_grass_grid_has_degrees_and_stars():
    grid = read(text("g.txt", "north: 4:30N\nsouth: 4N\neast: 73W\nwest: 74W\nrows: 1\ncols: 2\n* 7\n"), crs="degrees")
    assert (grid.valid.tolist(), grid.georeference.extent(grid.shape)) == ([[False, True]], (-74, -73, 4, 4.5))


@pytest.mark.long
def test_an_srtm_tile_is_placed_by_its_name():
    np.full((1201, 1201), 3000, ">i2").tofile("N04W074.hgt")
    with zipfile.ZipFile("tile.zip", "w") as archive:
        archive.write("N04W074.hgt")
    for raster in map(read, ("N04W074.hgt", "tile.zip")):
        assert raster.georeference.extent(raster.shape) == pytest.approx((-74, -73, 4, 5), abs=1e-3)
        assert (raster.values[0, 0], raster.unit) == (3000, "m")


def test_either_file_of_a_pair_may_be_given_and_a_short_one_is_refused():
    cells = Path(converted("map.dat", "ENVI"))
    assert is_cover(read("map.hdr"))
    cells.write_bytes(cells.read_bytes()[:-3])
    refused("cut short", cells)
    Path("map.hdr").unlink()
    refused("lacks its header", cells)


def test_packed_rasters_keep_their_sidecars():
    converted("map.bil", "EHdr")
    with zipfile.ZipFile("all.zip", "w") as archive:
        for ending in ("bil", "hdr", "prj"):
            archive.write(f"map.{ending}", f"../deep/map.{ending}")
    Path("map.bil.gz").write_bytes(gzip.compress(Path("map.bil").read_bytes()))
    Path("map.bil").unlink()
    for name in ("all.zip", "map.bil.gz"):
        assert is_cover(read(name))
        assert is_utm(read(name))
        assert rasters.is_raster(Path(name))


def test_an_image_is_placed_by_its_world_file_and_projection():
    Image.fromarray(COVER).save("Páramo 1.PNG")
    assert read("Páramo 1.PNG").georeference is None
    refused("no coordinates. Leave out --crs", "Páramo 1.PNG", crs="meters")
    text("Páramo 1.PGW", "30\r\n0\r\n0\r\n-30\r\n515\r\n8985\r\n")
    text("Páramo 1.prj", ground.system("EPSG:32618"))
    assert is_cover(read("Páramo 1.PNG"))
    assert is_utm(read("Páramo 1.PNG"))


@pytest.mark.parametrize("is_internal", [True, False])
def test_a_geotiffs_mask_is_no_data(is_internal):
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_internal),
        rasterio.open(write_tiff(Path("m.tif"), COVER), "r+") as file,
    ):
        file.write_mask(COVER == 2)
    assert np.array_equal(read("m.tif").valid, COVER == 2)


def referring_to_zeros():
    """A virtual raster that would hide every cell, if it were used as a mask."""
    source = f"<SourceFilename>{write_tiff(Path('zeros.tif').resolve(), 0 * COVER)}</SourceFilename>"
    flags = '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
    band = f'<VRTRasterBand dataType="Byte" band="1"><SimpleSource>{source}</SimpleSource></VRTRasterBand>'
    return f'<VRTDataset rasterXSize="5" rasterYSize="4">{flags}{band}</VRTDataset>'


@pytest.mark.parametrize("name", ["a.vrt", "a.tif", "a.img", "a.asc", "a.nc", "a.csv", "a.tif.gz"])
def test_a_file_that_names_others_is_refused_under_any_ending(name):
    content = referring_to_zeros().encode()
    Path(name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    with pytest.raises(InputError, match=r"can name other files.*gdal_translate"):
        ecotone.measure(name)


def test_sidecars_and_metadata_that_name_other_files_are_not_followed():
    write_tiff(Path("a.tif"), COVER)
    for ending in ("msk", "ovr", "aux"):
        text(f"a.tif.{ending}", referring_to_zeros())
    overview = '<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">a.tif.ovr</MDI></Metadata>'
    text("a.tif.aux.xml", f"<PAMDataset>{overview}</PAMDataset>")
    assert is_cover(read("a.tif"))
    with rasterio.open(write_tiff(Path("b.tif"), COVER), "r+") as file:
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE="zeros.tif")
    refused("names another file", "b.tif")


@pytest.mark.parametrize("name", ["/vsigzip/a.tif.gz", "GTIFF_DIR:1:a.tif", "vrt://a.tif"])
def test_a_path_is_only_a_path(name):
    Path("a.tif.gz").write_bytes(gzip.compress(write_tiff(Path("a.tif"), COVER).read_bytes()))
    refused("no such file", name)


def test_hdf5_is_read_but_not_its_links_to_other_files():
    with h5py.File("a.h5", "w") as file:
        file["grid/cover"], file["grid/x"], file["grid/y"] = COVER, X, Y
    assert is_cover(read("a.h5"))
    with h5py.File("b.h5", "w") as file:
        file["cover"] = h5py.ExternalLink("a.h5", "grid/cover")
    with h5py.File("c.h5", "w") as file:
        file.create_dataset("cover", (4, 5), "u1", external=[("a.h5", 0, 20)])
    for name in ("b.h5", "c.h5"):
        refused("data in other files", name)


def test_a_band_is_chosen_by_its_number_or_its_name():
    with rasterio.open(write_tiff(Path("s.tif"), [COVER + 1, COVER, COVER + 2]), "r+") as file:
        file.descriptions = ("1990", "2000", "Forest")
    refused("3 bands. Choose one with --band N: 1 (1990), 2 (2000), 3 (Forest)", "s.tif")
    refused("none called", "s.tif", band=4)
    assert all(is_cover(read("s.tif", band=each)) for each in (2, 2000))
    assert read("s.tif", band="forest").values[0, 0] == 3
    refused("1 band", FILES / "matrix.csv", band=2)
    refused("no sheets", "s.tif", sheets=["a"])


def test_the_fourth_band_of_a_stack_hides_nothing():
    last = np.array([[0, 1, 0, 1, 255]] * 4, np.uint8)
    assert is_cover(read(write_tiff(Path("s.tif"), [COVER, COVER, COVER + 1, last]), band=1))


@pytest.mark.parametrize(("name", "driver"), [("a.png", "PNG"), ("a.map", "PCRaster"), ("a.nc", "netCDF")])
def test_a_file_that_is_cut_short_is_refused(name, driver):
    values = np.random.default_rng(1).integers(0, 2, (60, 60), np.uint8)
    data = Path(converted(name, driver, values)).read_bytes()
    Path(name).write_bytes(data[: -len(data) // 4])
    refused("cut short", name)


@pytest.mark.long
def test_a_table_of_cells_may_have_more_rows_than_other_tables():
    y, x = np.indices((600, 900))
    np.savetxt("a.txt", np.column_stack([x.ravel(), y.ravel(), y.ravel() % 7]), "%d")
    assert np.array_equal(read("a.txt").values, y[::-1] % 7)


def test_a_geopackages_table_is_chosen_as_a_band_or_a_sheet():
    for table, values in (("old", COVER + 1), ("new", COVER)):
        converted("a.gpkg", "GPKG", values.astype(np.float32), RASTER_TABLE=table, APPEND_SUBDATASET="YES")
    refused("2 tables. Choose one with --band NAME", "a.gpkg")
    assert is_cover(read("a.gpkg", band="new"))
    assert is_cover(read("a.gpkg", sheets=["new"]))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_a_netcdf_variable_and_step_are_chosen_whatever_the_order_of_its_axes(engine):
    stack = np.array([COVER + 1, COVER], np.int16)[:, ::-1].transpose(2, 0, 1)
    axes = {"x": ("x", X, {"units": "m"}), "y": Y[::-1], "time": np.array(["2000-06-01", "2010-06-01"], "M8[ns]")}
    variables = {"cover": (("x", "time", "y"), stack), "height": (("y", "x"), COVER[::-1] / 2, {"units": "ft"})}
    packed = {"height": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": 1}}
    xr.Dataset(variables, axes).to_netcdf("a.nc", engine=engine, encoding=packed)
    refused('2 variables. Choose one with --band NAME: "cover", "height"', "a.nc")
    refused("--band cover:N: 1 (2000-06-01), 2 (2010-06-01)", "a.nc", band="cover")
    assert all(is_cover(read("a.nc", band=each)) for each in ("cover:2", "cover:2010"))
    height = read("a.nc", band="height")
    assert (height.values[height.valid].tolist(), height.unit) == ([1] * 13, "ft")


@pytest.mark.parametrize(
    "content",
    [
        "1 1 2 2 1\n1 1 2 2 1\n2 2 2 2 2\n1 2 2 2 2",
        "Cover of 2020\n\n1;1;2;2;1;\n1;1;2;2;1;\n2;2;2;2;2,0;\n1;2;2;2;2;\n;;;;;\n",
        '"","V1","V2","V3","V4","V5"\n"1",1,1,2,2,1\n"2",1,1,2,2,1\n"3",2,2,2,2,2\n"4",1,2,2,2,2\n',
        '"V1" "V2" "V3" "V4" "V5"\n"1" 1 1 2 2 1\n"2" 1 1 2 2 1\n"3" 2 2 2 2 2\n"4" 1 2 2 2 2\n',
        "V1,V2,V3,V4,V5\n1,1,2,2,1\n1,1,2,2,1\n2,2,2,2,2\n1,2,2,2,2\n",
        ",0,1,2,3,4\n0,1,1,2,2,1\n1,1,1,2,2,1\n2,2,2,2,2,2\n3,1,2,2,2,2\n",
        "0,1,2,3,4\n1,1,2,2,1\n1,1,2,2,1\n2,2,2,2,2\n1,2,2,2,2\n",
        "1,1,1,2,2,1\n2,1,1,2,2,1\n3,2,2,2,2,2\n4,1,2,2,2,2\n",
        "a,1,1,2,2,1\nb,1,1,2,2,1\nc,2,2,2,2,2\nd,1,2,2,2,2\n",
    ],
    ids=range(9),
)
def test_a_matrix_loses_its_labels_with_a_note(content):
    raster = read(text("m.csv", content))
    assert np.array_equal(raster.values, COVER)
    assert ("labels" in said(raster)) == (not content.startswith(("1 ", "Cover")))


def test_a_matrix_keeps_rows_that_only_look_like_labels_and_its_gaps():
    assert read(text("m.csv", "1,2,3,4\n5,6,7,8\n")).shape == (2, 4)
    assert "taken for cells" in said(read("m.csv"))
    assert read(text("m.csv", ",1,1\n,,\n0,NA,1\n")).valid.sum(axis=1).tolist() == [2, 0, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2,2\n1,2\n1,1,1\n", "line 2 has 2 cells"),
        ("1,2,2\n1,two,2\n", 'line 2 has "two"'),
        ("site,area\na,1\nb,2\n", "a table with the columns"),
        ("x,y,area\n0,0,1\n13.7,5,1\n100,41.3,2\n", "--network"),
        ("x,y,z\n0,0,1\n0,1,1\n0,0,2\n", "more than one row"),
    ],
)
def test_what_is_no_matrix_is_refused(content, message):
    refused(message, text("m.csv", content))


@pytest.mark.parametrize("header", ["x,y,value\n", ""])
def test_a_table_of_cells_in_any_order_is_a_grid(header):
    rows = [f"{x},{y},{COVER[row, column]}" for column, x in enumerate(X) for row, y in enumerate(Y)]
    assert is_cover(read(text("m.csv", header + "\n".join(rows[::-1]))))
    assert read(text("m.csv", header + "\n".join(rows[1:]))).valid.sum() == 19


def test_arrays_have_bands_and_no_data_but_no_pickles():
    stack = np.array([COVER, np.where(COVER == 1, -9999, COVER.astype(int))])
    np.save("a.npy", stack)
    assert read("a.npy", band=2).valid.sum() == rasters.of_array("it", stack[1]).valid.sum() == 13
    assert ecotone.measure(stack, band=1, nodata=2).attrs["cells"] == 7
    np.save("b.npy", np.array([[{}]]))
    refused("Python's objects", "b.npy")


def test_an_images_shades_or_colors_are_its_classes():
    painted = np.array([[0, 0, 0, 0], [0, 128, 0, 255], [255, 255, 0, 255]], np.uint8)[COVER]
    for mode in ("L", "RGB", "LA"):
        Image.fromarray(COVER).convert(mode).save("gray.png")
        assert np.array_equal(read("gray.png").values, COVER)
    Image.fromarray(COVER == 2).save("bits.png")
    assert np.array_equal(read("bits.png").values, COVER - 1)
    painted[0, 0, 3] = 0
    for name, hints in (("a.png", {}), ("a.tif", {"band": "colors"})):
        Image.fromarray(painted).save(name)
        raster = read(name, **hints)
        assert raster.values[raster.valid].tolist() == COVER.ravel()[1:].tolist()
        assert "1 is #008000, 2 is #ffff00" in said(raster)
    refused("--band colors", "a.tif")
    Image.fromarray(painted[..., :3]).quantize(2).save("palette.png")
    assert sorted(read("palette.png").colors.values()) == ["#008000", "#ffff00"]
    Image.fromarray(painted[..., 2::-1]).save("b.png")
    with pytest.raises(InputError, match="number their colors differently"):
        ecotone.measure(["a.png", "b.png"])


@pytest.mark.parametrize(("name", "shape"), [("a.png", (9, 9, 3)), ("a.jpg", (9, 9))])
def test_a_photograph_is_asked_about(name, shape):
    Image.fromarray(np.random.default_rng(1).integers(0, 256, shape, np.uint8)).save(name)
    refused("--band 1", name)
    assert ("JPEG compression" in said(read(name, band=1))) == (name == "a.jpg")


@pytest.mark.parametrize(
    ("cells", "dtype", "valid", "note"),
    [
        ([1, 2, -9999], "int16", 2, "--nodata none"),
        ([-32768, -999, 0], "int16", 1, "--nodata none"),
        ([0.5, -3.4e38, 3.4028235e38], "float32", 1, "--nodata none"),
        ([1, 2, 65535], "uint16", 2, "--nodata none"),
        ([1, 2, 255], "uint8", 2, "--nodata none"),
        ([1, 1, 255], "uint8", 3, "--nodata 255"),
        ([1, 2, -99], "int16", 3, "--nodata -99"),
        ([-9999, -7000, 3], "int16", 3, "--nodata -9999"),
        ([0, 0, 255], "uint8", 3, ""),
        ([180, 240, 255], "uint8", 3, ""),
        ([-999, -990, 5], "int16", 3, ""),
    ],
)
def test_a_customary_no_data_value_is_never_data_in_silence(cells, dtype, valid, note):
    path = write_tiff(Path("a.tif"), np.array([cells], dtype))
    raster = read(path)
    assert raster.valid.sum() == valid
    assert note in said(raster) if note else len(raster.notes) == 1
    assert read(path, nodata="none").valid.all()
    assert not read(path, nodata=cells[-1]).valid[0, -1]


def test_a_given_no_data_value_replaces_the_files_own():
    raster = read(write_tiff(Path("a.tif"), COVER, nodata=1), nodata=2)
    assert raster.valid.sum() == 7
    assert "no data in 13 cells (2). Its own no-data value, 1, was set aside." in said(raster)


def test_degrees_with_no_system_are_asked_about_until_one_is_given_or_assumed():
    path, degrees = FILES / "degrees_noprj.asc", ground.system("degrees")
    refused("--crs EPSG:4326", path)
    assert "55.6 x 111.2 m" in said(read(path, crs="EPSG:4326"))
    assert rasters.read(path, assumed_crs=degrees).georeference.crs == degrees
    refused("look like degrees", write_tiff(Path("a.tif"), COVER, (-180, 72, 0, 90, 0, -45), None))
    assert "UTM zone 18N, was set aside" in said(read(FILES / "cover.tif", crs="EPSG:32619"))


def test_heights_have_the_unit_of_their_system():
    assert "foot" in read(write_tiff(Path("a.tif"), COVER, crs="EPSG:32618+6360")).unit


@pytest.mark.parametrize("south_up", [False, True])
def test_only_the_window_around_a_box_is_read(south_up):
    cells = np.arange(10_000.0).reshape(100, 100)
    transform = (500_000, 30, 0, 6000, 0, 30) if south_up else (500_000, 30, 0, 9000, 0, -30)
    path = write_tiff(Path("a.tif"), cells[::-1] if south_up else cells, transform)
    part = rasters.read(path, within=(500_300, 500_600, 8100, 8400, ""))
    assert np.array_equal(part.values, cells[17:33, 7:23])
    assert part.georeference.extent(part.shape) == (500_210, 500_690, 8010, 8490)
    part = rasters.read(path, within=(-74.997, -74.995, 0.073, 0.076, ground.system("degrees")))
    assert part.values.size < 400
    assert cells[25, 15] in part.values
