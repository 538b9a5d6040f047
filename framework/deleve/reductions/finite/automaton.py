"""From a decision table to the transition system that a model checker takes.

Steps that all take one unit of time make a chain or a decision process in discrete time. Any other
table becomes a Markov automaton, where a state either offers choices and is left at once, or has
none and lasts an exponential time. So a choice that takes time leads to a state of its own, which
lasts as long on average. That keeps every long-run average, which depends on the mean times alone.
"""

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.engine.table import DecisionTable
from deleve.files.umb.system import TransitionSystem
from deleve.model.spaces import name_of
from deleve.model.steps import UNNAMED_COST
from deleve.reductions.finite.choices import ROUNDING, Choices, without_instant_circles

WAITING = "wait"


def as_automaton(table: DecisionTable, goal: Bools) -> TransitionSystem:
    """The system, with the label "goal" if there is one. The table's own states come first."""
    rows = np.argsort(table.state, kind="stable")
    action, action_names = _actions(table, rows)
    amounts = _amounts(table, rows)
    columns = np.column_stack(list(amounts.values()))
    choices = Choices(
        table.state[rows], table.step_time[rows], action, columns, _chances(table, rows)
    )
    rates = None
    if (choices.time != 1).any():
        choices = _with_delays(without_instant_circles(choices, waiting=0))
        rates = np.zeros(choices.size)
        rates[choices.state] = np.divide(
            1, choices.time, out=0 * choices.time, where=choices.time > 0
        )
    return TransitionSystem(
        first_choice=np.searchsorted(choices.state, np.arange(choices.size + 1)),
        chances=choices.chances,
        initial=np.zeros(1, dtype=int),
        exit_rates=rates,
        is_markovian=None if rates is None or rates.all() else rates > 0,
        action=choices.action,
        action_names=action_names,
        rewards={
            name: {"choices": own} for name, own in zip(amounts, choices.amounts.T, strict=True)
        },
        labels={"goal": np.pad(goal, (0, choices.size - len(goal)))} if goal.any() else {},
    )


def _actions(table: DecisionTable, rows: Ints) -> tuple[Ints, list[str]]:
    """The number of each row's action, and their names. Waiting has the number 0."""
    labels = table.decisions(rows).tolist()
    numbers = {label: number for number, label in enumerate(dict.fromkeys([None, *labels]))}
    names = [WAITING if label is None else name_of(label) for label in numbers]
    return np.fromiter(map(numbers.__getitem__, labels), np.intp, len(labels)), names


def _chances(table: DecisionTable, rows: Ints) -> Sparse:
    """The rows with their chances of staying, which the table leaves out."""
    kernel = table.kernel.take(rows)
    stays = np.flatnonzero(kernel.leave < 1 - ROUNDING)
    entries = (1 - kernel.leave[stays], (stays, kernel.state[stays]))
    return kernel.away + sparse.csr_array(entries, shape=kernel.away.shape)


def _with_delays(choices: Choices) -> Choices:
    """Each choice that takes time, and is not its state's only one, moves to a new state."""
    is_delayed = (choices.time > 0) & (np.bincount(choices.state)[choices.state] > 1)
    delayed = choices[is_delayed]
    added = choices.size + np.arange(len(delayed.state))
    leading = Choices.instant(delayed.state, added, delayed.action, 0 * delayed.amounts)
    return Choices.joined([leading, choices[~is_delayed], attrs.evolve(delayed, state=added)])


def _amounts(table: DecisionTable, rows: Ints) -> dict[str, Floats]:
    """The cost, the reward, the named costs and the measures. A name that is taken is prefixed."""
    parts = table.amounts("costs", rows)
    amounts = {"cost": table.cost[rows] + 0.0, "reward": 0.0 - table.cost[rows]}
    if list(parts) != [UNNAMED_COST]:
        for name, part in parts.items():
            amounts[f"part_{name}" if name in amounts else name] = part
    for name, measure in table.amounts("measures", rows).items():
        amounts[f"measure_{name}" if name in amounts else name] = measure
    return amounts
