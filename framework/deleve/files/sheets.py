"""Rows out to CSV or xlsx, one at a time. Text stays text: a spreadsheet never runs it."""

import csv
import datetime
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence, Sized
from contextlib import suppress
from itertools import chain
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np

from deleve.errors import DeleveError
from deleve.feedback import note
from deleve.files.writing import StrPath, check_writable, replacing

SUFFIXES = (".csv", ".xlsx")
XLSX_ROWS = 1_048_576
XLSX_CELL_LENGTH = 32_767

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"\s*[+-][.,]?\d[\d.,]*([eE][+-]?\d+)?\s*%?\s*")
# XML cannot hold these characters. A spreadsheet reads _x001B_ as the character, so text that
# looks like that has its underscore escaped too.
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-F]{4}_)")


def write_rows(path: StrPath, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Save a table as `path`'s suffix says, whole or not at all.

    Numbers keep every digit, None is an empty cell, and a list or a table is written as JSON.
    """
    check_writable(path, SUFFIXES)
    if isinstance(rows, Sized):
        check_fits(path, len(rows))
    lines = ([_plain(value) for value in row] for row in chain([header], rows))
    with replacing(path) as draft:
        if Path(path).suffix.lower() == ".csv":
            _write_csv(draft, lines)
        else:
            draft.write_bytes(_as_xlsx(path, lines))


def check_fits(path: StrPath, rows: int) -> None:
    """Refuse more rows, under a header, than a file of this kind holds."""
    if rows >= XLSX_ROWS and Path(path).suffix.lower() == ".xlsx":
        raise DeleveError(f"{path}: a sheet holds at most {XLSX_ROWS:,} rows. Save as .csv.")


def _plain(value: object) -> object:
    if (type(value) is float and math.isfinite(value)) or type(value) in (str, int, NoneType):
        return value
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return None if math.isnan(value) else value if math.isfinite(value) else str(value)
    if isinstance(value, list | tuple | Mapping):
        return json.dumps(value, ensure_ascii=False, default=_for_json)
    is_moment = isinstance(value, datetime.date | datetime.time)
    is_native = isinstance(value, bool) or (is_moment and not getattr(value, "tzinfo", None))
    return value if is_native else str(value)


def _for_json(value: object) -> object:
    return dict(value) if isinstance(value, Mapping) else np.asarray(value).tolist()


def _write_csv(path: Path, lines: Iterable[list[object]]) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        csv.writer(file).writerows(map(_csv_cell, line) for line in lines)


def _csv_cell(value: object) -> object:
    if type(value) is float:
        return value
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    if isinstance(value, datetime.datetime):  # A spreadsheet's date is a moment at midnight.
        return str(value).removesuffix(" 00:00:00")
    return str(value).lower() if isinstance(value, bool) else value


def _as_xlsx(path: StrPath, lines: Iterable[list[object]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("deleve")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        # Left to itself, openpyxl takes "=1+1" for a formula and drops a float's last digit.
        if not isinstance(value, str | float) or value == "":
            return None if value == "" else value
        text = _xlsx_text(path, value) if isinstance(value, str) else repr(value)
        typed = WriteOnlyCell(sheet, text)
        typed.data_type = "s" if isinstance(value, str) else "n"
        return typed

    try:
        for number, line in enumerate(lines):
            check_fits(path, number)
            sheet.append([cell(value) for value in line])
    except BaseException:
        # A sheet left open prints a traceback when it is collected.
        with suppress(Exception):
            sheet.close()
        raise
    packed = io.BytesIO()
    book.save(packed)
    return packed.getvalue()


def _xlsx_text(path: StrPath, text: str) -> str:
    text = _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    if len(text) <= XLSX_CELL_LENGTH:
        return text
    note(f"{path}: text over {XLSX_CELL_LENGTH:,} characters is cut short. A .csv holds it all.")
    ending = " ... (cut short)"
    return text[: XLSX_CELL_LENGTH - len(ending)] + ending
