"""Where a jump or a move lands, as chances of nodes.

A point between two nodes is shared between them in proportion, which is to interpolate the values
linearly. For a random size these shares are integrated exactly, from its loss function.
"""

import numpy as np
from scipy import sparse

from deleve.arrays import Floats, Ints, Sparse
from deleve.probability import Distribution
from deleve.reductions.grids.mesh.initial import mean_length

# Sizes beyond this tail count as the greatest that is kept.
NEGLIGIBLE = 1e-17
# Across a cell this narrow beside the mean size, a difference of losses is mostly rounding.
NARROW = 1e-5
# A landing this near to a node, as a share of the cell, is on it but for rounding.
ROUNDING = 1e-13
FEWEST_STRATA = 16


def at_points(points: Floats, nodes: Floats, chances: Floats | None = None) -> Sparse:
    """A row for each point, or for each row of points with the `chances` of its columns."""
    rows, width = len(points), 1 if chances is None else len(chances)
    if len(nodes) == 1:
        return sparse.csr_array(np.ones((rows, 1)))
    points = points.ravel().clip(nodes[0], nodes[-1])
    left = np.minimum(np.searchsorted(nodes, points, "right"), len(nodes) - 1) - 1
    widths = nodes[left + 1] - nodes[left]
    share = (points - nodes[left]) / widths
    noise = ROUNDING * (np.abs(points) if chances is None else np.abs(nodes).max()) / widths
    share = np.where(np.minimum(share, 1 - share) < noise, np.round(share), share)
    shares = np.column_stack([1 - share, share])
    if chances is not None:
        shares *= np.tile(chances, rows)[:, None]
    columns = np.column_stack([left, left + 1]).ravel()
    entries = (shares.ravel(), columns, 2 * width * np.arange(rows + 1))
    matrix = sparse.csr_array(entries, shape=(rows, len(nodes)))
    if chances is not None:
        matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def down_by(size: Distribution, starts: Floats, nodes: Floats) -> Sparse:
    """A row for each start, from which the position falls by a random size."""
    first, counts = _reach(size, starts, nodes)
    values, chances = size.atoms
    if size.is_discrete and 2 * len(values) < counts.mean():
        return at_points(starts[:, None] - values, nodes, chances)
    ends = np.append(0, np.cumsum(counts))
    columns = np.arange(ends[-1]) + np.repeat(first - ends[:-1], counts)
    falls = np.repeat(starts, counts) - nodes[columns]
    # The chance to land on a node or lower is the mean of P(size > fall) over the cell above it.
    widths = np.diff(nodes, append=np.inf)[columns]
    losses = size.excess(falls)
    at_most = np.diff(losses, append=0.0) / widths
    narrow = np.flatnonzero(widths < NARROW * mean_length(size))
    at_most[narrow] = size.sf(falls[narrow] - widths[narrow] / 2)
    at_most[ends[1:] - 1] = 1.0
    shares = np.diff(at_most, prepend=0.0)
    shares[ends[:-1]] = at_most[ends[:-1]]
    shares[shares < 0] = 0.0
    shares /= np.repeat(np.add.reduceat(shares, ends[:-1]), counts)
    return sparse.csr_array((shares, columns, ends), shape=(len(starts), len(nodes)))


def up_by(size: Distribution, starts: Floats, nodes: Floats) -> Sparse:
    """The mirror image of `down_by`."""
    mirrored = down_by(size, -starts, -nodes[::-1])
    entries = (mirrored.data, len(nodes) - 1 - mirrored.indices, mirrored.indptr)
    return sparse.csr_array(entries, shape=mirrored.shape)


def strata(size: Distribution, nodes: int) -> tuple[Floats, Floats]:
    """Values that stand for a random size, and their chances: more of them for more nodes.

    Each is the mean of its stratum, so that the error is of second order, as that of the cells is.
    """
    if size.is_discrete:
        return size.atoms
    steps = np.linspace(0, 1, max(nodes // 2, FEWEST_STRATA))[1:-1]
    # A cube spreads the strata into both tails, where equal chances would make them wide.
    edges = np.unique(np.append(size.quantile(steps**3 / 2), size.isf(steps**3 / 2)))
    edges = np.union1d(edges, size.quantile(0.5))
    chances = -np.diff(np.concatenate([[1.0], size.sf(edges), [0.0]]))
    above = np.concatenate([[size.mean], size.excess(edges) + edges * size.sf(edges), [0.0]])
    kept = chances > 0
    ends = np.concatenate([[size.low], edges, [size.high]])
    means = -np.diff(above)[kept] / chances[kept]
    return means.clip(ends[:-1][kept], ends[1:][kept]), chances[kept]


def count_entries(size: Distribution, starts: Floats, nodes: Floats) -> int:
    """About how many entries `down_by` gives."""
    counts = _reach(size, starts, nodes)[1]
    if size.is_discrete:
        counts = np.minimum(counts, 2 * len(size.atoms[0]))
    return int(counts.sum())


def _reach(size: Distribution, starts: Floats, nodes: Floats) -> tuple[Ints, Ints]:
    """The lowest node that each start can reach, and how many from there on."""
    first = np.maximum(np.searchsorted(nodes, starts - size.isf(NEGLIGIBLE), "right") - 1, 0)
    last = np.minimum(np.searchsorted(nodes, starts - size.low), len(nodes) - 1)
    return first, last - first + 1
