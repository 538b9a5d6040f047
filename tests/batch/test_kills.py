"""A batch equals solving its items one by one, whatever is killed half-way.

At full size: BATCH_ITEMS=10000 pytest tests/batch/test_kills.py
"""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest

import deleve

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")

COUNT = int(os.environ.get("BATCH_ITEMS", "60"))
PATIENCE = 120 + COUNT / 10
COLUMNS = ("demand.mean", "order_cost", "holding_cost", "strategy.lot")
LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"

_rng = np.random.default_rng(1)
ITEMS = [
    dict(zip(COLUMNS, (*_rng.uniform(0.5, 9, 3).tolist(), int(_rng.integers(1, 13))), strict=True))
    for _ in range(COUNT)
]
_alone = []


@pytest.fixture
def gate(shelf, site, monkeypatch):
    """The file in which the worker that hangs on the middle item names itself and its parent."""
    with Path("items.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [("item", "trap", *COLUMNS)]
            + [(n, "gate" * (n == COUNT // 2), *item.values()) for n, item in enumerate(ITEMS)]
        )
    if not _alone:
        _alone.extend(deleve.solve(shelf, overrides=item) for item in ITEMS)
    monkeypatch.setenv("SHELF_GATE", str(path := Path("hanging.txt").absolute()))
    return path


@contextmanager
def running(line, **options):
    process = subprocess.Popen([sys.executable, "-m", *line.split()], text=True, **options)
    with process:
        try:
            yield process
        finally:
            process.kill()


def batch(options):
    line = f"deleve batch shelf.toml items.csv -o out.csv --json {options}"
    return running(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def hanging(gate, command):
    """The process ids of the worker at the gate, and of its parent."""
    wait_until(lambda: command.poll() is not None or (gate.exists() and gate.stat().st_size))
    assert command.poll() is None, command.communicate()
    return map(int, gate.read_text().split())


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def finish(command):
    """Wait for the batch, and hold every row against the item solved alone, to the last digit."""
    printed, complaints = command.communicate(timeout=PATIENCE)
    assert (command.returncode, complaints) == (0, "")
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    for number, (row, alone) in enumerate(zip(rows, _alone, strict=True)):
        expected = {
            "item": number,
            "average_cost": alone.average_cost,
            "lower_bound": alone.bounds[0],
            "upper_bound": alone.bounds[1],
            "present_cost": alone.present_cost,
            **alone.strategy,
            **alone.measures,
        }
        assert {name: float(row[name]) for name in expected} == expected
    return json.loads(printed)


def test_a_worker_of_the_pool_is_killed(gate):
    with batch("--workers 2") as command:
        worker, _ = hanging(gate, command)
        os.kill(worker, signal.SIGKILL)
        assert finish(command)["solved"] == COUNT


def test_the_command_is_interrupted_then_killed_and_goes_on(gate):
    for stop, status, lines in ((signal.SIGINT, 130, 1), (signal.SIGKILL, -9, 0)):
        gate.unlink(missing_ok=True)
        with batch("--workers 1") as command:
            worker, _ = hanging(gate, command)
            command.send_signal(stop)
            _, complaints = command.communicate(timeout=PATIENCE)
        assert (command.returncode, len(complaints.splitlines())) == (status, lines)
        wait_until(partial(is_gone, worker))
        assert not Path("out.csv").exists()
    with batch("--workers 2") as command:
        assert 0 < finish(command)["resumed"] <= COUNT // 2


def test_on_dask_a_worker_and_then_the_command_are_killed(gate):
    contact = Path("scheduler.json")
    with ExitStack() as processes:

        def start(line):
            line = f"dask {line} {LOOPBACK} --scheduler-file {contact}"
            return processes.enter_context(running(line, stderr=subprocess.DEVNULL))

        def start_worker():
            worker = start("worker --nthreads 1 --no-nanny --local-directory .")
            workers[worker.pid] = worker

        workers = {}
        scheduler = start("scheduler --port 0")
        start_worker()
        start_worker()
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        option = f"--scheduler {json.loads(contact.read_text())['address']}"

        with batch(option) as command:
            _, parent = hanging(gate, command)
            workers[parent].kill()
            assert finish(command)["solved"] == COUNT

        start_worker()
        gate.unlink()
        Path("out.csv").unlink()
        with batch(option) as command:
            worker, _ = hanging(gate, command)
            command.kill()
        os.kill(worker, signal.SIGKILL)
        with batch(option) as command:
            assert 0 < finish(command)["resumed"] < COUNT

        gate.unlink()
        with batch(option) as command:
            hanging(gate, command)
            scheduler.kill()
            _, complaints = command.communicate(timeout=PATIENCE)
        assert (command.returncode, len(complaints.splitlines())) == (2, 1), complaints
        assert "run the batch again" in complaints
