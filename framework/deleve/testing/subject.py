"""What the checks of one source share, and how a check ends."""

import json
from functools import cached_property
from typing import Any

from deleve.engine.table import DecisionTable
from deleve.model import Model
from deleve.model.offers import offers
from deleve.reductions.finite.process import process_of
from deleve.results import Solution
from deleve.runs.commands import evaluate_problem, solve_problem
from deleve.runs.problem import Problem, load

ROUNDING = 1e-9


class DoesNotApplyError(Exception):
    """Raised, with the reason, by a check that has nothing to check."""


def require(holds: Any, fault: str) -> None:
    """Fail the check unless this holds."""
    if not holds:
        raise AssertionError(fault)


def only_if(applies: Any, otherwise: str) -> None:
    """Skip the check unless it applies."""
    if not applies:
        raise DoesNotApplyError(otherwise)


class Subject:
    """One source. Nothing is computed until a check asks for it."""

    def __init__(self, source: Any) -> None:
        self.source = source

    @cached_property
    def problem(self) -> Problem:
        return load(self.source)

    @cached_property
    def solution(self) -> Solution:
        return solve_problem(self.problem)

    @property
    def cost(self) -> float:
        return self.solution.objective.cost

    @cached_property
    def read_back(self) -> Solution:
        """The optimal strategy, priced after a passage through JSON."""
        return self.priced(json.loads(json.dumps(self.solution.to_dict()["strategy"])))

    @cached_property
    def model(self) -> Any:
        with self.problem.running():
            return self.problem.plugin.build() if offers(self.problem.plugin, "build") else None

    @cached_property
    def table(self) -> DecisionTable | None:
        with self.problem.running():
            criterion = self.problem.spec.criterion
            return (
                process_of(self.model, criterion).table if isinstance(self.model, Model) else None
            )

    @property
    def size(self) -> float:
        """The cost, as large as it would be if no parts cancelled."""
        return max(abs(self.cost), sum(map(abs, self.solution.costs.values())))

    @property
    def slack(self) -> float:
        """How far a second computation of the optimal cost may be off."""
        return max(self.problem.settings.tolerance, ROUNDING) * self.size

    def priced(self, terms: Any) -> Solution:
        return evaluate_problem(load(self.source, strategy=terms))

    def agrees(self, other: Solution) -> bool:
        (low, high), (other_low, other_high) = self.solution.bounds, other.bounds
        return max(low, other_low) <= min(high, other_high) + self.slack
