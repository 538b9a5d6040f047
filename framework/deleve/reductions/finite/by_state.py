"""Costs by the names of the states, which a large model should not have to write out unasked."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from deleve.arrays import Floats
from deleve.model.spaces import name_of


class ByState(Mapping[str, float]):
    """The finite ones of `values`. The names are made as they are needed."""

    def __init__(self, states: Any, values: Floats) -> None:
        self._states, self._values = states, values + 0.0
        self._is_finite = np.isfinite(values)

    def __len__(self) -> int:
        return int(self._is_finite.sum())

    def __iter__(self) -> Iterator[str]:
        return (name for name, _ in self._pairs())

    def __getitem__(self, name: str) -> float:
        return self._named[name]

    def __repr__(self) -> str:
        return repr(self._named)

    def __reduce__(self) -> tuple[Any, ...]:
        # A model's states need not be fit to pickle.
        return dict, (self._named,)

    def as_dict(self) -> dict[str, float]:
        """All of them at once."""
        if isinstance(self._states, range) and self._is_finite.all():
            return dict(zip(map(repr, self._states), self._values.tolist(), strict=True))
        return dict(self._pairs())

    @cached_property
    def _named(self) -> dict[str, float]:
        return self.as_dict()

    def _pairs(self) -> Iterator[tuple[str, float]]:
        triples = zip(self._states, self._values.tolist(), self._is_finite.tolist(), strict=True)
        return ((name_of(state), value) for state, value, is_finite in triples if is_finite)
