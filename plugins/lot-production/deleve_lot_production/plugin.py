"""The parameters, and what the framework asks of them."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

from deleve import (
    DeleveError,
    Demand,
    Distribution,
    Function,
    Model,
    RandomFunction,
    Solution,
    Strategy,
    Stretch,
    distribution,
    parameter,
)

from .item import Item
from .model import build_model
from .picture import draw
from .plant import LOT_SIZE, Plant
from .simulation import Simulator
from .terms import LotListTerms, LotRowTerms, read_rule, write_rule
from .words import in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ITEMS = 12


@attrs.frozen(kw_only=True)
class LotProduction:
    """When to start a production run, and of what size.

    One machine makes one item, or several `items`, for customers who come at random. What the
    stock can't supply is bought in at a higher price.
    """

    strategy_type: ClassVar[Any] = LotListTerms | LotRowTerms

    demand_rate: float | None = parameter("customers per unit of time", default=None, above=0)
    demand_size: Distribution | None = parameter(
        "units per customer, 1 if left out", default=None, at_least=0
    )
    capacity: int | None = parameter("stock plus lot may not exceed this", default=None, at_least=0)
    holding_cost: float | None = parameter(
        "per unit in stock, per unit of time", default=None, at_least=0
    )
    emergency_cost: float | None = parameter(
        "per unit bought in when the stock falls short", default=None, at_least=0
    )
    items: dict[str, Item] | None = parameter(
        "several items by name, each with the five keys above", default=None
    )
    lot_cost: Function = parameter(
        "of a lot of d units; an item's name stands for its part of the lot", at_least=0, of=...
    )
    run_time: RandomFunction = parameter(
        "until the lot is in stock; may depend on the lot", at_least=0, of=...
    )
    idle_time: RandomFunction = parameter(
        "after a run, before the next may start", default=0, at_least=0, of=...
    )

    def check(self) -> None:
        """The items are given in one way, and the formulas name only the lot and its parts."""
        problems = self._item_problems()
        for formula in (self.lot_cost, self.run_time, self.idle_time):
            try:
                formula.check_names(dict.fromkeys([LOT_SIZE, *(self.items or ())]))
            except DeleveError as error:
                problems += error.problems
        if not problems:
            problems = [
                f"{key} is {demand.size}, so no customer takes a whole unit. Give larger sizes."
                for key, demand in self._demands().items()
                if demand.size.chances(1)[1] == 0
            ]
        if problems:
            raise DeleveError(*problems)

    def build(self) -> Model[Any]:
        """The stocks as states, and every lot that fits as an intervention."""
        for key, demand in self._demands().items():
            demand.check_rounding(key)
        return build_model(self._plant())

    def write_strategy(self, strategy: Strategy[Any]) -> dict[str, Any]:
        """`lot_size`: a list by stock, or for several items rows of `stock` and `lot`."""
        pairs = ((tuple(np.ravel(s).tolist()), np.ravel(d).tolist()) for s, d in strategy.items())
        return write_rule(self._plant(), {stock: tuple(lot) for stock, lot in pairs if any(lot)})

    def read_strategy(self, terms: Mapping[str, Any]) -> dict[Any, Any]:
        """The reverse of `write_strategy`."""
        plant = self._plant()
        nothing = (0,) * len(plant.items)
        rule = {nothing: nothing} | read_rule(plant, terms)
        return rule if plant.names else {stock: lot for (stock,), (lot,) in rule.items()}

    def strategy_rows(self, terms: Mapping[str, Any]) -> Iterator[dict[str, int]]:
        """A row for every stock, with its lot."""
        plant = self._plant()
        rule, nothing = read_rule(plant, terms), (0,) * len(plant.items)
        for stock in np.ndindex(plant.shape):
            yield plant.by_item(stock=stock, lot=rule.get(stock, nothing))

    def describe(self, solution: Solution) -> str:
        """When to start a run, and what to make."""
        plant = self._plant()
        return in_words(plant, read_rule(plant, solution.strategy))

    def derive_measures(self, averages: Mapping[str, float]) -> dict[str, float]:
        """Fill rate and mean stock, also by item, and how the machine is used."""
        return self._plant().measures(averages)

    def simulate(self, terms: Mapping[str, Any], rng: np.random.Generator) -> Iterator[Stretch]:
        """Follow each customer and each run."""
        plant = self._plant()
        return iter(Simulator(plant, read_rule(plant, terms), rng))

    def plot(self, solution: Solution, axes: "Axes") -> None:
        """The lot at each stock."""
        plant = self._plant()
        draw(plant, read_rule(plant, solution.strategy), axes)

    def _plant(self) -> Plant:
        machine = (self.lot_cost, self.run_time, self.idle_time)
        if self.items:
            return Plant(tuple(self.items), tuple(self.items.values()), *machine)
        keys = self._own_keys()
        keys.setdefault("demand_size", distribution(1))
        return Plant((), (Item(**keys),), *machine)

    def _own_keys(self) -> dict[str, Any]:
        """Those keys of an item that stand directly under `[parameters]`."""
        values = {key: getattr(self, key) for key in attrs.fields_dict(Item)}
        return {key: value for key, value in values.items() if value is not None}

    def _demands(self) -> dict[str, Demand]:
        plant = self._plant()
        places = [f"items.{name}." for name in plant.names] or [""]
        return {
            f"parameters.{place}demand_size": Demand(item.demand_rate, item.demand_size)
            for place, item in zip(places, plant.items, strict=True)
        }

    def _item_problems(self) -> list[str]:
        given = self._own_keys()
        if self.items is None:
            return [
                f"parameters.{key} is missing. Give it, or several items under [parameters.items]."
                for key, field in attrs.fields_dict(Item).items()
                if key not in given and field.default is attrs.NOTHING
            ]
        if not 0 < len(self.items) <= _MOST_ITEMS:
            return [f"parameters.items has {len(self.items)} items. Give from 1 to {_MOST_ITEMS}."]
        return [
            f"parameters.{key} can't stand beside parameters.items. Give it for each item."
            for key in given
        ]
