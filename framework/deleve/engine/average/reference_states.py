"""Choosing the state of each simple ergodic set in which c is 0.

All rounding of an evaluation gathers in the pinned state. So it should be one in which the chain
spends much of its time.
"""

from collections import Counter

import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.graphs import TRANSIENT
from deleve.engine.kernel import Kernel
from deleve.engine.linear.system import AbsorbingSystem, is_narrow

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
    kernel: Kernel, time: Floats, ergodic_set: Ints, references: Ints
) -> tuple[Ints, AbsorbingSystem]:
    """Good pins, which are `pins` if those will do, and their system."""
    if len(references) == 1 and len(time) >= STROLL_FROM and not is_narrow(kernel.away):
        references = np.array([_haunt(kernel, int(references[0]))])
    # An instant step passes its rounding on to the steps around it.
    time = np.maximum(time, time[time > 0].min(initial=1e100))
    stay = time / np.maximum(kernel.leave, 1e-150)
    longest = stay[(ergodic_set != TRANSIENT) & (kernel.leave > 0)].max(initial=0.0)
    system = _system(kernel, references)
    for _ in range(2):
        if system.most_jumps * longest < LONG_CYCLE * stay[references].min():
            break
        shares = system.visits() * stay
        busiest = best_of_each_set(ergodic_set, shares)
        if not (shares[busiest] > FAR_MORE * shares[references]).any():
            break
        del system
        references, system = busiest, _system(kernel, busiest)
    return references, system


def _system(kernel: Kernel, references: Ints) -> AbsorbingSystem:
    pinned = np.zeros(len(kernel.leave), dtype=bool)
    pinned[references] = True
    return AbsorbingSystem(kernel, pinned)


def _haunt(kernel: Kernel, start: int) -> int:
    """`start` if a random stroll from it keeps coming back, and else where the stroll lingers."""
    away = kernel.away
    if kernel.leave[start] == 0:
        return start
    # Enough to cross a square grid against a fair amount of noise.
    jumps = int(300 * np.sqrt(len(kernel.leave)) / max(5, away.nnz / len(kernel.leave)))
    first, target, chance, leave = (
        np.ascontiguousarray(a).data for a in (away.indptr, away.indices, away.data, kernel.leave)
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
