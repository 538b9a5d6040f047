"""What a plugin's own `solve` or `evaluate` is handed: the user's wishes, and the engine."""

from collections.abc import Mapping
from typing import Any

import attrs

from deleve.engine.optimise import METHODS
from deleve.members import offers, returned
from deleve.model import Solution
from deleve.runs.routes import route_for
from deleve.spec.document import Settings


@attrs.frozen(kw_only=True)
class Task:
    """One run. `settings.method` is always filled in, and `start` is the spec's `[strategy]`.

    Strategies are read and written in the terms of `plugin`, and its `derive_measures` is applied.
    For a model with other terms, use `attrs.evolve(task, plugin=other, start=None)`: any object
    with those members will do.
    """

    plugin: Any
    settings: Settings
    start: Mapping[str, Any] | None = None
    trace: bool = False

    def iterate(self, model: Any) -> Solution:
        """Solve `model` by De Leve's iteration."""
        return self._described(model, route_for(model).solve(model, self))

    def price(self, model: Any, terms: Mapping[str, Any]) -> Solution:
        """The cost of the strategy `terms` in `model`."""
        return self._described(model, route_for(model).price(model, terms, self))

    @property
    def engine_method(self) -> str:
        """The method that was asked if the engine has it, and else the engine's default."""
        return self.settings.method if self.settings.method in METHODS else METHODS[0]

    def derive_measures(self, averages: Mapping[str, float]) -> dict[str, float]:
        """The measures to report, from the averages of those that accrue."""
        if not offers(self.plugin, "derive_measures"):
            return dict(averages)
        derived = self.plugin.derive_measures(averages)
        return dict(returned(type(self.plugin), "derive_measures", derived, Mapping))

    def _described(self, model: Any, solution: Solution) -> Solution:
        if offers(self.plugin, "write_strategy"):
            return solution
        return attrs.evolve(solution, summary=route_for(model).describe(solution))
