"""What a route is asked to do with a model."""

from collections.abc import Mapping
from typing import Any

import attrs

from deleve.engine.average.optimise import METHODS
from deleve.model.criterion import Criterion
from deleve.model.offers import DerivesMeasures, ask, offers
from deleve.routes.support import knows_criterion
from deleve.spec.document import Settings


@attrs.frozen(kw_only=True)
class Request:
    """The user's wishes for one run, and the plugin in whose terms strategies are written."""

    plugin: Any
    settings: Settings
    criterion: Criterion = attrs.field(factory=Criterion)
    start: Mapping[str, Any] | None = None
    trace: bool = False

    @property
    def engine_method(self) -> str:
        """The method that was asked if the engine has it, and else the engine's default."""
        return self.settings.method if self.settings.method in METHODS else METHODS[0]

    def derive_measures(self, averages: Mapping[str, float]) -> dict[str, float]:
        """The measures to report, from the averages, or the totals, of those that accrue."""
        would_misread = self.criterion.is_total and not knows_criterion(self.plugin)
        if would_misread or not offers(self.plugin, "derive_measures"):
            return dict(averages)
        return dict(ask(self.plugin, DerivesMeasures.derive_measures, averages))
