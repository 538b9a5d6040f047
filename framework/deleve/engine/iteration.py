"""De Leve's iteration (section 1.1): evaluate, improve, cut, until nothing changes."""

import hashlib
from collections.abc import Iterator

import attrs
import numpy as np

from deleve.arrays import Ints
from deleve.engine.cutting import Cutter
from deleve.engine.evaluation import Chain
from deleve.engine.improvement import improve
from deleve.engine.start import circle_in_words
from deleve.engine.table import DecisionTable, Values
from deleve.errors import DeleveError


@attrs.frozen(eq=False)
class Round:
    """One iteration: a strategy's chain and values, and the strategies that it leads to."""

    chain: Chain
    values: Values
    improved: Ints
    after_cut: Ints


def iterate(table: DecisionTable, chain: Chain, cutter: Cutter | None) -> Iterator[Round]:
    """The iterations from `chain` on. Without a cutter they are Howard's and Jewell's (1.2)."""
    seen = {_digest(chain.rows)}
    while True:
        values = chain.values(table.cost[chain.rows], table.time[chain.rows])
        offers = improve(table, chain.rows, values, may_wait=cutter is None)
        rows = offers.rows if cutter is None else cutter.cut(offers)
        yield Round(chain, values, offers.rows, rows)
        # Only rounding can bring back an earlier strategy. The bounds then say how good it is.
        if _digest(rows) in seen:
            return
        seen.add(_digest(rows))
        chain = _next_chain(table, chain, rows)


def _next_chain(table: DecisionTable, present: Chain, rows: Ints) -> Chain:
    """The chain of `rows`, less any circle without time that a tie has let in."""
    pinned = np.zeros(table.size)
    pinned[present.pins] = 1.0
    chain = Chain(table, rows, pinned)
    while (timeless := chain.timeless_states(table)).any():
        _refuse_gainful_circles(table, chain)
        chain = Chain(table, np.where(timeless, present.rows, chain.rows), pinned)
    return chain


def _refuse_gainful_circles(table: DecisionTable, chain: Chain) -> None:
    # The named costs are those of the model, whichever accounts the table keeps.
    cost = sum(table.amounts("costs", chain.rows).values(), np.zeros(table.size))
    gainful = chain.per_cycle(cost) < -1e-12 * chain.per_cycle(np.abs(cost))
    if (states := chain.timeless_states(table) & gainful[chain.ergodic_set]).any():
        raise DeleveError(
            "instant interventions earn money in a circle, so there is no least cost: "
            f"{circle_in_words(table, chain, states)}. Check their costs, or give one a time."
        )


def _digest(rows: Ints) -> bytes:
    return hashlib.sha1(np.ascontiguousarray(rows, np.intp).data, usedforsecurity=False).digest()
