"""A strategy over a finite state space."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from deleve.arrays import Ints
from deleve.model.model import StateSpace

S = TypeVar("S")


@attrs.frozen(eq=False, slots=False)
class Strategy(Generic[S]):
    """What to do in each state. `decisions` is an object array by state number; None is to wait.

    Under constraints it may draw `lots`: for the numbers of a few states, the chance of each
    decision. `decisions` then has the likeliest. With a horizon, `decisions` are those of period 1,
    and each of the `changes` has a later period, state numbers, and their decisions from then on.
    `by_period` gives those as whole strategies.
    """

    states: StateSpace[S]
    decisions: NDArray[np.object_]
    lots: Mapping[int, Mapping[Any, float]] = attrs.field(factory=dict, kw_only=True)
    changes: Sequence[tuple[int, Ints, NDArray[np.object_]]] = attrs.field(default=(), kw_only=True)

    def __getitem__(self, state: S) -> Any:
        return self.decisions[self._numbers[state]]

    def items(self) -> Iterator[tuple[S, Any]]:
        """Each state in which the strategy intervenes, with its decision."""
        pairs = zip(self.states, self.decisions.tolist(), strict=True)
        return ((state, decision) for state, decision in pairs if decision is not None)

    def by_period(self) -> Iterator[tuple[int, "Strategy[S]"]]:
        """Period 1 and each period in which a decision changes, with the strategy from then on."""
        decisions = self.decisions
        yield 1, Strategy(self.states, decisions)
        for period, numbers, changed in self.changes:
            decisions = decisions.copy()
            decisions[numbers] = changed
            yield period, Strategy(self.states, decisions)

    @cached_property
    def _numbers(self) -> dict[S, int]:
        return {state: number for number, state in enumerate(self.states)}
