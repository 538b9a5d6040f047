"""Refusing a model that is too large, before its memory is taken."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from deleve.errors import DeleveError
from deleve.machine import memory

MAX_STATES = 5_000_000
# What building and solving take at their peak, measured on queues and grids.
BYTES_PER_STATE = 300
BYTES_PER_TRANSITION = 50
BYTES_PER_INTERVENTION = 200

_max_states: ContextVar[int] = ContextVar("max_states", default=MAX_STATES)


def check_size(states: float = 0, transitions: float = 0, interventions: float = 0) -> None:
    """Refuse a model of this size if it passes `max_states` or would not fit in memory.

    A plugin that builds arrays calls this first. `interventions` counts those of all states.
    """
    if states > (limit := _max_states.get()):
        raise DeleveError(
            f"the model has {_count(states)} states, more than the limit of {limit:,}. "
            "Make it smaller, or raise max_states under [solver]."
        )
    needed = BYTES_PER_STATE * states + BYTES_PER_TRANSITION * transitions
    needed += BYTES_PER_INTERVENTION * interventions
    if needed > memory():
        moves = _count(max(transitions, interventions))
        raise DeleveError(
            f"the model has {_count(states)} states and {moves} transitions, more than the "
            f"{memory() / 2**30:.1f} GB of memory here can hold. Make it smaller."
        )


@contextmanager
def allowing_states(max_states: int) -> Iterator[None]:
    """Let `check_size` pass this many states inside."""
    token = _max_states.set(max_states)
    try:
        yield
    finally:
        _max_states.reset(token)


def _count(number: float) -> str:
    return f"{int(number):,}" if number < 1e18 else "over 10^18"
