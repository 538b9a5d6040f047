"""Choosing the state of each simple ergodic set in which c is 0.

All rounding of an evaluation gathers in the pinned state. So it should be one in which the chain
spends much of its time.
"""

from collections import Counter

import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.graphs import TRANSIENT
from deleve.engine.linear.solvers import PinnedSystem, is_narrow
from deleve.engine.moves import Moves

# A pin is moved if a cycle is this much longer than a stay, and another state has far more time.
LONG_CYCLE = 1e5
FAR_MORE = 100
# From this size on, a stroll through the chain is cheaper than a second factorisation.
STROLL_FROM = 2000
ENOUGH_RETURNS = 30


def best_of_each_set(ergodic_set: Ints, score: Floats) -> Ints:
    """The state with the highest score in each simple ergodic set."""
    recurrent = np.flatnonzero(ergodic_set != TRANSIENT)
    sets = ergodic_set[recurrent]
    if not sets.any():
        return recurrent[[np.argmax(score[recurrent])]]
    order = np.lexsort((-score[recurrent], sets))
    return recurrent[order[np.flatnonzero(np.diff(sets[order], prepend=-1))]]


def well_pinned(
    moves: Moves, time: Floats, ergodic_set: Ints, pins: Ints
) -> tuple[Ints, PinnedSystem]:
    """Good pins, which are `pins` if those will do, and their system."""
    if len(pins) == 1 and len(time) >= STROLL_FROM and not is_narrow(moves.away):
        pins = np.array([_haunt(moves, int(pins[0]))])
    # An instant step passes its rounding on to the steps around it.
    time = np.maximum(time, time[time > 0].min(initial=1e100))
    stay = time / np.maximum(moves.leave, 1e-150)
    longest = stay[(ergodic_set != TRANSIENT) & (moves.leave > 0)].max(initial=0.0)
    system = _system(moves, pins)
    for _ in range(2):
        if system.most_jumps * longest < LONG_CYCLE * stay[pins].min():
            break
        shares = system.visits() * stay
        busiest = best_of_each_set(ergodic_set, shares)
        if not (shares[busiest] > FAR_MORE * shares[pins]).any():
            break
        del system
        pins, system = busiest, _system(moves, busiest)
    return pins, system


def _system(moves: Moves, pins: Ints) -> PinnedSystem:
    pinned = np.zeros(len(moves.leave), dtype=bool)
    pinned[pins] = True
    return PinnedSystem(moves, pinned)


def _haunt(moves: Moves, start: int) -> int:
    """`start` if a random stroll from it keeps coming back, and else where the stroll lingers."""
    away = moves.away
    if moves.leave[start] == 0:
        return start
    # Enough to cross a square grid against a fair amount of noise.
    jumps = int(300 * np.sqrt(len(moves.leave)) / max(5, away.nnz / len(moves.leave)))
    first, target, chance, leave = (
        np.ascontiguousarray(a).data for a in (away.indptr, away.indices, away.data, moves.leave)
    )
    state, path, returns = start, [start], 0
    for draw in np.random.default_rng(0).random(jumps).tolist():
        entry, last, left = first[state], first[state + 1] - 1, draw * leave[state]
        while entry < last and (left := left - chance[entry]) > 0:
            entry += 1
        path.append(state := target[entry])
        if (returns := returns + (state == start)) == ENOUGH_RETURNS:
            return start
    return Counter(path[len(path) // 2 :]).most_common(1)[0][0]
