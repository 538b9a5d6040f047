"""Random decision problems, and their optimum by a route that shares nothing with the engine."""

import itertools
from fractions import Fraction

import numpy as np
from scipy import sparse

import deleve


def model_of(options):
    """A model from `options[state][decision] = (cost, time, {next state: chance})`.

    The decision None is to wait.
    """

    def step(cost, time, to):
        return deleve.Step({s: float(p) for s, p in to.items()}, time=float(time), cost=float(cost))

    return deleve.Model(
        list(options),
        lambda state: step(*options[state][None]) if None in options[state] else None,
        lambda state: {d: step(*o) for d, o in options[state].items() if d is not None},
    )


def random_options(seed, *, with_a0=True, rare=0, most_states=5):
    """A small model in fractions, often multichain or periodic, with instant interventions.

    With `rare`, moves have chances down to 10 ** -rare.
    """
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, most_states + 1))

    def chances(targets):
        targets = rng.permutation(targets)[: rng.choice([1, 1, 2, 3])].tolist()
        powers = rng.integers(0, rare + 1, len(targets)).tolist()
        weights = [Fraction(int(rng.integers(1, 5)), 10**power) for power in powers]
        return {target: w / sum(weights) for target, w in zip(targets, weights, strict=True)}

    options = {state: {} for state in range(size)}
    for state, own in options.items():
        forced = with_a0 and (state == 0 or rng.random() < 0.3)
        if not forced:
            to = chances(range(size))
            if with_a0 and min(to) >= state:
                to = {s: p / 2 for s, p in to.items()} | {int(rng.integers(state)): Fraction(1, 2)}
            own[None] = (int(rng.integers(-3, 10)), int(rng.integers(1, 4)), to)
        for decision in "ab"[: rng.integers(forced, 3)]:
            if (decision == "b" or not forced) and rng.random() < 0.4:
                own[decision] = (int(rng.integers(0, 6)), 0, chances(range(size)))
            else:
                to = chances([state] if rng.random() < 0.3 else range(size))
                own[decision] = (int(rng.integers(-3, 10)), int(rng.integers(1, 4)), to)
    return options


def exact_averages(options, decisions):
    """A strategy's cost from each state in fractions, or None if time can stand still."""
    states = list(options)
    steps = {state: options[state][decisions[state]] for state in states}
    reach = {state: {state, *steps[state][2]} for state in states}
    for middle, state in itertools.product(states, states):
        if middle in reach[state]:
            reach[state] |= reach[middle]
    averages = {}
    for state in states:
        if state not in averages and all(state in reach[other] for other in reach[state]):
            members = list(reach[state])
            balance = [[steps[i][2].get(j, 0) - (i == j) for i in members] for j in members[1:]]
            shares = _solved([[1] * len(members), *balance], [1] + [0] * len(balance))
            cost, time = (
                sum(p * steps[i][k] for p, i in zip(shares, members, strict=True)) for k in (0, 1)
            )
            if time == 0:
                return None
            averages |= dict.fromkeys(members, cost / time)
    transient = [state for state in states if state not in averages]
    matrix = [[(i == j) - steps[i][2].get(j, 0) for j in transient] for i in transient]
    ends = [sum(p * averages.get(j, 0) for j, p in steps[i][2].items()) for i in transient]
    averages |= zip(transient, _solved(matrix, ends), strict=True)
    return [averages[state] for state in states]


def best_by_enumeration(options):
    """The least cost from each state, over all strategies."""
    strategies = (
        dict(zip(options, ds, strict=True)) for ds in itertools.product(*options.values())
    )
    costs = filter(None, (exact_averages(options, strategy) for strategy in strategies))
    return [min(by_strategy) for by_strategy in zip(*costs, strict=True)]


def _solved(matrix, totals):
    rows = [[Fraction(x) for x in (*row, total)] for row, total in zip(matrix, totals, strict=True)]
    for k in range(len(rows)):
        swap = next(i for i in range(k, len(rows)) if rows[i][k])
        rows[k], rows[swap] = rows[swap], rows[k]
        rows[k] = [x / rows[k][k] for x in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[k]:
                rows[i] = [x - row[k] * y for x, y in zip(row, rows[k], strict=True)]
    return [row[-1] for row in rows]


def in_discrete_time(transitions, costs):
    states = np.arange(len(costs))
    steps = [
        deleve.Steps(states, matrix, time=1.0, cost=costs[:, action], decision=action)
        for action, matrix in enumerate(transitions)
    ]
    return deleve.Model(range(len(costs)), None, steps)


def birth_and_death(size, up, down):
    rates = sparse.diags_array([down, up], offsets=[-1, 1], shape=(size, size))
    return sparse.csr_array(rates)


def by_value_iteration(transitions, costs, sweeps):
    values = np.zeros(len(costs))
    for _ in range(sweeps):
        best = np.min([costs[:, a] + m @ values for a, m in enumerate(transitions)], axis=0)
        change, values = best - values, best - best[0]
    assert np.ptp(change) < 1e-8
    return change.mean()


def random_matrices(rng, size, actions, successors):
    def matrix():
        weights = rng.dirichlet(np.ones(successors), size).ravel()
        places = (np.repeat(np.arange(size), successors), rng.integers(size, size=len(weights)))
        return sparse.csr_array((weights, places), shape=(size, size))

    return [matrix() for _ in range(actions)]
