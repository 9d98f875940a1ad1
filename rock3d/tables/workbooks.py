"""Excel workbooks as CSV text. Only stored values are read: no formula or macro is run."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rock3d.errors import InputError

MOST_CELLS = 10_000_000
LARGEST_UNPACKED = 250_000_000

_LONGEST_TEXT = 2000
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_XLSX, _XLSB = "xl/workbook.xml", "xl/workbook.bin"
_OPEN_DOCUMENT = b"application/vnd.oasis.opendocument.spreadsheet"
_RECALCULATE = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)")
_FORMULA = re.compile(rb"[<:]f[ />]")

Sheet = tuple[str, Iterable[Sequence[object]]]


def is_workbook(content: bytes) -> bool:
    """Also true of the kinds that `sheets_as_text` can only name."""
    if not content.startswith(_ZIP):
        return content.startswith(_COMPOUND)
    try:
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    except Exception:  # cut off or damaged, so only the members' own headers are left
        return content[30:].startswith((b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/"))
    return _XLSX in names or _XLSB in names or _OPEN_DOCUMENT in content[:200]


def sheets_as_text(content: bytes) -> dict[str, str]:
    """Each sheet that holds anything, by name. A row's number is its line's number."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which are not used
            texts = _written(_xlsx(content) if content.startswith(_ZIP) else _xls(content))
    except (InputError, MemoryError, ImportError):
        raise
    except Exception:  # the libraries raise nearly any kind for a damaged file
        raise InputError(
            "it cannot be opened as a workbook: it is damaged, has a password, or is another kind "
            "of document; save the sheet as CSV"
        ) from None
    if not texts:
        raise InputError("the workbook is empty")
    return texts


def _written(sheets: Iterable[Sheet]) -> dict[str, str]:
    texts, cells, size = {}, 0, 0
    for name, rows in sheets:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for row in rows:
            cells += len(row) or 1
            if cells > MOST_CELLS or size > LARGEST_UNPACKED:
                raise InputError(
                    f"the workbook has over {MOST_CELLS:,} cells or {LARGEST_UNPACKED / 1e6:.0f} "
                    "MB of text, which is the limit; save the sheet as CSV"
                )
            fields = [_field(value) for value in row]
            size += writer.writerow(fields if any(fields) else ())
        if whole := text.getvalue().rstrip("\n"):
            texts[name] = whole + "\n"
        size += len(name)
    return texts


def _field(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta):
        minutes, rest = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:09.6f}"
    return "" if value is None else " ".join(str(value)[:_LONGEST_TEXT].split())


def _xlsx(content: bytes) -> Iterator[Sheet]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    if _XLSX not in archive.namelist():
        kind = "a binary (.xlsb)" if _XLSB in archive.namelist() else "an OpenDocument (.ods)"
        raise InputError(f"it is {kind} workbook, which is not read; save it as .xlsx or CSV")
    if (size := sum(member.file_size for member in archive.infolist())) > LARGEST_UNPACKED:
        raise InputError(
            f"the workbook unpacks to {size / 1e6:,.0f} MB, over the limit of "
            f"{LARGEST_UNPACKED / 1e6:.0f} MB; save the sheet as CSV"
        )
    # A program that cannot calculate stores nothing for a formula, or 0 and this request.
    stand_ins = (None, 0) if _RECALCULATE.search(archive.read(_XLSX)) else (None,)
    has_formulas = any(
        _FORMULA.search(archive.read(name)) for name in archive.namelist() if name.endswith(".xml")
    )
    books = [
        openpyxl.load_workbook(io.BytesIO(content), True, data_only=is_stored, keep_links=False)
        for is_stored in (True, False)[: 1 + has_formulas]
    ]
    for sheets in zip(*(book.worksheets for book in books), strict=True):
        yield sheets[0].title, _xlsx_rows(sheets, stand_ins)


def _xlsx_rows(sheets: Sequence[Any], stand_ins: tuple[object, ...]) -> Iterator[Sequence[object]]:
    """From the sheet of stored values, and the same with its formulas if there are any."""
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state too few rows
    if len(sheets) == 1:
        yield from sheets[0].iter_rows(values_only=True)
        return
    for stored, typed in zip(*(sheet.iter_rows() for sheet in sheets), strict=True):
        for cell, source in zip(stored, typed, strict=True):
            if source.data_type == "f" and cell.data_type == "n" and cell.value in stand_ins:
                raise _uncalculated(sheets[0].title, cell.coordinate)
        yield [cell.value for cell in stored]


def _xls(content: bytes) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True
    )
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        yield sheet.name, (_xls_row(book, sheet, row) for row in range(sheet.nrows))
        book.unload_sheet(index)


def _xls_row(book: Any, sheet: Any, row: int) -> list[object]:
    import xlrd

    values, kinds = sheet.row_values(row), sheet.row_types(row)
    for column, (value, kind) in enumerate(zip(values, kinds, strict=True)):
        if kind == xlrd.XL_CELL_ERROR:
            values[column] = xlrd.error_text_from_code[value]
        elif kind == xlrd.XL_CELL_BOOLEAN:
            values[column] = bool(value)
        elif kind == xlrd.XL_CELL_DATE:
            values[column] = xlrd.xldate_as_datetime(value, book.datemode)
        elif kind == xlrd.XL_CELL_TEXT and not value and any(values):
            # In this format, empty text is what stands in for a formula's value.
            raise _uncalculated(sheet.name, xlrd.cellname(row, column))
    return list(values)


def _uncalculated(sheet: str, cell: str) -> InputError:
    return InputError(
        f"cell {cell} of sheet {sheet!r} is a formula with no stored value; recalculate and save "
        "the workbook in a spreadsheet program, or save the sheet as CSV"
    )
