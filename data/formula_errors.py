"""Where a workbook's formulas failed: (sheet, row, column, text), each counted from 0."""

import re
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path

from .sheet import column_number

Place = tuple[int, int, int, str]

_XLSX_ERROR = re.compile(
    rb"""<(?:\w+:)?c ([^>]*\bt="e"[^>]*)>(?:(?!c>).)*?v>(#[^<]+)<""", re.DOTALL
)
_XLS_TEXTS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_XLS_HINT = re.compile(rb"(?s)\x05\x02\x08\0.{7}\x01|\x06\0.{8}\x02.{5}\xff\xff")


def in_xlsx(path: Path) -> Iterator[Place]:
    with zipfile.ZipFile(path) as archive:
        parts = set(archive.namelist())
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= parts:
            return
        links = re.findall(
            rb"<(?:\w+:)?Relationship [^>]*>", archive.read("xl/_rels/workbook.xml.rels")
        )
        ids = re.findall(rb'<(?:\w+:)?sheet [^>]*:id=("[^"]*")', archive.read("xl/workbook.xml"))
        for sheet, name in enumerate(ids):
            targets = (
                re.search(rb'Target="(?:/xl/)?([^"]*)', s) for s in links if b"Id=" + name in s
            )
            part = f"xl/{target[1].decode()}" if (target := next(targets, None)) else ""
            if part in parts and b't="e"' in (xml := archive.read(part)):
                for attributes, text in _XLSX_ERROR.findall(xml):
                    if at := re.search(rb'\br="([A-Z]+)([0-9]+)', attributes):
                        yield (
                            sheet,
                            int(at[2]) - 1,
                            column_number(at[1].decode()) - 1,
                            text.decode(),
                        )


def in_xls(records: bytes) -> Iterator[Place]:
    at, sheet, depth = 0 if _XLS_HINT.search(records) else len(records), -2, 0
    while at + 4 <= len(records):
        kind, size = struct.unpack_from("<HH", records, at)
        body, at = records[at + 4 : at + 4 + size], at + 4 + size
        sheet += kind == 0x809 and not depth  # the first stream is the workbook's own
        depth += (kind == 0x809) - (kind == 0x0A)
        is_constant = kind == 0x205 and body[7:8] == b"\x01"
        is_formula = kind == 0x06 and body[6:7] == b"\x02" and body[12:14] == b"\xff\xff"
        if (is_constant or is_formula) and (text := _XLS_TEXTS.get(body[6 if is_constant else 8])):
            row, column = struct.unpack_from("<HH", body)
            yield sheet, row, column, text
