"""A stretch under a clock, against the matrix exponential."""

import numpy as np
import pytest
from scipy import linalg, sparse

import deleve


@pytest.mark.parametrize("size", [6, 410])
def test_fixed_times_by_state_are_the_exponential_and_its_integral(size):
    rng = np.random.default_rng(0)
    rates = sparse.diags_array([rng.random(size - 1), rng.random(size - 2)], offsets=[1, -2])
    leaving, kinds = rng.random(size) / 5, np.arange(size) % 2
    times = [0.3, 2.0]
    laws = [*map(deleve.distribution, times)]
    at_end, spent, _ = deleve.under_clock(rates, leaving, laws, kinds)
    generator = rates.toarray() - np.diag(rates.sum(axis=1) + leaving)
    for kind, time in enumerate(times):
        ends = linalg.expm(time * generator)
        stays = np.linalg.solve(generator, ends - np.eye(size))
        assert np.abs(at_end.toarray() - ends)[kinds == kind].max() < 1e-13
        assert np.abs(spent.toarray() - stays)[kinds == kind].max() < 1e-12


@pytest.mark.parametrize("rate", [0.1, 30, 2000])
def test_error_covers_the_closed_form(rate):
    rates, time = [[0, rate, 0], [rate, 0, 0], [0, 0, 0]], 3.0
    at_end, spent, error = deleve.under_clock(rates, [0.5, 0.5, 0.5], [deleve.distribution(time)])
    assert at_end[2, 2] == pytest.approx(np.exp(-0.5 * time), rel=error, abs=0)
    assert spent[[0]].sum() == pytest.approx(-2 * np.expm1(-0.5 * time), rel=error, abs=0)
    assert error < 1e-10


def test_rare_move_beside_fast_ones_keeps_its_digits():
    rates = [[0, 100, 1e-15], [100, 0, 1e-15], [0, 0, 0]]
    at_end, _, _ = deleve.under_clock(rates, np.zeros(3), [deleve.distribution(20)])
    assert at_end[0, 2] == pytest.approx(2e-14, rel=1e-9, abs=0)
