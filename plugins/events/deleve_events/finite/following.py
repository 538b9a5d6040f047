"""What comes of following a plan: its cost, and roughly how often it visits each state."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from deleve import DeleveError, Floats, Model, Strategy, Task

from .plans import Plan

FEWEST_STEPS, MOST_STEPS = 15, 3000
WORK = 5e6
SETTLED = 1e-2


@attrs.define(eq=False)
class Unwritten:
    """Keeps a strategy as it is, for work whose terms nobody reads."""

    strategy: Any = None

    def read_strategy(self, terms: Mapping[str, Any]) -> Strategy[Any]:
        kept: Strategy[Any] = self.strategy
        return kept

    def write_strategy(self, strategy: Strategy[Any]) -> dict[str, Any]:
        self.strategy = strategy
        return {}


@attrs.frozen(eq=False)
class Follower:
    """Tries plans in a `model` that has been built, under the criterion of `task`."""

    model: Model[Any]
    task: Task

    def cost(self, plan: Plan) -> float | None:
        """None if the plan leaves a state undecided, goes in a circle, or costs more elsewhere."""
        steps, size = self._steps(plan), len(plan.states)
        goal = 0 if self.model.goal is None else np.count_nonzero(np.asarray(self.model.goal))
        if goal + sum(np.size(part.states) for part in steps) < size:
            return None
        # With one decision in each state, a strategy that names none takes that one.
        alone = attrs.evolve(self.model, natural=None, interventions=steps)
        return self.cost_of(Strategy(range(size), np.full(size, None)), alone)

    def cost_of(self, strategy: Strategy[Any], model: Model[Any] | None = None) -> float | None:
        """As `cost`, for a strategy that may change with the period."""
        criterion = attrs.evolve(self.task.criterion, constraints={})
        task = attrs.evolve(self.task, plugin=Unwritten(strategy), criterion=criterion)
        try:
            objective = task.price(model or self.model, {}).objective
        except DeleveError:
            return None
        has_one_cost = objective.cost_by_state is None or self.task.criterion.is_total
        return objective.cost if has_one_cost else None

    def visits(self, plan: Plan) -> Floats:
        """The shares of the steps from the first state that start in each. It is only a guide."""
        moves = [(np.asarray(part.states), part.to.T) for part in self._steps(plan)]
        steps = WORK / max(sum(chances.nnz for _, chances in moves), 1)
        now, total = np.zeros((2, len(plan.states)))
        now[0] = total[0] = 1.0
        for step in range(int(np.clip(steps, FEWEST_STEPS, MOST_STEPS))):
            following = 0.1 * now + 0.9 * sum(chances @ now[origin] for origin, chances in moves)
            is_settled, now = np.abs(following - now).sum() < SETTLED / (step + 1), following
            # In the long run the early steps do not count, but in a total they do.
            total = total + now if self.task.criterion.is_total else now
            if is_settled:
                break
        return np.asarray(total / total.sum())

    def _steps(self, plan: Plan) -> list[Any]:
        """The rows of the model that `plan` takes, with their costs as one and no measures."""
        every: Sequence[Any] = [self.model.natural, *self.model.interventions]  # type: ignore[misc]
        labels, taken = plan.labels(), []
        for steps in filter(None, every):
            if len(rows := np.flatnonzero(labels[steps.states] == steps.decision)):
                own = attrs.evolve(
                    steps,
                    states=steps.states[rows],
                    to=steps.to[rows],
                    time=np.broadcast_to(steps.time, len(steps.states))[rows],
                    cost=sum((part[rows] for part in steps.cost.values()), 0.0),
                    measures={},
                    decision="follow",
                )
                taken.append(own)
        return taken
