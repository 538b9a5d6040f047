"""The plugins of docs/plugins.md are short, right and checked by mypy."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize

import deleve
from deleve.testing import checks

DOCS = Path(__file__).parents[2] / "docs"
GUIDE = (DOCS / "plugins.md").read_text("utf-8")
BLOCKS = re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)


def block(words):
    return next(code for code in BLOCKS if words in code)


def solved(plugin, use):
    names = {"__name__": __name__}
    exec(block(plugin) + block(use), names)
    return names["solution"]


def test_plugins_fit_on_a_page():
    assert len(block("class Shuttle").splitlines()) <= 40
    assert len(block("class Dredging").splitlines()) <= 60


def test_shuttle_has_the_best_threshold():
    def cost(send_at):
        guests = np.arange(send_at)
        rates = np.diag(np.full(send_at - 1, 12), 1) + np.diag(0.5 * guests[1:], -1)
        stays = np.linalg.inv(np.diag(12 + 0.5 * guests) - rates)[0]
        return (45 + stays @ guests * (10 + 40 * 0.5)) / stays.sum()

    solution = solved("class Shuttle", "shuttle = Shuttle")
    assert solution.average_cost == pytest.approx(min(map(cost, range(1, 9))))


def test_dredging_has_the_cost_of_the_best_renewal_cycle():
    def stay(x):
        # The time spent at x has the Laplace transform 1 / (0.2 s + 1.5 s / (10 + s)).
        return 1 / 0.35 + (1 / 0.2 - 1 / 0.35) * np.exp(-(10 + 1.5 / 0.2) * x)

    def cost(limit):
        loss = integrate.quad(lambda x: 400 * x**2 * stay(x), 0, limit)[0]
        return (300 + loss) / integrate.quad(stay, 0, limit)[0] + 100 * 0.35

    best = optimize.minimize_scalar(cost, bounds=(0.1, 2))
    solution = solved("class Dredging", "harbour = ")
    assert solution.average_cost == pytest.approx(best.fun)
    assert solution.strategy["interventions"][0]["from"] == pytest.approx(best.x, abs=1e-3)


def test_guide_lists_every_check():
    table = (DOCS / "plugin-parts.md").read_text("utf-8").partition("| check |")[2]
    listed = re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE)
    assert listed == [check.name for check in checks(deleve.Model([0]))]


def test_mypy_passes_the_plugins_and_catches_a_wrong_state(tmp_path, cache):
    pytest.importorskip("mypy")
    shuttle = block("class Shuttle")
    files = {
        "shuttle.py": shuttle + block("class HotelShuttle"),
        "dredging.py": block("class Dredging"),
        "wrong_step.py": shuttle.replace("Step(0,", 'Step("empty",'),
        "wrong_states.py": shuttle.replace("range(self.seats + 1)", '["few", "many"]'),
    }
    for name, code in files.items():
        (tmp_path / name).write_text(code, "utf-8")
    command = [sys.executable, "-m", "mypy", "--strict", "--cache-dir", cache.mkdir("mypy"), *files]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    faulty = set(re.findall(r"^(\S+):\d+: error", report, re.MULTILINE))
    assert faulty == {"wrong_step.py", "wrong_states.py"}, report
