"""Which decimal mark a file has, where a number such as 1.500 does not say."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import Any

import attrs

from deleve.files.cells import cell_number, cell_text, decimal_marks
from deleve.files.header import plain_name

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

    def number(self, cell: object, own: set[str] | None = None) -> float | None:
        """The number in a cell, or None if it holds none. An ambiguous one is refused.

        `own` are the marks in the cell's own column, which count before those of the others.
        """
        return cell_number(cell, self.stated, own or self.usual, self.point_by_default)


def _are_dotted_alike(cells: list[Any]) -> bool:
    """Whether all are like 10.01, with as many digits after the point, as codes would be."""
    found = [re.fullmatch(r"[0-9]*[1-9][0-9]*\.([0-9]+)", t) for t in map(cell_text, cells) if t]
    return all(found) and len({len(match[1]) for match in found if match}) == 1
