"""A spec whose names all resolve."""

from collections.abc import Callable, Iterator

import attrs

from deleve import Criterion, Function

from .actions import Action, Amount, Rewrite
from .scope import Scope
from .variables import StateGrid


@attrs.frozen(eq=False)
class RealVariable:
    """The one variable that may be a real number. `start` is its first value."""

    name: str
    low: float
    high: float
    firm: bool
    drift: Function
    volatility: Function
    start: float


@attrs.frozen(eq=False, kw_only=True)
class EventSystem:
    """`scope` has the state alone, and `start` is a number on the grid.

    The `accruing` amounts are per unit of time, and may use the choices of `waiting`.
    """

    grid: StateGrid
    real: RealVariable | None
    scope: Scope
    start: int | None
    must_intervene: Function
    accruing: tuple[Amount, ...]
    waiting: Action
    events: tuple[Action, ...]
    interventions: tuple[Action, ...]
    in_periods: bool
    in_rewards: bool
    criterion: Criterion
    goal: Function | None
    final_cost: Function | None

    @property
    def decisions(self) -> tuple[Action, ...]:
        """What a strategy can name: the interventions, and waiting if it has choices."""
        return (*self.interventions, self.waiting) if self.waiting.choices else self.interventions

    @property
    def clocks(self) -> list[Action]:
        return [event for event in self.events if event.after]

    @property
    def amounts(self) -> list[Amount]:
        """Every cost, reward and measure."""
        return [*self.accruing, *(amount for action in self.actions() for amount in action.amounts)]

    @property
    def expenses(self) -> frozenset[str]:
        """The parts of the cost to which no reward adds."""
        earned = {amount.account for amount in self.amounts if amount.sign < 0}
        accounts = {amount.account for amount in self.amounts} - earned
        return frozenset(name for kind, name in accounts if kind == "cost")

    def actions(self) -> Iterator[Action]:
        yield from (self.waiting, *self.events, *self.interventions)

    def with_actions(self, change: Callable[[Action], Action]) -> "EventSystem":
        """The system with `change` applied to each action."""
        return attrs.evolve(
            self,
            waiting=change(self.waiting),
            events=tuple(map(change, self.events)),
            interventions=tuple(map(change, self.interventions)),
        )

    def rewritten(self, change: Rewrite) -> "EventSystem":
        """The system with `change` applied to the formulas that say how it runs."""
        return attrs.evolve(
            self.with_actions(lambda action: action.rewritten(change)),
            must_intervene=change(self.must_intervene, ""),
            accruing=tuple(amount.rewritten(change) for amount in self.accruing),
        )

    def free_name(self, name: str) -> str:
        """`name` for a key of a strategy's rows, with a _ behind it if the spec has taken it."""
        while name in self.scope or any(name in action.choices for action in self.decisions):
            name += "_"
        return name
