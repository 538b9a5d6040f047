"""A batch over the items of the sales."""

import csv
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

import deleve
from deleve.batches import fingerprint, installation, run
from deleve.files import table


@pytest.fixture
def specs(root, tmp_path, monkeypatch):
    shutil.copytree(root / "specs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_each_item_gets_its_own_answer_and_no_sales_is_no_failure(specs, cli):
    done = cli("batch", "spare_parts.toml", "-o", "out.csv", "--workers", 1)
    assert done.exit_code == 0
    *rows, idle = read(specs / "out.csv")
    assert (idle["part"], idle["status"], idle["reorder_point"]) == ("P-1005", "no sales", "")
    assert len(rows) == 4
    for row in rows:
        alone = deleve.solve("spare_parts.toml", overrides={"sales.only": row["part"]})
        assert float(row["average_cost"]) == alone.average_cost


def test_a_table_picks_items_and_brings_their_keys(specs, in_process):
    items = [
        {"Item": "JUG-10", "lead_time": 5, "order_multiple": 6, "sales": 1234, "warnings": "mine"},
        {"Item": "MUG-02", "sales.from": "2024-12-02"},
        {"Item": "MUG-99"},
        {"Item": None, "lead_time": 1},
    ]
    with ThreadPoolExecutor(1) as executor:
        done = deleve.batch("shop.toml", items, executor=executor)
    jug, mug, *_ = done.rows
    assert [row["status"] for row in done.rows] == ["ok", "ok", "no sales", "bad input"]
    assert (done.solved, done.skipped, done.failed) == (2, 1, 1)
    changes = {"sales.only": "JUG-10", "lead_time": 5, "order_multiple": 6}
    assert jug["average_cost"] == deleve.solve("shop.toml", overrides=changes).average_cost
    changes = {"sales.only": "MUG-02", "sales.from": "2024-12-02"}
    assert mug["average_cost"] == deleve.solve("shop.toml", overrides=changes).average_cost
    assert (jug["sales"], jug["warnings"]) == (1234, "mine")
    assert "too few" in mug["warnings (result)"]
    assert "MUG-99" in done.warnings[0]
    (left_out,) = (note for note in done.notes if "left out" in note)
    assert all(name in left_out for name in ("MUG-01", "TRAY-7", "VASE-3"))


def test_it_resumes_and_reads_the_file_once(specs, monkeypatch, in_process):
    def interrupt(*_):
        raise KeyboardInterrupt

    def stopped():
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(run, "_deliver", interrupt)
            deleve.batch("shop.toml", output="out.csv", workers=1)

    stopped()
    assert deleve.batch("shop.toml", output="out.csv", workers=1).resumed == 5
    stopped()
    with (specs / "data/shop_sales.csv").open("a") as file:
        file.write("2024-05-05,JUG-10,3\n")
    from_file = table.from_file

    def read_and_remove(path, *rest):
        contents = from_file(path, *rest)
        path.unlink()
        return contents

    monkeypatch.setattr(table, "from_file", read_and_remove)
    done = deleve.batch("shop.toml", output="out.csv", workers=1)
    assert (done.resumed, done.solved) == (0, 5)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("periodic_review.toml -o out.csv", "give a table of ITEMS"),
        ("shop.toml -o out.csv --set holding_cost=-1", "holding_cost"),
        ("shop.toml -o out.csv --set sales.from=2030-01-01", "no whole week"),
        ("shop.toml -o out.csv --set demand=3", "Leave out one"),
        ("shop.toml -o out.csv --sheet One", "there are none"),
        ("shop.toml -o data/shop_sales.csv", "its data would be lost"),
    ],
)
def test_a_fault_of_the_whole_is_refused_at_once(specs, cli, words, message):
    done = cli("batch", *words.split(), "--workers", 1)
    assert done.exit_code == 2
    assert message in done.output
    assert not (specs / "out.csv").exists()


def test_columns_named_like_keys_that_the_spec_does_not_use_are_carried(specs, in_process):
    row = {"order_cost": 30, "unit": "box", "capacity": 2, "sales": 9, "min_orders": 1}
    done = deleve.batch("periodic_review.toml", [row | {"parameters.min_order": 70}], workers=1)
    alone = deleve.solve("periodic_review.toml", overrides={"order_cost": 30, "min_order": 70})
    assert done.rows[0]["average_cost"] == alone.average_cost
    assert row.items() <= done.rows[0].items()
    assert any("parameters.capacity" in note for note in done.notes)
    done = deleve.batch("periodic_review.toml", [row], overrides={"capacity": 99}, workers=1)
    assert done.rows[0]["order_up_to"] <= 2


def test_a_table_in_a_column_of_sales_gives_the_row_its_own_records(specs, in_process):
    (specs / "new.csv").write_text("day\n2024-01-01\n2024-01-09\n2024-01-21\n")
    own = '{ data = "new.csv", date = "day", period = "week" }'
    items = [{"item": "NEW-1", "sales": own}, {"item": "MUG-01", "sales": "1,234"}]
    with ThreadPoolExecutor(1) as executor:
        done = deleve.batch("shop.toml", items, executor=executor)
    alone = {"data": "new.csv", "date": "day", "period": "week"}
    expected = [deleve.solve("shop.toml", overrides=keys) for keys in ({"sales": alone}, {})]
    assert [row["average_cost"] for row in done.rows] == [one.average_cost for one in expected]
    assert not done.warnings


def test_the_sources_are_read_once(specs, monkeypatch, in_process):
    digested, digest = [], installation.source_digest
    for module in (installation, fingerprint):
        monkeypatch.setattr(module, "source_digest", lambda m: digested.append(m) or digest(m))
    assert deleve.batch("shop.toml", output="out.csv", workers=2).solved == 5
    assert sorted(digested) == ["deleve", "deleve_periodic_review.plugin"]


def test_a_batch_and_a_solve_refuse_an_unknown_item_alike(specs):
    words = 'only is "mug-01", but no line of .* Did you mean "MUG-01"'
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.solve("shop.toml", overrides={"sales.only": "mug-01"})
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.batch("shop.toml", [{"order_cost": 5}], overrides={"sales.only": "mug-01"})
