"""The strategy in words and as a picture."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import sparse

import deleve


def solved(cheapest, **names):
    """A ring of states, in each of which the given action is the cheapest."""
    size, count = len(cheapest), max(cheapest) + 1
    ring = sparse.csr_array((np.ones(size), (np.arange(size), (np.arange(size) + 1) % size)))
    parameters = {"transitions": [ring] * count, "costs": 2 - np.eye(count)[cheapest], **names}
    return deleve.solve({"model": "markov", "parameters": parameters})


@pytest.mark.parametrize(
    ("cheapest", "names", "words"),
    [
        ([0, 1, 1], {}, 'Choose "0" in state 0.\nChoose "1" in states 1 and 2.'),
        (
            [0] * 5 + [1] * 994 + [0],
            {},
            'Choose "0" in states 0 to 4 and 999.\nChoose "1" in states 5 to 998.',
        ),
        (
            [0] * 20 + [1] * 10,
            {"states": [f"s{i}" for i in range(30)]},
            'Choose "0" in states s0 to s19.\nChoose "1" in states s20 to s29.\nRanges follow',
        ),
        ([0, 1, 1] * 500, {}, 'Choose "1" in 1,000 states and "0" in 500 states.'),
    ],
)
def test_words(cheapest, names, words):
    assert solved(cheapest, **names).summary.startswith(words)


def typed_back(summary, states):
    """The strategy that a reader would take from the words."""
    action = {}
    for chosen, places in re.findall(r'Choose "(\w+)" in (?:states? (.*)|every state)\.', summary):
        name = r'("[^"]*"|\w+)'
        for first, last in re.findall(rf"{name}(?: to {name})?(?:, | and |$)", places):
            ends = [states.index(end.strip('"')) for end in (first, last or first)]
            action |= dict.fromkeys(states[ends[0] : ends[1] + 1], chosen)
        action |= {} if places else dict.fromkeys(states, chosen)
    return action


@pytest.mark.parametrize("seed", range(40))
def test_the_words_are_the_strategy_or_say_that_they_are_not(seed):
    rng = np.random.default_rng(seed)
    runs = rng.choice([1, 3, 8, 20, 60])
    cheapest = np.repeat(rng.integers(3, size=runs), rng.integers(1, 7, size=runs))
    form = rng.choice(["{}", "s{}", "{0}, {0}", "1 to {}", "a and {}"])
    states = [form.format(n) for n in rng.permutation(len(cheapest))] if seed % 2 else None
    solution = solved(cheapest, states=states)
    action = solution.strategy["action"]
    if "no rule to follow" in solution.summary:
        assert runs > 24
    else:
        assert typed_back(solution.summary, list(action)) == action


def test_a_small_chain_shows_its_ergodic_sets():
    moves = [("X", "A", 0.5, 0), ("X", "B", 0.5, 0), ("A", "A", 1, 1), ("B", "B", 1, 3)]
    keys = ("state", "next_state", "probability", "cost")
    rows = [dict(zip(keys, move, strict=True), action="go") for move in moves]
    solution = deleve.solve({"model": "markov", "parameters": {"transitions": rows}})
    axes = solution.plot(Figure(layout="constrained").subplots())
    assert [text.get_text() for text in axes.get_legend().get_texts()] == [
        "ergodic set 1: average cost 1",
        "ergodic set 2: average cost 3",
        "transient",
        "may stay",
    ]
    assert {"X: go", "A: go", "B: go"} <= {text.get_text() for text in axes.texts}


def test_a_large_chain_shows_where_each_action_is_chosen():
    axes = solved([0] * 600 + [1] * 2400).plot(Figure(layout="constrained").subplots())
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert labels == ['"0"', '"1"', "in the ergodic set"]
    assert axes.collections[0].get_array().mean(axis=1).tolist() == pytest.approx([0.2, 0.8, 1])
