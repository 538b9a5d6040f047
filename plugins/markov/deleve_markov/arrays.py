"""From arrays to a model: a matrix for each action, or one with a row for each state-action pair.

These are the forms of pymdptoolbox and of QuantEcon. The caller's arrays are neither changed
nor, where they are CSR matrices of floats already, copied.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import repeat
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from deleve import Bools, Criterion, DeleveError, Ints, Model, Steps, check_size, note

from .amounts import TIMES, by_transition, for_each_action, for_each_pair, taken, unmasked
from .chances import checked_chances
from .labels import by_labels, has_labels, labels_of, require_one_index
from .matrices import (
    TO_OMIT,
    is_stack,
    matrix,
    place_in_words,
)
from .names import as_name, goal_names, pair_in_words, quoted
from .timing import at_chances, with_fixed_times

_TRANSITIONS = "parameters.transitions"


@attrs.frozen(eq=False, kw_only=True)
class Arrays:
    """The parameters of `Markov`, where `transitions` is no table."""

    transitions: Any
    costs: Any
    rewards: Any
    times: Any
    s_indices: Any
    a_indices: Any
    states: Sequence[str | int] | None
    actions: Sequence[str | int] | None
    criterion: Criterion

    def model(self) -> Model[Any]:
        """The checked model."""
        if (self.costs is None) == (self.rewards is None):
            raise DeleveError(
                "with matrices of chances, give either parameters.costs or parameters.rewards."
            )
        if (self.s_indices is None) != (self.a_indices is None):
            raise DeleveError("parameters.s_indices and parameters.a_indices go together.")
        states, steps = self._by_action() if self.s_indices is None else self._by_pair()
        if self.rewards is not None:
            steps = [attrs.evolve(part, cost=-np.asarray(part.cost)) for part in steps]
        return Model(states, interventions=steps, in_rewards=self.rewards is not None, firm=True)

    @property
    def _money(self) -> tuple[Any, str]:
        if self.rewards is None:
            return self.costs, "parameters.costs"
        return self.rewards, "parameters.rewards"

    def _by_action(self) -> tuple[Sequence[Any], list[Steps]]:
        parts = _parts(self.transitions)
        # Where the states have no names, the first labels that pandas has for them set the order.
        found = (labels_of(value, 0) for value in (*parts.values(), self._money[0], self.times))
        order = _names(self.states, "states") or next(filter(None, found), None)
        matrices = _square_matrices(parts, order)
        size = matrices[0].shape[0]
        states = _counted(self.states, size, "states")
        actions = list(map(str, _counted(self.actions, len(matrices), "actions")))
        axes = order or states, (self.actions is None and labels_of(self._money[0], 1)) or actions
        money, is_offered = unmasked(self._money[0], (size, len(actions)))
        rows: list[Ints] = [np.arange(size)] * len(actions)
        if not is_offered.all():
            self._require_an_action(is_offered.sum(axis=1) > 0, states, self._money[1])
            rows = list(map(np.flatnonzero, is_offered.T))
        chances = [
            _checked_for_action(*given, states)
            for given in zip(matrices, rows, parts, actions, strict=True)
        ]
        costs = for_each_action(money, self._money[1], chances, rows, axes)
        times = for_each_action(self.times, TIMES, chances, rows, axes)
        by_chance: list[Any] = [None] * len(actions)
        if self.criterion.is_total and is_stack(self.times):
            own = by_transition(self.times, TIMES, rows, axes[0])
            by_chance = list(map(at_chances, own, chances))
        blocks = (
            Steps(state, to, time=time, cost=cost, decision=action)
            for state, to, time, cost, action in zip(
                rows, chances, times, costs, actions, strict=True
            )
        )
        return states, list(map(with_fixed_times, blocks, repeat(self.criterion), by_chance))

    def _by_pair(self) -> tuple[Sequence[Any], list[Steps]]:
        given = matrix(self.transitions, _TRANSITIONS)
        count, size = given.shape
        require_one_index(attrs.asdict(self, recurse=False))
        states = _counted(self.states, size, "states")
        state = _indices(self.s_indices, "parameters.s_indices", count, size)
        most = 2**31 if self.actions is None else len(self.actions)
        action = _indices(self.a_indices, "parameters.a_indices", count, most)
        labels = _action_labels(action, self.actions)
        money, is_offered = unmasked(self._money[0], (count,))
        rows = np.flatnonzero(is_offered)

        def in_words(row: int) -> str:
            return pair_in_words(states[state[row]], labels[row])

        def about(kept: int) -> str:
            return f"{_TRANSITIONS}[{rows[kept]}]: the chances of {in_words(rows[kept])}"

        if (twice := _repeated(state * most + action)) is not None:
            raise DeleveError(
                f"parameters.s_indices and a_indices: {in_words(twice[0])} is listed twice, in "
                f"rows {twice[0]} and {twice[1]}. Remove one."
            )
        has_rows = np.bincount(state[rows], minlength=size) > 0
        self._require_an_action(has_rows, states, "parameters.s_indices")
        to = checked_chances(taken(given, rows), about, "remove its row")
        cost = taken(for_each_pair(money, self._money[1], count), rows)
        time = taken(for_each_pair(self.times, TIMES, count), rows)
        steps = Steps(state[rows], to, time=time, cost=cost, decision=taken(labels, rows))
        return states, [with_fixed_times(steps, self.criterion)]

    def _require_an_action(self, has_one: Bools, states: Sequence[Any], key: str) -> None:
        goals = set(goal_names(self.criterion))
        for number in np.flatnonzero(~has_one).tolist():
            if str(states[number]) not in goals:
                raise DeleveError(
                    f"{key}: state {quoted(states[number])} has no row. "
                    "Give every state at least one action."
                )


def _parts(given: Any) -> dict[str, Any]:
    """The chances of each action, under its key. A single matrix is a chain with one action."""
    if not is_stack(given):
        return {_TRANSITIONS: given}
    _mind_the_axes(getattr(given, "shape", ()))
    if not len(given):
        raise DeleveError(f"{_TRANSITIONS} is empty. Give a matrix for each action.")
    return {f"{_TRANSITIONS}[{number}]": part for number, part in enumerate(given)}


def _square_matrices(parts: dict[str, Any], order: Sequence[Any] | None) -> list[Any]:
    matrices = {}
    for key, part in parts.items():
        names = order or range(len(part) if has_labels(part) else 0)
        matrices[key] = matrix(by_labels(part, key, names, names), key)
    size = next(iter(matrices.values())).shape[1]
    for key, part in matrices.items():
        if part.shape != (size, size):
            raise DeleveError(
                f"{key} is {part.shape[0]} × {part.shape[1]}, but it must be {size} × {size}: a "
                "row and a column for each state. With a row for each state-action pair, give "
                "s_indices and a_indices."
            )
    check_size(size, sum(part.nnz for part in matrices.values()))
    return list(matrices.values())


def _mind_the_axes(shape: tuple[int, ...]) -> None:
    """QuantEcon's dense arrays have the state first, and pymdptoolbox's the action."""
    if len(shape) != 3 or shape[0] != shape[2] or shape[0] == 1 == shape[1]:
        return
    order = "actions × states × next states"
    advice = "If the states come first, pass transitions.transpose(1, 0, 2)."
    if shape[1] != shape[0]:
        raise DeleveError(f"{_TRANSITIONS} has the shape {shape}, but it must be {order}. {advice}")
    note(f"{_TRANSITIONS} has as many actions as states, and was read as {order}. {advice}")


def _checked_for_action(
    chances: Any, rows: Ints, key: str, action: str, states: Sequence[Any]
) -> Any:
    def about(kept: int) -> str:
        return f"{key}[{rows[kept]}]: the chances of {pair_in_words(states[rows[kept]], action)}"

    return checked_chances(taken(chances, rows), about, TO_OMIT)


def _names(given: Sequence[str | int] | None, what: str) -> list[str] | None:
    if given is None:
        return None
    names = list(map(as_name, given))
    if len(set(names)) < len(names):
        twice = Counter(names).most_common(1)[0][0]
        raise DeleveError(f"parameters.{what} has the name {quoted(twice)} twice. Rename one.")
    return names


def _counted(given: Sequence[str | int] | None, count: int, what: str) -> Sequence[Any]:
    """The names of this many states or actions, or else their numbers."""
    if given is not None and len(given) != count:
        raise DeleveError(
            f"parameters.{what} has {len(given):,} names, but there are {count:,} {what}."
        )
    return _names(given, what) or range(count)


def _indices(given: Any, key: str, count: int, limit: int) -> Ints:
    numbers = for_each_pair(given, key, count)
    wrong = (numbers < 0) | (numbers >= limit) | (numbers != np.floor(numbers))
    if wrong.any():
        place = tuple(np.argwhere(wrong)[0])
        raise DeleveError(
            f"{place_in_words(key, place)} is {numbers[place]:.15g}, but it must be a whole "
            f"number from 0 to {limit - 1:,}."
        )
    return np.broadcast_to(numbers, count).astype(np.int64)


def _action_labels(action: Ints, names: Sequence[str | int] | None) -> NDArray[np.object_]:
    """The name of each row's action. Rows share their strings."""
    count = int(action.max()) + 1 if names is None else len(names)
    if names is None and count > len(action):
        return action.astype(str).astype(object)
    return np.array(list(map(str, _counted(names, count, "actions"))), dtype=object)[action]


def _repeated(codes: Ints) -> Ints | None:
    """The places of a code that occurs more than once."""
    ordered = codes if (codes[1:] > codes[:-1]).all() else np.sort(codes)
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.flatnonzero(codes == twice[0]) if len(twice) else None
