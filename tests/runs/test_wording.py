"""The words that plugins are offered."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR

from deleve import counted, in_columns, listed, to_digits


def test_counts_and_lists():
    assert (counted(1, "state"), counted(1200, "state")) == ("1 state", "1,200 states")
    assert [listed("abc"[:size]) for size in range(4)] == ["", "a", "a and b", "a, b and c"]
    assert listed("ab", "or") == "a or b"


def test_a_figure_is_rounded_as_it_is_written_and_not_as_it_is_stored():
    assert (to_digits(0.1, 1, ROUND_CEILING), to_digits(0.3, 1, ROUND_FLOOR)) == (0.1, 0.3)
    assert (to_digits(0.7148, 2), to_digits(0.7148, 2, size=5)) == (0.71, 0.7)
    assert to_digits(math.inf, 3) == math.inf


def test_columns_line_up_on_either_side():
    rows = [("a", 100), ("bcd", 2)]
    assert in_columns(rows) == "  a    100\n  bcd  2"
    assert in_columns(rows, "", right=True) == "  a  100\nbcd    2"
