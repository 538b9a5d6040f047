"""The rows of a sheet in an xlsx workbook."""

import re
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

from deleve.errors import DeleveError, did_you_mean
from deleve.feedback import note
from deleve.files.appearance import Merges, as_shown
from deleve.files.cells import cell_text, number_readings
from deleve.files.dates import date_readings
from deleve.files.header import SAMPLE_ROWS, NumberedRow, is_blank
from deleve.values import shorten, show

MAX_UNPACKED_BYTES = 200_000_000
# openpyxl streams the cells, but holds these parts whole, in up to 50 times their size.
MAX_SETTINGS_BYTES = 20_000_000
_SETTINGS = re.compile(r"(styles|workbook|Content_Types\]|docProps/\w+)\.xml$|\.rels$")
ZIP_SIGNATURE = b"PK\x03\x04"
_LAST_ROW = 1_048_576


def workbook_rows(path: Path, name: str, sheet: str | None) -> Generator[NumberedRow, None, None]:
    """The rows that are not blank, with numbers and dates as such and formulas as their values."""
    try:
        _check_unpacked_size(path, name)
        with ExitStack() as files:
            yield from _rows(path, name, sheet, files)
    except (DeleveError, MemoryError):
        raise
    except Exception as error:  # A damaged archive fails in any of the layers under openpyxl.
        raise DeleveError(
            f"{name}: this is not an xlsx workbook, or it is damaged ({shorten(str(error))}). "
            "Save it again as xlsx or CSV."
        ) from None


def _check_unpacked_size(path: Path, name: str) -> None:
    # The sizes declared can be trusted, because zipfile never unpacks more than that.
    with zipfile.ZipFile(path) as archive:
        sizes = [(member.filename, member.file_size) for member in archive.infolist()]
    total = sum(size for _, size in sizes)
    settings = sum(size for part, size in sizes if _SETTINGS.search(part))
    for what, size, limit in (
        ("the workbook unpacks", total, MAX_UNPACKED_BYTES),
        ("the workbook's styles and settings unpack", settings, MAX_SETTINGS_BYTES),
    ):
        if size > limit:
            raise DeleveError(
                f"{name}: {what} to {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB. "
                "Save the sheet as CSV."
            )


def _rows(path: Path, name: str, sheet: str | None, files: ExitStack) -> Iterator[NumberedRow]:
    chosen = _choose_sheet(_open(path, files, values=False), name, sheet)
    # openpyxl gives either formulas or their saved values. With values alone, a formula that
    # was never computed would pass for an empty cell.
    saved = _saved_values(path, chosen.title, files)
    placeholders = (0, "0", "", None) if _awaits_computing(path) else ()
    merges = Merges.of(chosen)
    for line, cells in _numbered(chosen):
        row = [cell.value for cell in cells]
        if formulas := [i for i, cell in enumerate(cells) if cell.data_type == "f"]:
            computed = next(cells for at, cells in saved if at == line)
            for i in formulas:
                row[i] = computed[i].value
                if row[i] in placeholders or (row[i] is None and computed[i].data_type == "n"):
                    raise DeleveError(
                        f"{name}, line {line}: the formula in cell {cells[i].coordinate} has no "
                        "saved value, as it was never computed. Open the file in a spreadsheet, "
                        "have it recalculate, and save it again."
                    )
        if not is_blank(row):
            yield line, merges.filled(line, list(map(as_shown, row, cells)), name)


def _awaits_computing(path: Path) -> bool:
    """Whether its writer left the formulas to whoever opens the file, and saved 0 for each."""
    with zipfile.ZipFile(path) as archive:
        parts = (part for part in archive.namelist() if part.endswith("workbook.xml"))
        return any(re.search(rb"fullCalcOnLoad=.(1|true)", archive.read(part)) for part in parts)


def _open(path: Path, files: ExitStack, values: bool) -> Any:
    import openpyxl

    file = files.enter_context(path.open("rb"))
    with warnings.catch_warnings(action="ignore"):  # About styles, which are not used.
        return openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)


def _saved_values(path: Path, title: str, files: ExitStack) -> Iterator[tuple[int, Any]]:
    yield from _numbered(_open(path, files, values=True)[title])


def _numbered(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut rows off.
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        if line > _LAST_ROW:
            raise ValueError(f"it has rows beyond {_LAST_ROW:,}")
        yield line, cells


def _choose_sheet(workbook: Any, name: str, title: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in workbook.worksheets}
    if title is not None:
        if title not in sheets:
            hint = did_you_mean(shorten(title), sheets)
            raise DeleveError(f"{name}: there is no sheet {show(title)}.{hint}")
        return sheets[title]
    visible = (sheet for sheet in sheets.values() if sheet.sheet_state == "visible")
    merits = {sheet.title: merit for sheet in visible if (merit := _merit(sheet))}
    ranked = sorted(merits, key=merits.__getitem__, reverse=True)
    if len(ranked) > 1:
        note(
            f"{name} has several sheets, and {show(ranked[0])} was read. "
            f"For another, give sheet = {show(ranked[1])}."
        )
    return sheets[ranked[0]] if ranked else workbook.worksheets[0]


def _merit(sheet: Any) -> int:
    """0 for an empty sheet, 1 for one of words only, such as a cover, and 2 for one of figures."""
    rows = islice(_numbered(sheet), SAMPLE_ROWS)
    texts = [text for _, row in rows for cell in row if (text := cell_text(cell.value))]
    return bool(texts) + (
        sum(bool(number_readings(text) or date_readings(text)) for text in texts) > 1
    )
