"""The models of Gymnasium and of QuantEcon as arrays. They are known by their shape alone."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from deleve import Criterion, DeleveError, note, warn

from .matrices import dense
from .names import shortened

START, TERMINATED = "start", "terminated"
_KEY = "parameters.transitions"

GymOutcome = tuple[float, Any, float, bool]
"""A chance, the next state, the reward, and whether the episode ends."""


def as_arrays(given: Any, criterion: Criterion) -> dict[str, Any] | None:
    """The parameters that a `DiscreteDP`, an environment or its table `P` stands for."""
    if all(hasattr(given, name) for name in ("R", "Q", "beta")):
        return _from_quantecon(given, criterion)
    if hasattr(given, "unwrapped"):
        if not isinstance(table := getattr(given.unwrapped, "P", None), Mapping):
            raise DeleveError(
                f"{_KEY} is an environment without a table P of its transitions, so it can only "
                "be sampled. Give one that has it, such as FrozenLake or Taxi."
            )
        starts = getattr(given.unwrapped, "initial_state_distrib", None)
        return _from_gymnasium(table, starts, criterion)
    if isinstance(given, Mapping) and not sparse.issparse(given):
        return _from_gymnasium(given, None, criterion)
    return None


def _from_quantecon(problem: Any, criterion: Criterion) -> dict[str, Any]:
    beta = float(problem.beta)
    if not criterion.is_total and beta < 1:
        warn(
            f"The DiscreteDP has beta = {beta:g}, but this is the long-run average, whose best "
            "strategy may differ. For its own problem, give "
            f'objective={{"discount_factor": {beta!r}}}.'
        )
    elif not np.isclose(beta, criterion.discount_factor, rtol=1e-12, atol=0):
        note(f"The DiscreteDP's beta = {beta:g} was not used: the objective sets the discount.")
    # QuantEcon marks an action that is not feasible by a reward of minus infinity.
    rewards = np.ma.masked_equal(problem.R, -np.inf) if np.isinf(problem.R).any() else problem.R
    if problem.Q.ndim == 3:
        return {"transitions": list(problem.Q.transpose(1, 0, 2)), "rewards": rewards}
    pairs = {"s_indices": problem.s_indices, "a_indices": problem.a_indices}
    return {"transitions": problem.Q, "rewards": rewards, **pairs}


def _from_gymnasium(table: Mapping[Any, Any], starts: Any, criterion: Criterion) -> dict[str, Any]:
    """An episode begins with an instant draw of its state, and ends in a state that is free."""
    pairs = list(_pairs(table))
    if any(ends for *_, outcomes in pairs for *_, ends in outcomes):
        pairs.append((TERMINATED, "stay", [(1.0, TERMINATED, 0.0, True)]))
        if not criterion.is_total:
            warn(
                "An episode that ends earns nothing more, so the long-run average says little. "
                f'Give objective={{"discount_factor": 0.99}}, or {{"until": ["{TERMINATED}"]}}.'
            )
    if starts is not None:
        drawn = zip(dense(starts, "initial_state_distrib"), table, strict=False)
        pairs.insert(0, (START, "reset", [(chance, state, 0.0, False) for chance, state in drawn]))
    states, actions = _numbered(pair[0] for pair in pairs), _numbered(pair[1] for pair in pairs)
    moves = [
        (row, states.get(TERMINATED if ends else state, -1), chance, reward)
        for row, (*_, outcomes) in enumerate(pairs)
        for chance, state, reward, ends in outcomes
    ]
    row, target, chance, reward = zip(*moves, strict=True)
    if -1 in target:
        state, action, _ = pairs[row[target.index(-1)]]
        raise DeleveError(f"{_place(state, action)} leads to a state that the table does not have.")
    chances = dense(chance, f"{_KEY}: the list of all chances")
    earned = chances * dense(reward, f"{_KEY}: the list of all rewards")
    return {
        "transitions": sparse.csr_array((chances, (row, target)), (len(pairs), len(states))),
        "rewards": np.bincount(row, earned, len(pairs)),
        "times": [float(starts is None or row > 0) for row in range(len(pairs))],
        "s_indices": [states[pair[0]] for pair in pairs],
        "a_indices": [actions[pair[1]] for pair in pairs],
        "states": list(states),
        "actions": list(actions),
    }


def _pairs(table: Mapping[Any, Any]) -> Iterator[tuple[Any, Any, list[GymOutcome]]]:
    for state, options in table.items():
        if not isinstance(options, Mapping) or not options:
            raise DeleveError(f"{_KEY}[{state}] must be a dict with the outcomes of each action.")
        for action, outcomes in options.items():
            if not (
                isinstance(outcomes, list | tuple) and outcomes and all(map(_is_outcome, outcomes))
            ):
                raise DeleveError(
                    f"{_place(state, action)} is {shortened(repr(outcomes))}, but in a table of "
                    "Gymnasium it must be a list of (chance, next state, reward, terminated)."
                )
            yield state, action, list(outcomes)


def _is_outcome(given: Any) -> bool:
    return isinstance(given, list | tuple) and len(given) == 4 and isinstance(given[1], Hashable)


def _numbered(names: Iterator[Any]) -> dict[Any, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def _place(state: Any, action: Any) -> str:
    return f"{_KEY}[{state}][{action}]"
