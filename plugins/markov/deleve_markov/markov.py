"""The models of Howard and Jewell: in every state one of some actions is chosen.

In De Leve's terms there is no natural process, and every action is an intervention.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, cast

import attrs
import numpy as np

from deleve import (
    Criterion,
    DeleveError,
    Model,
    ModelFile,
    Solution,
    Strategy,
    Table,
    parameter,
    structure,
)

from .arrays import Arrays
from .libraries import as_arrays
from .model_file import model_from_file
from .names import as_name, state_names, unknown_state
from .table import model_from_table
from .words import in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_STATES = 10
_ARRAY_KEYS = ("costs", "rewards", "times", "s_indices", "a_indices")
_NAME_KEYS = ("states", "actions")


@attrs.frozen
class _ActionTerms:
    action: Mapping[str, str | int] | tuple[str | int, ...] = parameter(
        "the action in each state, by the state's name or as a list in the order of the states"
    )


@attrs.frozen(kw_only=True, slots=False)
class Markov:
    """Any Markov or semi-Markov decision problem, from a table of transitions or from arrays."""

    strategy_type: ClassVar[Any] = _ActionTerms

    transitions: ModelFile | Table | Any = parameter(
        "a table with the columns state, action, next_state, probability (or rate) and cost (or "
        "reward); a UMB file of Storm or PRISM; or from Python, a matrix of chances for each "
        "action, a Gymnasium environment or its table P, or a DiscreteDP of QuantEcon"
    )
    costs: Any = parameter("with matrices: the cost of a step, states × actions", default=None)
    rewards: Any = parameter("with matrices: in place of costs", default=None)
    times: Any = parameter("with matrices: how long a step takes, if not 1", default=None)
    s_indices: Any = parameter(
        "with one matrix of state-action pairs: each row's state", default=None
    )
    a_indices: Any = parameter("with s_indices: each row's action", default=None)
    states: tuple[str | int, ...] | None = parameter(
        "with matrices: the states' names, if not 0, 1, 2, ...", default=None
    )
    actions: tuple[str | int, ...] | None = parameter(
        "with matrices: the actions' names, if not 0, 1, 2, ...", default=None
    )
    criterion: Criterion = attrs.field(factory=Criterion)

    def build(self) -> Model[Any]:
        """The model, whose states are names or a range, and whose decisions are names."""
        return self._model

    @cached_property
    def _model(self) -> Model[Any]:
        given = attrs.asdict(self, recurse=False)
        source, criterion = self.transitions, self.criterion
        arrays = as_arrays(source, criterion)
        if arrays is None and not isinstance(source, Table | ModelFile):
            return Arrays(**given).model()
        # Names may be given to the states and actions of a source that has none.
        taken = _ARRAY_KEYS + _NAME_KEYS * (arrays is None or "states" in arrays)
        if stray := [key for key in taken if given[key] is not None]:
            says = f"{source.name if arrays is None else 'transitions'} says all"
            raise DeleveError(
                *(f"parameters.{key} goes with matrices only. Remove it: {says}." for key in stray)
            )
        if arrays is not None:
            return Arrays(**given | arrays).model()
        if isinstance(source, ModelFile):
            return model_from_file(source, criterion)
        return model_from_table(source, criterion)

    @property
    def _states(self) -> list[str] | range:
        return cast("list[str] | range", self._model.states)

    def write_strategy(self, strategy: Strategy[Any]) -> dict[str, Any]:
        """The name of the action for the name of each state that is no goal."""
        names = state_names(strategy.states)
        action = dict(zip(names, strategy.decisions.tolist(), strict=True))
        if self.criterion.until is not None:
            action = {state: chosen for state, chosen in action.items() if chosen is not None}
        return {"action": action}

    def read_strategy(self, terms: Mapping[str, Any]) -> Strategy[Any]:
        """The reverse. A state that has only one action may be left out."""
        names = list(state_names(self._states))
        chosen = structure(_ActionTerms, terms, "strategy").action
        if not isinstance(chosen, Mapping):
            if len(chosen) != len(names):
                raise DeleveError(
                    f"strategy.action lists {len(chosen):,} actions, but there are "
                    f"{len(names):,} states. Give one for each state."
                )
            chosen = dict(zip(names, chosen, strict=True))
        chosen = {as_name(state): as_name(action) for state, action in chosen.items()}
        if unknown := sorted(chosen.keys() - names)[:_SHOWN_STATES]:
            raise DeleveError(*(f"strategy.action: {unknown_state(s, names)}" for s in unknown))
        return Strategy(self._states, np.array(list(map(chosen.get, names)), dtype=object))

    def strategy_rows(self, terms: Mapping[str, Any]) -> Iterator[dict[str, str]]:
        """A row for each state."""
        return ({"state": state, "action": action} for state, action in terms["action"].items())

    def describe(self, solution: Solution) -> str:
        """Which action to choose where."""
        if not (action := solution.strategy["action"]):
            return "Every state is a goal, so there is nothing to choose."
        return in_words(action, self._states if len(action) == len(self._states) else list(action))

    def plot(self, solution: Solution, axes: "Axes") -> None:
        """The chain under the strategy with its ergodic sets, or for a large one, its actions."""
        from .picture import draw

        draw(self._model, solution, axes)
