"""The rows of a spreadsheet, as the text that a CSV export would hold."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from bus.errors import InputError
from components.tables.grid import Row
from components.tables.table import find_heading

MAX_SHEET_CELLS = 20_000_000


def workbook_rows(data: bytes, wanted: str | None, notes: list[str]) -> tuple[Iterator[Row], str]:
    """The rows of the wanted sheet, or else of the longest, and its name."""
    try:
        _check_extent(data)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = workbook.sheet_names
        if wanted is not None:
            if (place := find_heading(names, wanted)) is None:
                raise InputError(f"there is no sheet {wanted!r}; set sheet to one of {', '.join(map(repr, names))}")
            names = [names[place]]
        sheets = [sheet for name in names if (sheet := workbook.get_sheet_by_name(name)).height]
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"the workbook is damaged or locked ({error}); save it again, or as CSV") from None
    if not sheets:
        raise InputError("the workbook is empty")
    sheet = max(sheets, key=lambda sheet: sheet.height)
    if others := [repr(other.name) for other in sheets if other is not sheet]:
        notes.append(f"Only the longest sheet, {sheet.name!r}, was read; set sheet to read {', '.join(others)}.")
    return _rows(sheet), sheet.name


def _check_extent(data: bytes) -> None:
    """A sheet is held as a full rectangle, so one stray cell far out could take all the memory there is."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return
    archive = zipfile.ZipFile(io.BytesIO(data))
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            columns, rows = set(), 0
            for cell in re.finditer(rb' r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>', archive.read(name)):
                columns.add(cell[1])
                rows = max(rows, int(cell[2]))
            width = max((sum((c - 64) * 26**i for i, c in enumerate(column[::-1])) for column in columns), default=0)
            if width * rows > MAX_SHEET_CELLS:
                raise InputError(f"a sheet spans more cells than the limit of {MAX_SHEET_CELLS:,}; save it as CSV")


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    for line, cells in enumerate(sheet.to_python(skip_empty_area=False), 1):
        yield line, [_text(cell) for cell in cells]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # never mistaken for 1.234 thousands
    if isinstance(cell, datetime):  # days are stored as floats, so 01:00 may come back as 00:59:59.997
        nearest = (cell + timedelta(seconds=0.5)).replace(microsecond=0)
        return str(nearest if abs(nearest - cell) < timedelta(seconds=0.01) else cell)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return cell.isoformat() if isinstance(cell, date | time) else " ".join(str(cell).split())
