"""Where a jump or a move lands, as chances of nodes.

A point between two nodes is shared between them in proportion, which is to interpolate the values
linearly. For a random size these shares are integrated exactly, from its loss function.
"""

import numpy as np
from scipy import sparse

from deleve.arrays import Floats, Ints, Sparse
from deleve.probability import Distribution

# Sizes beyond this tail count as the greatest that is kept.
NEGLIGIBLE = 1e-17
# Across a cell this narrow beside the mean size, a difference of losses is mostly rounding.
NARROW = 1e-5
# A landing this near to a node, as a share of the cell, is on it but for rounding.
ROUNDING = 1e-13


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
    narrow = np.flatnonzero(widths < NARROW * size.mean)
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
