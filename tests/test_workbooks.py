"""Workbooks as text. The files are written here from their formats' own parts."""

import datetime
import io
import struct
import zipfile

import openpyxl
import pytest
from damage import damaged

from rock3d import InputError
from rock3d.tables import workbooks
from rock3d.tables.workbooks import is_workbook, sheets_as_text

SHEET = "xl/worksheets/sheet1.xml"


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def parts_of(*rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.create_sheet("Empty")
    book.save(content)
    archive = zipfile.ZipFile(content)
    return {name: archive.read(name) for name in archive.namelist()}


def with_rows(rows, prologue="", is_calculated=True):
    parts = parts_of()
    if is_calculated:
        parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'fullCalcOnLoad="1"', b"")
    namespace = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    sheet = f'<dimension ref="A1"/><sheetData>{rows}</sheetData>'
    return zipped(parts | {SHEET: f'{prologue}<worksheet xmlns="{namespace}">{sheet}</worksheet>'})


def old_workbook(*records):
    """A compound file with one stream of BIFF8 records, which holds one sheet."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def opening(kind):
        return record(0x809, struct.pack("<HHHHII", 0x600, kind, 0, 1997, 0, 0))

    def entry(name, kind, child, start, size):
        spelt = f"{name}\0".encode("utf-16-le")
        return struct.pack(
            "<64sHBBiii36xiI4x", spelt, len(spelt), kind, 1, -1, -1, child, start, size
        )

    styles = record(0xE0, bytes(20))
    listing = record(0x85, struct.pack("<IBBBB", 64, 0, 0, 4, 0) + b"Data")
    cells = b"".join(record(*it) for it in records)
    stream = opening(5) + styles + listing + record(0xA) + opening(0x10) + cells + record(0xA)
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H10x8i", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return (
        (header + bytes(4)).ljust(512, b"\xff")
        + sectors.ljust(512, b"\xff")
        + folder.ljust(512, b"\0")
        + stream.ljust(4096, b"\0")
    )


OLD = old_workbook(
    (0x204, struct.pack("<4HB", 0, 0, 0, 1, 0) + b"t"),
    (0x203, struct.pack("<3Hd", 1, 0, 0, 0.1 + 0.2)),
    (0x205, struct.pack("<3HBB", 1, 1, 0, 0x2A, 1)),
)


def test_cells_keep_their_places_and_all_their_digits():
    moment = datetime.datetime(2020, 1, 2, 3, 4, 5, 250_000)
    content = zipped(parts_of(["t, s", "a\n(g)"], [], [None, 7, 1e-20, moment]))
    text = '"t, s",a (g)\n\n,7,1e-20,2020-01-02 03:04:05.250000\n'
    assert is_workbook(content) and sheets_as_text(content) == {"Sheet": text}
    rows = '<row r="2"><c r="B2"><v>0.30000000000000004</v></c><c t="e"><v>#N/A</v></c></row>'
    assert sheets_as_text(with_rows(rows)) == {"Sheet": "\n,0.30000000000000004,#N/A\n"}
    assert is_workbook(OLD) and sheets_as_text(OLD) == {"Data": "t\n0.30000000000000004,#N/A\n"}


def test_a_formula_gives_its_stored_value_or_is_refused():
    cells = '<c><f>1+1</f><v>5</v></c><c t="str"><f>""</f><v></v></c><c><f>1-1</f><v>0</v></c>'
    assert sheets_as_text(with_rows(f"<row>{cells}</row>")) == {"Sheet": "5,,0\n"}
    no_value = struct.pack("<3HB5xHHIH", 0, 1, 0, 3, 0xFFFF, 0, 0, 0)
    for content in (
        zipped(parts_of([1, "=A1"])),
        with_rows("<row><c><v>1</v></c><c><f>A1</f><v>0</v></c></row>", is_calculated=False),
        old_workbook((0x203, struct.pack("<3Hd", 0, 0, 0, 1)), (6, no_value)),
    ):
        with pytest.raises(InputError, match=r"cell B1 .* formula with no stored value"):
            sheets_as_text(content)


def test_other_kinds_are_told_apart_and_named():
    assert not any(map(is_workbook, (b"t,a\n", zipped({"a.xlsx": zipped(parts_of([1]))}))))
    open_document = io.BytesIO()
    with zipfile.ZipFile(open_document, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    for content, message in [
        (open_document.getvalue(), "OpenDocument"),
        (zipped({"xl/workbook.bin": "0"}), "xlsb"),
        (zipped(parts_of([1]))[:900], "damaged"),
        (zipped(parts_of()), "empty"),
    ]:
        assert is_workbook(content)
        with pytest.raises(InputError, match=message):
            sheets_as_text(content)


def test_small_files_cannot_grow_without_limit(monkeypatch):
    monkeypatch.setattr(workbooks, "MOST_CELLS", 100_000)
    monkeypatch.setattr(workbooks, "LARGEST_UNPACKED", 10**6)
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    cell = '<row><c t="str"><v>&e9;</v></c></row>'
    for content, message in [
        (with_rows('<row r="999999999"><c><v>1</v></c></row>'), "over 100,000 cells"),
        (with_rows('<row><c r="XFD1"><v>1</v></c></row>' * 10), "over 100,000 cells"),
        (with_rows(" " * 10**7), "unpacks to 10 MB"),
        (with_rows(cell, f'<!DOCTYPE worksheet [<!ENTITY e0 "1">{entities}]>'), "damaged"),
    ]:
        with pytest.raises(InputError, match=message):
            sheets_as_text(content)


def test_damage_gives_only_our_error():
    parts = parts_of(["t", "a (g)"], *([row / 10, row] for row in range(9)))
    files = [*damaged(zipped(parts), 200), *damaged(OLD, 300)]
    for name in (SHEET, "xl/workbook.xml"):
        files += [zipped(parts | {name: part}) for part in damaged(parts[name], 100)]
    refused = 0
    for content in filter(is_workbook, files):
        try:
            assert all(sheets_as_text(content).values())
        except InputError as error:
            refused += 1
            assert len(str(error)) < 600
    assert 100 < refused < len(files)
