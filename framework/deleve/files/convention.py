"""Which decimal mark a file has, where a number such as 1.500 does not say.

Such a cell follows the cells around it, and is refused if those do not settle it.
"""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.files.cells import cell_text, decimal_marks, number_readings
from deleve.files.header import plain_name
from deleve.values import is_number, show

_HEADS_NAMES = re.compile(
    r"(^|[\W_])(item|sku|part|product|article|artikel|state|action|class|version|id|no|nr)s?\.?$"
    r"|code$|name$|number$|nummer$"
)


@attrs.frozen(slots=False)
class Convention:
    """How a file writes its numbers. `marks` has the decimal marks that each column shows.

    Only the columns of `numbers` settle the matter. In any other, 10.01 may be a code.
    """

    stated: str | None
    delimiter: str | None
    marks: tuple[set[str], ...]
    numbers: Collection[int]

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        columns: Iterable[Iterable[Any]],
        stated: str | None = None,
        delimiter: str | None = None,
    ) -> "Convention":
        """From some cells of each column. The first column, as a rule, names the rows."""
        samples = list(map(list, columns))
        numbers = [
            place
            for place, (name, cells) in enumerate(zip(names, samples, strict=False))
            if place
            and not _HEADS_NAMES.search(plain_name(name))
            and not (delimiter == ";" and _are_dotted_alike(cells))
        ]
        return cls(stated, delimiter, tuple(map(decimal_marks, samples)), numbers)

    @property
    def point_by_default(self) -> bool:
        """Semicolons are the sign of a country where 1.234 may be over a thousand."""
        return self.delimiter != ";"

    @cached_property
    def usual(self) -> set[str]:
        """The file's decimal mark, or none, or both where it is in doubt."""
        shown = {mark for i, marks in enumerate(self.marks) if i in self.numbers for mark in marks}
        if "," in shown and self.delimiter == ",":  # Here "0,1" is as likely a pair as a number.
            return {"."} if "." in shown else {".", ","}
        if shown or not any("," in marks for marks in self.marks):
            return shown
        return {".", ","} if self.point_by_default else {","}

    def number(self, cell: Any, own: set[str] | None = None) -> float | None:
        """The finite number in a cell, or None if it holds none. An ambiguous one is refused.

        `own` are the marks in the cell's own column, which count before those of the others.
        """
        if not isinstance(cell, str):
            return float(cell) if is_number(cell) and abs(cell) < 1e308 else None
        readings = number_readings(cell)
        if self.stated:
            number = readings.get(self.stated)
        elif len(set(readings.values())) > 1:
            number = readings[self._mark_in(cell, own or self.usual, readings)]
        else:
            number = next(iter(readings.values()), None)
        return number if number is not None and math.isfinite(number) else None

    def plain_numbers(self, cells: list[Any]) -> Floats | None:
        """The quick way to a column's numbers. None if some cell needs a closer look."""
        kinds = set(map(type, cells))
        if kinds == {str}:
            joined = "\n".join(cells)
            marks = {self.stated} if self.stated else self.usual
            point_is_decimal = marks == {"."} or (not marks and self.point_by_default)
            # Python's float would take 1_000.
            if "_" in joined or ("." in joined and not point_is_decimal):
                return None
            if marks == {","}:
                cells = [cell.replace(",", ".") for cell in cells]
        elif not kinds <= {int, float}:
            return None
        try:
            return np.fromiter(map(float, cells), float, len(cells))
        except (ValueError, OverflowError):
            return None

    def _mark_in(self, cell: str, seen: set[str], readings: dict[str, float]) -> str:
        """The decimal mark of a cell with two readings, by the marks `seen` in other cells.

        The mark that such a file has as a rule is never taken to part thousands unless that is
        stated, since the other cells may be mere names.
        """
        marks = seen or ({"."} if self.point_by_default and "," not in cell else set())
        customary = "." if self.point_by_default else ","
        if len(marks) != 1 or (customary in cell and customary not in marks):
            raise DeleveError(
                f"{show(cell)} could be {show(readings['.'])} or {show(readings[','])}. "
                'Say which is the decimal mark, with decimal = "." or decimal = ",".'
            )
        return next(iter(marks))


def _are_dotted_alike(cells: list[Any]) -> bool:
    """Whether all are like 10.01, with as many digits after the point, as codes would be."""
    found = [re.fullmatch(r"[0-9]*[1-9][0-9]*\.([0-9]+)", t) for t in map(cell_text, cells) if t]
    return all(found) and len({len(match[1]) for match in found if match}) == 1
