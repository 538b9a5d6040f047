"""A rule for each period of a horizon: as a spec writes it, in words and in a picture."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from deleve.errors import DeleveError, located
from deleve.inventory.rules.notation import read_rule, terms_of
from deleve.inventory.rules.rule import Rule
from deleve.inventory.rules.supply import Supply
from deleve.inventory.rules.words import instruction, topping_up
from deleve.spec import parameter, structure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PERIODS = "periods"
_MOST_LINES = 40
_IN_FULL = "the full strategy"


@attrs.frozen
class ScheduleTerms:
    periods: list[dict[str, Any]] = parameter("tables of a period and the rule from then on")


@attrs.frozen
class Schedule:
    """The rule from each of some periods on. The first of them is period 1."""

    stages: Mapping[int, Rule]

    @classmethod
    def of(cls, rules: Sequence[Rule], reviews: range) -> "Schedule":
        """From a rule for each review, with those periods counted from 0."""
        runs = groupby(zip(reviews, rules, strict=True), key=lambda pair: terms_of(pair[1]))
        return cls({period + 1: rule for period, rule in (next(run) for _, run in runs)})

    @classmethod
    def read(cls, terms: Mapping[str, Any], supply: Supply) -> "Schedule":
        """From a spec's `[strategy]`. A plain rule holds in every period."""
        if PERIODS not in terms:
            return cls({1: read_rule(terms, True, supply)})
        stages: dict[int, Rule] = {}
        for number, row in enumerate(structure(ScheduleTerms, terms, "strategy").periods):
            period, place = row.get("period"), f"strategy.{PERIODS}[{number}]"
            if type(period) is not int or period <= max(stages, default=0):
                raise DeleveError(
                    f"{place}.period is {period!r}, but it must be a whole number above "
                    f"{max(stages, default=0)}. Give the periods in rising order."
                )
            with located(place):
                own = {key: value for key, value in row.items() if key != "period"}
                stages[period] = read_rule(own, True, supply)
        if 1 not in stages:
            raise DeleveError(f"strategy.{PERIODS} has no rule for period 1. Begin with one.")
        return cls(stages)

    def rules(self, reviews: range) -> list[Rule]:
        """The reverse of `of`."""
        rules = list(self.stages.values())
        places = np.searchsorted(list(self.stages), np.array(reviews) + 1, side="right") - 1
        return [rules[place] for place in places]

    @property
    def terms(self) -> dict[str, Any]:
        """As a spec's `[strategy]`."""
        if len(self.stages) == 1:
            return terms_of(self.stages[1])
        return {PERIODS: [{"period": at, **terms_of(rule)} for at, rule in self.stages.items()]}

    def words(self, horizon: int) -> str:
        """The rule of each stage, as far as there is room."""
        lines = list(self._lines(horizon, in_full=True))
        if sum(line.count("\n") + 1 for line in lines) > _MOST_LINES:
            lines = list(self._lines(horizon, in_full=False))
            if (hidden := len(lines) - _MOST_LINES) > 0:
                lines[1 : hidden + 1] = [f"The rule then changes {hidden} times."]
        if any(_IN_FULL in line or line.endswith("times.") for line in lines):
            lines.append(f"These words leave orders out. The cost is that of {_IN_FULL}.")
        supply = self.stages[1].supply
        return "\n".join(lines + [topping_up(supply)] * supply.has_lots)

    def draw(self, axes: "Axes", horizon: int) -> None:
        """The highest position with an order, and the level that the lowest order reaches."""
        edges = np.array([*self.stages, horizon + 1]) - 0.5
        unit, rules = self.stages[1].supply.unit, self.stages.values()
        levels = [rule.bottom_level if rule.refills else np.nan for rule in rules]
        points = [rule.reorder_point if rule.ever_orders else np.nan for rule in rules]
        for steps, label in ((levels, "order up to"), (points, "reorder point")):
            axes.stairs(unit * np.array(steps), edges, baseline=None, lw=1.5, label=label)
        axes.axhline(0, color="0.5", lw=0.8)
        axes.set(xlabel="period", ylabel="inventory position (units)", xlim=edges[[0, -1]])
        axes.locator_params(axis="x", integer=True)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)

    def _lines(self, horizon: int, *, in_full: bool) -> Iterator[str]:
        firsts = [period for period in self.stages if period <= horizon]
        for first, end in zip(firsts, [*firsts[1:], horizon + 1], strict=True):
            rule = self.stages[first]
            when = f"Period {first}" if end == first + 1 else f"Periods {first} to {end - 1}"
            if not rule.ever_orders:
                yield f"{when}: Do not order."
            elif in_full or rule.simple:
                yield f"{when}: {instruction(rule, explained=False)}"
            else:
                point = rule.supply.amount(rule.reorder_point)
                yield f"{when}: Order at a position of {point} or less, as {_IN_FULL} says."
