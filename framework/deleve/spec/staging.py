"""The outcomes of formulas under random draws, without listing every combination of them.

Before each draw, every part of the formulas that can already be computed is replaced by its
value. Cases that then agree have the same future, and are merged. So the work grows with the sum
of the draws' lengths where they act on different parts, and not with their product.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Protocol, TypeAlias

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.errors import DeleveError
from deleve.grouping import distinct_rows
from deleve.limits import check_size
from deleve.model.stages import Stage, Stages
from deleve.spec.formulas.arithmetic import Node, compute
from deleve.spec.function import Function

Columns: TypeAlias = Mapping[str, Floats]

MOST_CASES = 10**9
_PIECE = 2**17
# What a draw does not touch is kept apart, unless that leaves this many nodes for each one in use.
MOST_WASTE = 16


class Draw(Protocol):
    """A random quantity with separate values, whose law may depend on variables."""

    @property
    def key(self) -> str:
        """Its place in the spec, for messages."""

    @property
    def names(self) -> frozenset[str]:
        """The variables on which its law depends."""

    def atoms(self, columns: Columns, size: int) -> tuple[Floats, Floats, Ints, Ints]:
        """Values and their chances, and for each of `size` rows its first entry and its count."""


def draw_by_stages(
    formulas: Sequence[Function], columns: Columns, draws: Mapping[str, Draw]
) -> tuple[Stages, list[Floats]]:
    """The chances of the joint outcomes of `formulas` from each row of `columns`, and their values.

    The `draws` are taken in their order. A value is not finite where its formula is undefined.
    `chances @ values[0]` is the mean of the first formula, and `chances.leading_to(...)` turns
    outcomes into next states.

    A draw is any object with a `key` for messages, the `names` of the variables and earlier draws
    on which its law depends, and a method `atoms(columns, size)`. That gives four arrays: values,
    their chances, and for each of the `size` rows the place of its first value and their number.
    """
    size = len(next(iter(columns.values())))
    ahead = _needed(formulas, draws)
    trees, parts = _split([formula.tree for formula in formulas], ahead)
    known: Columns = _values(parts, columns, size)
    layers: list[tuple[Ints, Sparse, Ints]] = []
    while ahead:
        name = next(iter(ahead))
        draw = ahead.pop(name)
        trees, parts = _split(trees, ahead)
        layer, known, size = _stage(name, draw, parts, known, size)
        layers.append(layer)
    nodes: Ints = np.arange(size)
    stages: list[Stage] = []
    for inlet, kernel, outlet in reversed(layers):
        stages.insert(0, Stage(kernel, nodes[outlet]))
        nodes = inlet
    return Stages(nodes, tuple(stages), size), [_value(tree, known, size) for tree in trees]


def _needed(formulas: Sequence[Function], draws: Mapping[str, Draw]) -> dict[str, Draw]:
    names = set().union(*(formula.names for formula in formulas))
    for name, draw in reversed(list(draws.items())):
        if name in names:
            names |= draw.names
    return {name: draw for name, draw in draws.items() if name in names}


def _split(trees: Sequence[Node], ahead: Mapping[str, Draw]) -> tuple[list[Node], dict[str, Node]]:
    """The trees with a name for each largest part that needs no draw `ahead`, and those parts."""
    arguments = sorted(set().union(*(draw.names for draw in ahead.values())).difference(ahead))
    names = {Node("name", name): name for name in arguments}

    def rest(node: Node) -> Node:
        if node.kind == "number" or (node.kind == "name" and node.text in ahead):
            return node
        if node.names.isdisjoint(ahead):
            own = node.text if node.kind == "name" else f"#{len(ahead)}.{len(names)}"
            return Node("name", names.setdefault(node, own))
        node = _known_first(node, ahead.keys())
        return attrs.evolve(node, operands=tuple(map(rest, node.operands)))

    rests = [rest(tree) for tree in trees]
    return rests, {name: node for node, name in names.items()}


def _known_first(node: Node, ahead: Set[str]) -> Node:
    """A sum with its known terms gathered, so that only their total has to be remembered."""
    if not node.is_sum:
        return node
    terms = list(zip(("+", *node.operators), node.operands, strict=True))
    known = [term for term in terms if term[1].names.isdisjoint(ahead)]
    if len(known) < 2:
        return node

    def added(first: Node, others: Sequence[tuple[str, Node]]) -> Node:
        signs, operands = zip(*others, strict=True)
        return Node("chain", node.text, (first, *operands), signs)

    return added(added(Node("number", "0"), known), [t for t in terms if t not in known])


def _stage(
    name: str, draw: Draw, parts: Mapping[str, Node], known: Columns, size: int
) -> tuple[tuple[Ints, Sparse, Ints], Columns, int]:
    """Take one draw: each case's node, the kernel and where it leads, and the cases after it."""
    touched = draw.names.union(*(part.names for part in parts.values() if name in part.names))
    carried = {n: part for n, part in parts.items() if part.names.isdisjoint(touched | {name})}
    beside = _values(carried, known, size)
    examples, columns = distinct_rows(list(beside.values()), size)
    used = draw.names.union(*(part.names for n, part in parts.items() if n not in carried))
    starts, rows = distinct_rows([known[n] for n in known if n in used], size)
    if len(starts) * len(examples) > MOST_WASTE * size:
        carried, beside, used = {}, {}, frozenset(known)
        (examples, columns), (starts, rows) = (
            distinct_rows([], size),
            distinct_rows([*known.values()], size),
        )
    moved = {n: part for n, part in parts.items() if n not in carried}
    given = {n: column[starts] for n, column in known.items() if n in used}
    kernel, ends = _kernel(name, draw, moved, given, len(starts))
    check_size(transitions=kernel.shape[1] * len(examples))
    is_reached = _reached(kernel, rows, columns, len(examples))
    outlet = np.maximum(is_reached.cumsum() - 1, 0).reshape(is_reached.shape)
    end, column = np.nonzero(is_reached)
    after = {n: ends[n][end] for n in moved} | {n: beside[n][examples[column]] for n in carried}
    return (rows * len(examples) + columns, kernel, outlet), after, len(end)


def _reached(kernel: Sparse, rows: Ints, columns: Ints, width: int) -> Bools:
    """The pairs of an end of `kernel` and a column that follow from these rows and columns."""
    in_use = np.zeros((kernel.shape[0], width), dtype=bool)
    in_use[rows, columns] = True
    if in_use.all():
        return np.ones((kernel.shape[1], width), dtype=bool)
    return np.asarray(kernel.T @ in_use.astype(float) > 0)


def _kernel(
    name: str, draw: Draw, parts: Mapping[str, Node], given: Columns, size: int
) -> tuple[Sparse, Columns]:
    """The chances, from each row of `given`, of the distinct values of `parts`, and those."""
    pieces, kept = [], 0
    for piece in _pieces(name, draw, parts, given, size):
        pieces.append(piece)
        check_size(transitions=(kept := kept + len(piece[0])))
    rows, chances, *values = map(np.concatenate, zip(*pieces, strict=True))
    examples, ends = distinct_rows(values, len(rows))
    starts = np.searchsorted(rows, np.arange(size + 1)).astype(np.int32)
    kernel = sparse.csr_array((chances, ends.astype(np.int32), starts), (size, len(examples)))
    kernel.sum_duplicates()
    return kernel, {n: column[examples] for n, column in zip(parts, values, strict=True)}


def _pieces(
    name: str, draw: Draw, parts: Mapping[str, Node], given: Columns, size: int
) -> Iterator[tuple[Ints | Floats, ...]]:
    atoms, chances, firsts, counts = draw.atoms(given, size)
    if (cases := float(counts.sum())) > MOST_CASES:
        raise DeleveError(
            f"{draw.key} brings the combinations of states, choices and draws to {cases:.2g}, "
            f"and the limit is {MOST_CASES:.0e}. Narrow the ranges."
        )
    for rows, steps in _repeated(counts):
        entries = firsts[rows] + steps
        if not (is_possible := chances[entries] > 0).all():
            rows, entries = rows[is_possible], entries[is_possible]
        drawn = {n: column[rows] for n, column in given.items()} | {name: atoms[entries]}
        values = _values(parts, drawn, len(rows)).values()
        # Neighbours often do the same, as all the large values of a capped draw do.
        is_new = np.zeros(len(rows), dtype=bool)
        is_new[:1] = True
        for column in (rows, *values):
            is_new[1:] |= column[1:] != column[:-1]
        new = np.flatnonzero(is_new)
        yield rows[new], np.add.reduceat(chances[entries], new), *(c[new] for c in values)


def _repeated(counts: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Row i `counts[i]` times, beside 0, 1, 2, … for each row, in pieces of bounded size."""
    ends = np.cumsum(counts)
    starts = ends - counts
    total = int(counts.sum())
    for begin in range(0, total, _PIECE):
        end = min(begin + _PIECE, total)
        rows = np.arange(np.searchsorted(ends, begin, "right"), np.searchsorted(starts, end))
        rows = np.repeat(rows, np.minimum(ends[rows], end) - np.maximum(starts[rows], begin))
        yield rows, np.arange(begin, end) - starts[rows]


def _values(parts: Mapping[str, Node], columns: Columns, size: int) -> dict[str, Floats]:
    return {name: _value(part, columns, size) for name, part in parts.items()}


def _value(tree: Node, columns: Columns, size: int) -> Floats:
    values: Floats = compute(tree, columns)
    return values if values.shape == (size,) else np.full(size, values)
