"""The pieces that work on many rows at once, against NumPy's plain ways."""

import attrs
import numpy as np
import pytest

from deleve import Function, distinct_rows, draw_by_stages


@pytest.mark.parametrize("scale", [1, 3, 0.1, 1e13], ids=["narrow", "gaps", "fractions", "wide"])
@pytest.mark.parametrize("count", [1, 2, 12])
def test_distinct_rows_are_those_of_a_sort(scale, count):
    table = scale * np.random.default_rng(count).integers(-15, 15, (count, 200)).astype(float)
    table = np.hstack([table, table[:, ::3]])
    _, firsts, kinds = np.unique(table, axis=1, return_index=True, return_inverse=True)
    found = distinct_rows(list(table), table.shape[1])
    assert (found[0].tolist(), found[1].tolist()) == (firsts.tolist(), kinds.ravel().tolist())


@attrs.frozen
class Coin:
    key = "coin"
    names = frozenset()

    def atoms(self, columns, size):
        return np.array([0.0, 1.0]), np.array([0.25, 0.75]), np.zeros(size, int), np.full(size, 2)


def test_infinite_value_counts_only_in_the_rows_that_can_reach_it():
    columns = {"x": np.array([0.0, 1.0, 2.0])}
    chances, [outcomes] = draw_by_stages([Function.read("x + up")], columns, {"up": Coin()})
    assert (chances @ outcomes).tolist() == [0.75, 1.75, 2.75]
    assert (chances @ np.where(outcomes == 3, np.inf, outcomes)).tolist() == [0.75, 1.75, np.inf]


def test_formula_is_written_out_in_single_variables():
    weights = Function.read([1, 10]).write_out({})
    scaled = Function.read("weights * pipe", vectors=True).write_out(
        {"weights": weights}, {"pipe": 2}
    )
    total = Function.read("sum(scaled) + x", vectors=True).write_out({"scaled": scaled})
    assert total(**{"pipe[0]": 2, "pipe[1]": 3, "x": 100}) == 132
