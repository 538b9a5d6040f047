"""A discrete strategy between the engine's rows and the plugin's terms.

A plugin without terms of its own gets the general ones: `interventions`, rows of `state` and
`decision`, for the states in which the strategy does not wait.
"""

import json
from collections.abc import Mapping, Sequence
from textwrap import shorten
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from deleve.arrays import Ints
from deleve.engine.table import DecisionTable
from deleve.errors import DeleveError
from deleve.model import Strategy
from deleve.model.offers import HasTerms, ask, offers
from deleve.model.spaces import name_of, plain
from deleve.spec.structuring import structure

LONGEST_LINE = 400


@attrs.frozen
class _Intervention:
    state: Any
    decision: Any


@attrs.frozen
class _GeneralTerms:
    interventions: list[_Intervention]


def write_terms(strategy: Strategy[Any], plugin: Any) -> dict[str, Any]:
    """The strategy in the plugin's terms, or in the general ones."""
    if offers(plugin, "write_strategy"):
        return dict(ask(plugin, HasTerms.write_strategy, strategy))
    pairs = strategy.items()
    return {"interventions": [{"state": plain(s), "decision": plain(d)} for s, d in pairs]}


def read_terms(table: DecisionTable, terms: Mapping[str, Any], plugin: Any) -> Strategy[Any]:
    """The reverse of `write_terms`."""
    if not offers(plugin, "read_strategy"):
        return Strategy(table.states, _read_general_terms(table, terms))
    read = ask(plugin, HasTerms.read_strategy, terms)
    if isinstance(read, Sequence):
        raise DeleveError(
            f"{type(plugin).__name__}.read_strategy returned {type(read).__name__}. For a Model "
            "it must be `def read_strategy(self, terms) -> deleve.Strategy | dict`."
        )
    if isinstance(read, Strategy):
        if len(read.decisions) != table.size:
            raise DeleveError(
                f"read_strategy must give {table.size} decisions, one for each state."
            )
        return attrs.evolve(read, decisions=np.asarray(read.decisions, dtype=object))
    numbers = {state: number for number, state in enumerate(table.states)}
    decisions = np.empty(table.size, dtype=object)
    for state, decision in read.items():
        if state not in numbers:
            raise DeleveError(f'the strategy names "{name_of(state)}", which is not a state.')
        decisions[numbers[state]] = decision
    return Strategy(table.states, decisions)


def terms_of(table: DecisionTable, rows: Ints, plugin: Any) -> dict[str, Any]:
    """The strategy `rows` as a spec would hold it."""
    return write_terms(Strategy(table.states, table.decisions(rows)), plugin)


def rows_of(table: DecisionTable, terms: Mapping[str, Any], plugin: Any) -> Ints:
    """The reverse of `terms_of`. A strategy that is not feasible is refused."""
    return table.rows_for(read_terms(table, terms, plugin).decisions)


def as_typed(terms: Mapping[str, Any]) -> str:
    """The start of any terms as a line for each key, for a plugin that has no words of its own."""
    lines = (
        f"{key} = {json.dumps(plain(value), ensure_ascii=False)}" for key, value in terms.items()
    )
    return "\n".join(shorten(line, LONGEST_LINE, placeholder=" ...") for line in lines)


def _read_general_terms(table: DecisionTable, terms: Mapping[str, Any]) -> NDArray[np.object_]:
    numbers = {lookup_key(state): number for number, state in enumerate(table.states)}
    labels = {
        lookup_key(label): label for label in set(table.decisions(np.arange(len(table.state))))
    }
    decisions = np.empty(table.size, dtype=object)
    for place, row in enumerate(structure(_GeneralTerms, terms, "strategy").interventions):
        where = f'strategy.interventions[{place}].state is "{name_of(row.state)}"'
        if (number := numbers.get(lookup_key(row.state))) is None:
            example = lookup_key(table.states[0])
            raise DeleveError(f"{where}, which is not a state. The first state is {example}.")
        if decisions[number] is not None:
            raise DeleveError(f"{where}, which has an earlier row too. Keep one of them.")
        decisions[number] = labels.get(lookup_key(row.decision), name_of(row.decision))
    return decisions


def lookup_key(value: Any) -> str:
    """The same text for a state or a decision, and for what terms hold of it."""
    if type(value) is int:
        return repr(value)
    return json.dumps(plain(value), sort_keys=True, ensure_ascii=False)
