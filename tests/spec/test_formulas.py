import math
import pickle
import random

import numpy as np
import pytest

from deleve import DeleveError, Function


def read(value):
    return Function.read(value, "parameters.cost")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("10 + 2 * d", [10, 12, 18]),
        ("7", [7, 7, 7]),
        ("-d ** 2 / 2", [0, -0.5, -8]),
        ("8 / d if d > 0 else 0", [0, 8, 2]),
        ("d > 0 and 8 / d > 3", [0, 1, 0]),
        ("d == 0 or 8 / d > 3", [1, 1, 0]),
        ("0 < d < 4 / d", [0, 1, 0]),
        ("not d", [1, 0, 0]),
        ("min(d, 3, 2) + max(d, 1)", [1, 2, 6]),
        ("round(d / 2) + round(2.5)", [3, 4, 5]),
        ("ceil(d / 3) + floor(sqrt(d)) + abs(-d)", [0, 3, 8]),
        ("d // 3 + d % 3", [0, 1, 2]),
        ("1 / (1 + exp(1000 * d))", [0.5, 0, 0]),
        (" 2 × d\n − 1 ", [-1, 1, 7]),
        (" + ".join(["d"] * 500), [0, 500, 2000]),
        ([5, 6, 7, 8, 9], [5, 6, 9]),
        (lambda d: 2 * d, [0, 2, 8]),
        (lambda d: math.sqrt(d) if d else -1, [-1, 1, 2]),
    ],
    ids=lambda value: str(value)[:30] if isinstance(value, str) else "",
)
def test_values(formula, expected):
    assert read(formula)(d=np.array([0, 1, 4])).tolist() == expected


def test_the_result_is_a_new_array_in_the_shape_of_all_arguments():
    a = np.array([[1.0], [2.0]])
    values = read("a")(a=a, b=np.zeros(3))
    assert values.shape == (2, 3)
    assert not np.shares_memory(values, a)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("d.real", "is an attribute"),
        ("__import__('os')", "not a function that a formula may call"),
        ("1 + sqr(d)", '"sqr" is not a function that a formula may call. Did you mean sqrt?'),
        ("d[0]", "not allowed"),
        ("(lambda: 1)()", "not a function"),
        ("min(*d, 1)", "not allowed"),
        ("9**9**9", "too large"),
        ("min(d, 9**9**9)", '"9**9**9" is too large'),
        ("1" * 400, "too large"),
        ("1 / 0", "divides by zero"),
        ("d ^ 2", "Write a power with **"),
        ("2d", "Write a product with *"),
        ("0,5 * d", "decimals with a point"),
        ("d = 1", "Compare with =="),
        ("(d + 1", "brackets do not match"),
        ("d # + 5", "holds a #"),
        ("'a' + 1", "is text"),
        ("exp(1, 2)", "needs one value"),
        ("", "empty"),
        ("d+" * 5000 + "d", "10,001 characters, and the limit is 10,000"),
        ("-" * 101 + "d", "deeper than the limit of 100"),
        ("-" * 9000 + "d", "deeper than the limit of 100"),
        ("(" * 101 + "d" + ")" * 101, "deeper than the limit of 100"),
        ("d\0", "cannot be read"),
        ("d + '\ud800'", "cannot be read"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_refusals_name_the_key_and_the_spot(formula, message):
    with pytest.raises(DeleveError, match=r"^parameters\.cost: ") as caught:
        read(formula)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("1 + 4 / (d - 2)", '"4 / (d - 2)" divides by zero when d = 2.'),
        ("1 / (1 / (d - 2))", "divides by zero when d = 2."),
        ("5 if 1 / (d - 2) > 0 else 6", "divides by zero when d = 2."),
        ("min(log(d), 1) ** 0", "takes the logarithm of 0 when d = 0."),
        ("exp(400 * d)", "is too large a number when d = 2."),
        ("dd", 'unknown name dd in "dd". Did you mean d?'),
        ([1, 2, 3], "lists values for d = 0 to 2, but the one for d = 3 is needed"),
    ],
)
def test_a_fault_names_the_arguments_at_which_it_shows(formula, message):
    with pytest.raises(DeleveError, match=r"^parameters\.cost") as caught:
        read(formula)(d=np.arange(5))
    assert message in str(caught.value)


def test_quoted_text_stands_for_its_code():
    codes = {"up": 0, "down": 1}
    flip = read("'down' if mode == 'up' else 'up'")
    assert flip.with_codes(codes)(mode=[0, 1]).tolist() == [1, 0]
    with pytest.raises(DeleveError, match=r'unknown value "down"\S* in'):
        flip.with_codes({"up": 0})
    with pytest.raises(DeleveError, match="is not a number"):
        flip(mode=0)
    with pytest.raises(DeleveError, match='when mode = "up"'):
        read("1 / mode").with_codes(codes, {"mode": ["up", "down"]})(mode=[1, 0])


def test_functions_pickle_and_compare():
    function = read("10 + 2 * d")
    assert pickle.loads(pickle.dumps(function)) == function != read("10 + 3 * d")
    assert (function.names, function.constant, read("2 * 3").constant) == ({"d"}, None, 6)


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice(["d", "d", "0", "1", "2", "3", "0.5", "(-2)"])
    a, b, c = (random_formula(rng, rng.randrange(depth)) for _ in range(3))
    operator = rng.choice(["+", "-", "*", "/", "**", "<", ">=", "==", "!=", "and", "or"])
    function = rng.choice(["abs", "exp", "log", "sqrt", "floor", "ceil", "-", "not "])
    forms = [f"{a} {operator} {b}"] * 4 + [f"{function}({a})"] * 2
    forms += [f"min({a}, {b})", f"max({a}, {b})", f"{a} if {b} else {c}", f"{a} if d < 1 else {c}"]
    return f"({rng.choice([*forms, f'{a} // 2', f'{a} % 2'])})"


def defined_values(function, points):
    for d in points:
        try:
            yield d, float(function(d=d))
        except DeleveError:
            continue


@pytest.mark.parametrize("seed", range(4))
def test_values_agree_with_python_and_lie_within_the_range(seed):
    rng = random.Random(seed)
    names = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "floor", "ceil")}
    checked = 0
    for _ in range(150):
        text = random_formula(rng, 3)
        try:
            function = read(text)
        except DeleveError:
            continue
        first = rng.choice([-3, -1, 0, 0.5, 2])
        last = first + rng.choice([0, 1, 4])
        low, high = function.range(d=(first, rng.choice([last, math.inf])))
        for d, value in defined_values(function, np.linspace(first, last, 5).tolist()):
            assert low - 1e-12 * abs(value) <= value <= high + 1e-12 * abs(value), (text, d)
            assert value == pytest.approx(float(eval(text, names, {"d": d}))), (text, d)
            checked += 1
    assert checked > 400


def test_ranges_of_order_costs_are_tight():
    trucks = read("20 + 50 * ceil(d / 30) + (3 * d if d < 100 else 2 * d)")
    low, high = trucks.range(d=([1, 90, 100], [30, 120, math.inf]))
    assert low.tolist() == [73, 370, 420]
    assert high.tolist() == [160, 520, math.inf]
    assert read([0, 4, 6, 9]).range(d=(1, 2)) == (4, 6)
    assert read(lambda d: d).range(d=(1, 2)) == (-math.inf, math.inf)
