"""Ready-made state spaces, beside the lists and ranges that are state spaces as they are."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum
from typing import Any, Generic, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from deleve.limits import check_size
from deleve.values import is_number

S = TypeVar("S")


@attrs.frozen
class Reachable(Generic[S]):
    """All states that waiting and intervening can lead to from `start`."""

    start: S


class ProductSpace:
    """Every combination of named variables: `ProductSpace({"queue": range(50), "on": (0, 1)})`.

    A state is a tuple that also knows its variables by name, as `state.queue`. The last variable
    runs fastest, and `only` keeps just the combinations with those numbers, in that order.
    """

    def __init__(
        self, variables: Mapping[str, Sequence[Any]], *, only: NDArray[Any] | None = None
    ) -> None:
        self.variables = dict(variables)
        self.shape = tuple(len(values) for values in self.variables.values())
        self._only = only
        self._size = math.prod(self.shape) if only is None else len(only)
        check_size(states=self._size)
        self._point = type("State", (_Point,), {"__slots__": (), "_fields": tuple(variables)})

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Any]:
        if self._only is None:
            return map(self._point, itertools.product(*self.variables.values()))
        columns = (column.tolist() for column in self.columns().values())
        return map(self._point, zip(*columns, strict=True))

    def __getitem__(self, number: int) -> Any:
        places = np.unravel_index(number if self._only is None else self._only[number], self.shape)
        return self._point(v[int(i)] for v, i in zip(self.variables.values(), places, strict=True))

    def columns(self) -> dict[str, NDArray[Any]]:
        """Each variable's value in every state."""
        numbers = np.arange(self._size) if self._only is None else self._only
        places = np.unravel_index(numbers, self.shape)
        return {
            name: v.start + v.step * place if isinstance(v, range) else np.asarray(v)[place]
            for (name, v), place in zip(self.variables.items(), places, strict=True)
        }


class _Point(tuple[Any, ...]):
    __slots__ = ()
    _fields: tuple[str, ...] = ()

    def __getattr__(self, name: str) -> Any:
        if name not in self._fields:
            raise AttributeError(f"the state has no variable {name!r}, only {self._fields}")
        return self[self._fields.index(name)]


def varying_parts(states: Any) -> dict[str, NDArray[Any]]:
    """The parts of the state that vary, each as its value in every state."""
    if isinstance(states, range):
        return {"state": np.arange(states.start, states.stop, states.step)}
    if isinstance(states, ProductSpace):
        columns = states.columns()
    else:
        rows = [_parts(plain(state)) for state in states]
        if any(row.keys() != rows[0].keys() for row in rows):
            rows = [{"state": name_of(state)} for state in states]
        columns = {name: _column([row[name] for row in rows]) for name in rows[0]}
    varying = {name: values for name, values in columns.items() if (values != values[0]).any()}
    return varying or {"state": np.array([name_of(states[0])])}


def _parts(state: Any) -> dict[str, Any]:
    if isinstance(state, list):
        return {f"state[{place}]": part for place, part in enumerate(state)}
    return state if isinstance(state, dict) else {"state": state}


def _column(values: list[Any]) -> NDArray[Any]:
    return np.array(values if all(map(is_number, values)) else list(map(name_of, values)))


def plain(value: Any) -> Any:
    """A state or a decision as data that both JSON and TOML can hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if attrs.has(type(value)):
        return {name: plain(part) for name, part in attrs.asdict(value, recurse=False).items()}
    if isinstance(value, Mapping):
        return {str(name): plain(part) for name, part in value.items()}
    if isinstance(value, tuple | list):
        parts = [plain(part) for part in value]
        names = getattr(value, "_fields", None)
        return dict(zip(names, parts, strict=True)) if names else parts
    if isinstance(value, frozenset):
        return sorted(map(plain, value), key=str)
    return str(value)


def name_of(value: Any) -> str:
    """A state or a decision as a person would write it."""
    return value if type(value) is str else _written(plain(value))


def _written(data: Any) -> str:
    if isinstance(data, dict):
        return ", ".join(f"{name}={_written(part)}" for name, part in data.items())
    if isinstance(data, list):
        return f"({', '.join(map(_written, data))})"
    return str(data)
