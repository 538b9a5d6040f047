"""What a plugin's own `solve` or `evaluate` is handed: the user's wishes, and the engine."""

from collections.abc import Mapping
from typing import Any

import attrs

from deleve.model.offers import offers
from deleve.results import Solution
from deleve.routes.choice import route_for
from deleve.routes.request import Request


@attrs.frozen(kw_only=True)
class Task(Request):
    """One run. `settings.method` is always filled in, and `start` is the spec's `[strategy]`.

    `criterion` is what is to be made least.

    Strategies are read and written in the terms of `plugin`, and its `derive_measures` is applied.
    For a model with other terms, use `attrs.evolve(task, plugin=other, start=None)`: any object
    with those members will do.
    """

    def iterate(self, model: Any) -> Solution:
        """Solve `model` by the engine, under `criterion`."""
        return self._described(model, route_for(model, self.criterion).solve(model, self))

    def price(self, model: Any, terms: Mapping[str, Any]) -> Solution:
        """The cost of the strategy `terms` in `model`."""
        return self._described(model, route_for(model, self.criterion).price(model, terms, self))

    def _described(self, model: Any, solution: Solution) -> Solution:
        if offers(self.plugin, "write_strategy"):
            return solution
        return attrs.evolve(solution, summary=route_for(model).describe(solution))
