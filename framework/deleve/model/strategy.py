"""A stationary strategy over a finite state space."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Generic, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from deleve.model.model import StateSpace

S = TypeVar("S")


@attrs.frozen(eq=False, slots=False)
class Strategy(Generic[S]):
    """What to do in each state. `decisions` is an object array by state number; None is to wait."""

    states: StateSpace[S]
    decisions: NDArray[np.object_]

    def __getitem__(self, state: S) -> Any:
        return self.decisions[self._numbers[state]]

    def items(self) -> Iterator[tuple[S, Any]]:
        """Each state in which the strategy intervenes, with its decision."""
        pairs = zip(self.states, self.decisions.tolist(), strict=True)
        return ((state, decision) for state, decision in pairs if decision is not None)

    @cached_property
    def _numbers(self) -> dict[S, int]:
        return {state: number for number, state in enumerate(self.states)}
