"""Workbooks of each format, written by hand from the specifications.

A sheet maps row numbers to rows, and a row maps column numbers to values, both from zero. None is
a cell that has only a format.
"""

import struct
import zipfile

from xlwt.CompoundDoc import XlsDoc

OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def _relationships(targets):
    links = "".join(
        f'<Relationship Id="r{i}" Type="{OFFICE}/{kind}" Target="{target}"/>'
        for i, (kind, target) in enumerate(targets)
    )
    return f"<Relationships>{links}</Relationships>"


def _package(path, suffix, book, sheets):
    names = [f"worksheets/sheet{i}.{suffix}" for i in range(len(sheets))]
    members = {
        "_rels/.rels": _relationships([("officeDocument", f"xl/workbook.{suffix}")]),
        f"xl/workbook.{suffix}": book,
        f"xl/_rels/workbook.{suffix}.rels": _relationships(("worksheet", n) for n in names),
    }
    _zip(path, members | {f"xl/{n}": sheet for n, sheet in zip(names, sheets, strict=True)})


def _letters(column):
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def _by_row(sheet, encode):
    """Each row's number and text. A row that stands in many places is encoded once."""
    encoded = {}
    for number, row in sheet.items():
        if id(row) not in encoded:
            encoded[id(row)] = encode(row)
        yield number, encoded[id(row)]


def xlsx(path, *sheets, placed=True):
    def cell(column, value):
        place = f' r="{_letters(column)}#"' if placed else ""
        if isinstance(value, str):
            return f'<c{place} t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c{place} s="0"></c>' if value is None else f"<c{place}><v>{value}</v></c>"

    def part(sheet):
        rows = _by_row(sheet, lambda row: "".join(cell(*each) for each in row.items()))
        text = "".join(f'<row r="#">{row}</row>'.replace("#", str(n + 1)) for n, row in rows)
        return f"<worksheet><sheetData>{text}</sheetData></worksheet>"

    listed = "".join(f'<sheet name="s{i}" sheetId="{i}" r:id="r{i}"/>' for i in range(len(sheets)))
    book = f'<workbook xmlns:r="{OFFICE}"><sheets>{listed}</sheets></workbook>'
    _package(path, "xml", book, [part(sheet) for sheet in sheets])


def xlsb(path, *sheets):
    def varying(number):
        return bytes([number]) if number < 128 else bytes([number % 128 + 128, number // 128])

    def record(kind, body=b""):
        return varying(kind) + varying(len(body)) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, 0)
        if isinstance(value, str):
            return record(6, place + wide(value))
        return record(1, place) if value is None else record(5, place + struct.pack("<d", value))

    def part(sheet):
        rows = _by_row(sheet, lambda row: b"".join(cell(*each) for each in row.items()))
        cells = b"".join(record(0, struct.pack("<I13x", n)) + row for n, row in rows)
        return record(0x81) + record(0x94, bytes(16)) + record(0x91) + cells + record(0x92)

    listed = [record(0x9C, bytes(8) + wide(f"r{i}") + wide(f"s{i}")) for i in range(len(sheets))]
    book = record(0x83) + b"".join(listed) + record(0x90) + record(0x84)
    _package(path, "bin", book, [part(sheet) for sheet in sheets])


def xls(path, *sheets):
    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def cell(column, value):
        place = b"ro" + struct.pack("<HH", column, 0)
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 0) + value.encode())
        if value is None:
            return record(0x201, place)
        return record(0x203, place + struct.pack("<d", value))

    def part(kind, body):
        return record(0x809, struct.pack("<HH12x", 0x600, kind)) + body + record(0x0A)

    def cells(sheet):
        rows = _by_row(sheet, lambda row: b"".join(cell(*each) for each in row.items()))
        return b"".join(row.replace(b"\0ro", b"\0" + struct.pack("<H", n)) for n, row in rows)

    parts = [part(0x10, cells(sheet)) for sheet in sheets]
    start, listed = 24 + 14 * len(sheets), b""
    for i, each in enumerate(parts):
        listed += record(0x85, struct.pack("<IHBB2s", start, 0, 2, 0, b"s%d" % i))
        start += len(each)
    XlsDoc().save(str(path), b"".join([part(5, listed), *parts]))


def ods(path, *sheets):
    def cells(row):
        text, at = "", 0
        for column, value in row.items():
            if column > at:
                text += f'<table:table-cell table:number-columns-repeated="{column - at}"/>'
            kind, name = (
                ("string", "string-value") if isinstance(value, str) else ("float", "value")
            )
            held = f'office:value-type="{kind}" office:{name}="{value}"'
            held = 'table:style-name="a"' if value is None else held
            text += f"<table:table-cell {held}/>"
            at = column + 1
        return text

    def table(i, sheet):
        rows, at = [], 0
        for number, row in _by_row(sheet, cells):
            if number > at:
                repeated = f'table:number-rows-repeated="{number - at}"'
                rows.append(f"<table:table-row {repeated}><table:table-cell/></table:table-row>")
            rows.append(f"<table:table-row>{row}</table:table-row>")
            at = number + 1
        return f'<table:table table:name="s{i}">{"".join(rows)}</table:table>'

    tables = "".join(table(*each) for each in enumerate(sheets))
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f"<office:spreadsheet>{tables}</office:spreadsheet>",
    }
    _zip(path, members)


# Each format's writer, and its last row and column.
FORMATS = {
    "xlsx": (xlsx, 1_048_575, 16_383),
    "xlsb": (xlsb, 1_048_575, 16_383),
    "xls": (xls, 65_535, 255),
    "ods": (ods, 1_048_575, 16_383),
}


def series():
    """Twelve years of y."""
    return {0: {0: "year", 1: "y"}} | {i: {0: 1999 + i, 1: 0.5 * i} for i in range(1, 13)}
