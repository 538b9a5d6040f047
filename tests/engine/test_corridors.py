"""States without a choice and with one way on are bypassed, and no answer changes."""

import numpy as np
import pytest
from scipy import sparse

import deleve
from deleve import DeleveError, Steps
from deleve.engine.average import bounds, corridors, search
from deleve.engine.average import optimise as engine
from deleve.reductions.finite.tabulate import tabulate


def with_corridors(rng, size=1200, hubs=40):
    """Hubs with two random actions, among corridors that linger, are instant or go in circles."""
    state = np.arange(hubs, size)
    ends = rng.integers(size, size=len(state))
    onward = np.where(rng.random(len(state)) < 0.9, (state + 1) % size, ends)
    time = np.where(state % 3, rng.random(len(state)), 0.0)
    time[onward != state + 1] = 1.0
    leave = np.where(time > 0, rng.uniform(0.2, 1, len(state)), 1.0)
    places = np.tile(np.arange(len(state)), 2), np.r_[onward, state]
    to = sparse.csr_array((np.r_[leave, 1 - leave], places), shape=(len(state), size))
    steps = [Steps(state, to, time=time, cost=rng.random(len(state)), decision="on")]
    for name in "ab":
        places = np.repeat(np.arange(hubs), 2), rng.integers(size, size=2 * hubs)
        to = sparse.csr_array((np.full(2 * hubs, 0.5), places), shape=(hubs, size))
        steps.append(Steps(range(hubs), to, time=1, cost=rng.normal(size=hubs), decision=name))
    return tabulate(deleve.Model(range(size), None, steps))


@pytest.mark.parametrize("seed", range(8))
def test_the_gains_are_those_of_the_whole_table(seed, monkeypatch):
    table = with_corridors(np.random.default_rng(seed))
    assert corridors.contracted(table).table.size < table.size / 3
    quick = engine.optimise(table)
    monkeypatch.setattr(search, "contracted", lambda table: None)
    plain = engine.optimise(table)
    assert quick.converged
    assert quick.values.gain == pytest.approx(plain.values.gain, rel=1e-9)
    assert (quick.lower <= plain.upper).all()
    assert (plain.lower <= quick.upper).all()


def test_the_values_that_are_carried_back_solve_the_equations_of_the_corridors():
    table = with_corridors(np.random.default_rng(1))
    short = corridors.contracted(table)
    found = engine.optimise(short.table)
    rows = short.whole_rows(found.rows, engine.first_strategy(table))
    values = short.whole_values(found.values)
    assert table.kernel.change(values.gain)[rows] == pytest.approx(0, abs=1e-12)
    assert table.tests(values)[rows[table.size // 2 :]] == pytest.approx(0, abs=1e-9)


def test_a_circle_that_earns_is_named_by_the_steps_of_the_whole_table():
    state = np.arange(1, 1500)
    on = Steps(state, (state + 1) % 1500, cost=-1.0, decision="on")
    first = [Steps([0], [1], decision="round"), Steps([0], [0], time=1, decision="stay")]
    with pytest.raises(DeleveError, match=r'"round" in state "0", "on" in state "1"'):
        deleve.solve(deleve.Model(range(1500), None, [on, *first]))


def test_several_gains_are_bounded_without_a_linear_solve(monkeypatch):
    """A fair gambler ends at 0 or at 40 with chances in proportion, however much is staked."""
    monkeypatch.setattr(bounds, "_by_component", None)
    state = np.arange(1, 40)
    steps = [Steps([0, 40], [0, 40], time=1, cost=[3.0, 1.0], decision="stop")]
    for stake in (np.ones(39, dtype=int), np.minimum(state, 40 - state)):
        places = np.tile(np.arange(39), 2), np.r_[state - stake, state + stake]
        to = sparse.csr_array((np.full(78, 0.5), places), shape=(39, 41))
        steps.append(Steps(state, to, time=1, decision=f"up to {stake.max()}"))
    outcome = engine.optimise(tabulate(deleve.Model(range(41), None, steps)))
    exact = 3 - np.arange(41) / 20
    assert outcome.converged
    assert ((outcome.lower <= exact) & (exact <= outcome.upper)).all()
