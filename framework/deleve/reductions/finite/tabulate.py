"""From a model to its decision table, checking all that the iteration relies on."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Floats, Ints, Sparse
from deleve.engine.kernel import Kernel, Stack, drop_staying
from deleve.engine.products import stacked
from deleve.engine.table import NO_ROW, Block, DecisionTable
from deleve.errors import DeleveError
from deleve.limits import check_size
from deleve.machine import keep_freed_memory
from deleve.model import Model, Steps, Walks
from deleve.model.steps import UNNAMED_COST, named
from deleve.reductions.finite.enumeration import in_arrays

CHANCE_TOLERANCE = 1e-9
# Products of a cost and a time must stay finite, also after some 1e100 steps.
LARGEST_AMOUNT = 1e100
# From here on, the arrays by state are so large that fresh memory for each slows a solve down.
MANY_STATES = 10_000


def tabulate(model: Model[Any]) -> DecisionTable:
    """The checked decision table of `model`, with accounts by step."""
    model = in_arrays(model)
    states: Any = model.states
    if len(states) >= MANY_STATES:
        keep_freed_memory()
    interventions: Any = model.interventions
    acts = [interventions] if isinstance(interventions, Steps) else list(interventions)
    if any(steps.decision is None for steps in acts):
        raise DeleveError("the Steps of an intervention need a name: give them decision=...")
    waits = _waits(model)
    parts = [_Part.of(steps, len(states)) for steps in (*waits, *acts) if np.size(steps.states)]
    if not parts:
        raise DeleveError("the model has neither a natural process nor an intervention.")
    check_size(len(states), sum(getattr(part.chances, "nnz", 0) for part in parts))
    wait_row = np.full(len(states), NO_ROW)
    for steps in waits:
        wait_row[np.asarray(steps.states, dtype=int)] = np.arange(np.size(steps.states))
    time = np.concatenate([part.time for part in parts])
    state = np.concatenate([part.state for part in parts])
    chances = _stacked(parts, len(states))
    table = DecisionTable(
        states=states,
        kernel=Kernel(state, chances, np.broadcast_to(1.0, len(state))),
        cost=np.concatenate([part.cost for part in parts]),
        time=time,
        step_time=time,
        wait_row=wait_row,
        blocks=tuple(part.block for part in parts),
        given_walks=_walks(model),
    )
    if table.kernel.is_matrix:
        _refuse_negative_chances(table)
        sums, leave = drop_staying(state, chances)
        table = attrs.evolve(table, kernel=Kernel(state, chances, leave))
    else:
        with np.errstate(all="ignore"):
            sums = chances @ np.ones(table.size)
    _check_rows(table, sums, sum(np.size(steps.states) for steps in waits))
    return table


@attrs.frozen(eq=False)
class _Part:
    """`Steps` with every member in one form."""

    state: Ints
    chances: Any
    time: Floats
    cost: Floats
    block: Block

    @classmethod
    def of(cls, steps: Steps, size: int) -> "_Part":
        state = _state_numbers(steps.states, size, "states")
        rows = len(state)
        costs = _columns(named(steps.cost), rows)
        if UNNAMED_COST in costs and not costs[UNNAMED_COST].any():
            del costs[UNNAMED_COST]
        if isinstance(steps.decision, np.ndarray) and steps.decision.shape != (rows,):
            raise _misshapen("decision", steps.decision.shape, (rows,))
        block = Block(rows, steps.decision, costs, _columns(steps.measures, rows))
        with np.errstate(all="ignore"):
            cost = reduce(np.add, costs.values()) if costs else np.zeros(rows)
        time = column_of(steps.time, rows, "time")
        return cls(state, chances_of(steps.to, rows, size), time, cost, block)


def _waits(model: Model[Any]) -> list[Steps]:
    """The natural process outside A0."""
    if not isinstance(natural := model.natural, Steps):
        return []
    if model.must_intervene is None:
        return [attrs.evolve(natural, decision=None)]
    states: Any = model.states
    forced = column_of(model.must_intervene, len(states), "must_intervene") != 0
    part = _Part.of(natural, len(states))
    kept = np.flatnonzero(~forced[part.state])
    costs = {name: column[kept] for name, column in part.block.costs.items()}
    measures = {name: column[kept] for name, column in part.block.measures.items()}
    to = part.chances[kept]
    return [Steps(part.state[kept], to, time=part.time[kept], cost=costs, measures=measures)]


def _walks(model: Model[Any]) -> tuple[Floats, Floats] | None:
    if not isinstance(model.walks, Walks):
        return None
    states: Any = model.states
    cost = column_of(model.walks.cost, len(states), "walks")
    time = column_of(model.walks.time, len(states), "walks")
    if not (np.isfinite(cost).all() and np.isfinite(time).all()):
        raise DeleveError("the model's walks are not finite in every state.")
    return cost, time


def _state_numbers(given: Any, size: int, name: str) -> Ints:
    numbers = np.atleast_1d(np.asarray(given))
    if numbers.size and (
        numbers.ndim != 1
        or numbers.dtype.kind not in "iu"
        or not 0 <= numbers.min() <= numbers.max() < size
    ):
        raise DeleveError(f"Steps.{name} must hold state numbers from 0 to {size - 1}.")
    return numbers.astype(np.intp, copy=False)


def chances_of(to: Any, rows: int, size: int) -> Any:
    """`Steps.to` as a sparse matrix, or as the operator that it is."""
    is_array = sparse.issparse(to) or isinstance(to, np.ndarray)
    if hasattr(to, "__matmul__") and not is_array:
        return to
    if sparse.issparse(to) or np.ndim(to) == 2:
        matrix = sparse.csr_array(to, dtype=float)
        if matrix.shape != (rows, size):
            raise _misshapen("to", matrix.shape, (rows, size))
        return matrix
    targets = _state_numbers(to, size, "to")
    if len(targets) not in (1, rows):
        raise _misshapen("to", targets.shape, (rows,))
    entries = (np.ones(rows), np.broadcast_to(targets, rows).copy(), np.arange(rows + 1))
    return sparse.csr_array(entries, shape=(rows, size))


def _columns(amounts: Mapping[str, Any], rows: int) -> dict[str, Floats]:
    return {name: column_of(amount, rows, name) for name, amount in amounts.items()}


def column_of(given: Any, rows: int, name: str) -> Floats:
    """One number, or one for each of so many rows, as an array that must not be changed."""
    if np.ma.is_masked(given):
        raise DeleveError(f"the model's {name} has masked entries. Leave out those steps.")
    try:
        return np.broadcast_to(np.asarray(given, dtype=float), rows)
    except (TypeError, ValueError):
        raise DeleveError(f"the model's {name} must be one number or {rows} numbers.") from None


def _misshapen(name: str, shape: tuple[int, ...], wanted: tuple[int, ...]) -> DeleveError:
    return DeleveError(f"Steps.{name} has the shape {shape}, but must have {wanted}.")


def _stacked(parts: Sequence[_Part], size: int) -> Sparse | Stack:
    """All chances, in new memory: the caller's matrices are never changed."""
    matrices = [part.chances for part in parts]
    if not all(sparse.issparse(matrix) for matrix in matrices):
        return Stack(matrices, [len(part.state) for part in parts], size)
    return stacked(matrices)


def _refuse_negative_chances(table: DecisionTable) -> None:
    chances = table.kernel.away
    if chances.data.min(initial=0.0) < 0:
        entry = np.argmax(chances.data < 0)
        row = int(np.searchsorted(chances.indptr, entry, side="right")) - 1
        raise DeleveError(f"{table.row_name(row)} has the negative chance {chances.data[entry]:g}.")


def _check_rows(table: DecisionTable, sums: Floats, waits: int) -> None:
    message = "the chances of {row} add up to {value:.10g}, not 1."
    _require(table, sums, 1 - CHANCE_TOLERANCE, 1 + CHANCE_TOLERANCE, message)
    rule = f"It must be a number of at most {LARGEST_AMOUNT:g} in size."
    message = "the cost of {row} is {value:g}. " + rule
    _require(table, table.cost, -LARGEST_AMOUNT, LARGEST_AMOUNT, message)
    rule = f"It must be from 0 to {LARGEST_AMOUNT:g}."
    _require(table, table.time, 0, LARGEST_AMOUNT, "the time of {row} is {value:g}. " + rule)
    for name, column in (item for block in table.blocks for item in block.measures.items()):
        if not np.isfinite(column).all():
            raise DeleveError(f'the measure "{name}" is not a finite number everywhere.')
    if np.count_nonzero(table.wait_row != NO_ROW) < waits:
        raise DeleveError("the natural process has two steps from one state.")
    if len(stuck := np.flatnonzero(table.least(table.cost) == np.inf)):
        raise DeleveError(
            f"in state {table.state_name(stuck[0])} one can neither wait nor intervene. "
            "Allow one of the two there."
        )


def _require(table: DecisionTable, values: Floats, least: float, most: float, message: str) -> None:
    if not least <= values.min() <= values.max() <= most:
        rows = np.flatnonzero(~((values >= least) & (values <= most)))[:10]
        raise DeleveError(*(message.format(row=table.row_name(i), value=values[i]) for i in rows))
