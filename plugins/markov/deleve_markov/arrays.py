"""From arrays to a model: a matrix for each action, or one with a row for each state-action pair.

These are the forms of pymdptoolbox and of QuantEcon. The caller's arrays are neither changed
nor, where they are CSR matrices of floats already, copied.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from deleve import Criterion, DeleveError, Floats, Ints, Model, Steps, check_size, note

from .chances import checked_chances
from .matrices import dense, finite_matrix, is_stack, matrix, place_in_words
from .names import goal_names, pair_in_words, quoted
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
        matrices = _square_matrices(self.transitions)
        size = next(iter(matrices.values())).shape[0]
        states = _names(self.states, size, "states")
        actions = list(map(str, _names(self.actions, len(matrices), "actions")))
        chances = [
            _checked_for_action(given, key, states, action)
            for (key, given), action in zip(matrices.items(), actions, strict=True)
        ]
        costs = _for_each_action(*self._money, chances)
        times = _for_each_action(self.times, "parameters.times", chances, is_time=True)
        everywhere = np.arange(size)
        blocks = [
            Steps(everywhere, to, time=time, cost=cost, decision=action)
            for to, time, cost, action in zip(chances, times, costs, actions, strict=True)
        ]
        by_chance: list[Any] = [None] * len(blocks)
        if self.criterion.is_total and is_stack(self.times):
            parts = (finite_matrix(part, "parameters.times") for part in self.times)
            by_chance = list(map(at_chances, parts, chances))
        return states, [
            with_fixed_times(steps, self.criterion, own)
            for steps, own in zip(blocks, by_chance, strict=True)
        ]

    def _by_pair(self) -> tuple[Sequence[Any], list[Steps]]:
        given = matrix(self.transitions, _TRANSITIONS)
        count, size = given.shape
        states = _names(self.states, size, "states")
        state = _indices(self.s_indices, "parameters.s_indices", count, size)
        most = 2**31 if self.actions is None else len(self.actions)
        action = _indices(self.a_indices, "parameters.a_indices", count, most)
        labels = _action_labels(action, self.actions)

        def in_words(row: int) -> str:
            return pair_in_words(states[state[row]], labels[row])

        if (rows := _repeated(state * most + action)) is not None:
            raise DeleveError(
                f"parameters.s_indices and a_indices: {in_words(rows[0])} is listed twice, in "
                f"rows {rows[0]} and {rows[1]}. Remove one."
            )
        goals, rowless = set(goal_names(self.criterion)), np.bincount(state, minlength=size) == 0
        if idle := [
            number for number in np.flatnonzero(rowless) if str(states[number]) not in goals
        ]:
            raise DeleveError(
                f"parameters.s_indices: state {quoted(states[idle[0]])} has no row. "
                "Give every state at least one action."
            )
        to = checked_chances(given, lambda i: f"{_TRANSITIONS}[{i}]: the chances of {in_words(i)}")
        cost = _for_each_pair(*self._money, count)
        time = _for_each_pair(self.times, "parameters.times", count, is_time=True)
        steps = Steps(state, to, time=time, cost=cost, decision=labels)
        return states, [with_fixed_times(steps, self.criterion)]


def _square_matrices(given: Any) -> dict[str, Any]:
    """The matrix of each action, under its key. A single matrix is a chain with one action."""
    parts = {_TRANSITIONS: given}
    if is_stack(given):
        _mind_the_axes(getattr(given, "shape", ()))
        parts = {f"{_TRANSITIONS}[{number}]": part for number, part in enumerate(given)}
    matrices = {key: matrix(part, key) for key, part in parts.items()}
    if not matrices:
        raise DeleveError(f"{_TRANSITIONS} is empty. Give a matrix for each action.")
    size = next(iter(matrices.values())).shape[1]
    for key, part in matrices.items():
        if part.shape != (size, size):
            raise DeleveError(
                f"{key} is {part.shape[0]} × {part.shape[1]}, but it must be {size} × {size}: a "
                "row and a column for each state. With a row for each state-action pair, give "
                "s_indices and a_indices."
            )
    check_size(size, sum(part.nnz for part in matrices.values()))
    return matrices


def _mind_the_axes(shape: tuple[int, ...]) -> None:
    """QuantEcon's dense arrays have the state first, and pymdptoolbox's the action."""
    if len(shape) != 3 or shape[0] != shape[2] or shape[0] == 1 == shape[1]:
        return
    order = "actions × states × next states"
    advice = "If the states come first, pass transitions.transpose(1, 0, 2)."
    if shape[1] != shape[0]:
        raise DeleveError(f"{_TRANSITIONS} has the shape {shape}, but it must be {order}. {advice}")
    note(f"{_TRANSITIONS} has as many actions as states, and was read as {order}. {advice}")


def _checked_for_action(chances: Any, key: str, states: Sequence[Any], action: str) -> Any:
    return checked_chances(
        chances, lambda i: f"{key}[{i}]: the chances of {pair_in_words(states[i], action)}"
    )


def _names(given: Sequence[str | int] | None, count: int, what: str) -> Sequence[Any]:
    if given is None:
        return range(count)
    names = list(map(str, given))
    if len(names) != count:
        raise DeleveError(
            f"parameters.{what} has {len(names):,} names, but there are {count:,} {what}."
        )
    if len(set(names)) < count:
        twice = Counter(names).most_common(1)[0][0]
        raise DeleveError(f"parameters.{what} has the name {quoted(twice)} twice. Rename one.")
    return names


def _amounts(given: Any, key: str, is_time: bool) -> Floats:
    amounts = dense(1.0 if given is None else given, key)
    if is_time and (amounts < 0).any():
        place = tuple(np.argwhere(amounts < 0)[0])
        raise DeleveError(
            f"{place_in_words(key, place)} is {amounts[place]:g}, but it must be at least 0."
        )
    return amounts


def _for_each_action(
    given: Any, key: str, chances: list[Any], is_time: bool = False
) -> list[Floats]:
    """The expected cost or time in each state, under each action."""
    size, count = chances[0].shape[0], len(chances)
    wanted = (
        f"it must be {size} × {count} (states × actions), or have a number for each state, or a "
        f"{size} × {size} matrix for each action"
    )
    if is_stack(given):
        parts = [finite_matrix(part, f"{key}[{number}]") for number, part in enumerate(given)]
        if [part.shape for part in parts] != [(size, size)] * count:
            raise DeleveError(f"{key} has {len(parts)} matrices that do not fit: {wanted}.")
        if is_time and any((part.data < 0).any() for part in parts):
            raise DeleveError(f"{key} holds a negative time. Every time must be at least 0.")
        return [to.multiply(part) @ np.ones(size) for to, part in zip(chances, parts, strict=True)]
    fitting = ((), (size,), (size, count))
    # A sparse matrix of the wrong shape is refused before it is made dense.
    if (shape := getattr(given, "shape", ())) in fitting:
        amounts = _amounts(given, key, is_time)
        if (shape := amounts.shape) in fitting:
            return list(amounts.T) if amounts.ndim == 2 else [amounts] * count
    advice = " Transpose it." if shape == (count, size) else ""
    raise DeleveError(f"{key} is {' × '.join(map(str, shape))}, but {wanted}.{advice}")


def _for_each_pair(given: Any, key: str, count: int, is_time: bool = False) -> Floats:
    if (shape := getattr(given, "shape", ())) in ((), (count,)):
        amounts = _amounts(given, key, is_time)
        if (shape := amounts.shape) in ((), (count,)):
            return amounts
    raise DeleveError(
        f"{key} has the shape {shape}, but it must have {count:,} numbers, one for each row of "
        "transitions."
    )


def _indices(given: Any, key: str, count: int, limit: int) -> Ints:
    numbers = _for_each_pair(given, key, count)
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
    return np.array(list(map(str, _names(names, count, "actions"))), dtype=object)[action]


def _repeated(codes: Ints) -> Ints | None:
    """The places of a code that occurs more than once."""
    ordered = codes if (codes[1:] > codes[:-1]).all() else np.sort(codes)
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.flatnonzero(codes == twice[0]) if len(twice) else None
