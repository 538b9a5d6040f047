"""What `--trace` shows of a continuous solve."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from deleve.engine.average import optimise as engine
from deleve.engine.average.walks import keeps_its_digits, walks_of
from deleve.model import Band
from deleve.reductions.grids.boundaries.placing import on_nodes
from deleve.reductions.grids.pricing import Price
from deleve.reductions.grids.refinement import Refinement
from deleve.reductions.grids.scheme.grid import Grid

WALKS_SHOWN = 11


def trace_of(search: Refinement, found: Price, rate: float) -> dict[str, Any]:
    """The walks, the iterations on each grid, and the last strategy's cost on each grid."""
    key, scale = ("total_cost", 1 / rate) if rate else ("average_cost", 1.0)
    stages = ("strategy", "after_improvement", "after_cut")
    iterations = [
        {
            "states": grid.table.size,
            key: scale * float(engine.price(grid.table, rounds[0]).values.gain[0]),
            **{s: _in_brief(on_nodes(grid, rows)) for s, rows in zip(stages, rounds, strict=True)},
        }
        for grid, outcome in search.solved
        for rounds in outcome.rounds
    ]
    prices = [{"states": states, key: scale * cost} for states, cost in found.grids]
    walks = {} if rate else _walks(search.solved[-1][0])
    return {**walks, "iterations": iterations, "prices": prices}


def _walks(grid: Grid) -> dict[str, Any]:
    """k0 and t0 at some positions of each mode, if the model has walks."""
    walks, layout = walks_of(grid.table), grid.layout
    if walks is None or not keeps_its_digits(grid.table, walks):
        return {}
    rows = []
    for name, nodes in layout.positions.items():
        k0, t0 = (layout.of_mode(walk, name) for walk in walks)
        rows += [
            {
                "mode": name,
                layout.model.variable: x,
                "k0": float(np.interp(x, nodes, k0)),
                "t0": float(np.interp(x, nodes, t0)),
            }
            for x in np.unique(np.linspace(nodes[0], nodes[-1], WALKS_SHOWN)).tolist()
        ]
    return {"walks": rows}


def _in_brief(bands: Sequence[Band]) -> str:
    return "; ".join(
        f"{band.mode} [{band.low:.4g}, {band.high:.4g}] {band.intervention or band.control}"
        + ("" if band.point is None else f" {band.point:.4g}")
        for band in bands
    )
