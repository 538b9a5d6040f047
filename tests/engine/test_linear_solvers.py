"""Each structure gets another solver, and all must solve the same equations."""

import numpy as np
import pytest
from scipy import sparse

from deleve.engine.kernel import Kernel
from deleve.engine.linear.system import _factorise

SIDE = 80
STATE = np.arange(SIDE**2)
ROW, COLUMN = np.divmod(STATE, SIDE)
RNG = np.random.default_rng(0)


def on_grid(down, across):
    return (ROW + down).clip(0, SIDE - 1) * SIDE + (COLUMN + across).clip(0, SIDE - 1)


SUCCESSORS = {
    "band": [(STATE - 1).clip(0), (STATE - 3).clip(0), (STATE + 2).clip(max=STATE[-1])],
    "triangle": [STATE // 2, STATE // 3],
    "grid": [on_grid(-1, 0), on_grid(0, -1), on_grid(1, 1)],
    "blocks": [on_grid(-1, 0), on_grid(0, -1), on_grid((ROW > 20) & (ROW < 60), 1)],
    "no circle": [on_grid(-1, 1), on_grid(0, -1)],
    "random": [*RNG.integers(SIDE**2, size=(4, SIDE**2)), STATE // 2],
}


@pytest.mark.parametrize("structure", SUCCESSORS)
@pytest.mark.parametrize("transposed", [False, True])
def test_the_residual_is_rounding(structure, transposed):
    targets = SUCCESSORS[structure]
    places = (np.tile(STATE, len(targets)), np.concatenate(targets))
    chances = sparse.csr_array((np.full(len(places[0]), 1 / len(targets)), places), (SIDE**2,) * 2)
    moves = Kernel.from_chances(STATE, chances).take(STATE)
    totals = np.random.default_rng(1).random(SIDE**2)
    found = _factorise(moves, STATE == 0).solve(totals, transposed)[1:]
    matrix = (sparse.diags_array(moves.leave) - moves.away)[1:, 1:]
    residual = (matrix.T if transposed else matrix) @ found - totals[1:]
    assert np.abs(residual).max() <= 1e-10 * np.abs(found).max()
