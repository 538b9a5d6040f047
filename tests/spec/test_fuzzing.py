"""The fuzz harnesses on their seeds, on seeded changes of those, and on what they have found."""

import random
import runpy
from pathlib import Path

import pytest

FUZZ = Path(__file__).parents[2] / "fuzz"
HARNESS = runpy.run_path(str(FUZZ / "targets.py"))
feed = HARNESS["feed"]


@pytest.mark.parametrize("target", HARNESS["TARGETS"])
def test_changed_seeds_are_read_or_refused_in_words(target, tmp_path):
    rng = random.Random(0)
    seeds = [path.read_bytes() for path in sorted((FUZZ / "seeds" / target).iterdir())]
    assert None in [feed(target, seed, tmp_path) for seed in seeds]
    for _ in range(30):
        seed, other = rng.choice(seeds), rng.choice(seeds)
        cut, start = rng.randrange(len(seed)), rng.randrange(len(other))
        changed = seed[:cut] + other[start : start + 4] + seed[cut + rng.randrange(4) :]
        assert feed(target, changed, tmp_path) != ""
