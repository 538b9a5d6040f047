"""The motorist's problem of chapter 5, on any bonus-malus ladder."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

from deleve import (
    Criterion,
    DeleveError,
    Distribution,
    Floats,
    Solution,
    Stretch,
    Task,
    parameter,
    structure,
)
from deleve.plugin import Catalogue

from .direct import optimum
from .ladder import MOST_CLAIMS, MOST_CLASSES, ClaimRule, Ladder
from .long_run import LongRun, long_run, rough_cost, yearly_accounts
from .picture import draw
from .question import Question
from .simulation import discounted_runs, stretches
from .terms import ThresholdTerms, read_rule, rule_rows, write_rule, written_rule
from .words import describe_rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(kw_only=True)
class Claims:
    """Which damages to claim, and which to pay oneself, on a bonus-malus ladder."""

    methods: ClassVar[tuple[str, ...]] = ("direct",)
    criteria: ClassVar[tuple[str, ...]] = ("discounted",)
    strategy_type: ClassVar[Any] = ThresholdTerms

    premiums: tuple[float, ...] = parameter("the premium for a year in each class", at_least=0)
    next_class: tuple[tuple[int, ...], ...] = parameter(
        "for each class, next year's class after 0, 1, ... claims; the last covers any more",
        at_least=0,
    )
    deductible: float = parameter("the part of each claim one pays oneself", default=0, at_least=0)
    accident_rate: float = parameter("the mean number of accidents a year", at_least=0, at_most=1e6)
    damage: Distribution = parameter("what an accident costs to repair", at_least=0)
    question: Question | None = parameter("a driver's situation, to get advice on", default=None)
    criterion: Criterion = attrs.field(factory=Criterion)

    @classmethod
    def list_items(cls, parameters: Mapping[str, Any], folder: Path | None) -> Catalogue | None:
        """The items of a table of damages, such as types of vehicle."""
        return Catalogue.of_observations(parameters, "damage", folder)

    def check(self) -> None:
        """Refuse a ladder whose classes don't fit together."""
        classes = len(self.premiums)
        if not 1 <= classes <= MOST_CLASSES:
            raise DeleveError(
                f"parameters.premiums has {classes:,} entries. "
                f"Give one for each class, and from 1 to {MOST_CLASSES} classes."
            )
        if len(self.next_class) != classes:
            raise DeleveError(
                f"parameters.next_class has {len(self.next_class):,} rows, but premiums has "
                f"{classes} classes. Give one row for each class."
            )
        if problems := list(self._misfits()):
            raise DeleveError(*problems)

    def solve(self, task: Task) -> Solution:
        """The best thresholds, from the differential equation of section 5.3."""
        found = optimum(self._ladder(), task.settings.tolerance, task.settings.max_iterations)
        solution = self._solution(found.rule, found.run, found.lower, task.settings.tolerance)
        return attrs.evolve(solution, iterations=found.iterations)

    def evaluate(self, terms: Mapping[str, Any], task: Task) -> Solution:
        """The cost of any thresholds."""
        ladder, rule = self._read(terms)
        run = long_run(ladder, rule, task.settings.tolerance)
        return self._solution(rule, run, run.values.yearly - run.error, task.settings.tolerance)

    def simulate(self, terms: Mapping[str, Any], rng: np.random.Generator) -> Iterator[Stretch]:
        """A driver's life, accident by accident."""
        return stretches(*self._read(terms), rng)

    def simulate_total(
        self, terms: Mapping[str, Any], rng: np.random.Generator
    ) -> Iterator[Stretch]:
        """The same under a discount, for one driver after another."""
        return discounted_runs(*self._read(terms), rng)

    def describe(self, solution: Solution) -> str:
        """The answer to the driver's question, if there is one, and the thresholds."""
        advice = [solution.details["question"]["advice"], ""] if self.question else []
        rule = written_rule(solution.strategy)
        ladder = self._ladder().with_depth(rule.thresholds.shape[2])
        price = partial(rough_cost, ladder)
        # Thresholds that the user chose should come back as they were typed.
        digits = 7 if solution.method == "evaluation" else 3
        words = describe_rule(rule, self.deductible, digits, price, solution.objective.cost)
        return "\n".join([*advice, words])

    def plot(self, solution: Solution, axes: "Axes") -> None:
        """The thresholds through the year, as in Figure 5.4."""
        draw(written_rule(solution.strategy), self.deductible, self.question, axes)

    def strategy_rows(self, terms: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        """A row for each class, number of claims so far and time."""
        return rule_rows(terms)

    def _misfits(self) -> Iterator[str]:
        last = len(self.premiums) - 1
        numbering = f"but the classes are numbered from 0 to {last}. Give one of those."
        for number, row in enumerate(self.next_class):
            key = f"parameters.next_class[{number}]"
            if not 1 <= len(row) <= MOST_CLAIMS + 1:
                yield (
                    f"{key} has {len(row):,} entries. Give next year's class after 0 claims, "
                    f"after 1, and so on up to {MOST_CLAIMS} at most."
                )
            elif max(row) > last:
                yield f"{key}[{row.index(max(row))}] is {max(row)}, {numbering}"
        if self.question and self.question.class_ > last:
            yield f"parameters.question.class is {self.question.class_}, {numbering}"

    def _ladder(self) -> Ladder:
        depth = max(map(len, self.next_class))
        return Ladder(
            premiums=np.array(self.premiums),
            next_class=np.array([row + row[-1:] * (depth - len(row)) for row in self.next_class]),
            deductible=self.deductible,
            accident_rate=self.accident_rate,
            damage=self.damage,
            discount_rate=self.criterion.discount_rate,
        )

    def _read(self, terms: Mapping[str, Any]) -> tuple[Ladder, ClaimRule]:
        rule = read_rule(terms, ladder := self._ladder())
        return ladder.with_depth(rule.thresholds.shape[2]), rule

    def _solution(self, rule: ClaimRule, run: LongRun, lower: Floats, tolerance: float) -> Solution:
        """`lower` bounds the cost from each class. The run's own error bounds it from above."""
        ladder, yearly = self._ladder().with_depth(rule.thresholds.shape[2]), run.values.yearly
        # The two bounds come by different routes, so a lower one above the upper is an error too.
        allowed, upper = tolerance * run.values.sizes, yearly + run.error
        is_consistent = (lower - upper <= allowed).all()
        lower, per = np.minimum(lower, yearly - run.error).clip(0), ladder.leak or 1.0
        accounts = yearly_accounts(ladder, run.year)
        everything = long_run(ladder, ClaimRule.always(ladder, self.deductible), tolerance)
        saving = (everything.values.yearly[0] - yearly[0]) / per
        by_class = {f"class {number}": cost for number, cost in enumerate((yearly / per).tolist())}
        kind = "total" if ladder.discount_rate else "average"
        figures: dict[str, Any] = {f"{kind}_cost": yearly[0] / per}
        if np.ptp(yearly) > 1e-9 * yearly.max():
            figures[f"{kind}_cost_by_state"] = by_class
        return Solution(
            **figures,
            bounds=(lower[0] / per, upper[0] / per),
            evidence="estimated",
            converged=is_consistent and (upper - lower <= allowed).all(),
            strategy=write_rule(rule, [len(row) for row in self.next_class]),
            costs=accounts.costs,
            measures={"saving_against_claiming_everything": saving} | accounts.measures,
            details={"question": self.question.answer(rule)} if self.question else {},
        )


def advise(solution: Solution, **situation: Any) -> dict[str, Any]:
    """Answer a driver's question from a solution, without solving again.

    `situation` has the keys of `[parameters.question]`, with `class_` for `class`.
    """
    if not isinstance(solution.problem, Claims):
        raise DeleveError(f'advise needs a solution of "claims", not of "{solution.model}".')
    keys = {key.removesuffix("_"): value for key, value in situation.items()}
    question = structure(Question, keys, "question")
    attrs.evolve(solution.problem, question=question).check()
    return question.answer(written_rule(solution.strategy))
