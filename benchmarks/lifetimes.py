"""Replacement: from records to a rule against relife, and by age against the first release."""

import numpy as np

import deleve
from harness import SPECS, Section, measure

PRICE, FAILURE_COST = 1.0, 4.0


def run(first):
    return [_from_records(), _against_the_first_release(first)]


def _fleet(count):
    """Made-up units with a Weibull life, each watched for 25 years from some age."""
    rng = np.random.default_rng(0)
    lives, entries = 40 * rng.weibull(3, count), rng.uniform(-10, 30, count).clip(0)
    lives, entries = lives[lives > entries], entries[lives > entries]
    return {
        "age": np.minimum(lives, entries + 25),
        "failed": lives < entries + 25,
        "entry": entries,
    }


def _spec(lifetime):
    parameters = {"lifetime": lifetime, "price": PRICE, "failure_cost": FAILURE_COST}
    return {"model": "replacement", "parameters": parameters | {"new_only": True}}


def _our_fit(count):
    columns = {"column": "age", "failed": "failed", "entry": "entry"}
    spec = _spec({"data": _fleet(count), "fit": "weibull"} | columns)
    return lambda: deleve.solve(spec).strategy["sell_age"]


def _relife_fit(count):
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    fleet = _fleet(count)

    def call():
        life = Weibull().fit(fleet["age"], event=fleet["failed"], entry=fleet["entry"])
        return float(
            AgeReplacementPolicy(life).compute_optimal_ar(cp=PRICE, cf=PRICE + FAILURE_COST)
        )

    return call


def _from_records():
    rows = []
    for count in (1_000, 100_000):
        ours, theirs = (measure(side, count, repeats=3) for side in (_our_fit, _relife_fit))
        ratio = f"{theirs.seconds / ours.seconds:.3g}"
        rows.append(
            (f"{count:,}", ours, theirs, ratio, *(f"{t.answer or 0:.5g}" for t in (ours, theirs)))
        )
    return Section(
        "From lifetime records to a rule",
        "A Weibull fit to made-up records that are censored and truncated, and then the best age. "
        "Ours also checks the table and the fit, and solves 13 times more for the intervals.",
        ("units", "deleve", "relife", "speed against relife", "our age", "relife's age"),
        rows,
    )


def _solving(name):
    lives = {"data": {"age": np.random.default_rng(0).weibull(3, 1000)}}
    spec = _spec(lives) if name == "1,000 observed lives" else SPECS / f"{name}.toml"
    return lambda: deleve.solve(spec).average_cost


def _against_the_first_release(first):
    rows = []
    for name in ("van_replacement", "car_replacement", "1,000 observed lives"):
        now, before = (measure(_solving, name, checkout=code, repeats=3) for code in (None, first))
        rows.append((name, now, before, f"{before.seconds / now.seconds:.3g}"))
    return Section(
        "Replacement by age",
        "Optimal stopping on integrated stages, against the grids of the first release.",
        ("problem", "now", "first release", "speed against it"),
        rows,
    )
