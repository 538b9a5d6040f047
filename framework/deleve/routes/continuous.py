"""The `Route` of a model with a continuous state."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from deleve.arrays import Ints
from deleve.engine.average import optimise as engine
from deleve.engine.average.evaluation import Chain
from deleve.engine.policy import UNBOUNDED
from deleve.engine.start import first_strategy
from deleve.engine.table import DecisionTable
from deleve.errors import InterruptedRun
from deleve.feedback import note
from deleve.model import Band, ContinuousModel
from deleve.reductions.grids import pricing
from deleve.reductions.grids.checking import check_model, require_laws
from deleve.reductions.grids.ends import warn_of_binding_ends
from deleve.reductions.grids.mesh.axis import Axis
from deleve.reductions.grids.mesh.initial import axis_of
from deleve.reductions.grids.refinement import Refinement
from deleve.reductions.grids.rounding import rounded
from deleve.reductions.grids.scheme.grid import Grid, reached_states, strategy_table
from deleve.reductions.grids.scheme.layout import Layout
from deleve.reductions.grids.scheme.restarts import restarting
from deleve.reductions.grids.terms import bands_of, round_trip, terms_of
from deleve.reductions.grids.trace import trace_of
from deleve.reductions.grids.words import in_words
from deleve.results import Solution
from deleve.routes.request import Request
from deleve.simulation.paths import Paths
from deleve.wording import counted

# After Ctrl-C the strategy is priced only this finely.
HASTY_TOLERANCE = 1e-2


def solve(model: ContinuousModel, request: Request) -> Solution:
    model, plugin, tolerance = _prepared(model, request), request.plugin, request.settings.tolerance
    axis = axis_of(model)
    search = Refinement(
        model=model,
        axis=axis,
        bands=() if request.start is None else bands_of(model, request.start, plugin),
        is_warm=request.start is not None,
        round_trip=partial(round_trip, model, plugin),
        method=request.engine_method,
        tolerance=tolerance,
        max_iterations=request.settings.max_iterations,
        trace=request.trace,
    )
    try:
        search.run()
        found = pricing.price(model, axis, search.bands, tolerance)
        warn_of_binding_ends(model, found.axis, search.bands, optimal=True)
    except KeyboardInterrupt:
        if search.loss == np.inf:
            raise KeyboardInterrupt from None
        found = pricing.price(model, axis, search.bands, HASTY_TOLERANCE)
        raise InterruptedRun(_solution(model, search.bands, found, request, search)) from None
    solution = _solution(model, search.bands, found, request, search)
    if not solution.converged and search.iterations < search.max_iterations:
        note("The grids reached their greatest size before the tolerance was met.")
    if not request.trace:
        return solution
    return attrs.evolve(solution, trace=trace_of(search, found, request.criterion.discount_rate))


def price(model: ContinuousModel, terms: Mapping[str, Any], request: Request) -> Solution:
    model = _prepared(model, request)
    axis = axis_of(model)
    bands = bands_of(model, terms, request.plugin)
    found = pricing.price(model, axis, bands, request.settings.tolerance)
    warn_of_binding_ends(model, found.axis, bands, optimal=False)
    return _solution(model, bands, found, request)


def check(model: ContinuousModel, request: Request) -> str:
    model = _prepared(model, request)
    axis = axis_of(model)
    table = Grid(Layout(model, axis, axis.nodes(0), choices=())).table
    first_strategy(table)
    engine.refuse_gainful_circles(table)
    if request.start is not None:
        engine.price(*_coarse_table(model, axis, bands_of(model, request.start, request.plugin)))
    modes = counted(len(model.modes), "mode")
    return f"The model has {modes} and a continuous {model.variable}."


def sampler(
    model: ContinuousModel, terms: Mapping[str, Any], request: Request, rng: np.random.Generator
) -> Paths:
    bands, rate = bands_of(model, terms, request.plugin), request.criterion.discount_rate
    has_several_sets = not rate and _count_ergodic_sets(model, bands) > 1
    return Paths(model, bands, rng, rate, has_several_sets=has_several_sets)


def describe(solution: Solution) -> str:
    return in_words(
        solution.details.get("rounded", solution.strategy), solution.details["variable"]
    )


def _prepared(model: ContinuousModel, request: Request) -> ContinuousModel:
    """The checked model whose average cost stands for the criterion that was asked."""
    check_model(model)
    if rate := request.criterion.discount_rate:
        require_laws(model)
    return restarting(model, rate)


def _coarse_table(
    model: ContinuousModel, axis: Axis, bands: Sequence[Band]
) -> tuple[DecisionTable, Ints]:
    return strategy_table(Layout(model, axis, axis.nodes(-1, bands, exact=True)), bands)


def _count_ergodic_sets(model: ContinuousModel, bands: Sequence[Band]) -> int:
    """How many of them the strategy may lead to from the start."""
    table, rows = _coarse_table(model, axis_of(model), bands)
    return int(reached_states(table, rows)[Chain(table, rows).references].sum())


def _solution(
    model: ContinuousModel,
    bands: Sequence[Band],
    found: pricing.Price,
    request: Request,
    search: Refinement | None = None,
) -> Solution:
    allowed = request.settings.tolerance * abs(found.cost)
    # An estimate is not trusted further than was asked.
    error = max(found.error, pricing.SHARE * allowed)
    loss = search.loss if search else 0.0
    plugin, rate = request.plugin, request.criterion.discount_rate
    shown = rounded(model, found.axis, bands, partial(round_trip, model, plugin))
    scale = 1 / rate if rate else 1.0
    low, cost, high = scale * np.array([found.cost - error - loss, found.cost, found.cost + error])
    return Solution(
        average_cost=None if rate else cost,
        total_cost=cost if rate else None,
        bounds=(max(low, -UNBOUNDED), min(high, UNBOUNDED)),
        evidence="estimated",
        converged=2 * error + loss <= allowed,
        iterations=search.iterations if search else 0,
        strategy=terms_of(model, bands, request.plugin),
        costs={name: scale * part for name, part in found.costs.items()},
        measures=request.derive_measures({name: scale * m for name, m in found.measures.items()}),
        details={"variable": model.variable, "rounded": terms_of(model, shown, plugin)},
    )
