"""From a decision table to the transition system that a model checker takes.

Steps that all take one unit of time make a chain or a decision process in discrete time. Any other
table becomes a Markov automaton, where a state either offers choices and is left at once, or has
none and lasts an exponential time. So a choice that takes time leads to a state of its own, which
lasts as long on average. That keeps every long-run average, which depends on the mean times alone.
"""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.engine.table import DecisionTable
from deleve.files.umb.system import TransitionSystem
from deleve.model.spaces import name_of
from deleve.model.steps import UNNAMED_COST

WAITING = "wait"
# A chance of staying that is this small is what rounding left over of the others.
_ROUNDING = 1e-14


def as_automaton(table: DecisionTable, in_rewards: bool) -> TransitionSystem:
    """The system. The table's own states come first, in their order."""
    rows = np.argsort(table.state, kind="stable")
    state, time = table.state[rows], table.step_time[rows]
    counts = np.bincount(state)
    is_discrete = bool((time == 1).all())
    is_delayed = (time > 0) & (counts[state] > 1) & (not is_discrete)
    delayed = np.flatnonzero(is_delayed)
    action, action_names = _actions(table, rows)
    stay = np.zeros(table.size + len(delayed))
    stay[state[~is_delayed]] = time[~is_delayed]
    stay[table.size :] = time[delayed]

    def by_choice(amount: Floats) -> Mapping[str, Floats]:
        return {"choices": np.r_[np.where(is_delayed, 0.0, amount), amount[delayed]]}

    rates = np.divide(1, stay, out=np.zeros(len(stay)), where=stay > 0)
    return TransitionSystem(
        first_choice=np.cumsum(np.r_[0, counts, np.ones_like(delayed)]),
        chances=_with_delays(_chances(table, rows), is_delayed),
        initial=np.zeros(1, dtype=int),
        exit_rates=None if is_discrete else rates,
        is_markovian=None if is_discrete or rates.all() else rates > 0,
        action=np.r_[action, action[delayed]],
        action_names=action_names,
        rewards={k: by_choice(v) for k, v in _amounts(table, rows, in_rewards).items()},
    )


def _actions(table: DecisionTable, rows: Ints) -> tuple[Ints, list[str]]:
    labels = table.decisions(rows).tolist()
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    names = [WAITING if label is None else name_of(label) for label in numbers]
    return np.fromiter(map(numbers.__getitem__, labels), np.intp, len(labels)), names


def _chances(table: DecisionTable, rows: Ints) -> Sparse:
    """The rows with their chances of staying, which the table leaves out."""
    kernel = table.kernel.take(rows)
    stays = np.flatnonzero(kernel.leave < 1 - _ROUNDING)
    entries = (1 - kernel.leave[stays], (stays, kernel.state[stays]))
    return kernel.away + sparse.csr_array(entries, shape=kernel.away.shape)


def _with_delays(chances: Sparse, is_delayed: Bools) -> Sparse:
    """Each delayed row leads to a new state, whose one row leads where it did."""
    (count, size), delayed = chances.shape, np.flatnonzero(is_delayed)
    extra = len(delayed)
    onward = sparse.csr_array(
        (chances.data, chances.indices, chances.indptr), (count, size + extra)
    )
    both = sparse.vstack([onward, sparse.eye_array(extra, size + extra, k=size)], format="csr")
    own = np.where(is_delayed, count + np.cumsum(is_delayed) - 1, np.arange(count))
    result = sparse.csr_array(both)[np.r_[own, delayed]]
    result.sum_duplicates()
    return result


def _amounts(table: DecisionTable, rows: Ints, in_rewards: bool) -> dict[str, Floats]:
    """The total, each named part of it, and each measure. A name that is taken gets a prefix."""
    total, sign = ("reward", -1.0) if in_rewards else ("cost", 1.0)
    parts = table.amounts("costs", rows)
    amounts = {total: sign * table.cost[rows] + 0.0}
    if list(parts) != [UNNAMED_COST]:
        for name, part in parts.items():
            amounts[f"part_{name}" if name in amounts else name] = sign * part + 0.0
    for name, measure in table.amounts("measures", rows).items():
        amounts[f"measure_{name}" if name in amounts else name] = measure
    return amounts
