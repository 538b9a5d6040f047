"""One example in every form of arrays, and the arrays that must be refused."""

import numpy as np
import pytest
from scipy import sparse

import deleve
from deleve import DeleveError

# Wait, or cut the forest. Always waiting spends 0.81 of the time in the oldest state.
P = np.array([[[0.1, 0.9, 0], [0.1, 0, 0.9], [0.1, 0, 0.9]], [[1, 0, 0]] * 3])
R = np.array([[0, 0], [0, 1], [4, 2]])
BY_TRANSITION = np.repeat(R.T[:, :, None], 3, axis=2)
PAIRS = {
    "transitions": P.reshape(6, 3),
    "rewards": R.T.ravel(),
    "s_indices": [0, 1, 2] * 2,
    "a_indices": [0, 0, 0, 1, 1, 1],
}


def solve(**parameters):
    forest = {"transitions": P, "rewards": R}
    return deleve.solve({"model": "markov", "parameters": forest | parameters})


def objects(matrices):
    return np.fromiter(matrices, dtype=object, count=len(matrices))


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"transitions": P.tolist(), "rewards": R.tolist()},
        {"transitions": tuple(P), "rewards": sparse.csr_array(R)},
        {"transitions": P.astype(np.float32)},
        {"transitions": [sparse.csr_matrix(p) for p in P]},
        {"transitions": [sparse.dok_array(p) for p in P]},
        {"transitions": objects([sparse.csc_array(p) for p in P])},
        {"rewards": BY_TRANSITION},
        {"rewards": [sparse.csr_array(r) for r in BY_TRANSITION]},
        {"rewards": [0, 0, 4]},
        {"rewards": None, "costs": -R},
        {"rewards": 2 * R, "times": 2},
        {"rewards": 2 * R, "times": np.full((3, 2), 2)},
        {"transitions": P[0], "rewards": R[:, 0]},
        PAIRS,
        PAIRS | {"transitions": sparse.dok_array(P.reshape(6, 3))},
        PAIRS | {"transitions": sparse.coo_array(P.reshape(6, 3)), "times": np.ones(6)},
    ],
)
def test_every_form_gives_the_same_answer(form):
    solution = solve(**form)
    assert solution.average_cost == pytest.approx(-3.24)
    assert solution.strategy == {"action": {"0": "0", "1": "0", "2": "0"}}


@pytest.mark.parametrize("form", [{}, PAIRS])
def test_names(form):
    solution = solve(**form, states=["young", "grown", "old"], actions=["wait", "cut"])
    assert solution.strategy["action"] == dict.fromkeys(["young", "grown", "old"], "wait")


@pytest.mark.parametrize("action", [[0, 1, 1], np.array([0, 1, 1]), {0: 0, "1": "1", 2: 1}])
def test_a_strategy_by_number(action):
    spec = {"model": "markov", "parameters": {"transitions": P, "rewards": R}}
    assert deleve.evaluate(spec, {"action": action}).average_reward == pytest.approx(0.9 / 1.9)


def test_the_callers_arrays_stay_as_they_were():
    matrices = [sparse.csr_array(p * 0.999999) for p in P] + [sparse.csr_array(P[0])]
    before = [matrix.copy() for matrix in matrices]
    assert "rescaled" in solve(transitions=matrices, rewards=[0, 0, 4]).notes[0]
    assert all((a != b).nnz == 0 for a, b in zip(matrices, before, strict=True))


def test_a_cube_says_how_it_was_read():
    assert "transpose" in solve(transitions=P[[0, 1, 1]], rewards=[0, 0, 4]).notes[0]


def changed(array, place, value):
    array = array.astype(object)
    array[place] = value
    return array.tolist()


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"costs": R}, "either parameters.costs or parameters.rewards"),
        ({"rewards": None}, "either parameters.costs or parameters.rewards"),
        ({"transitions": P * 0.95}, '[0][0]: the chances of "0" in state "0" add up to 0.95'),
        ({"transitions": changed(P, (1, 2), [1.5, -0.5, 0])}, '"1" in state "2" include -0.5'),
        ({"transitions": changed(P, (1, 2, 1), np.nan)}, '"1" in state "2" include nan'),
        ({"transitions": changed(P, (1, 2, 0), True)}, "transitions[1][2][0] is true"),
        ({"transitions": [[[1, 0], [1]]]}, "transitions[0][1] has 1 number, but"),
        ({"transitions": [P[0], np.eye(2)]}, "transitions[1] is 2 × 2, but it must be 3 × 3"),
        ({"transitions": P.transpose(1, 0, 2)}, "transitions.transpose(1, 0, 2)"),
        ({"transitions": P.astype(complex)}, "must hold real numbers"),
        ({"transitions": P.reshape(6, 3)}, "give s_indices and a_indices"),
        ({"transitions": []}, "must be a matrix"),
        ({"transitions": 3}, "must be a matrix"),
        ({"transitions": None}, "must be a number"),
        ({"transitions": sparse.coo_array((10**9, 10**9))}, "more than the limit"),
        ({"rewards": R.T}, "is 2 × 3, but it must be 3 × 2 (states × actions)"),
        ({"rewards": changed(R, (2, 1), "7")}, 'rewards[2][1] is "7", but it must be a number'),
        ({"rewards": changed(R, (2, 1), -np.inf)}, "rewards[2][1] is -inf"),
        ({"rewards": R > 0}, "holds true and false"),
        ({"rewards": BY_TRANSITION * np.nan}, "rewards[0][0][0] is nan"),
        ({"rewards": BY_TRANSITION[:1]}, "do not fit"),
        ({"times": [1, -1, 1]}, "times[1] is -1, but it must be at least 0"),
        ({"states": ["a", "b"]}, "has 2 names, but there are 3 states"),
        ({"actions": ["a", "a"]}, 'the name "a" twice'),
        (PAIRS | {"a_indices": None}, "go together"),
        (PAIRS | {"a_indices": [0, 0, 0, 1, 0, 1]}, '"0" in state "1" is listed twice'),
        (PAIRS | {"s_indices": [0, 1, 3] * 2}, "s_indices[2] is 3, but it must be a whole number"),
        (PAIRS | {"s_indices": [0, 1] * 3, "a_indices": range(6)}, 'state "2" has no row'),
        (PAIRS | {"rewards": R}, "must have 6 numbers"),
    ],
)
def test_refusals(form, message):
    with pytest.raises(DeleveError) as caught:
        solve(**form)
    assert message in str(caught.value)


@pytest.mark.parametrize("seed", range(20))
def test_a_row_may_list_a_next_state_twice(seed, tmp_path):
    rng = np.random.default_rng(seed)
    entries = [(np.full(18, 1 / 3), rng.integers(6, size=18), np.arange(0, 19, 3)) for _ in "ab"]
    listed, costs = [sparse.csr_array(part, shape=(6, 6)) for part in entries], rng.random((6, 2))
    found, summed = (
        deleve.solve({"model": "markov", "parameters": {"transitions": form, "costs": costs}})
        for form in (listed, [matrix.toarray() for matrix in listed])
    )
    assert found.average_cost == pytest.approx(summed.average_cost)
    assert [matrix.nnz for matrix in listed] == [18, 18]
    if seed < 3:
        found.save(tmp_path / "chain.svg")
