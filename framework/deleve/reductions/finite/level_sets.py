"""A limit on a derived measure, such as a fill rate, as one on a sum of the measures that accrue.

That is exact for a ratio of two such sums, since all points at which it has one value lie in a
plane. A plugin only computes its measures, so the plane is found by trying them, and then tested.
"""

from collections.abc import Callable, Mapping

import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError

STEP = 1e-5
MOST_STEPS = 60
FLAT = 1e-7


def hyperplane(
    figure: Callable[[Mapping[str, float]], float],
    typical: Mapping[str, float],
    bound: float,
    key: str,
) -> tuple[dict[str, float], float]:
    """Weights by measure, and the level that their sum has wherever `figure` equals `bound`."""
    names, scale = list(typical), np.array([value or 1.0 for value in typical.values()])

    def excess(point: Floats) -> float:
        try:
            return float(figure(dict(zip(names, (scale * point).tolist(), strict=True))) - bound)
        except ArithmeticError:
            return np.nan

    points = [_onto(excess, np.ones(len(names))), _onto(excess, np.linspace(1.3, 0.8, len(names)))]
    slope, other = (_slope(excess, point) for point in points)
    size, other_size = np.linalg.norm(slope), np.linalg.norm(other)
    is_on_it = all(abs(excess(point)) <= FLAT * size for point in points)
    is_flat = np.allclose(slope * other_size, other * size, rtol=0, atol=FLAT * size * other_size)
    if not (size > 0 and is_on_it and is_flat):
        raise DeleveError(
            f"{key}: at this limit, the measure is neither a sum of amounts that accrue nor a "
            f"ratio of two. Put the constraint on one of those: {', '.join(names)}."
        )
    level = float(slope @ points[0])
    return dict(zip(names, (slope / scale).tolist(), strict=True)), level * (
        abs(level) > FLAT * size
    )


def steepness(
    figure: Callable[[Mapping[str, float]], float],
    measures: Mapping[str, float],
    weights: Mapping[str, float],
) -> float:
    """How much `figure` grows at these measures, for each unit of their sum with `weights`."""
    terms = {name: weight * measures[name] for name, weight in weights.items()}
    name = max(terms, key=lambda name: abs(terms[name]))
    above, below = (figure({**measures, name: measures[name] * (1 + s)}) for s in (STEP, -STEP))
    return (above - below) / (2 * STEP * terms[name]) if terms[name] else 1.0


def _onto(excess: Callable[[Floats], float], point: Floats) -> Floats:
    """A nearby point at which `excess` is 0, by Newton steps that keep all parts positive."""
    for _ in range(MOST_STEPS):
        slope = _slope(excess, point) * point**2
        step = -excess(point) * slope / (slope @ (slope / point**2))
        point = point + step * min(1.0, 0.9 / np.abs(step / point).max(initial=1e-300))
    return point


def _slope(excess: Callable[[Floats], float], point: Floats) -> Floats:
    rises = [excess(point + step) - excess(point - step) for step in np.diag(STEP * point)]
    return np.asarray(np.array(rises) / (2 * STEP * point))
