"""The method's own quantities for one strategy, for those who study a model."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.engine.average.circles import require_time_to_pass
from deleve.engine.average.evaluation import Chain
from deleve.engine.average.optimise import optimise
from deleve.engine.average.walks import walk_totals, walks_of
from deleve.engine.table import NO_ROW, DecisionTable
from deleve.errors import DeleveError
from deleve.model import Model
from deleve.model.offers import offers
from deleve.model.spaces import name_of
from deleve.reductions.finite.enumeration import in_arrays
from deleve.reductions.finite.tabulate import tabulate
from deleve.reductions.finite.terms import rows_of
from deleve.reductions.finite.trace import accounts_as_in_the_book, values_as_in_the_book
from deleve.routes.support import require_support
from deleve.runs.problem import load

if TYPE_CHECKING:
    import networkx as nx


@attrs.frozen(kw_only=True, eq=False)
class Analysis:
    """A strategy in De Leve's terms. All is by state, but `k` and `t` by state and decision.

    In a model without walks `k0` and `t0` are None, and `k`, `t` and `c` are those by step.
    `graph` has an edge for each move to another state, with its `chance`.
    """

    decisions: dict[Any, Any]
    k0: dict[Any, float] | None
    t0: dict[Any, float] | None
    k: dict[tuple[Any, Any], float]
    t: dict[tuple[Any, Any], float]
    r: dict[Any, float]
    c: dict[Any, float]
    ergodic_sets: list[set[Any]]
    graph: "nx.DiGraph[Any]"


def analyse(
    source: Any,
    strategy: Any = None,
    *,
    cost_walk_ends: Collection[Any] | None = None,
    time_walk_ends: Collection[Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Analysis:
    """Analyse `strategy`, or the spec's own, or else the optimal one, in a discrete model.

    The walks end in A0, or in the subsets of it that are given: the book's A0,1 and A0,2.
    """
    problem = load(source, strategy=strategy, overrides=overrides)
    with problem.running():
        require_support("analyse", (), problem.spec.criterion)
        model = problem.plugin.build() if offers(problem.plugin, "build") else None
        if not isinstance(model, Model):
            raise DeleveError("only a model with finitely many states can be analysed.")
        model = in_arrays(model)
        table = tabulate(model)
        terms = problem.strategy
        rows = optimise(table).rows if terms is None else rows_of(table, terms, problem.plugin)
        require_time_to_pass(table, Chain(table, rows))
        if cost_walk_ends is None and time_walk_ends is None:
            walks = walks_of(table)
        else:
            walks = _walks_to(model, table, cost_walk_ends, time_walk_ends)
        return _analysis(table, rows, walks)


def _walks_to(
    model: Model[Any], table: DecisionTable, *ends: Collection[Any] | None
) -> tuple[Floats, Floats]:
    # Between A0 and the walks' ends the natural process goes on, where the model defines it.
    free = tabulate(attrs.evolve(model, must_intervene=None))
    in_a0 = table.wait_row == NO_ROW
    totals = []
    for amounts, given in zip((free.cost, free.time), ends, strict=True):
        mask = in_a0 if given is None else np.array([state in given for state in table.states])
        if (outside := mask & ~in_a0).any():
            name = name_of(table.states[int(outside.argmax())])
            raise DeleveError(f'a walk cannot end in "{name}": one need not intervene there.')
        if (total := walk_totals(free, amounts, mask)) is None:
            raise DeleveError("the natural process does not always reach the end of the walk.")
        totals.append(total)
    return totals[0], totals[1]


def _analysis(table: DecisionTable, rows: Any, walks: tuple[Floats, Floats] | None) -> Analysis:
    import networkx as nx

    states = list(table.states)

    def by_state(values: Any) -> dict[Any, Any]:
        return dict(zip(states, values.tolist(), strict=True))

    accounts, walks = accounts_as_in_the_book(table, walks)
    chain, values = values_as_in_the_book(accounts, rows)
    moves = chain.kernel.away.tocoo()
    graph: nx.DiGraph[Any] = nx.DiGraph()
    graph.add_nodes_from(states)
    edges = zip(moves.row.tolist(), moves.col.tolist(), moves.data.tolist(), strict=True)
    graph.add_weighted_edges_from(((states[i], states[j], p) for i, j, p in edges), "chance")
    labels = table.decisions(np.arange(len(table.state)))
    acts = {(states[table.state[row]], d): row for row, d in enumerate(labels) if d is not None}
    return Analysis(
        decisions=by_state(table.decisions(rows)),
        k0=walks and by_state(walks[0]),
        t0=walks and by_state(walks[1]),
        k={pair: float(accounts.cost[row]) for pair, row in acts.items()},
        t={pair: float(accounts.time[row]) for pair, row in acts.items()},
        r=by_state(values.gain),
        c=by_state(values.bias),
        ergodic_sets=list(nx.attracting_components(graph)),
        graph=graph,
    )
