import pickle
from collections.abc import Mapping
from typing import Any, Literal

import attrs
import numpy as np
import pytest

from deleve import DeleveError, Distribution, Function, RandomFunction, Table, parameter, structure
from deleve.spec.describing import describe_parameters


@attrs.frozen(kw_only=True)
class Item:
    capacity: int = parameter("room for this many", at_least=1)


@attrs.frozen(kw_only=True)
class History:
    data: Table
    column: str


@attrs.frozen(kw_only=True)
class Plant:
    holding_cost: float = parameter("per unit in stock", at_least=0)
    size: Distribution = parameter("of an order", default=1, at_least=0, whole=True)
    life: Distribution | None = parameter("of a part", default=None, above=0)
    lot_cost: Function = parameter("of a lot", default=0, at_least=0, of="d")
    run_time: RandomFunction = parameter("of a run", default=1, at_least=0, of="d")
    matrix: tuple[tuple[float, ...], ...] = parameter("of costs", default=(), at_least=0)
    pair: tuple[float, int] = (0.0, 0)
    rule: Literal["simple", "any"] = "simple"
    rate: float | History = 1.0
    items: Mapping[str, Item] = attrs.field(factory=dict)
    moves: Table | Any = None
    class_: int = attrs.field(default=0, validator=attrs.validators.in_((0, 1)))
    strict: bool = False

    def check(self):
        if self.strict and not self.items:
            raise DeleveError("parameters.strict needs items.")


def plant(folder=None, **keys):
    return structure(Plant, {"holding_cost": 1, **keys}, folder=folder)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"holdingcost": 1}, "unknown key parameters.holdingcost. Did you mean holding_cost?"),
        ({"holding_cost": True}, "parameters.holding_cost is true, but it must be a number."),
        ({"holding_cost": np.nan}, "parameters.holding_cost is nan, but it must be a finite"),
        ({"holding_cost": 10**400}, "more than 30 digits, but it must be a finite number"),
        ({"holding_cost": "1,5"}, "For a decimal, write 1.5."),
        ({"holding_cost": -1}, "parameters.holding_cost is -1, but it must be at least 0."),
        ({"matrix": [[0, 1], [2, -3]]}, "parameters.matrix[1][1] is -3"),
        ({"matrix": "12"}, "must be a list"),
        ({"pair": [1]}, "must be a list of 2 values"),
        ({"rule": "simpel"}, "Did you mean simple?"),
        (
            {"items": {"a b": {"capacity": 2.5}}},
            'items."a b".capacity is 2.5, but it must be a whole',
        ),
        ({"items": {"a": {}}}, "items.a.capacity is missing. Give a whole number: room for this"),
        ({"lot_cost": "2 * q"}, "parameters.lot_cost: unknown name q"),
        ({"lot_cost": [0, -1]}, "parameters.lot_cost[1] is -1"),
        ({"size": 0.5}, "parameters.size is 0.5, but it must be whole and at least 0"),
        ({"size": {"distribution": "exponential", "mean": 2}}, "not whole numbers"),
        ({"life": {"distribution": "normal", "mean": 9, "sd": 3}}, "life can be negative"),
        ({"life": [0.5, 0.5]}, "parameters.life can reach 0, but it must be above 0"),
        ({"size": [0.5, 0.45]}, "parameters.size: "),
        ({"run_time": {"distribution": "gamma", "mean": "q", "shape": 2}}, "mean: unknown name q"),
        ({"moves": "absent.csv"}, 'parameters.moves: there is no file "absent.csv"'),
        ({"class": 7}, "parameters.class: 'class_' must be in (0, 1) (got 7)."),
        ({"strict": 1}, "must be true or false"),
        ({"strict": True}, "parameters.strict needs items."),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(DeleveError) as caught:
        plant(**keys)
    assert message in str(caught.value)


def test_all_problems_come_at_once_and_a_misspelt_key_counts_once():
    with pytest.raises(DeleveError) as caught:
        structure(Plant, {"holding_cots": 1, "rule": 3, "matrix": [[-1, "x"]]})
    assert len(caught.value.problems) == 4


def test_a_flood_of_problems_is_cut_short():
    with pytest.raises(DeleveError) as caught:
        plant(matrix=[[-1] * 1000] * 1000)
    assert len(caught.value.problems) == 51


def test_an_error_in_the_constructor_is_clean():
    @attrs.frozen
    class Range:
        low: float
        high: float

        def __attrs_post_init__(self):
            if self.low > self.high:
                raise ValueError("low is above high")

    with pytest.raises(DeleveError, match=r"^strategy: low is above high\.$"):
        structure(Range, {"low": 2, "high": 1}, "strategy")


def test_converted_values_pickle_compare_and_convert_to_themselves():
    made = plant(
        holding_cost=np.float32(2),
        size=[0.5, 0.5],
        life={"distribution": "exponential", "mean": 2},
        lot_cost="4 * d",
        run_time={"distribution": "gamma", "mean": "1 + d", "shape": 3},
        matrix=np.eye(2),
        items={"bolts": {"capacity": 3.0}},
        moves=[{"a": 1}],
    )
    assert made.matrix == ((1.0, 0.0), (0.0, 1.0))
    assert type(made.items["bolts"].capacity) is int
    assert made == pickle.loads(pickle.dumps(made)) == structure(Plant, made)


def test_defaults_and_instances_made_in_python_are_converted():
    made = structure(Plant, Plant(holding_cost=1, lot_cost="4 * d"))
    assert (made.size.mean, made.lot_cost(d=2), made.life) == (1, 8, None)


def test_arrays_pass_untouched():
    arrays = np.ones((2, 3, 3))
    assert plant(moves=arrays).moves is arrays


def test_random_functions():
    gamma = plant(run_time={"distribution": "gamma", "mean": "0.5 + 0.1 * d", "shape": 3}).run_time
    assert gamma(d=5).mean == pytest.approx(1)
    assert (gamma.names, gamma.constant) == ({"d"}, None)
    assert plant(run_time=lambda d: 2 * d).run_time(d=2).mean == 4
    assert plant(run_time="1 + 1").run_time.constant.mean == 2


def test_limits_hold_for_every_value_of_a_function():
    made = plant(lot_cost="3 - d", run_time="2 - d")
    with pytest.raises(DeleveError, match="lot_cost is -1 when d = 4, but it must be at least 0"):
        made.lot_cost(d=np.arange(9))
    with pytest.raises(DeleveError, match="run_time is -1 when d = 3"):
        made.run_time(d=3)


def test_observations(tmp_path):
    (tmp_path / "orders.csv").write_text("Orders\nday;Quantity\n1;1\n2;2.000\n3;3\n")
    source = {"data": "orders.csv", "column": "quantity"}
    with pytest.raises(DeleveError, match=r'line 4, column quantity: "2.000" could be 2 or 2000'):
        plant(tmp_path, size=source)
    assert plant(tmp_path, size=source | {"decimal": "."}).size.mean == pytest.approx(2)
    history = plant(tmp_path, rate=source | {"decimal": ","}).rate
    assert history.data.numbers(history.column).tolist() == [1, 2000, 3]
    with pytest.raises(DeleveError, match="Did you mean column"):
        plant(tmp_path, size={"data": "orders.csv", "colum": "quantity"})


def test_observations_without_a_header_lose_no_row(tmp_path):
    (tmp_path / "orders.csv").write_text("3\n1\n2\n")
    with pytest.raises(DeleveError, match="begins with the number 3"):
        plant(tmp_path, size={"data": "orders.csv"})


def test_help_lists_nested_keys():
    lines = {line.name: line for line in describe_parameters(Plant)}
    assert attrs.astuple(lines["items.NAME.capacity"])[1:] == (
        "a whole number; at least 1",
        "required",
        "room for this many",
    )
    assert (lines["rule"].default, lines["life"].default) == ('"simple"', "optional")
    assert "class" in lines
