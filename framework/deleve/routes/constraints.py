"""A finite model under `[constraints]`: from their names to limits on rows, and back."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.engine.constrained.columns import Limited
from deleve.engine.constrained.optimise import Constrained, OutOfReachError, optimise
from deleve.engine.policy import Found, Policy
from deleve.engine.total.search import slack_of_zero
from deleve.errors import DeleveError, did_you_mean
from deleve.feedback import collecting_remarks, note, warn
from deleve.model.criterion import Constraint
from deleve.reductions.finite.level_sets import hyperplane, steepness
from deleve.reductions.finite.process import DecisionProcess
from deleve.routes import engines
from deleve.routes.request import Request
from deleve.values import subkey
from deleve.wording import to_digits

# Lots that move between ergodic sets more seldom than this are worth a warning.
RARE = 1e-4


@attrs.frozen(eq=False)
class _ConstraintEnd:
    """One end of a constraint, which holds if the total of `amounts` is at most `level`.

    For a derived measure, `weights` are those of the measures that accrue in the amounts.
    """

    name: str
    end: str
    bound: float
    amounts: Floats
    level: float
    weights: Mapping[str, float] | None


@attrs.frozen(eq=False, slots=False)
class Constraints:
    """The constraints of a request on one model. A part is limited as it was stated."""

    process: DecisionProcess
    request: Request
    in_rewards: bool
    expenses: frozenset[str]

    def check(self) -> None:
        """Refuse a constraint on what the model does not have."""
        _ = self._limits

    def least(self) -> tuple[Found, dict[str, Any]]:
        """The best policy within the constraints, and the fields that a solution has of them."""
        limits, settings, process = self._limits, self.request.settings, self.process
        amounts, levels = [limit.amounts for limit in limits], [limit.level for limit in limits]
        problem = Limited(process.table, process.criterion.discount_rate, amounts, np.array(levels))
        try:
            best = optimise(problem, settings.tolerance, settings.max_iterations)
        except OutOfReachError as error:
            raise self._out_of_reach(error) from None
        found = _bounded(process, self._priced(best.policy), best, settings.tolerance)
        reached = {name: figures | {"price": 0.0} for name, figures in self.reached(found).items()}
        for limit, price in zip(limits, best.prices.tolist(), strict=True):
            if price and limit.weights:
                price /= steepness(partial(self._figure, limit.name), found.measures, limit.weights)
            reached[limit.name]["price"] += price
        rounds = [
            {"round": number, "lower_bound": lower, "upper_bound": upper}
            for number, (lower, upper) in enumerate(best.history, start=1)
        ]
        return found, {
            "constraints": reached,
            "cost_without_lots": best.cost_without_lots if best.policy.lots else None,
            "method": "multipliers",
            "trace": {"rounds_of_prices": rounds} if self.request.trace else None,
        }

    def reached(self, found: Found) -> dict[str, dict[str, float]]:
        """By name, the limits and the `value` of a policy."""
        self.check()
        figures = self._figures([found], np.ones(1))
        constraints = self.process.criterion.constraints
        return {name: _ends(ends) | {"value": figures[name]} for name, ends in constraints.items()}

    def _priced(self, policy: Policy) -> Found:
        return engines.price(self.process, policy, self.request.settings.tolerance)

    def _figures(self, mixed: Sequence[Found], weights: Floats) -> dict[str, float]:
        """All that can have a constraint, for a mixture of policies."""
        costs, measures = (
            {name: float(weights @ [own[name] for own in parts]) for name in parts[0]}
            for parts in ([found.costs for found in mixed], [found.measures for found in mixed])
        )
        parts = {name: self._sign(name) * part + 0.0 for name, part in costs.items()}
        return parts | measures | self._derive(measures)

    def _sign(self, part: str) -> int:
        return -1 if self.in_rewards and part not in self.expenses else 1

    def _derive(self, measures: Mapping[str, float]) -> dict[str, float]:
        with collecting_remarks():
            return self.request.derive_measures(measures)

    def _figure(self, name: str, measures: Mapping[str, float]) -> float:
        return self._derive(measures).get(name, np.nan)

    @cached_property
    def _limits(self) -> list[_ConstraintEnd]:
        return list(self._each_limit())

    def _each_limit(self) -> Iterator[_ConstraintEnd]:
        table, criterion = self.process.table, self.process.criterion
        everywhere = np.arange(len(table.cost))
        costs, measures = table.amounts("costs", everywhere), table.amounts("measures", everywhere)
        time = table.time.sum() * (criterion.discount_rate or 1.0)
        typical = {name: float(np.abs(amounts).sum() / time) for name, amounts in measures.items()}
        derived = self._derive(typical)
        for name, ends in criterion.constraints.items():
            key, weights = subkey("constraints", name), None
            for end, bound in _ends(ends).items():
                level = bound
                if name in derived and derived[name] != typical.get(name):
                    weights, level = hyperplane(partial(self._figure, name), typical, bound, key)
                    amounts = np.sum([w * measures[part] for part, w in weights.items()], axis=0)
                elif name in measures:
                    amounts = measures[name]
                elif name in costs:
                    amounts = self._sign(name) * costs[name]
                else:
                    raise _unknown(key, name, [*costs, *derived])
                sign = 1 if end == "at_most" else -1
                yield _ConstraintEnd(name, end, bound, sign * amounts, sign * level, weights)

    def _out_of_reach(self, error: OutOfReachError) -> DeleveError:
        nearest, constraints = error.nearest, self.process.criterion.constraints
        priced = [self._priced(column.policy) for column in nearest.columns]
        figures = self._figures(priced, nearest.weights)
        missed = [
            limit for limit, over in zip(self._limits, nearest.excess, strict=True) if over > 0
        ]
        asked = " and ".join(
            f"{limit.name} {limit.end.replace('_', ' ')} {limit.bound:g}" for limit in missed
        )
        reached = " and ".join(
            f"{limit.name} = {_loosely(figures[limit.name], limit.end)}" for limit in missed
        )
        along = " within the other constraints" * (len(constraints) > len(missed))
        return DeleveError(
            f"the constraints cannot be met: no strategy has {asked}{along}. The nearest that one "
            f"can come is {reached}. Loosen [constraints] that far."
        )


def _ends(constraint: Constraint) -> dict[str, float]:
    return attrs.asdict(constraint, filter=lambda _, end: end is not None)


def _loosely(value: float, end: str) -> str:
    """Six digits, rounded so that the figure can be met if it is typed as that end."""
    way = ROUND_CEILING if end == "at_most" else ROUND_FLOOR
    return f"{to_digits(to_digits(value, 11), 6, way):.6g}"


def _bounded(process: DecisionProcess, found: Found, best: Constrained, tolerance: float) -> Found:
    """The priced policy, with the dual bound below its cost from the first state."""
    lower, cost = found.lower.copy(), float(found.values[0])
    lower[0] = min(best.lower, lower[0])
    slack = max(tolerance * abs(cost), 1e-11 * sum(map(abs, found.costs.values())))
    if lower[0] <= 0 <= found.upper[0]:
        slack = max(slack, slack_of_zero(process.table, tolerance))
    is_near = found.upper[0] - lower[0] <= slack
    divides = "The optimum divides its time among sets of states that do not lead to each other"
    if best.reach == "missed":
        note(f"{divides}, and no lots were found that do the same. This is the best one found.")
    elif best.reach == "linked" and min(best.policy.lots.values(), default=1) < RARE:
        warn(
            f"{divides}. These lots move between them so seldom that the averages hold only over "
            "a very long time. In practice, switch by the calendar, or add a discount."
        )
    converged = bool(is_near and best.reach != "missed")
    return attrs.evolve(found, lower=lower, converged=converged, iterations=len(best.history))


def _unknown(key: str, name: str, known: list[str]) -> DeleveError:
    advice = did_you_mean(name, known) or " Give the model a measure of that name."
    return DeleveError(f"{key}: the model has no cost and no measure called {name}.{advice}")
