"""The long run of a Markov chain that is known only by what one step does to its chances."""

from collections.abc import Callable

import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError

_PLAIN_STEPS, _KRYLOV_STEPS, _RESTARTS = 16, 400, 10
_SETTLED = 1e-13


def long_run_shares(step: Callable[[Floats], Floats], start: Floats) -> Floats:
    """The share of the steps that a chain spends in each state, from the chances `start`.

    `step` takes the chances of the states to those one step later, and is linear. The chain may
    be periodic, and may have several ergodic sets.
    """
    shares = start
    for _ in range(_PLAIN_STEPS):
        before, shares = shares, step(shares)
        if np.abs(shares - before).sum() <= _SETTLED:
            return shares / float(shares.sum())
    from scipy.sparse.linalg import LinearOperator, gmres

    # GMRES adds only differences x − step(x), so each ergodic set keeps the weight that it has.
    size = len(shares)
    change = LinearOperator((size, size), lambda x: x - step(x), dtype=float)
    limits = {"restart": _KRYLOV_STEPS, "maxiter": _RESTARTS}
    added, failed = gmres(change, step(shares) - shares, rtol=0, atol=_SETTLED, **limits)
    if failed:
        raise DeleveError(
            f"the long run of a rule over {size:,} levels of stock could not be found. "
            "Count the item in larger units: set parameters.unit."
        )
    # Plain steps give the rare states their digits back.
    shares = step(step((shares + added).clip(0)))
    return shares / float(shares.sum())
