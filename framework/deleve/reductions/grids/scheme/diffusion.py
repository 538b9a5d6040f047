"""The wait of a diffusion, from a node until either neighbour or the first jump.

In a cell the drift μ and a = σ²/2 are constant, and a v″ + μ v′ + f = 0 is solved exactly for a
linear f. Equal slopes on both sides of a node then give its step: the scheme of Scharfetter and
Gummel, with the load integrated. Every chance is positive, and the error is of second order,
however small the volatility is beside the drift.
"""

import attrs
import numpy as np

from deleve.arrays import Floats

# Below this Péclet number, μ h / a, the closed forms lose their digits to cancellation.
SMALL_PECLET = 1e-2


@attrs.frozen(eq=False)
class Weights:
    """For each node, with a line for the cell below it and one for the cell above.

    `conductance` weighs the neighbour's value, `mass` the time spent in the cell, and `moment`
    the part of that time which counts as spent at the neighbour.
    """

    conductance: Floats
    mass: Floats
    moment: Floats


def weights_of(positions: Floats, drift: Floats, volatility: Floats) -> Weights:
    """The weights for a drift and a volatility by cell. An end has no cell beyond: it reflects."""
    widths = np.diff(positions)
    spread = np.maximum(volatility, 1e-12 * volatility.max()) ** 2 / 2
    weights = np.zeros((3, 2, len(positions)))
    for side, nodes, outwards in ((0, slice(1, None), -drift), (1, slice(None, -1), drift)):
        conductance, mass, moment = _of_unit_cell(outwards * widths / spread)
        weights[:, side, nodes] = (
            conductance / widths,
            mass * widths / spread,
            moment * widths / spread,
        )
    return Weights(*weights)


@np.errstate(all="ignore")
def _of_unit_cell(peclet: Floats) -> tuple[Floats, Floats, Floats]:
    reaching = -1 / np.expm1(-peclet)
    is_small = np.abs(peclet) < SMALL_PECLET
    return (
        np.where(peclet == 0, 1.0, peclet * reaching),
        np.where(is_small, 1 / 2 + peclet / 12 - peclet**3 / 720, reaching - 1 / peclet),
        np.where(
            is_small,
            1 / 6 + peclet / 24 + peclet**2 / 720,
            reaching * (1 / 2 - 1 / peclet) + 1 / peclet**2,
        ),
    )
