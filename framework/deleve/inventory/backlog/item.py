"""What the plugins whose customers wait share: their runs, and their remarks."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from deleve.feedback import note
from deleve.inventory.backlog.system import Backlog
from deleve.inventory.item import Item
from deleve.inventory.methods import Methods
from deleve.inventory.rules import Rule
from deleve.inventory.simulation import Event, under_changing_lead_times
from deleve.probability import Distribution
from deleve.results import Solution

# A simulation holds a lead time for so many reviews, and for at least so many cycles.
_HELD_REVIEWS, _HELD_CYCLES = 200, 10


class BacklogItem(Item):
    """An `Item` whose system is a `Backlog`, and whose `lead_time` may be random.

    In place of `events` it supplies `demands`, and `play`, which meets any such demands.
    """

    lead_time: float | Distribution

    @abstractmethod
    def build_system(self) -> Backlog:
        """The mathematics of this item."""

    @abstractmethod
    def demands(self, rng: np.random.Generator) -> Iterator[tuple[float, int]]:
        """For ever: the time since the last occasion, and the steps demanded at this one."""

    @abstractmethod
    def play(
        self, rule: Rule, demands: Iterator[tuple[float, int]], lead_time: float, start: int
    ) -> Iterator[Event]:
        """What happens while the demands last, from a stock of `start` with nothing on order."""

    @cached_property
    def system(self) -> Backlog:
        """The mathematics of this item, with its tables computed once."""
        return self.build_system()

    def run(
        self, rule: Rule, demands: Iterator[tuple[float, int]], rng: np.random.Generator
    ) -> Iterator[Event]:
        """The same from a full stock, with a random lead time at its mean."""
        given = self.lead_time
        lead_time = given.mean if isinstance(given, Distribution) else given
        return self.play(rule, demands, lead_time, rule.highest)

    def events(self, rule: Rule, rng: np.random.Generator) -> Iterator[Event]:
        demands, system = self.demands(rng), self.system
        start = 0 if self.supply.has_lots else rule.highest
        if not isinstance(self.lead_time, Distribution):
            return self.play(rule, demands, self.lead_time, start)
        beat = 1 / system.review_rate
        cycle = (rule.highest - rule.reorder_point) / (system.demand_rate * beat)
        hold = beat * max(_HELD_REVIEWS, round(_HELD_CYCLES * cycle))

        def play(lead_time: float, position: int) -> Iterator[Event]:
            return self.play(rule, demands, lead_time, position)

        return under_changing_lead_times(play, self.lead_time, start, beat, hold, rng)

    def _reported(self, solution: Solution, methods: Methods) -> Solution:
        if self.supply.has_lots and self.system.depends_on_start(self.read_rule(solution.strategy)):
            note(
                "With these sizes of demands and orders, the average cost depends on the start. "
                "It is that from no stock and nothing on order."
            )
        return super()._reported(solution, methods)
