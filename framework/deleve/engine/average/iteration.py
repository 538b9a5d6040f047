"""De Leve's iteration (section 1.1): evaluate, improve, cut, until nothing changes."""

import hashlib
from collections.abc import Iterator

import attrs
import numpy as np

from deleve.arrays import Bools, Ints
from deleve.engine.average.cutting import Cutter
from deleve.engine.average.evaluation import Chain
from deleve.engine.average.improvement import improve, towards_the_cheapest
from deleve.engine.average.inexact import scout
from deleve.engine.average.multistep import leap
from deleve.engine.average.start import circle_in_words
from deleve.engine.table import DecisionTable, Values
from deleve.errors import DeleveError

# Among many exact ties, rounding can offer new strategies without end.
MOST_SLIGHT_ROUNDS = 3
# One chain's factors say little about another that differs in more than this share of the states.
MOST_CHANGE_TO_SCOUT = 0.25
MOST_MISSES = 3
# The iteration crawls if so many rounds in a row change at most this share of the states.
SLOW_ROUNDS, SLOW_CHANGE = 4, 0.02


@attrs.frozen(eq=False)
class Round:
    """One iteration: a strategy's chain and values, and the strategies that it leads to."""

    chain: Chain
    values: Values
    improved: Ints
    after_cut: Ints


def iterate(
    table: DecisionTable, chain: Chain, cutter: Cutter | None, *, scouting: bool
) -> Iterator[Round]:
    """The iterations from `chain` on. Without a cutter they are Howard's and Jewell's (1.2)."""
    seen, slight_rounds, slow_rounds = {_digest(chain.rows)}, 0, 0
    misses_left = MOST_MISSES if scouting else 0
    values = _evaluate(table, chain)
    while True:
        offers = improve(table, chain.rows, values, may_wait=cutter is None)
        rows = offers.rows if cutter is None else cutter.cut(offers)
        slight_rounds = slight_rounds + 1 if offers.is_slight else 0
        # Only rounding can bring back an earlier strategy. The bounds then say how good it is.
        has_ended = _digest(rows) in seen or slight_rounds > MOST_SLIGHT_ROUNDS
        if has_ended and not values.is_uniform:
            rows = towards_the_cheapest(table, chain.rows, values)
            has_ended = _digest(rows) in seen
        yield Round(chain, values, offers.rows, rows)
        if has_ended:
            return
        change, ahead = np.mean(rows != chain.rows), None
        slow_rounds = slow_rounds + 1 if change <= SLOW_CHANGE else 0
        if scouting and slow_rounds >= SLOW_ROUNDS:
            further = leap(table, chain.rows, offers, rows)
            rows, slow_rounds = (rows, 0) if further is None else (further, slow_rounds)
        elif misses_left and chain.is_dear and change < MOST_CHANGE_TO_SCOUT:
            ahead = _scouted(table, chain, values, rows)
            misses_left -= ahead is None
        chain, values = ahead or _advance(table, chain, rows)
        seen |= {_digest(chain.rows), _digest(chain.rows if ahead else rows)}


def _next_chain(table: DecisionTable, present: Chain, rows: Ints) -> Chain:
    """The chain of `rows`, less any circle without time that a tie has let in."""
    pinned = np.zeros(table.size)
    pinned[present.references] = 1.0
    chain = Chain(table, rows, pinned)
    while (timeless := chain.timeless_states(table)).any():
        _refuse_gainful_circles(table, chain, timeless)
        chain = Chain(table, np.where(timeless, present.rows, chain.rows), pinned)
    return chain


def _evaluate(table: DecisionTable, chain: Chain) -> Values:
    return chain.values(table.cost[chain.rows], table.time[chain.rows])


def _advance(
    table: DecisionTable, present: Chain, rows: Ints, guess: Values | None = None
) -> tuple[Chain, Values]:
    present.forget_factors()
    chain = _next_chain(table, present, rows)
    chain.guess = guess
    return chain, _evaluate(table, chain)


def _scouted(
    table: DecisionTable, present: Chain, values: Values, rows: Ints
) -> tuple[Chain, Values] | None:
    """The strategy that scouting finds beyond `rows`, unless it is no better than the present."""
    found, guess = scout(table, rows, values, present.estimator(table.time[present.rows]))
    chain, new = _advance(table, present, found, guess)
    saving = values.gain[0] - new.gain.max()
    if abs(saving) <= 1e-12 * abs(values.gain[0]):
        # At the same cost, only the transient states can have gained.
        change = new.bias - values.bias
        saving = -(change - change[chain.references[0]]).sum()
    return (chain, new) if saving > 0 or np.array_equal(found, rows) else None


def _refuse_gainful_circles(table: DecisionTable, chain: Chain, timeless: Bools) -> None:
    # The named costs are those of the model, whichever accounts the table keeps.
    cost = sum(table.amounts("costs", chain.rows).values(), np.zeros(table.size))
    if cost[timeless].min() >= 0:
        return
    gainful = chain.per_cycle(cost) < -1e-12 * chain.per_cycle(np.abs(cost))
    if (states := timeless & gainful[chain.ergodic_set]).any():
        raise DeleveError(
            "instant interventions earn money in a circle, so there is no least cost: "
            f"{circle_in_words(table, chain, states)}. Check their costs, or give one a time."
        )


def _digest(rows: Ints) -> bytes:
    return hashlib.sha1(np.ascontiguousarray(rows, np.intp).data, usedforsecurity=False).digest()
