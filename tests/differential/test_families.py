"""A quick slice of the differential tester."""

import pytest

from differential.harness import RIGHT, families, judge

FAMILIES = families()
CASES = [
    (name, seed) for name, family in FAMILIES.items() for seed in getattr(family, "QUICK", range(8))
]


@pytest.mark.parametrize(("name", "seed"), CASES)
def test_the_answer_holds_against_its_reference(name, seed):
    assert judge(FAMILIES[name], seed) == (RIGHT, "")
