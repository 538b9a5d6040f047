"""Rows of chances: each must add up to 1, give or take the rounding of typed decimals."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from deleve import DeleveError, Floats, note

# Three times 0.3333 still passes. The last digit keeps it on this side in floating point.
ROUNDING = 1.0001e-4
UNNOTICEABLE = 1e-10
SHOWN_FAULTS = 10


def checked_chances(chances: Any, about: Callable[[int], str], to_omit: str) -> Any:
    """A CSR matrix whose rows add up to 1: `chances` itself, or a rescaled copy with a note.

    `about(row)` begins a message, as in 'moves.csv, lines 7-9: the chances of "go" in state "A"'.
    `to_omit` says how to leave out an action, which a row of zeros may be meant to do.
    """
    sums = _row_sums(chances)
    error = np.abs(sums - 1)
    worst = error.max(initial=0)
    if not (worst <= ROUNDING and chances.data.min(initial=0) >= 0):
        raise _refusal(chances, sums, about, to_omit)
    if worst <= UNNOTICEABLE:
        return chances
    row, others = int(error.argmax()), np.count_nonzero(error > UNNOTICEABLE) - 1
    likewise = f" So were those of {others:,} more, which were no further off." if others else ""
    note(f"{about(row)} add up to {sums[row]:.11g}, and were rescaled to 1.{likewise}")
    return sparse.csr_array(sparse.diags_array(1 / sums) @ chances)


def _row_sums(chances: Any) -> Floats:
    """With all entries in one column, a product does not have to jump about in memory."""
    entries = chances.data, np.zeros(len(chances.data), chances.indptr.dtype), chances.indptr
    return np.asarray(sparse.csr_array(entries, (chances.shape[0], 1)) @ np.ones(1))


def _refusal(chances: Any, sums: Floats, about: Callable[[int], str], to_omit: str) -> DeleveError:
    wrong = ~(np.abs(sums - 1) <= ROUNDING)
    negative = np.flatnonzero(chances.data < 0)
    wrong[np.searchsorted(chances.indptr, negative, side="right") - 1] = True
    rows = np.flatnonzero(wrong)
    problems = [
        f"{about(row)} {_fault(chances[[row]].data, sums[row], to_omit)}"
        for row in rows[:SHOWN_FAULTS].tolist()
    ]
    return DeleveError(*problems, *and_more(len(rows)))


def _fault(chances: Floats, total: float, to_omit: str) -> str:
    if len(wrong := chances[~((chances >= 0) & (chances < np.inf))]):
        rule = "not be negative" if wrong[0] < 0 else "be a number from 0 to 1"
        return f"include {wrong[0]:.10g}, and add up to {total:.10g}. A chance must {rule}."
    fault = f"add up to {total:.10g}, not 1."
    if not total:
        return f"{fault} If the action is not on offer there, leave it out: {to_omit}."
    if abs(total - 100) <= 1:
        return f"{fault} Write 25 per cent as 0.25, or in a table as 25%."
    if abs(total - 1) <= 0.02:
        return (
            f"{fault} If they are rounded, give more digits, or in a table fractions such as 1/3."
        )
    return f"{fault} Mend them, or add the transition that is missing." if total < 1 else fault


def and_more(faults: int) -> list[str]:
    """The last line of a refusal that shows only the first of this many faults."""
    return [f"And {faults - SHOWN_FAULTS:,} more like these."] if faults > SHOWN_FAULTS else []
