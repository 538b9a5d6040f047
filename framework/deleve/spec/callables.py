"""A user's Python function, where a spec has a formula: its arguments, and its values on arrays."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from deleve.errors import DeleveError


def argument_names(rule: Callable[..., Any], key: str) -> frozenset[str]:
    """The arguments that a Python function must be given, all by name."""
    try:
        parameters = inspect.signature(rule).parameters.values()
    except (TypeError, ValueError):
        parameters = None
    if parameters is None or any(p.kind is p.POSITIONAL_ONLY for p in parameters):
        raise DeleveError(f"{key} must take its arguments by name. Wrap it: lambda d: f(d).")
    named = (p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    return frozenset(p.name for p in named if p.default is p.empty)


def called(rule: Callable[..., Any], arguments: Mapping[str, Any], what: str) -> Any:
    """The values of `rule` for arrays of arguments. `what` names it in an error."""
    with np.errstate(all="ignore"):
        try:
            return np.asarray(rule(**arguments), dtype=float)
        except (TypeError, ValueError, ArithmeticError):
            pass  # It may have been written for one number at a time.
        try:
            return np.vectorize(rule, otypes=[float])(**arguments)
        except (TypeError, ValueError, ArithmeticError, LookupError) as error:
            raise DeleveError(f"{what} failed: {error}") from error
