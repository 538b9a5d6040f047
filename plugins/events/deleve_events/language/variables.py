"""State variables, and the numbering of their combinations.

Formulas compute on floats, so a named value stands there as a code. A value's *place* is its
position in its variable's range or list.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import attrs
import numpy as np

from deleve import Bools, Floats, Ints

from .phrases import shown

K = TypeVar("K")
Columns: TypeAlias = dict[str, Floats]

OUTSIDE = -1
# Lets 0.1 * 30 count as 3.
ROUNDING = 1e-9


def size_of(columns: Columns) -> int:
    """The number of rows."""
    return len(next(iter(columns.values())))


def select(columns: Mapping[K, Floats], rows: Ints | Bools | slice) -> dict[K, Floats]:
    """Some rows of every column."""
    if not isinstance(rows, slice) and rows.dtype == bool:
        rows = slice(None) if rows.all() else np.flatnonzero(rows)
    return {name: column[rows] for name, column in columns.items()}


def plain(number: float) -> float:
    """A whole number as an int."""
    return int(number) if float(number).is_integer() else float(number)


@attrs.frozen(eq=False)
class Variable:
    """A range of whole numbers, or a list of numbers or names with their `codes`."""

    name: str
    values: Sequence[Any]
    codes: Floats | None = None
    firm: bool = True

    @property
    def is_named(self) -> bool:
        return isinstance(self.values[0], str)

    @property
    def extent(self) -> str:
        """Its values, in words."""
        if self.codes is None:
            return f"a whole number from {self.values[0]} to {self.values[-1]}"
        return f"one of {', '.join(map(shown, self.values))}"

    @cached_property
    def _first(self) -> float | None:
        """The first number, if the rest follow it in steps of 1, as codes of names mostly do."""
        if self.codes is None:
            return float(self.values[0])
        is_run = self.codes[0].is_integer() and (np.diff(self.codes) == 1).all()
        return float(self.codes[0]) if is_run else None

    def at(self, places: Ints) -> Floats:
        """What formulas see for these places."""
        if self.codes is None:
            return np.asarray(places + float(self.values[0]))
        return np.asarray(self.codes.take(places))

    def places(self, numbers: Floats) -> Ints:
        """The reverse of `at`, with OUTSIDE for what is no value of this variable."""
        if self.codes is None or self._first is not None:
            numbers = numbers - self._first if self._first else numbers
            nearest = np.rint(numbers)
            places = nearest.clip(0, len(self.values) - 1, out=nearest).astype(np.intp)
        else:
            order = np.argsort(self.codes)
            halfway = (self.codes[order[1:]] + self.codes[order[:-1]]) / 2
            places = order[np.searchsorted(halfway, numbers)]
            nearest = self.codes[places]
        if (nearest != numbers).any():
            places[np.abs(nearest - numbers) > ROUNDING] = OUTSIDE
        return np.asarray(places)

    def place_of(self, value: Any) -> int:
        """The place of one value as it is typed, or OUTSIDE."""
        if type(value) is float:
            value = plain(value)
        fits = type(value) is int or (self.codes is not None and type(value) in (str, float))
        return self.values.index(value) if fits and value in self.values else OUTSIDE

    def typed(self, numbers: Floats) -> list[Any]:
        """The values that these numbers stand for."""
        if self.codes is None:
            return list(numbers.astype(np.int64).tolist())
        return list(np.array(self.values, dtype=object)[self.places(numbers)])


@attrs.frozen(eq=False)
class StateGrid:
    """All combinations of the whole and listed variables. The last variable runs fastest.

    Each element of one of the `vectors` is a variable, with a name such as "pipe[0]".
    """

    variables: Mapping[str, Variable]
    vectors: Mapping[str, Sequence[str]] = attrs.field(factory=dict)

    @cached_property
    def typed_names(self) -> dict[str, Sequence[str]]:
        """The names as the spec has them, each with the variables that it stands for."""
        names = dict.fromkeys([*(name.partition("[")[0] for name in self.variables), *self.vectors])
        return {name: self.vectors.get(name, [name]) for name in names}

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(variable.values) for variable in self.variables.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    # These two are several times as fast as NumPy's unravel_index and ravel_multi_index.
    def places(self, numbers: Ints) -> list[Ints]:
        """Each variable's place in the combinations with these numbers."""
        places = []
        for size in self.shape[:0:-1]:
            rest = numbers // size
            places.append(numbers - rest * size)
            numbers = rest
        return [numbers, *reversed(places)]

    def numbers(self, places: Sequence[Any]) -> Ints:
        """The reverse of `places`."""
        numbers = places[0]
        for place, size in zip(places[1:], self.shape[1:], strict=True):
            numbers = numbers * size + place
        return np.asarray(numbers)

    def columns(self, numbers: Ints) -> Columns:
        pairs = zip(self.variables.values(), self.places(numbers), strict=True)
        return {variable.name: variable.at(places) for variable, places in pairs}

    def typed(self, columns: Columns, size: int) -> list[dict[str, Any]]:
        """Each of `size` rows as it is typed, with a list for a vector."""
        values = {name: variable.typed(columns[name]) for name, variable in self.variables.items()}
        for name, elements in self.vectors.items():
            table = np.array([columns[element] for element in elements], dtype=np.int64)
            values[name] = table.reshape(len(elements), size).T.tolist()
        rows: list[dict[str, Any]] = [{} for _ in range(size)]
        for name in self.typed_names:
            for row, value in zip(rows, values[name], strict=True):
                row[name] = value
        return rows


@attrs.frozen(eq=False)
class States:
    """The model's states by their `numbers` on the grid: the first, and then the rest in order."""

    grid: StateGrid
    numbers: Ints

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def fills_grid(self) -> bool:
        return len(self) == self.grid.size and self.numbers[0] == 0

    def columns(self, states: Ints | slice = slice(None)) -> Columns:
        return self.grid.columns(self.numbers[states])

    def find(self, numbers: Ints) -> Ints:
        """The states with these numbers on the grid, and OUTSIDE for those that are left out."""
        if self.fills_grid:
            return numbers
        after_first = np.minimum(1 + np.searchsorted(self.numbers[1:], numbers), len(self) - 1)
        states = np.where(numbers == self.numbers[0], 0, after_first)
        return np.where(self.numbers[states] == numbers, states, OUTSIDE)
