"""The driver's question, the forms a strategy may take, and input that is refused."""

import datetime
from pathlib import Path

import pytest

import deleve
from deleve_claims import advise

SPECS = Path(__file__).parents[3] / "specs"
MOTORIST, BONUS_MALUS = SPECS / "motorist.toml", SPECS / "bonus_malus.toml"


@pytest.fixture(scope="module")
def solution():
    return deleve.solve(BONUS_MALUS)


def test_the_answer_to_a_question_comes_first():
    question = {"class": 1, "date": datetime.date(2026, 1, 1), "damage": 1200}
    solution = deleve.solve(BONUS_MALUS, overrides={"question": question})
    assert solution.summary.startswith("Pay this 1,200 yourself. In class 1 with no claims")
    assert solution.details["question"]["threshold"] == pytest.approx(1260.17, abs=0.006)
    assert solution.details["question"]["claim"] is False


def test_a_date_is_placed_in_the_policy_year(solution):
    def time(date, year_starts):
        return advise(solution, class_=0, date=date, year_starts=year_starts)["time"]

    assert time("2026-07-02", None) == 182 / 365
    assert time("2026-03-31", "2019-04-01") == 364 / 365
    assert time("2 July 2026", "2019-01-01T00:30+02:00") == 182 / 365
    assert time("2026-04-01", "2019-04-01") == 0
    assert time("2025-02-28", "2020-02-29") == 0


def test_once_claims_do_no_more_harm_all_is_claimed(solution):
    answer = advise(solution, class_=2, claims=7, date=0.5, damage=251)
    assert (answer["threshold"], answer["claim"]) == (250, True)


def test_advice_on_a_class_that_does_not_exist_is_refused(solution):
    with pytest.raises(deleve.DeleveError, match=r"question\.class is 5.*from 0 to 4"):
        advise(solution, class_=5, date=0.5)


def test_short_forms_of_one_strategy_cost_the_same():
    forms = [
        {"thresholds": [[0.8]] * 4},
        {"thresholds": [[0.8, 0.4]] * 4},
        {"thresholds": [[[0.8, 0.8, 0.8]]] * 4, "times": [0, 0.3, 1]},
    ]
    costs = {round(deleve.evaluate(MOTORIST, form).average_cost, 10) for form in forms}
    assert len(costs) == 1
    assert costs.pop() < deleve.evaluate(MOTORIST, {"thresholds": 0.8}).average_cost


def test_a_threshold_under_the_deductible_acts_as_the_deductible():
    low, exact = (deleve.evaluate(MOTORIST, {"thresholds": level}) for level in (0, 0.4))
    assert low.average_cost == exact.average_cost
    assert "deductible" in low.notes[0]


def test_observed_damages_come_from_a_file(tmp_path):
    (tmp_path / "repairs.csv").write_text("amount\n0.7\n0.7\n0.7\n")
    observed = {"data": str(tmp_path / "repairs.csv"), "column": "amount"}
    costs = [deleve.solve(MOTORIST, overrides={"damage": d}).average_cost for d in (observed, 0.7)]
    assert costs[0] == pytest.approx(costs[1], rel=1e-9)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"premiums": []}, "premiums has 0 entries"),
        ({"premiums": [1] * 201}, "from 1 to 200 classes"),
        ({"premiums": [1, 2]}, "next_class has 4 rows, but premiums has 2"),
        ({"next_class": [[1, 0], [2, 0], [3, 0], [4, 0]]}, r"next_class\[3\]\[0\] is 4"),
        ({"next_class": [[1, 0], [], [3, 0], [3, 0]]}, r"next_class\[1\] has 0 entries"),
        ({"accident_rate": -1}, "accident_rate is -1"),
        ({"damage": {"distribution": "normal", "mean": 1, "sd": 1}}, "damage can be negative"),
        ({"damage": {"distribution": "lomax", "c": 0.9}}, "damage.*mean"),
        ({"question": {"class": 0, "date": "1/6/2026"}}, "year-month-day"),
        ({"strategy.thresholds": [1, 2]}, "has 2 entries, but there are 4 classes"),
        ({"strategy.thresholds": [[[1, 2, 3]]] * 4}, "has 3 thresholds, but there are 2 times"),
        ({"strategy": {"thresholds": 1, "times": [0, 365]}}, r"times\[1\] is 365"),
        ({"strategy": {"thresholds": 1, "times": [0, 0.5, 0.5, 1]}}, "rising order"),
        ({"strategy.thresholds": "nevr"}, "Did you mean never"),
    ],
)
def test_bad_input_is_refused_with_its_place(overrides, message):
    with pytest.raises(deleve.DeleveError, match=message):
        deleve.solve(MOTORIST, overrides=overrides)


def test_the_words_say_that_the_last_number_of_claims_covers_more():
    habit = deleve.evaluate(BONUS_MALUS, {"thresholds": [800, 250, 250, 250, 250]})
    *_, last_row, other_cases = habit.summary.splitlines()
    assert last_row.split() == ["0", "2", "or", "more", "800", "800", "800"]
    assert other_cases.startswith("In any other case")
