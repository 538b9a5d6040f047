"""Where a sheet shows something else than its cells hold: padded codes, and merged cells."""

import re
from functools import lru_cache, partial
from typing import Any

import attrs

from deleve.feedback import note
from deleve.values import is_number

# Zeros, perhaps after a prefix and with marks between them: 0000, "SKU-"000 or 00\-000.
_CODE_FORMAT = re.compile(r'(?:"[^"0]*"|\\[^0])*0(?:(?:\\[^0]|"[^"0]*"|[- ])*0)+')
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3}[0-9]+:[A-Z]{1,3}[0-9]+)["']""")
_BLOCK = 1 << 20
_LONGEST_TAG = 200


def as_shown(value: Any, cell: Any) -> Any:
    """A cell's value. A whole number that its format pads with zeros is a code, and so is text."""
    if value is None:
        return ""
    if not (is_number(value) and value >= 0 and value % 1 == 0):
        return value
    if not (parts := _between_digits(cell.number_format)):
        return value
    digits = f"{int(value):0{len(parts)}d}"
    spare = len(digits) - len(parts) + 1
    return "".join(map(str.__add__, parts, [digits[:spare], *digits[spare:]]))


@lru_cache(maxsize=256)
def _between_digits(number_format: str) -> list[str]:
    """What stands before each digit in the format of a code. Nothing for any other format."""
    if not _CODE_FORMAT.fullmatch(number_format or ""):
        return []
    return re.sub(r'\\(.)|"', r"\1", number_format).split("0")[:-1]


@attrs.frozen(order=True)
class _MergedRange:
    top: int
    bottom: int
    columns: range = attrs.field(order=False)
    name: str


@attrs.define
class Merges:
    """A sheet's merged ranges, of which only the first cell holds the value. Rows come in order."""

    _ahead: list[_MergedRange]
    _open: dict[_MergedRange, Any] = attrs.field(factory=dict)
    _is_noted: bool = False

    @classmethod
    def of(cls, sheet: Any) -> "Merges":
        """The ranges stand after the cells, and openpyxl passes over them when it streams."""
        from openpyxl.utils import range_boundaries

        names: set[str] = set()
        tail = b""
        with sheet._get_source() as source:
            for block in iter(partial(source.read, _BLOCK), b""):
                names.update(map(bytes.decode, _MERGE.findall(tail + block)))
                tail = block[-_LONGEST_TAG:]
        corners: dict[str, Any] = {name: range_boundaries(name) for name in names}
        ranges = (
            _MergedRange(t, b, range(a - 1, z), name) for name, (a, t, z, b) in corners.items()
        )
        return cls(sorted(ranges, reverse=True))

    def filled(self, line: int, row: list[Any], name: str) -> list[Any]:
        """The row with each range's value in its cells. Words span no columns: they are titles."""
        while self._ahead and self._ahead[-1].top <= line:
            merged = self._ahead.pop()
            if merged.top == line and merged.columns.start < len(row):
                self._open[merged] = row[merged.columns.start]
        self._open = {merged: v for merged, v in self._open.items() if merged.bottom >= line}
        is_data = self._open and sum(cell != "" for cell in row) > 1
        for merged, value in self._open.items():
            columns = merged.columns if is_data and is_number(value) else merged.columns[:1]
            row += [""] * (columns.stop - len(row))
            row[columns.start : columns.stop] = [value] * len(columns)
            if is_number(value) and (line > merged.top or len(columns) > 1) and not self._is_noted:
                note(f"{name}: the number in merged cells such as {merged.name} counts for each.")
                self._is_noted = True
        return row
