"""From a table with a row for each transition to a model with a step for each action in a state."""

from itertools import repeat
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from deleve import Criterion, DeleveError, Floats, Ints, Model, Steps, Table, check_size

from .chances import SHOWN_FAULTS, and_more, checked_chances
from .names import goal_names, pair_in_words, quoted, similar_name
from .timing import at_chances, with_fixed_times

_NAMES = ("state", "action", "next_state")
_LUMP_SUMS = ("cost", "reward")
_MONEY_RATES = ("cost_rate", "reward_rate")
_RIVALS = (("probability", "rate"), ("time", "rate"), _LUMP_SUMS, _MONEY_RATES)


def model_from_table(table: Table, criterion: Criterion) -> Model[Any]:
    """The model in a table of transitions, in discrete or in continuous time."""
    _check_columns(table)
    pairs = _Pairs.of(table, goal_names(criterion))
    numbers = _read_numbers(table)
    # Amounts that overflow are refused by the engine, which names their state.
    with np.errstate(all="ignore"):
        steps = (
            _at_rates(pairs, numbers) if "rate" in table else _by_chances(pairs, numbers, criterion)
        )
    in_rewards = "reward" in table or "reward_rate" in table
    return Model(pairs.states, interventions=steps, in_rewards=in_rewards, firm=True)


def _check_columns(table: Table) -> None:
    problems = [
        f"{table.name}: there is a column {one} and a column {other}. Give only one of the two."
        for one, other in _RIVALS
        if one in table and other in table
    ]
    if problems:
        raise DeleveError(*problems)
    ruled_out = {a for pair in _RIVALS for a, b in (pair, pair[::-1]) if b in table}
    optional = ("probability", "rate", *_LUMP_SUMS, *_MONEY_RATES, "time")
    table.require(_NAMES, [column for column in optional if column not in ruled_out])
    needed = {
        ("probability", "rate"): "probability, or in continuous time rate",
        (
            *_LUMP_SUMS,
            *_MONEY_RATES,
        ): "cost or reward, or per unit of time cost_rate or reward_rate",
    }
    for columns, words in needed.items():
        if not any(column in table for column in columns):
            problems.append(f"{table.name}: a column is missing. Add {words}.")
    if problems:
        raise DeleveError(*problems)


def _read_numbers(table: Table) -> dict[str, Floats]:
    """The columns of numbers that the table has. An empty cell in a rate of money is NaN."""
    no_lump_sum = 0.0 if "rate" in table else None
    rules: dict[str, dict[str, Any]] = {
        "probability": {},
        "rate": {"at_least": 0},
        "time": {"at_least": 0, "default": 1.0},
        **{column: {"default": no_lump_sum} for column in _LUMP_SUMS},
        **{column: {"default": np.nan} for column in _MONEY_RATES},
    }
    numbers: dict[str, Floats] = {}
    problems: list[str] = []
    for column in filter(table.__contains__, rules):
        try:
            numbers[column] = table.numbers(column, **rules[column])
        except DeleveError as error:
            problems += error.problems
    if problems:
        raise DeleveError(*problems)
    return numbers


@attrs.frozen(eq=False)
class _Pairs:
    """The pairs of a state and an action. `pair` and `target` are by the table's row."""

    table: Table
    states: list[str]
    state: Ints
    action: NDArray[np.object_]
    pair: Ints
    target: Ints

    @classmethod
    def of(cls, table: Table, goals: list[str]) -> "_Pairs":
        names, origin = table.coded("state")
        check_size(len(names), len(table))
        actions, choice = table.coded("action")
        codes, pair = np.unique(origin * len(actions) + choice, return_inverse=True)
        state, action = np.divmod(codes, len(actions))
        states, target = _targets(table, names, goals)
        return cls(table, states, state, np.array(actions, dtype=object)[action], pair, target)

    def total(self, by_row: Any) -> Floats:
        """The sum over the rows of each pair."""
        return np.bincount(self.pair, by_row).astype(float, copy=False)

    def matrix(self, by_row: Floats) -> Any:
        """The values with a row for each pair and a column for each next state."""
        shape = (len(self.state), len(self.states))
        matrix = sparse.csr_array((by_row, (self.pair, self.target)), shape=shape)
        if matrix.nnz < len(by_row):
            raise self._listed_twice()
        matrix.eliminate_zeros()
        return matrix

    def where(self, pair: int) -> str:
        return self.table.where(self.pair == pair)

    def in_words(self, pair: int) -> str:
        return pair_in_words(self.states[self.state[pair]], self.action[pair])

    def about_chances(self, pair: int) -> str:
        return f"{self.where(pair)}: the chances of {self.in_words(pair)}"

    def _listed_twice(self) -> DeleveError:
        transition = self.pair * len(self.states) + self.target
        _, first, counts = np.unique(transition, return_index=True, return_counts=True)
        rows = np.sort(first[counts > 1])
        problems = [
            f"{self.table.where(transition == transition[row])}: the transition to "
            f"{quoted(self.states[self.target[row]])} under {self.in_words(self.pair[row])} is "
            "listed more than once. Merge these rows into one."
            for row in rows[:SHOWN_FAULTS]
        ]
        return DeleveError(*problems, *and_more(len(rows)))


def _targets(table: Table, with_rows: list[str], goals: list[str]) -> tuple[list[str], Ints]:
    """All states, and the number of each row's next state. Only a goal needs no rows."""
    names, codes = table.coded("next_state")
    reached = set(goals).intersection(names)
    states = list(dict.fromkeys([*with_rows, *(goal for goal in goals if goal in reached)]))
    numbers = {name: number for number, name in enumerate(states)}
    targets = np.fromiter(map(numbers.get, names, repeat(-1)), np.intp, len(names))
    if not len(unknown := np.flatnonzero(targets < 0)):
        return states, targets[codes]
    problems = [
        f"{table.where(codes == code)}: the next state {quoted(names[code])} has no rows of its "
        f"own.{similar_name(names[code], states) or ' Add a row that says what happens there.'}"
        for code in unknown[:SHOWN_FAULTS]
    ]
    raise DeleveError(*problems, *and_more(len(unknown)))


def _at_rates(pairs: _Pairs, numbers: dict[str, Floats]) -> Steps:
    """Each step lasts until the first of its moves."""
    steps = Steps.at_rates(pairs.state, pairs.matrix(numbers["rate"]), decision=pairs.action)
    time = np.asarray(steps.time)
    weights = numbers["rate"] * time[pairs.pair]
    return attrs.evolve(steps, cost=_costs(pairs, numbers, weights, time))


def _by_chances(pairs: _Pairs, numbers: dict[str, Floats], criterion: Criterion) -> Steps:
    given = numbers["probability"]
    chances = checked_chances(pairs.matrix(given), pairs.about_chances, "remove these rows")
    weights = given / pairs.total(given)[pairs.pair]
    time, times = np.ones(len(pairs.state)), None
    if "time" in numbers:
        time = pairs.total(weights * numbers["time"])
        times = at_chances(pairs.matrix(numbers["time"]), chances) if criterion.is_total else None
    cost = _costs(pairs, numbers, weights, time)
    steps = Steps(pairs.state, chances, time=time, cost=cost, decision=pairs.action)
    all_accrues = not any(column in numbers for column in _LUMP_SUMS)
    return with_fixed_times(steps, criterion, times, all_accrues=all_accrues)


def _costs(
    pairs: _Pairs, numbers: dict[str, Floats], weights: Floats, time: Floats
) -> dict[str, Floats]:
    """The expected cost of each pair's step, in two named parts if the table has both."""
    parts = {}
    for column, values in numbers.items():
        sign = -1 if column.startswith("reward") else 1
        if column in _LUMP_SUMS:
            parts["transitions"] = sign * pairs.total(weights * values)
        elif column in _MONEY_RATES:
            parts["staying"] = sign * time * _rate_of_each_pair(pairs, column, values)
    return parts if len(parts) > 1 else {"cost": parts.popitem()[1]}


def _rate_of_each_pair(pairs: _Pairs, column: str, values: Floats) -> Floats:
    """A rate holds while in the state, so a pair's rows repeat it, or all but one are empty."""
    lowest, highest = np.full((2, len(pairs.state)), np.nan)
    np.fmin.at(lowest, pairs.pair, values)
    np.fmax.at(highest, pairs.pair, values)
    if not len(wrong := np.flatnonzero(lowest != highest)):
        return np.asarray(lowest)

    def problem(pair: int) -> str:
        start = f"{pairs.where(pair)}: the {column} of {pairs.in_words(pair)} is"
        if np.isnan(lowest[pair]):
            return f"{start} empty. Give it on one of its rows, as 0 if there is none."
        return (
            f"{start} both {lowest[pair]:.15g} and {highest[pair]:.15g}. It holds for as long as "
            "the state lasts, so give the same value on each row, or give it on one row only."
        )

    raise DeleveError(*map(problem, wrong[:SHOWN_FAULTS].tolist()), *and_more(len(wrong)))
