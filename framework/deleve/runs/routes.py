"""Each kind of model has its route to the engine and back."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from deleve.errors import DeleveError
from deleve.model import Model, Solution
from deleve.model.continuous import ContinuousModel

if TYPE_CHECKING:
    from deleve.runs.sampling import Sampler
    from deleve.runs.task import Task


class Route(Protocol):
    """A module that runs one kind of model."""

    def solve(self, model: Any, task: "Task") -> Solution:
        """The optimum, with its strategy in the terms of `task.plugin`."""

    def price(self, model: Any, terms: Mapping[str, Any], task: "Task") -> Solution:
        """The cost of a strategy."""

    def check(self, model: Any, task: "Task") -> str:
        """Check the model and `task.start` without solving, and say how large the model is."""

    def sampler(
        self, model: Any, terms: Mapping[str, Any], task: "Task", rng: np.random.Generator
    ) -> "Sampler":
        """A simulator, for a plugin that has none of its own."""

    def describe(self, solution: Solution) -> str:
        """Plain words for a strategy in the general terms."""


def is_model(source: Any) -> bool:
    """Whether this is a model, as opposed to a plugin that builds one."""
    return isinstance(source, Model | ContinuousModel)


def route_for(model: Any) -> Route:
    """The route for what a plugin's `build` returned."""
    if isinstance(model, Model):
        from deleve.runs import discrete

        return discrete
    if isinstance(model, ContinuousModel):
        from deleve.runs import continuous

        return continuous
    raise DeleveError(
        f"build() returned {type(model).__name__}, which is no model. "
        "It must be `def build(self) -> deleve.Model` or `-> deleve.ContinuousModel`."
    )
