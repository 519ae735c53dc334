"""The reader that all tables share: workbooks and text, and what it tells of them."""

import gzip
import zipfile

import numpy as np
import pytest

from abm.errors import InputError
from ecotone._readers import table, text, workbook_xml
from ecotone._readers.hints import Hints
from tests.building import FILES
from tests.workbooks import Raw, write_xlsx

WORKBOOKS = FILES.parent / "workbooks"
HEADER = ["time", "rain"]
ROWS = [HEADER, [0, 1.5], [1, 2]]
OTHER = [HEADER, [0, 7], [1, 8]]


def read(path, **hints):
    return table.read(path, lambda names: not {"time", "date"}.isdisjoint(names), "a time", hints=Hints(**hints))


def rain(found):
    return found.numbers([found.find("rain")])[:, 0].tolist()


@pytest.fixture
def book(tmp_path):
    return lambda rows=None, **keys: write_xlsx(tmp_path / "t.xlsx", keys.pop("sheets", {"Data": rows}), **keys)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="t.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", ["dates_1904.xls", "dates_1904.xlsx", "dates.ods"])
def test_a_workbook_is_known_by_its_content_and_keeps_its_rows_numbers(saved, name):
    """Each has a title in B2, the header in row 4, and in Excel's formats, months shown as Jan-21."""
    found = read(saved((WORKBOOKS / name).read_bytes()))
    assert [(row.line, *row.cells) for row in found.rows] == [
        (5, "2021-01-01", "1.234", "1", "TRUE"),
        (6, "2021-02-01", "1e-05", "2", "FALSE"),
        (7, "2021-03-01", "0,5", "3", "TRUE"),
    ]
    assert rain(found) == [1.234, 1e-5, 0.5]
    assert found.preamble == "Laguna Verde"
    assert found.notes == (
        'The sheet is "Rain".',
        "The header is on line 4, and the text above it was skipped.",
        'It has decimal commas, as in "0,5".',
    )


def test_typed_numbers_keep_every_digit_and_settle_no_text(book):
    numbers = [0.1 + 0.2, 1e300, -1e-300, 1.234, 12345678901234567.0]
    assert rain(read(book([HEADER, *enumerate([*numbers, "1.234", "2,5"])]))) == [*numbers, 1234, 2.5]
    with pytest.raises(InputError, match=r'line 3 has "1,234", which may mean 1234 or 1\.234'):
        rain(read(book([HEADER, [0, 0.5], [1, "1,234"]])))


def test_the_one_sheet_in_sight_that_fits_is_read(book):
    path = book(sheets={"About": [["Made up"]], "Old": OTHER, "Blank": [], "New": ROWS}, hidden=["Old"])
    assert (rain(read(path)), read(path).notes) == ([1.5, 2], ('The sheet is "New".',))
    assert rain(read(path, sheets=["old"])) == [7, 8]
    with pytest.raises(table.NoHeader, match='rows of the sheet "About"'):
        read(path, sheets=["About"])
    with pytest.raises(InputError, match=r'only hidden sheets .* --sheet NAME: "Old"'):
        read(book(sheets={"About": [], "Old": OTHER}, hidden=["Old"]))


def test_among_several_sheets_the_user_chooses(book, saved):
    path = book(sheets={"North": ROWS, "South": OTHER})
    with pytest.raises(InputError, match='Choose one with --sheet NAME: "North", "South"'):
        read(path)
    assert rain(read(path, sheets=["Patches", "South"], shares_sheets=True)) == [7, 8]
    with pytest.raises(InputError, match='Did you mean "South"'):
        read(path, sheets=["Soutth"])
    with pytest.raises(InputError, match="Give one for each file"):
        read(path, sheets=["North", "South"])
    with pytest.raises(InputError, match="has no sheets"):
        read(saved("time,rain\n0,1\n"), sheets=["North"])


@pytest.mark.parametrize(
    ("cell", "keys", "expected"),
    [
        (' t="e"><f>1/0</f><v>#DIV/0!</v>', {}, 'line 3 has "#DIV/0!", which is not a number'),
        (' t="e"><v>#N/A</v>', {}, np.nan),
        ("><f>B2*2</f><v>3</v>", {"uncalculated": True}, 3),
        ("><f>B2*0</f><v>0</v>", {}, 0),
        (' t="str"><f>""</f><v></v>', {}, np.nan),
        ("><f>B2*2</f><v></v>", {}, r'line 3 has the formula "=B2\*2" without its value'),
        ('><f t="shared" si="0"/>', {}, "without its value"),
        ("><f>B2*2</f><v>0</v>", {"uncalculated": True}, "without its value"),
    ],
)
def test_errors_and_formulas_are_not_taken_for_blanks_or_zeros(book, cell, keys, expected):
    found = read(book([HEADER, [0, 1.5], [1, Raw(cell)]], **keys))
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            rain(found)
    else:
        np.testing.assert_equal(rain(found), [1.5, expected])


def test_a_last_row_of_formulas_without_values_is_not_lost(book):
    assert read(book([*ROWS, [Raw("><f>A3+1</f>"), Raw("><f>B3</f>")]])).rows[-1].cells == ["=A3+1", "=B3"]


def test_merged_labels_are_repeated_but_merged_amounts_and_titles_are_not(book):
    rows = [["time"], ["time", "month", "rain", "site"], [2020, 1, 30, "North"], [None, 2], [2021, 1, 5, "South"]]
    found = read(book(rows, merged=["A1:D1", "A3:A4", "C3:C4", "D3:D4"]))
    assert found.rows[1].cells == ["2020", "2", "", "North"]
    assert "merged" in found.notes[1]


def test_a_workbook_past_the_limits_is_refused_before_it_is_loaded(book, monkeypatch):
    path = book(sheets={"Solver": ROWS, "Data": OTHER}, stray="XFD1048576")
    with pytest.raises(InputError, match=r'"Solver" reaches row 1,048,576 and column XFD.* --sheet NAME'):
        read(path)
    assert rain(read(path, sheets=["Data"])) == [7, 8]
    with pytest.raises(InputError, match="reaches row 1,048,008 and column XFD"):
        read(WORKBOOKS / "stray.ods")
    monkeypatch.setattr(workbook_xml, "_MOST_UNPACKED", 10**5)
    for rows, texts in ((ROWS, ["x" * 10**5]), ([[Raw(' t="s"><v>0</v>')]] * 20, ["x" * 10**4])):
        with pytest.raises(InputError, match="unpacks to more than"):
            read(book(rows, texts=texts))


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        ((FILES / "rain.xlsx").read_bytes()[:2000], "t.xlsx", "damaged"),
        ((WORKBOOKS / "dates_1904.xls").read_bytes()[:2000], "t.xls", "damaged"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "t.xlsx", "is protected by a password"),
        ("<html><table><tr><td>time, rain</td></tr></table></html>", "t.xls", "holds HTML"),
        (b"\x03Ana" + b" " * 50 + b"\x03\0A\0n\0a\0", "~$t.xlsx", "open in Excel"),
        (gzip.compress(b"time,rain\n0,1\n")[:-9], "t.csv.gz", "cut short"),
    ],
    ids=["xlsx", "xls", "password", "html", "lock", "gzip"],
)
def test_what_is_no_table_is_refused_with_the_cause(saved, content, name, message):
    with pytest.raises(InputError, match=message):
        read(saved(content, name))


def test_an_archive_is_no_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as archive:
        archive.writestr("t.csv", "time,rain\n0,1\n")
    assert not table.is_workbook(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="Unpack it"):
        read(tmp_path / "t.xlsx")


def test_text_is_read_whatever_its_name_and_may_be_gzipped(saved):
    assert rain(read(saved("time\train\n0\t1,5\n", "t.xls"))) == [1.5]
    assert rain(read(saved(gzip.compress("time,rain\n0,1e-300\n".encode("utf-16"))))) == [1e-300]
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        text.read_text(saved(gzip.compress(b"0" * (10**6 + 1))), 10**6)


def test_the_notes_tell_all_that_was_skipped_or_taken(saved):
    assert read(saved("time,rain\n0,1.5\n\n,\n")).notes == ()
    lines = ["Estación Norte", "mm/day", "time;rain", "0;1,5", '# a 5" gauge; new', "time;rain", "1;1.200", "Checked"]
    found = read(saved("\n".join(lines).encode("cp1252")))
    assert (rain(found), found.preamble) == ([1.5, 1200], "Estación Norte\nmm/day")
    assert found.notes == (
        "Its text was taken for Windows-1252.",
        "The header is on line 3, and the text above it was skipped.",
        "Remarks were left out, on line 5, 8.",
        "Repeats of the header were left out, on line 6.",
        'It has decimal commas, as in "1,5".',
        'It has separators of thousands, as in "1.200".',
    )


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        ("site,time,rain\n# 1,0,1\n# 2,1,2\n# moved, twice\n", [2, 3]),
        ("site,time,rain\nNorth,0,1\n# 2,1,2\n#3,1,2\n", [2, 3, 4]),
        ("time,rain\n0,1\n# 1,2\n-1,\n.5,\n-99 is missing\n", [2, 4, 5]),
        ('site,time,rain\n"# North",0,1\n# South,1,2\n', [2]),
        ("# time rain\n0 1\n# checked\n1 2\n", [2, 4]),
    ],
)
def test_a_row_with_data_is_not_taken_for_a_remark(saved, content, lines):
    assert [row.line for row in read(saved(content)).rows] == lines


def test_a_header_may_be_as_wide_as_it_likes(saved):
    names = ["time", *(f"station number {at}" for at in range(1500))]
    assert read(saved(",".join(names) + "\n" + ",".join("1" * len(names)) + "\n")).names == names


@pytest.mark.parametrize(
    "content",
    [
        "1,2,0.5\n3,4,2\n",
        "1, 2, 0.5\n3, 4, 2",
        "1;2;0,5\n3;4;2\n",
        "# made up\n 1  2 0,5\n\n3 4 2\n",
        "1\t2\t.5\n3\t4\t2\n",
    ],
)
def test_a_table_without_a_header_has_its_separator_found(saved, book, content):
    for path in (saved(content), book(sheets={"Blank": [], "Data": [[], [None, 1, 2, 0.5], [None, 3, 4, 2]]})):
        found = table.read_headless(path)
        assert (found.names, found.numbers(range(3)).tolist()) == (["1", "2", "3"], [[1, 2, 0.5], [3, 4, 2]])
