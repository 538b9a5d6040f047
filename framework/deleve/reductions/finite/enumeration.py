"""From a model written state by state to the same model in arrays."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sized
from numbers import Real
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Floats
from deleve.errors import DeleveError, located
from deleve.feedback import report_progress
from deleve.limits import check_size
from deleve.model import Model, Reachable, Step, Steps, Walks
from deleve.model.offers import require_call
from deleve.model.spaces import name_of
from deleve.model.steps import named

SIGNATURES = {
    "natural": "def natural(state) -> deleve.Step | None",
    "interventions": "def interventions(state) -> dict[str, deleve.Step]",
    "walks": "def walks(state) -> tuple[float, float]",
    "must_intervene": "def must_intervene(state) -> bool",
}


def in_arrays(model: Model[Any]) -> Model[Any]:
    """The model with its states listed, and `Steps`, `Walks` and a mask for its functions."""
    _check_members(model)
    if callable(model.natural) or callable(model.interventions):
        model = _gather_steps(model)
    states: Any = model.states
    if callable(model.must_intervene):
        mask = np.array([bool(model.must_intervene(state)) for state in states])
        model = attrs.evolve(model, must_intervene=mask)
    if callable(model.walks):
        model = attrs.evolve(model, walks=_gather_walks(model.walks, states))
    return model


def _check_members(model: Model[Any]) -> None:
    for name, signature in SIGNATURES.items():
        if callable(member := getattr(model, name)):
            require_call(member, 1, f"the model's {name}", signature)
    blocks = model.interventions if isinstance(model.interventions, list | tuple) else []
    in_form = {
        "natural": isinstance(model.natural, Steps | None),
        "interventions": isinstance(model.interventions, Steps | list | tuple)
        and all(isinstance(block, Steps) for block in blocks),
        "walks": isinstance(model.walks, Walks | None),
    }
    for name, fits in in_form.items():
        if not fits and not callable(member := getattr(model, name)):
            raise _wrong(name, f"is {type(member).__name__}")
    if isinstance(model.states, Reachable):
        if isinstance(model.natural, Steps) or isinstance(model.interventions, Steps) or blocks:
            raise DeleveError("Steps know states by number, so they need a list, not Reachable.")
    elif not (isinstance(model.states, Sized) and hasattr(model.states, "__getitem__")):
        raise DeleveError(
            f"the model's states are a {type(model.states).__name__}, which has no __len__() or no "
            "__getitem__(number). Give a list, a range, a ProductSpace or Reachable(start)."
        )
    elif len(model.states) == 0:
        raise DeleveError("the model has no states.")
    else:
        check_size(states=len(model.states))


def _wrong(member: str, fault: str) -> DeleveError:
    return DeleveError(f"the model's {member} {fault}. It must be `{SIGNATURES[member]}`.")


class _Numbering:
    """The number of each state. It grows as states are met, if the space is `Reachable`."""

    def __init__(self, space: Any) -> None:
        self.grows = isinstance(space, Reachable)
        self.states = [space.start] if self.grows else list(space)
        try:
            self.numbers = {state: number for number, state in enumerate(self.states)}
        except TypeError as error:
            raise DeleveError(f"states must be hashable, as tuples are: {error}.") from None
        if len(self.numbers) < len(self.states):
            twice = next(s for number, s in enumerate(self.states) if self.numbers[s] != number)
            raise DeleveError(f'the model lists the state "{name_of(twice)}" twice.')

    def __getitem__(self, state: Any) -> int:
        if state not in self.numbers:
            if not self.grows:
                raise DeleveError(f'leads to "{name_of(state)}", which is not one of the states.')
            self.numbers[state] = len(self.states)
            self.states.append(state)
        return self.numbers[state]


class _Listed:
    """Steps, collected one at a time."""

    def __init__(self) -> None:
        self.states: list[int] = []
        self.decisions: list[Any] = []
        self.times: list[float] = []
        self.laws: list[Any] = []
        self.paid: list[Any] = []
        self.ends = [0]
        self.targets: list[int] = []
        self.chances: list[float] = []
        self.costs: dict[str, dict[int, float]] = defaultdict(dict)
        self.measures: dict[str, dict[int, float]] = defaultdict(dict)

    def add(self, state: int, decision: Any, step: Step[Any], numbering: _Numbering) -> None:
        chances = step.to if isinstance(step.to, Mapping) else {step.to: 1.0}
        for target, chance in (chances or {numbering.states[state]: 1.0}).items():
            if chance != 0:
                self.targets.append(numbering[target])
                self.chances.append(float(chance))
        for columns, amounts in ((self.costs, named(step.cost)), (self.measures, step.measures)):
            for name, amount in amounts.items():
                columns[name][len(self.states)] = float(amount)
        self.ends.append(len(self.targets))
        self.states.append(state)
        self.decisions.append(decision)
        self.times.append(float(step.time))
        self.laws.append(step.law)
        self.paid.append(step.paid)

    def as_steps(self, size: int) -> Steps:
        shape = (len(self.states), size)
        return Steps(
            np.array(self.states, dtype=int),
            sparse.csr_array((self.chances, self.targets, self.ends), shape=shape, dtype=float),
            time=self.times,
            cost={name: self._column(cells) for name, cells in self.costs.items()},
            measures={name: self._column(cells) for name, cells in self.measures.items()},
            decision=np.fromiter(self.decisions, dtype=object, count=len(self.decisions)),
            law=np.fromiter(self.laws, dtype=object, count=len(self.laws)),
            paid=np.fromiter(self.paid, dtype=object, count=len(self.paid)),
        )

    def _column(self, cells: dict[int, float]) -> Floats:
        column = np.zeros(len(self.states))
        column[list(cells)] = list(cells.values())
        return column


def _gather_steps(model: Model[Any]) -> Model[Any]:
    numbering = _Numbering(model.states)
    waits, acts = _Listed(), _Listed()
    # The list grows under the loop where the states are explored.
    for number, state in enumerate(numbering.states):
        try:
            for decision, step in _steps_from(model, state):
                _add(waits if decision is None else acts, number, decision, step, numbering)
        except DeleveError:
            with located(f'in state "{name_of(state)}"'):
                raise
        if number % 256 == 0:
            check_size(len(numbering.states), len(waits.targets) + len(acts.targets))
            report_progress("Building", number, None if numbering.grows else len(numbering.states))
    size = len(numbering.states)
    check_size(size)
    return attrs.evolve(
        model,
        states=numbering.states if numbering.grows else model.states,
        natural=waits.as_steps(size) if callable(model.natural) else model.natural,
        interventions=acts.as_steps(size) if callable(model.interventions) else model.interventions,
    )


def _add(rows: _Listed, state: int, decision: Any, step: Step[Any], numbering: _Numbering) -> None:
    try:
        rows.add(state, decision, step, numbering)
    except (DeleveError, TypeError, ValueError) as error:
        what = "waiting" if decision is None else f'"{name_of(decision)}"'
        fault = error if isinstance(error, DeleveError) else f"is no valid Step: {error}."
        raise DeleveError(f"{what} {fault}") from None


def _steps_from(model: Model[Any], state: Any) -> Iterator[tuple[Any, Step[Any]]]:
    if callable(model.natural) and (step := model.natural(state)) is not None:
        if not isinstance(step, Step):
            raise _wrong("natural", f"returned {type(step).__name__}")
        yield None, step
    if callable(model.interventions):
        options = model.interventions(state)
        if not isinstance(options, Mapping):
            raise _wrong("interventions", f"returned {type(options).__name__}")
        for decision, option in options.items():
            if decision is None or not isinstance(option, Step):
                raise _wrong("interventions", f"returned {decision!r}: {type(option).__name__}")
            yield decision, option


def _gather_walks(walks: Callable[[Any], Any], states: Any) -> Walks:
    pairs = [walks(state) for state in states]
    for pair in pairs:
        if np.shape(pair) != (2,) or not all(isinstance(part, Real) for part in pair):
            raise _wrong("walks", f"returned {pair!r}")
    return Walks(*np.array(pairs, dtype=float).T)
