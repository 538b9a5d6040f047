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
        if "rate" in table:
            chances, weights, time = _race(pairs, numbers["rate"])
        else:
            chances = checked_chances(pairs.matrix(numbers["probability"]), pairs.about_chances)
            weights = numbers["probability"] / pairs.total(numbers["probability"])[pairs.pair]
            time = pairs.total(weights * numbers.get("time", 1.0))
        cost = _costs(pairs, numbers, weights, time)
    steps = Steps(pairs.state, chances, time=time, cost=cost, decision=pairs.action)
    if "rate" in table:
        steps = attrs.evolve(steps, law="exponential", paid="evenly")
    else:
        # One step is one period, and no sum of chances that is 1 but for its last digit.
        steps = (
            steps if "time" in table or not criterion.is_total else attrs.evolve(steps, time=1.0)
        )
        needed = "time" in table and criterion.is_total
        times = at_chances(pairs.matrix(numbers["time"]), chances) if needed else None
        all_accrues = not any(column in table for column in _LUMP_SUMS)
        steps = with_fixed_times(steps, criterion, times, all_accrues=all_accrues)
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
        state_numbers, origin = _numbered(table.text("state"))
        if rowless := set(goals).difference(state_numbers).intersection(table.text("next_state")):
            for goal in filter(rowless.__contains__, goals):
                state_numbers.setdefault(goal, len(state_numbers))
        check_size(len(state_numbers), len(table))
        action_numbers, choice = _numbered(table.text("action"))
        codes, pair = np.unique(origin * len(action_numbers) + choice, return_inverse=True)
        state, action = np.divmod(codes, len(action_numbers))
        names = np.array(list(action_numbers), dtype=object)
        target = _targets(table, state_numbers)
        return cls(table, list(state_numbers), state, names[action], pair, target)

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


def _numbered(names: list[str]) -> tuple[dict[str, int], Ints]:
    """A number for each distinct name, in the order of first use, and those of `names`."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return numbers, np.fromiter(map(numbers.__getitem__, names), np.intp, len(names))


def _targets(table: Table, numbers: dict[str, int]) -> Ints:
    names = table.text("next_state")
    targets = np.fromiter(map(numbers.get, names, repeat(-1)), np.intp, len(names))
    unknown: dict[str, list[int]] = {}
    for row in np.flatnonzero(targets < 0).tolist():
        unknown.setdefault(names[row], []).append(row)
    if not unknown:
        return targets
    problems = [
        f"{table.where(unknown[name])}: the next state {quoted(name)} has no rows of its own."
        + (similar_name(name, list(numbers)) or " Add a row that says what happens there.")
        for name in list(unknown)[:SHOWN_FAULTS]
    ]
    raise DeleveError(*problems, *and_more(len(unknown)))


def _race(pairs: _Pairs, rates: Floats) -> tuple[Any, Floats, Floats]:
    """The chances of the first move as a matrix and by row, and the mean time until it."""
    steps = Steps.at_rates(pairs.state, pairs.matrix(rates))
    time = np.asarray(steps.time)
    return steps.to, rates * time[pairs.pair], time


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
