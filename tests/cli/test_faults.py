"""Ctrl-C, closed pipes, full disks and terminals, with real processes."""

import json
import os
import signal
from pathlib import Path
from xml.etree import ElementTree

import attrs
import pytest

import deleve
from deleve.cli.shell import COMMANDS

LOTS = Path(__file__).parents[2] / "specs/lot_production.toml"

# It starts from going home everywhere, and hangs in its second improvement.
SLOW = """
import itertools, sys, time
import attrs, numpy as np, deleve
from deleve.engine.average import iteration

improve, calls = iteration.improve, itertools.count()

def hanging(*arguments, **options):
    if next(calls) == 1:
        print("hanging", file=sys.stderr, flush=True)
        time.sleep(60)
    return improve(*arguments, **options)

@attrs.frozen
class Plugin:
    def build(self):
        iteration.improve = hanging
        states = np.arange(50)
        prize = np.where(states < 49, 0, -9e9)
        home = deleve.Steps(states, [0], time=1, cost=prize, decision="home")
        on = deleve.Steps(states[:-1], states[1:], time=1, cost=1, decision="on")
        return deleve.Model(range(50), None, [home, on], firm=True)
"""


@pytest.fixture
def slow_spec(install, tmp_path):
    install("slowly", "slow", SLOW)
    rows = ", ".join(f'{{ state = {state}, decision = "home" }}' for state in range(50))
    (spec := tmp_path / "slow.toml").write_text(
        f'model = "slow"\nstrategy.interventions = [{rows}]'
    )
    return spec


def test_ctrl_c_prints_the_best_strategy_so_far_with_its_bounds(process, slow_spec):
    run = process("solve", slow_spec, "--json")
    assert run.stderr.readline() == "hanging\n"
    run.send_signal(signal.SIGINT)
    found = json.loads(run.communicate(timeout=60)[0])
    assert (run.returncode, found["converged"], found["method"]) == (130, False, "iteration")
    assert found["bounds"][0] <= (49 - 9e9) / 50 <= found["bounds"][1]
    assert "interrupted" in found["notes"][0]


ELIMINATING = """
import sys, time
import attrs
from scipy import sparse
from scipy.sparse.linalg import splu
from deleve.engine.threads import Interruptible

def eliminate():
    factors = splu(sparse.eye_array(5, format="csc"))
    print("hanging", file=sys.stderr, flush=True)
    time.sleep(600)

@attrs.frozen
class Plugin:
    def build(self):
        Interruptible(eliminate).result()
"""


def test_ctrl_c_in_an_elimination_ends_the_command_at_once(process, install, tmp_path):
    install("eliminating", "eliminating", ELIMINATING)
    (spec := tmp_path / "long.toml").write_text('model = "eliminating"')
    run = process("solve", spec)
    assert run.stderr.readline() == "hanging\n"
    run.send_signal(signal.SIGINT)
    assert (run.communicate(timeout=60)[1], run.returncode) == ("Interrupted.\n", 130)


def test_long_work_shows_a_bar_on_a_terminal(process, slow_spec):
    ours, terminal = os.openpty()
    run = process("solve", slow_spec, stderr=terminal, env={"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    while b"Iterating" not in shown:
        shown += os.read(ours, 1000)
    run.send_signal(signal.SIGINT)
    assert "NOT reached" in run.communicate(timeout=60)[0]
    os.close(ours)


def test_a_closed_pipe_gets_one_line(process):
    reading, writing = os.pipe()
    os.close(reading)
    run = process("solve", LOTS, stdout=writing)
    os.close(writing)
    assert run.communicate()[1] == "standard output cannot be written: Broken pipe.\n"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("line", [("--version",), ("solve", "--help")])
def test_a_full_disk_gets_one_line(process, line):
    with Path("/dev/full").open("w") as full:
        run = process(*line, stdout=full)
    assert run.communicate()[1] == "standard output cannot be written: No space left on device.\n"
    assert run.returncode == 2


def test_the_help_of_every_command_goes_through_say(cli, monkeypatch):
    monkeypatch.setattr("deleve.cli.common.say", (said := []).append)
    for name in COMMANDS:
        assert cli(name, "-h").stdout == ""
        assert said.pop().startswith(f"Usage: main {name} ")


def test_a_terminal_without_utf_8(process):
    run = process("simulate", LOTS, env={"PYTHONIOENCODING": "ascii"})
    assert "+/-" in run.communicate()[0]
    assert run.returncode == 0


def test_a_fault_in_a_plugin_names_its_line_without_a_traceback(install, cli, tmp_path):
    install("faulty", "faulty", "import attrs\n@attrs.frozen\nclass Plugin:\n def build(s): 1/0")
    (spec := tmp_path / "spec.toml").write_text('model = "faulty"')
    result = cli("solve", spec)
    assert result.exit_code == 1
    assert "faulty.py, line 4, in build: ZeroDivisionError" in result.stderr
    assert isinstance(cli("--debug", "solve", spec).exception, ZeroDivisionError)


@pytest.mark.parametrize(
    "line",
    [
        "solve m.toml -o data/maintenance.csv",
        "evaluate m.toml -o link.csv",
        "sweep m.toml --vary solver.tolerance=1e-5,1e-6 -o data/../data/maintenance.csv",
        "batch m.toml items.csv -o data/maintenance.csv",
        "batch m.toml items.csv -o other.csv",
    ],
)
def test_no_output_replaces_a_file_that_the_spec_reads(line, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("example", "maintenance")
    Path("maintenance.toml").rename("m.toml")
    data = Path("data/maintenance.csv").read_bytes()
    Path("link.csv").symlink_to("data/maintenance.csv")
    Path("other.csv").write_bytes(data)
    Path("items.csv").write_text("item,transitions\na,other.csv\n")
    result = cli(*line.split())
    assert (result.exit_code, "the spec reads this file" in result.stderr) == (2, True)
    with pytest.raises(deleve.DeleveError, match="the spec reads this file"):
        deleve.solve("m.toml").save("link.csv")
    assert Path("link.csv").read_bytes() == Path("other.csv").read_bytes() == data


def test_a_title_that_xml_cannot_hold_gives_a_valid_svg(tmp_path):
    solution = attrs.evolve(deleve.solve(LOTS), title="a\ufffeb\uffff\x0b")
    solution.save(tmp_path / "rule.svg")
    assert r"a\ufffeb" in "".join(ElementTree.parse(tmp_path / "rule.svg").getroot().itertext())


def test_ctrl_c_during_start_up_is_one_line(process, tmp_path):
    (tmp_path / "click.py").write_text("print('loading', flush=True)\nwhile True: pass")
    run = process("solve", LOTS, env={"PYTHONPATH": str(tmp_path)})
    run.stdout.readline()
    run.send_signal(signal.SIGINT)
    assert (run.communicate(timeout=60)[1], run.returncode) == ("Interrupted.\n", 130)
