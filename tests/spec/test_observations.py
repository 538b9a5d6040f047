"""What the rows of a table are is declared by the plugin, whatever it calls the key."""

import attrs
import pytest

import deleve
from deleve.feedback import collecting_remarks

AMOUNTS = [3, 5, 4, 6, 2, 4, 5, 3, 4, 6, 5, 4]
DAYS = [1, 2, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]


@attrs.frozen
class Quantities:
    rainfall: deleve.Distribution = deleve.parameter("", default=1, observed="periods")
    wear_out: deleve.RandomFunction = deleve.parameter("", default=1, observed="lifetimes")
    demand: deleve.Distribution = deleve.parameter("", default=1)
    shelf_life: deleve.Distribution = deleve.parameter("", default=1)


def warnings_for(key, beside):
    with collecting_remarks() as remarks:
        deleve.structure(Quantities, {key: {"data": {"x": AMOUNTS, **beside}, "column": "x"}})
    return remarks.warnings


@pytest.mark.parametrize("beside", [{"date": [f"2026-03-{d:02}" for d in DAYS]}, {"week": DAYS}])
def test_periods_that_are_repeated_get_a_warning(beside):
    [warning] = warnings_for("rainfall", beside)
    assert "1 repeated" in warning
    assert not warnings_for("demand", beside)


def test_lifetimes_beside_a_column_of_failures_get_a_warning():
    beside = {"event": [0, 1, 1] * 4}
    [warning] = warnings_for("wear_out", beside)
    assert 'Add failed = "event"' in warning
    assert not warnings_for("shelf_life", beside)
