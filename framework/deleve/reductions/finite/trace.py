"""The iteration as the book shows it, in plain data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.average.evaluation import Chain
from deleve.engine.average.walks import by_walk, keeps_its_digits, walks_of
from deleve.engine.policy import Found
from deleve.engine.table import DecisionTable, Values
from deleve.model.spaces import name_of
from deleve.reductions.finite.process import DecisionProcess
from deleve.reductions.finite.terms import terms_of

# Of a larger model, the trace keeps only each iteration's cost and counts.
MOST_STATES = 2000
MOST_ROWS = 20_000


def trace_of(
    table: DecisionTable, rounds: Sequence[tuple[Ints, Ints, Ints]], plugin: Any
) -> dict[str, Any]:
    """The walks, k and t, and for each iteration the ergodic sets, r, c and the next strategies."""
    accounts, walks = accounts_as_in_the_book(table, walks_of(table))
    trace: dict[str, Any] = {"accounts": "step" if walks is None else "walk"}
    in_full = table.size <= MOST_STATES and len(table.state) <= MOST_ROWS
    if in_full:
        trace["states"] = [name_of(state) for state in table.states]
        if walks is not None:
            trace |= {"k0": walks[0].tolist(), "t0": walks[1].tolist()}
        trace["interventions"] = _interventions(accounts)
    trace["iterations"] = [_iteration(accounts, found, plugin, in_full) for found in rounds]
    return trace


def trace_of_total(process: DecisionProcess, found: Found) -> dict[str, Any]:
    """The total from the first state after each iteration, or for each number of periods."""
    horizon = process.criterion.horizon
    counter = "iteration" if horizon is None else "periods_to_go"
    rows = [
        {counter: number, "total_cost": cost, "states_changed": changed}
        for number, (cost, changed) in enumerate(found.history, start=1)
    ]
    return {"iterations" if horizon is None else "periods": rows}


def accounts_as_in_the_book(
    table: DecisionTable, walks: tuple[Floats, Floats] | None
) -> tuple[DecisionTable, tuple[Floats, Floats] | None]:
    """The table by walk, with its walks. If there are none that keep their digits, by step."""
    if walks is None or not keeps_its_digits(table, walks):
        return table, None
    return by_walk(table, walks), walks


def values_as_in_the_book(accounts: DecisionTable, rows: Ints) -> tuple[Chain, Values]:
    """r and c, with c = 0 in the last intervention state of each simple ergodic set."""
    lateness = np.arange(accounts.size) + accounts.size * (rows != accounts.wait_row)
    chain = Chain(accounts, rows, preference=lateness * 1.0)
    return chain, chain.values(accounts.cost[rows], accounts.time[rows])


def _interventions(accounts: DecisionTable) -> list[dict[str, Any]]:
    rows = np.argsort(accounts.state, kind="stable")
    return [
        {
            "state": name_of(accounts.states[int(accounts.state[row])]),
            "decision": name_of(decision),
            "k": float(accounts.cost[row]),
            "t": float(accounts.time[row]),
        }
        for row, decision in zip(rows, accounts.decisions(rows), strict=True)
        if decision is not None
    ]


def _iteration(
    accounts: DecisionTable, found: tuple[Ints, Ints, Ints], plugin: Any, in_full: bool
) -> dict[str, Any]:
    rows, improved, after_cut = found
    chain, values = values_as_in_the_book(accounts, rows)
    counts = {
        "average_cost": float(values.gain[0]),
        "states_improved": int((improved != rows).sum()),
        "states_cut": int((after_cut != improved).sum()),
    }
    if not in_full:
        return counts
    names = np.array([name_of(state) for state in accounts.states], dtype=object)
    stages = {"strategy": rows, "after_improvement": improved, "after_cut": after_cut}
    return {
        **counts,
        "ergodic_sets": [
            names[chain.ergodic_set == n].tolist() for n in range(len(chain.references))
        ],
        "r": values.gain.tolist(),
        "c": values.bias.tolist(),
        **{stage: terms_of(accounts, chosen, plugin) for stage, chosen in stages.items()},
        "decisions": {
            stage: [None if d is None else name_of(d) for d in accounts.decisions(chosen)]
            for stage, chosen in stages.items()
        },
    }
