"""Choosing the reference state of each simple ergodic set, in which the bias is 0.

All rounding of an evaluation gathers in that state. So it should be one in which the chain spends
much of its time.
"""

import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.graphs import TRANSIENT, where_it_lingers
from deleve.engine.kernel import Kernel
from deleve.engine.linear.system import AbsorbingSystem

# A reference moves if a cycle is this much longer than a stay, and another state has far more time.
LONG_CYCLE = 1e5
FAR_MORE = 100
# With so many states, and moves for each, a random walk is cheaper than a second factorisation.
WALK_FROM, LEAST_BRANCHING = 2000, 1.2
MOST_WALKS = 8
JUMPS_AHEAD = 12


def best_of_each_set(ergodic_set: Ints, score: Floats) -> Ints:
    """The state with the highest score in each simple ergodic set."""
    recurrent = np.flatnonzero(ergodic_set != TRANSIENT)
    sets = ergodic_set[recurrent]
    if not sets.any():
        return recurrent[[np.argmax(score[recurrent])]]
    order = np.lexsort((-score[recurrent], sets))
    return recurrent[order[np.flatnonzero(np.diff(sets[order], prepend=-1))]]


def likely_references(kernel: Kernel, ergodic_set: Ints, references: Ints) -> Ints:
    """`references`, moved in the large sets to where a random walk lingers."""
    if kernel.away.nnz < LEAST_BRANCHING * len(ergodic_set):
        return references
    sizes, moved = np.bincount(ergodic_set + 1)[1:], references.copy()
    for number in np.flatnonzero(sizes >= WALK_FROM)[:MOST_WALKS]:
        moved[number] = where_it_lingers(kernel.away, int(references[number]))
    return moved


def past_instant_steps(kernel: Kernel, time: Floats, ergodic_set: Ints, references: Ints) -> Ints:
    """`references`, with each instant one moved to where the next few jumps spend most time.

    It would most likely have to move later, at the price of a second factorisation.
    """
    if not (is_instant := time[references] == 0).any():
        return references
    entering, per_jump = kernel.away.T, 1 / np.maximum(kernel.leave, 1e-150)
    chances, visits = np.zeros(len(time)), np.zeros(len(time))
    chances[references] = 1.0
    for _ in range(JUMPS_AHEAD):
        chances = entering @ (chances * per_jump)
        visits += chances
    return np.where(is_instant, best_of_each_set(ergodic_set, visits * per_jump * time), references)


def until_a_reference(kernel: Kernel, references: Ints) -> AbsorbingSystem:
    """The system of the totals until one of these states is reached."""
    absorbing = np.zeros(len(kernel.leave), dtype=bool)
    absorbing[references] = True
    return AbsorbingSystem(kernel, absorbing)


def rough_visits(kernel: Kernel, references: Ints, system: AbsorbingSystem) -> Floats:
    """About how often each state is left between two visits to a reference state."""
    left = references[kernel.leave[references] > 0]
    visits = system.rough_visits_from((1 / kernel.leave[left]) @ kernel.away[left]) * kernel.leave
    visits[references] = 1.0
    return visits


def busier_references(
    kernel: Kernel, time: Floats, ergodic_set: Ints, references: Ints, system: AbsorbingSystem
) -> Ints | None:
    """States in which the chain spends far more time than in the references of `system`, if any."""
    # An instant step passes its rounding on to the steps around it.
    time = np.maximum(time, time[time > 0].min(initial=1e100))
    stay = time / np.maximum(kernel.leave, 1e-150)
    longest = stay[(ergodic_set != TRANSIENT) & (kernel.leave > 0)].max(initial=0.0)
    if system.most_jumps * longest < LONG_CYCLE * stay[references].min():
        return None
    shares = rough_visits(kernel, references, system) * stay
    busiest = best_of_each_set(ergodic_set, shares)
    return busiest if (shares[busiest] > FAR_MORE * shares[references]).any() else None
