"""De Leve's iteration (section 1.1): evaluate, improve, cut, until nothing changes."""

import hashlib
from collections.abc import Iterator

import attrs
import numpy as np

from deleve.arrays import Ints
from deleve.engine.average.acceleration import Accelerator
from deleve.engine.average.cutting import Cutter
from deleve.engine.average.evaluation import Chain
from deleve.engine.average.improvement import Offers, improve, towards_the_cheapest
from deleve.engine.table import DecisionTable, Values

# Among many exact ties, rounding can offer new strategies without end.
MOST_SLIGHT_ROUNDS = 3


@attrs.frozen(eq=False)
class Round:
    """One iteration: a strategy's chain, its values and offers, and the strategy after the cut."""

    chain: Chain
    offers: Offers
    after_cut: Ints


def iterate(
    table: DecisionTable,
    chain: Chain,
    guess: Values | None,
    cutter: Cutter | None,
    accelerator: Accelerator,
) -> Iterator[Round]:
    """The iterations from `chain` on. Without a cutter they are Howard's and Jewell's (1.2)."""
    history = _Stalling()
    while True:
        chain, guess = accelerator.instead_of(chain, guess)
        values = evaluate(table, chain, guess)
        if not (proposal := accelerator.retract(chain, values)):
            offers = improve(table, chain.rows, values, may_wait=cutter is None)
            rows = offers.rows if cutter is None else cutter.cut(offers)
            yield Round(chain, offers, rows)
            if (has_ended := history.ends_with(chain, offers, rows)) and not values.is_uniform:
                rows = towards_the_cheapest(table, chain.rows, values)
                has_ended = history.meets_again(rows)
            if has_ended:
                return
            proposal = accelerator.propose(chain, offers, rows)
            if accelerator.is_unproved:
                history.forget(rows)
        chain, guess = proposal


def evaluate(table: DecisionTable, chain: Chain, guess: Values | None = None) -> Values:
    """The gain and the bias of `chain` in the accounts of `table`."""
    return chain.values(table.cost[chain.rows], table.time[chain.rows], guess)


@attrs.define
class _Stalling:
    """Tells when only rounding is left to change the strategy. The bounds then judge it."""

    _met: set[bytes] = attrs.Factory(set)
    _slight_rounds: int = 0

    def ends_with(self, chain: Chain, offers: Offers, rows: Ints) -> bool:
        self._met.add(_digest(chain.rows))
        self._slight_rounds = self._slight_rounds + 1 if offers.is_slight else 0
        return self.meets_again(rows) or self._slight_rounds > MOST_SLIGHT_ROUNDS

    def meets_again(self, rows: Ints) -> bool:
        """Whether this strategy was met before. From now on it was."""
        was_met = (digest := _digest(rows)) in self._met
        self._met.add(digest)
        return was_met

    def forget(self, rows: Ints) -> None:
        """A strategy that was passed over may rightly come back."""
        self._met.discard(_digest(rows))


def _digest(rows: Ints) -> bytes:
    return hashlib.sha1(np.ascontiguousarray(rows, np.intp).data, usedforsecurity=False).digest()
