"""Programs keep working, and stored data opens."""

import json

import pytest

import deleve
from promises.surface import HERE, holds, key_paths, names, printed, promised, surface

SAVED = sorted(HERE.glob("format_*/*.json"))


def test_the_public_surface_is_as_promised():
    now = surface(chosen=False)
    broken = sorted(line for line in promised() if not holds(line, now))
    assert broken == [], "These were promised, and no longer hold."


def test_only_what_a_docstring_names_is_promised():
    chosen = set(names(chosen=True))
    assert {"deleve.Fitted.intervals", "deleve.Constraint needs nothing"} <= chosen
    inner = ("deleve.Function.tree", "deleve.Fitted needs")
    assert [line for line in chosen if line.startswith(inner)] == []


def test_what_was_chosen_is_recorded():
    unrecorded = sorted(surface(chosen=True) - promised())
    assert unrecorded == [], "To promise these, run tests/promises/surface.py."


@pytest.mark.parametrize(
    ("now", "is_kept"),
    [
        ({"f needs a at 0", "f takes b at 1 = None"}, True),
        ({"f needs nothing", "f takes a at 0", "f takes b at 1 = 2"}, True),
        ({"f needs a at 0"}, False),
        ({"f needs a at 0", "f takes b at 2 = None"}, False),
        ({"f needs a at 0, b at 1, c at 2"}, False),
        (set(), False),
    ],
)
def test_a_needed_argument_may_only_become_optional(now, is_kept):
    assert holds("f needs a at 0, b at 1", now) == is_kept


@pytest.mark.parametrize("path", SAVED, ids=[path.stem for path in SAVED])
def test_a_saved_spec_and_its_result_open(path):
    saved, spec = json.loads(path.read_text("utf-8")), path.with_suffix(".toml")
    solved, priced = printed("solve", spec), printed("evaluate", spec, "--strategy", path)
    assert set(key_paths(saved)) <= set(key_paths(solved))
    key = "total_cost" if "criterion" in saved else "average_cost"
    assert solved[key] == pytest.approx(saved[key], rel=1e-6)
    assert priced[key] == pytest.approx(saved[key], rel=1e-6)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    later = json.loads(SAVED[0].read_text("utf-8")) | {"format": 2}
    (result := tmp_path / "later.json").write_text(json.dumps(later))
    (spec := tmp_path / "later.toml").write_text('format = 2\nmodel = "markov"\nnew_key = 1\n')
    with pytest.raises(deleve.DeleveError, match=r"(?i)upgrade"):
        deleve.evaluate(SAVED[0].with_suffix(".toml"), result)
    with pytest.raises(deleve.DeleveError, match=r"(?i)upgrade"):
        deleve.solve(spec)
