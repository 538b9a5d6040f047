"""The best strategy so far, through the warm start and runs of the iteration."""

from itertools import islice

import attrs
import numpy as np

from deleve.arrays import Ints
from deleve.engine.average.acceleration import Accelerator
from deleve.engine.average.bellman import as_values
from deleve.engine.average.components import end_components
from deleve.engine.average.corridors import Contraction, contracted
from deleve.engine.average.cutting import Cutter
from deleve.engine.average.evaluation import LARGE, Chain
from deleve.engine.average.iteration import Round, evaluate, iterate
from deleve.engine.average.warm_start import pays_to_warm_up, warm_start
from deleve.engine.progress import report_gap
from deleve.engine.table import DecisionTable, Values
from deleve.errors import DeleveError


@attrs.define(eq=False)
class Search:
    """It may run on several accounts of one table, for `budget` iterations in all.

    `has_settled` says that the warm start's values are likely to do, though they are not exact.
    """

    table: DecisionTable
    chain: Chain
    tolerance: float
    budget: int
    trace: bool
    iterations: int = 0
    has_settled: bool = False
    rounds: list[tuple[Ints, Ints, Ints]] = attrs.Factory(list)
    _known: tuple[DecisionTable, Values] | None = None

    def warm_up(self) -> None:
        """Get near the optimum without exact evaluations. That counts as one iteration."""
        if corridors := contracted(self.table):
            self._bypass(corridors)
            return
        for proposal in warm_start(self.table, self.chain, self.tolerance):
            self.chain, self._known = proposal.chain, (self.table, as_values(proposal.estimate))
            self.iterations = 1
            self.has_settled = proposal.is_within(self.tolerance) and self.table.size >= LARGE
            report_gap(proposal.gap, self.iterations)

    def _bypass(self, corridors: Contraction) -> None:
        """Search the table without its corridors, and carry back what is found."""
        table = corridors.table
        chain = Chain(table, corridors.own_rows(self.chain.rows))
        inner = Search(table, chain, self.tolerance, self.budget, trace=False)
        try:
            if pays_to_warm_up(table):
                inner.warm_up()
            if not inner.has_settled:
                inner.run(table, None)
        except DeleveError:
            # The whole table has the same fault, and can name all the steps of it.
            inner.iterations = 0
        finally:
            if inner.iterations:
                rows = corridors.whole_rows(inner.chain.rows, self.chain.rows)
                self.chain, self.iterations = Chain(self.table, rows), inner.iterations
                self._known = self.table, corridors.whole_values(inner.values(table))
                self.has_settled = True

    def run(self, accounts: DecisionTable, cutter: Cutter | None) -> None:
        """Go on from the present strategy. Looking at that one again is no new iteration."""
        resumed, self.has_settled = self.iterations > 0, False
        allowed = self.budget - self.iterations + resumed if self.budget else 0
        is_hurried = accounts is self.table and accounts.size >= LARGE and not self.trace
        accelerator = Accelerator(accounts, self.tolerance, is_on=not self.trace)
        rounds = iterate(accounts, self.chain, self._values_in(accounts), cutter, accelerator)
        for number, found in enumerate(islice(rounds, allowed)):
            self.chain, self._known = found.chain, (accounts, found.offers.values)
            if number or not resumed:
                self.iterations += 1
            elif self.trace:
                self.rounds.pop()
            if self.trace:
                self.rounds.append((found.chain.rows, found.offers.rows, found.after_cut))
            report_gap(_gap(accounts, found) if accounts.size >= LARGE else np.inf, self.iterations)
            if is_hurried and self._has_the_least_gain(found):
                return

    def _has_the_least_gain(self, found: Round) -> bool:
        """Whether it is plain that more rounds could only lower the bias, which is not asked."""
        table, offers = self.table, found.offers
        if offers.drift is None:
            return bool((table.cost >= offers.values.gain[0] * table.time).all())
        if not table.kernel.is_matrix or (offers.drift < 0).any():
            return False
        return not (offers.tests[end_components(table.kernel)[1]] < 0).any()

    def values(self, accounts: DecisionTable) -> Values:
        """The gain and the bias of the present strategy in these accounts."""
        return self._values_in(accounts) or evaluate(accounts, self.chain)

    def _values_in(self, accounts: DecisionTable) -> Values | None:
        return self._known[1] if self._known and self._known[0] is accounts else None


def _gap(accounts: DecisionTable, found: Round) -> float:
    """About the relative gap between the bounds: the most that a row saves for a unit of time."""
    time = accounts.step_time[found.after_cut]
    savings = -found.offers.tests[found.after_cut] / np.where(time > 0, time, time.mean())
    return float(savings.max() / np.abs(found.offers.values.gain).max())
