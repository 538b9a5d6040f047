"""A decision problem in De Leve's terms: four protocols, and the model that holds them.

The protocols are as small as can be. A list or a range is a state space, and plain functions or
methods serve as the other three. Large models hand over arrays instead: `Steps` and `Walks`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Generic, Protocol, TypeVar

import attrs
from numpy.typing import ArrayLike

from deleve.model.spaces import Reachable
from deleve.model.steps import Step, Steps

S = TypeVar("S")
S_co = TypeVar("S_co", covariant=True)
S_contra = TypeVar("S_contra", contravariant=True)


class StateSpace(Protocol[S_co]):
    """The states, hashable and numbered from 0. A result's cost is that of the first."""

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[S_co]: ...

    def __getitem__(self, number: int, /) -> S_co: ...


class NaturalProcess(Protocol[S]):
    """What the system does when left alone."""

    def __call__(self, state: S, /) -> Step[S] | None:
        """The next step from `state`, or None where one must intervene (the set A0)."""


class Interventions(Protocol[S]):
    """What may be done to the system."""

    def __call__(self, state: S, /) -> Mapping[Any, Step[S]]:
        """Each intervention that is feasible in `state`, under its name."""


class CostWalks(Protocol[S_contra]):
    """The natural process's walks to A0, for a model that knows them in closed form."""

    def __call__(self, state: S_contra, /) -> tuple[float, float]:
        """k0 and t0: the expected cost and time of leaving `state` alone until the walk ends."""


@attrs.frozen(eq=False)
class Walks:
    """k0 and t0 of all states, as arrays."""

    cost: ArrayLike
    time: ArrayLike


@attrs.frozen(eq=False)
class Model(Generic[S]):
    """A decision problem with finitely many states.

    Without a natural process every decision is an intervention, as in Howard's and Jewell's
    models. `must_intervene`, a test or a mask, adds states to A0 in which the natural process is
    defined all the same. `in_rewards` says that the costs are negated rewards, apart from the
    named parts in `expenses`, which a constraint then limits as costs. `firm` says that the ends
    of the state space are real, so that an answer that leans on one gets no warning.

    `goal`, a test or a mask, is where `objective.until` ends the counting: its states need no
    steps. `final_cost`, a function or an array, is charged at a horizon. They are for a plugin that
    reads those keys of the objective itself. Where they are None, the keys are read as names of
    states, as formulas in their variables, or as Python functions.
    """

    states: StateSpace[S] | Reachable[S]
    natural: NaturalProcess[S] | Steps | None = None
    interventions: Interventions[S] | Steps | Sequence[Steps] = ()
    walks: CostWalks[S] | Walks | None = attrs.field(default=None, kw_only=True)
    must_intervene: Callable[[S], bool] | ArrayLike | None = attrs.field(default=None, kw_only=True)
    in_rewards: bool = attrs.field(default=False, kw_only=True)
    expenses: frozenset[str] = attrs.field(default=frozenset(), kw_only=True)
    firm: bool = attrs.field(default=False, kw_only=True)
    goal: Callable[[S], bool] | ArrayLike | None = attrs.field(default=None, kw_only=True)
    final_cost: Callable[[S], float] | ArrayLike | None = attrs.field(default=None, kw_only=True)
