"""A formula tells its own steps and kinks."""

import math

import pytest
from pytest import approx

from deleve import Function


@pytest.mark.parametrize(
    ("formula", "span", "breaks"),
    [
        ("0.1 + (50 if 90000 <= x < 90000.01 else 0)", (0, math.inf), [90000, 90000.01]),
        ("max(0, x**2 - 2) + abs(x + 0.3)", (-1, 5), [-0.3, 0, math.sqrt(2)]),
        ("exp(-((x - 7) / 1e-6)**2)", (0, 1e6), [7]),
        ("3 * (x - 2) ** 2 + sqrt((x - 5) ** 2)", (0, 9), [5]),
        ("floor(x / 2.5) + x % 4", (0.5, 9), [2.5, 4, 5, 7.5, 8]),
        ("min(x, 3 * limit, 7 - x)", (0, 9), [3, 3.5, 4]),
        ("x <= 0", (-5, 5), [0]),
        ("x == 2.1", (0, 5), [2.1]),
        ("min(x + 1, 1 + x) + exp(x) + (limit > 0)", (0, 9), []),
    ],
)
def test_breaks(formula, span, breaks):
    assert Function.read(formula).breaks("x", *span, limit=1) == approx(breaks, rel=1e-14)
