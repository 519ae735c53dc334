"""The least that makes an .xlsx file, written by hand so that a cell can hold anything."""

import zipfile
from xml.sax.saxutils import escape

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"


class Raw(str):
    """What follows `<c r="A1"` in a cell, up to `</c>`."""


def write_xlsx(path, sheets, *, hidden=(), merged=(), stray=None, uncalculated=False, texts=()):
    """`sheets` has the rows of each by its name. `stray` is one more cell of the first, and `merged` is for all."""
    listed = links = ""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, (name, rows) in enumerate(sheets.items(), 1):
            state = "hidden" if name in hidden else "visible"
            listed += f'<sheet name="{name}" sheetId="{number}" state="{state}" r:id="s{number}"/>'
            links += f'<Relationship Id="s{number}" Type="{_LINKS}/worksheet" Target="worksheets/{number}.xml"/>'
            data = "".join(_row(line, cells) for line, cells in enumerate(rows, 1))
            if stray and number == 1:
                data += f'<row><c r="{stray}"><v>1</v></c></row>'
            ranges = "".join(f'<mergeCell ref="{each}"/>' for each in merged)
            sheet = f"<worksheet {_MAIN}><sheetData>{data}</sheetData><mergeCells>{ranges}</mergeCells></worksheet>"
            archive.writestr(f"xl/worksheets/{number}.xml", sheet)
        calculation = f'<calcPr fullCalcOnLoad="{int(uncalculated)}"/>'
        book = f'<workbook {_MAIN} xmlns:r="{_LINKS}"><sheets>{listed}</sheets>{calculation}</workbook>'
        archive.writestr("xl/workbook.xml", book)
        archive.writestr("xl/sharedStrings.xml", f"<sst>{''.join(f'<si><t>{each}</t></si>' for each in texts)}</sst>")
        main = f'<Relationship Id="b" Type="{_LINKS}/officeDocument" Target="xl/workbook.xml"/>'
        for name, each in (("xl/_rels/workbook.xml.rels", links), ("_rels/.rels", main)):
            archive.writestr(
                name, f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{each}</Relationships>'
            )
    return path


def _row(line, cells):
    written = (f'<c r="{chr(65 + at)}{line}"{_cell(each)}</c>' for at, each in enumerate(cells) if each is not None)
    return f'<row r="{line}">{"".join(written)}</row>'


def _cell(value):
    if isinstance(value, Raw):
        return value
    if isinstance(value, str):
        return f' t="inlineStr"><is><t>{escape(value)}</t></is>'
    return f' t="b"><v>{value:d}</v>' if isinstance(value, bool) else f"><v>{value!r}</v>"
