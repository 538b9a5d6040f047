"""What comes of following a plan: its cost, and roughly how often it visits each state."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from deleve import DeleveError, Floats, Ints, Model, Steps, Strategy, Task

from .assembly import Assembly
from .effects import in_rows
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
    """Tries plans in a model that has been assembled, under the criterion of `task`."""

    assembly: Assembly
    task: Task

    def cost(self, plan: Plan) -> float | None:
        """None if the plan leaves a state undecided, goes in a circle, or costs more elsewhere."""
        model, steps, size = self.assembly.model, self._steps(plan), len(plan.states)
        goal = 0 if model.goal is None else np.count_nonzero(np.asarray(model.goal))
        if goal + sum(np.size(part.states) for part in steps) < size:
            return None
        kept = enough_to_price(_chances(steps, size))
        alone = attrs.evolve(model, natural=None, interventions=steps)
        if len(kept) < size:
            alone = _within(alone, steps, kept)
        # With one decision in each state, a strategy that names none takes that one.
        return self.cost_of(Strategy(range(len(kept)), np.full(len(kept), None)), alone)

    def cost_of(self, strategy: Strategy[Any], model: Model[Any] | None = None) -> float | None:
        """As `cost`, for a strategy that may change with the period."""
        criterion = attrs.evolve(self.task.criterion, constraints={})
        task = attrs.evolve(self.task, plugin=Unwritten(strategy), criterion=criterion)
        try:
            objective = task.price(model or self.assembly.model, {}).objective
        except DeleveError:
            return None
        has_one_cost = objective.cost_by_state is None or self.task.criterion.is_total
        return objective.cost if has_one_cost else None

    def visits(self, plan: Plan) -> Floats:
        """The shares of the steps from the first state that start in each. It is only a guide."""
        chances = _chances(self._steps(plan), len(plan.states))
        reached = _reached(chances, 0)
        onward = (chances[reached][:, reached] if len(reached) < len(plan.states) else chances).T
        now, total = np.zeros((2, len(reached)))
        now[0] = total[0] = 1.0
        for step in range(int(np.clip(WORK / max(onward.nnz, 1), FEWEST_STEPS, MOST_STEPS))):
            # Staying put now and then lets a periodic chain settle too.
            following = 0.1 * now + 0.9 * (onward @ now)
            is_settled, now = np.abs(following - now).sum() < SETTLED / (step + 1), following
            # In the long run the early steps do not count, but in a total they do.
            total = total + now if self.task.criterion.is_total else now
            if is_settled:
                break
        return np.bincount(reached, total / total.sum(), len(plan.states)).astype(float)

    def _steps(self, plan: Plan) -> list[Steps]:
        """The rows of the model that `plan` takes."""
        taken = []
        for block in self.assembly.blocks:
            origin = np.asarray(block.steps.states)
            is_taken = plan.takes(block.action)[origin]
            for name, chosen in block.chosen.items():
                is_taken &= plan.chosen[name][origin] == chosen
            if is_taken.any():
                taken.append(_rows(block.steps, np.flatnonzero(is_taken)))
        return taken


def _rows(steps: Any, rows: Ints) -> Any:
    """These rows of some `Steps`, with their costs as one and no measures."""
    parts = steps.cost.values() if isinstance(steps.cost, dict) else [steps.cost]
    return attrs.evolve(
        steps,
        states=steps.states[rows],
        to=steps.to[rows],
        time=np.broadcast_to(steps.time, len(steps.states))[rows],
        cost=sum((part[rows] for part in parts), np.zeros(len(rows))),
        measures={},
        decision="follow",
    )


def _chances(steps: Sequence[Any], size: int) -> Any:
    """The matrix from state to state, of steps that start in different states."""
    parts = [in_rows(part.to, part.states, size) for part in steps]
    return sum(parts[1:], parts[0]) if parts else sparse.csr_array((size, size))


def _reached(chances: Any, start: int) -> Ints:
    return np.sort(csgraph.breadth_first_order(chances, start, return_predecessors=False))


def enough_to_price(chances: Any) -> Ints:
    """The states that the first leads to, if all others lead to them too, and else all.

    A rule mostly keeps to a small part of the states, and the rest then have the same average.
    """
    size, order = chances.shape[0], csgraph.breadth_first_order(chances, 0)[0]
    # Any one of them would do as a witness. The furthest is seldom transient.
    if len(order) < size and len(_reached(chances.T, order[-1])) == size:
        return np.sort(order)
    return np.arange(size)


def _within(model: Model[Any], steps: Sequence[Any], kept: Ints) -> Model[Any]:
    """The model with only `steps`, in the `kept` states, which those never leave."""
    inside = (_rows(part, np.flatnonzero(np.isin(part.states, kept))) for part in steps)
    return attrs.evolve(
        model,
        states=range(len(kept)),
        interventions=[
            attrs.evolve(part, states=np.searchsorted(kept, part.states), to=part.to[:, kept])
            for part in inside
            if len(part.states)
        ],
        goal=None if model.goal is None else np.asarray(model.goal)[kept],
        final_cost=None if model.final_cost is None else np.asarray(model.final_cost)[kept],
    )
