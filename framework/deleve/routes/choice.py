"""What a route does, and which one a model takes. A route is imported when it is first used."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from deleve.errors import DeleveError
from deleve.model import Model
from deleve.model.continuous import ContinuousModel
from deleve.model.criterion import Criterion
from deleve.model.offers import Builds, signature_of
from deleve.results import Solution
from deleve.routes.request import Request
from deleve.routes.support import require_support
from deleve.simulation.sampling import Sampler


class Route(Protocol):
    """A module that runs one kind of model."""

    def solve(self, model: Any, request: Request) -> Solution:
        """The optimum, with its strategy in the terms of `request.plugin`."""

    def price(self, model: Any, terms: Mapping[str, Any], request: Request) -> Solution:
        """The cost of a strategy."""

    def check(self, model: Any, request: Request) -> str:
        """Check the model and `request.start` without solving, and say how large the model is."""

    def sampler(
        self, model: Any, terms: Mapping[str, Any], request: Request, rng: np.random.Generator
    ) -> Sampler:
        """A simulator, for a plugin that has none of its own."""

    def describe(self, solution: Solution) -> str:
        """Plain words for a strategy in the general terms."""


def route_for(model: Any, criterion: Criterion | None = None) -> Route:
    """The route for this kind of model, if it has this criterion."""
    if isinstance(model, Model):
        from deleve.routes import finite

        return finite
    if isinstance(model, ContinuousModel):
        from deleve.routes import continuous

        require_support("a model with a real variable", ["discounted"], criterion or Criterion())
        return continuous
    raise DeleveError(
        f"build() returned {type(model).__name__}, which is no model. "
        f"It must be `{signature_of(Builds.build)}`."
    )
