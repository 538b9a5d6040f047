"""What a plugin's own `solve` or `evaluate` is handed: the user's wishes, and the engine."""

from collections.abc import Mapping
from typing import Any

import attrs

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
        return route_for(model).solve(model, self)

    def price(self, model: Any, terms: Mapping[str, Any]) -> Solution:
        """The cost of the strategy `terms` in `model`."""
        return route_for(model).price(model, terms, self)
