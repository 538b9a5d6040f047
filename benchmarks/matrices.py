"""The benchmark models in discrete time: a transition matrix for each action, and costs."""

import itertools

import numpy as np
from scipy import sparse

Matrices = tuple[list[sparse.csr_array], np.ndarray]


def queue(size: int) -> Matrices:
    """One server at a load near 1 with three speeds, and room for `size` waiting."""
    waiting = np.arange(size + 1)
    up, down = np.minimum(waiting + 1, size), np.maximum(waiting - 1, 0)
    speeds = {0.8: 0, 0.9: 10, 1.0: 30}
    transitions = [_matrix([(up, 0.95 / 1.95), (down, speed / 1.95)]) for speed in speeds]
    return transitions, waiting[:, None] + np.array(list(speeds.values()), dtype=float)


def tandem(size: int) -> Matrices:
    """Two queues in a row, each below `size` and each with a slow and a fast speed."""
    state = np.arange(size * size)
    first, second = np.divmod(state, size)
    arrival = np.where(first < size - 1, state + size, state)
    transfer = np.where((first > 0) & (second < size - 1), state - size + 1, state)
    departure = np.where(second > 0, state - 1, state)
    transitions, costs = [], []
    for (one, price), (two, other_price) in itertools.product([(0.7, 0), (1.0, 10)], repeat=2):
        moves = [(arrival, 0.9 / 2.9), (transfer, one / 2.9), (departure, two / 2.9)]
        transitions.append(_matrix(moves))
        costs.append(first + 2.0 * second + price + other_price)
    return transitions, np.column_stack(costs)


def line(size: int, queues: int, arrivals: float = 0.8) -> Matrices:
    """Queues in a row, each below `size` and each with a slow and a fast speed."""
    state = np.arange(size**queues)
    waiting = np.unravel_index(state, (size,) * queues)
    strides = [size**power for power in reversed(range(queues))]
    clock = arrivals + queues
    arrival = np.where(waiting[0] < size - 1, state + strides[0], state)
    passes = [
        np.where((waiting[j] > 0) & (waiting[j + 1] < size - 1), state - step + onward, state)
        for j, (step, onward) in enumerate(itertools.pairwise(strides))
    ]
    passes.append(np.where(waiting[-1] > 0, state - 1, state))
    holding = sum((j + 1.0) * count for j, count in enumerate(waiting))
    transitions, costs = [], []
    for speeds in itertools.product([0.7, 1.0], repeat=queues):
        moves = [(to, speed / clock) for to, speed in zip(passes, speeds, strict=True)]
        transitions.append(_matrix([(arrival, arrivals / clock), *moves]))
        costs.append(holding + 10 * speeds.count(1.0))
    return transitions, np.column_stack(costs)


def random(size: int, actions: int = 10, successors: int = 10) -> Matrices:
    """Each action has random successors, with uniform weights and costs."""
    rng = np.random.default_rng(0)
    transitions = []
    for _ in range(actions):
        weights = rng.random((size, successors))
        weights /= weights.sum(axis=1, keepdims=True)
        sources = np.repeat(np.arange(size), successors)
        targets = rng.integers(size, size=size * successors)
        transitions.append(_compressed(weights.ravel(), sources, targets))
    return transitions, rng.random((size, actions))


def _matrix(moves: list[tuple[np.ndarray, float]]) -> sparse.csr_array:
    state = np.arange(len(moves[0][0]))
    staying = 1 - sum(chance for _, chance in moves)
    if staying > 1e-12:
        moves = [*moves, (state, staying)]
    chances = np.repeat([chance for _, chance in moves], len(state))
    return _compressed(chances, np.tile(state, len(moves)), np.concatenate([to for to, _ in moves]))


def _compressed(chances: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
    shape = (rows[-1] + 1,) * 2
    return sparse.csr_array((chances, (rows.astype(np.int32), columns.astype(np.int32))), shape)
