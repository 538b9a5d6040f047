"""The one error type, and the interruption that is none."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class DeleveError(Exception):
    """Input or a model that cannot be used.

    Each problem is one message that says where, what, and how to mend it.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class InterruptedRun(KeyboardInterrupt):
    """Ctrl-C, with the `best` result so far. Each layer on the way out puts it in its own terms."""

    def __init__(self, best: Any) -> None:
        self.best = best


@contextmanager
def located(place: str | None) -> Iterator[None]:
    """Put a file or a key in front of each problem raised inside."""
    try:
        yield
    except DeleveError as error:
        if not place:
            raise
        problems = (p if p.startswith(f"{place}:") else f"{place}: {p}" for p in error.problems)
        raise DeleveError(*problems) from error.__cause__


def suggestion(name: str, known: Iterable[str]) -> str:
    """A question, with a leading space, that offers the nearest known name, if one is near."""
    nearest = get_close_matches(name.lower(), list(known), n=1)
    return f" Did you mean {nearest[0]}?" if nearest else ""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest known name or lists them."""
    names = list(known)
    choice = f" Choose from: {', '.join(names)}." if 0 < len(names) <= 20 else ""
    return suggestion(name, names) or choice
