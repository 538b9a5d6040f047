"""A whole model from a file of Storm or PRISM: `{ data = "model.umb", cost = NAME }`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.errors import DeleveError, located
from deleve.feedback import note
from deleve.files.text import check_file, find_file, reading
from deleve.files.umb.system import TransitionSystem
from deleve.model import Model, Steps
from deleve.values import is_keys, subkey, unknown_key, wrong_kind

MODEL_FILE_KIND = '{ data = "model.umb", cost = NAME }'
MODEL_FILE_KEYS = ("data", "cost", "reward")
_PERIODS = {"law": "fixed"}
# Under a discount, a sum at the end of an exponential time counts as one that accrues over it.
_RACES = {"law": "exponential", "paid": "evenly"}


@attrs.frozen(eq=False)
class ModelFile:
    """A chain, a decision process or a Markov automaton from a file in the UMB format.

    `read` makes one. It has the file's `name`, its `model` and its `labels`.
    """

    name: str
    """The file's name."""
    model: Model[Any] = attrs.field(repr=False)
    """Its states have their numbers in the file for names, and the initial one comes first."""
    labels: Mapping[str, Bools] = attrs.field(repr=False)
    """Whether each of the model's states has the label of this name."""

    @classmethod
    def read(cls, source: Any, key: str = "file", folder: Path | None = None) -> "ModelFile":
        """Read `{"data": path, "cost": name}`, or `"reward"` for what is to be greatest.

        The name is that of a reward structure, or of a label, which is worth 1 per unit of time.
        """
        from deleve.files.umb.reading import read_umb

        if isinstance(source, ModelFile):
            return source
        given = _checked_keys(source if is_keys(source) else {"data": source}, key)
        name = os.fspath(given["data"])
        with located(key):
            path = find_file(name, folder)
        with located(name), reading(name):
            check_file(path, name)
            system = read_umb(path, given.get("cost", given.get("reward")))
        start, size = _start(system, name), system.chances.shape[1]
        order = np.r_[start, :start, start + 1 : size]
        states, steps = _in_order(order, _steps(system, name, -1.0 if "reward" in given else 1.0))
        model = Model(states, interventions=steps, in_rewards="reward" in given, firm=True)
        return cls(name, model, {label: has[order] for label, has in system.labels.items()})

    def __str__(self) -> str:
        return self.name


def is_model_file(value: Any) -> bool:
    """Whether a spec's value names a UMB file."""
    path = value.get("data") if is_keys(value) else value
    if not isinstance(path, str | os.PathLike):
        return isinstance(value, ModelFile)
    return os.fspath(path).lower().endswith((".umb", ".umb.gz", ".umb.xz"))


def _checked_keys(given: Any, key: str) -> Any:
    problems = [unknown_key(key, k, MODEL_FILE_KEYS) for k in given if k not in MODEL_FILE_KEYS]
    if not isinstance(given.get("data"), str | os.PathLike):
        problems.append(f"{key}.data must be the path of a UMB file.")
    if "cost" in given and "reward" in given:
        problems.append(f"{key} has both cost and reward. Give one of the two.")
    for name in ("cost", "reward"):
        if not isinstance(given.get(name, ""), str):
            problems += wrong_kind(subkey(key, name), given[name], "a name in quotes").problems
    if problems:
        raise DeleveError(*problems)
    return given


def _steps(system: TransitionSystem, name: str, sign: float) -> list[Steps]:
    size = len(system.first_choice) - 1
    counts = np.diff(system.first_choice)
    state = np.repeat(np.arange(size), counts)
    (amounts,) = system.rewards.values()
    by_state = sign * amounts.get("states", np.zeros(size))
    time, rests = _times(system)
    rests |= counts == 0
    if stuck := np.count_nonzero(counts == 0):
        note(f"{name}: {stuck:,} of the states have no choice, and were taken to last for ever.")
    costs = {"staying": (by_state * time)[state]} if "states" in amounts else {}
    if amounts.keys() - {"states"}:
        costs["transitions"] = sign * _by_choice(system, amounts)
    moving: Any = np.flatnonzero(~rests[state]) if rests.any() else slice(None)
    timing: dict[str, Any] = _PERIODS if system.exit_rates is None else _RACES
    blocks = [
        Steps(
            state[moving],
            system.chances[moving] if rests.any() else system.chances,
            time=time[state[moving]],
            cost={part: cost[moving] for part, cost in costs.items()},
            decision=_labels(system, state)[moving],
            **timing,
        )
    ]
    if len(resting := np.flatnonzero(rests)):
        stay = sparse.eye_array(size, format="csr")[resting]
        rate = {"staying": by_state[resting]} if "states" in amounts else {}
        blocks.append(Steps(resting, stay, time=1.0, cost=rate, decision="0", **timing))
    return blocks


def _times(system: TransitionSystem) -> tuple[Floats, Bools]:
    """The mean time in each state, and where it is endless."""
    size = len(system.first_choice) - 1
    if (rates := system.exit_rates) is None:
        return np.ones(size), np.zeros(size, dtype=bool)
    rests = rates == 0 if system.is_markovian is None else (rates == 0) & system.is_markovian
    return np.divide(1, rates, out=np.zeros(size), where=rates > 0), rests


def _by_choice(system: TransitionSystem, amounts: Any) -> Floats:
    """What each choice earns, with the mean over its branches."""
    chances = system.chances
    total: Floats = amounts.get("choices", 0.0)
    if "branches" in amounts:
        entries = (chances.data * amounts["branches"], chances.indices, chances.indptr)
        total = total + sparse.csr_array(entries, shape=chances.shape) @ np.ones(chances.shape[1])
    return total


def _labels(system: TransitionSystem, state: Ints) -> NDArray[np.object_]:
    """Each choice's action. Where that does not tell a state's choices apart, its place is added.

    So the choices of a state are "go" and "stay", or "go#0" and "go#1", or "0" and "1".
    """
    place = np.arange(len(state)) - system.first_choice[state]
    if not any(system.action_names):
        return np.take(np.array(list(map(str, range(place.max(initial=0) + 1))), object), place)
    names, action = np.unique(np.array(system.action_names, dtype=object), return_inverse=True)
    action = action[system.action]
    pairs = np.sort(state * len(names) + action)
    is_unclear = np.zeros(len(system.first_choice), dtype=bool)
    is_unclear[pairs[1:][pairs[1:] == pairs[:-1]] // len(names)] = True
    is_unclear[state[names[action] == ""]] = True
    labels: NDArray[np.object_] = names[action]
    rows = np.flatnonzero(is_unclear[state])
    kinds, kind = np.unique(place[rows] * len(names) + action[rows], return_inverse=True)
    told = (divmod(code, len(names)) for code in kinds.tolist())
    spelt = [f"{names[a]}#{at}" if names[a] else str(at) for at, a in told]
    labels[rows] = np.array(spelt, dtype=object)[kind]
    return labels


def _start(system: TransitionSystem, name: str) -> int:
    start = int(system.initial[0]) if len(system.initial) else 0
    if len(system.initial) != 1:
        note(f"{name} has {len(system.initial):,} initial states. The answer is from {start}.")
    return start


def _in_order(order: Ints, blocks: list[Steps]) -> tuple[Sequence[Any], list[Steps]]:
    """The states and the steps, where `order` has the file's number of each state."""
    if not order[0]:
        return range(len(order)), blocks
    number = np.argsort(order)

    def renumbered(steps: Steps) -> Steps:
        to: Sparse = steps.to
        moved = sparse.csr_array((to.data, number[to.indices], to.indptr), shape=to.shape)
        return attrs.evolve(steps, states=number[np.asarray(steps.states)], to=moved)

    return list(map(str, order.tolist())), list(map(renumbered, blocks))
