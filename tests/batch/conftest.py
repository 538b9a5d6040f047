import os
import shutil
from pathlib import Path

import pytest

from deleve import registry

SPEC = """
model = "shelf"
title = "A shelf"

[parameters]
demand = { distribution = "poisson", mean = 2 }
order_cost = 9
holding_cost = 1
"""


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A folder in which the shelf plugin is installed, as pip would leave it."""
    folder = tmp_path_factory.mktemp("site")
    shutil.copy(Path(__file__).with_name("shelf_plugin.py"), folder / "deleve_shelf.py")
    (info := folder / "deleve_shelf-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: deleve-shelf\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[deleve.models]\nshelf = deleve_shelf:Shelf\n")
    return folder


@pytest.fixture
def shelf(site, tmp_path, monkeypatch):
    """The name of a spec of the shelf plugin, in a fresh working folder."""
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    Path("shelf.toml").write_text(SPEC)
    yield "shelf.toml"
    registry.installed.cache_clear()


@pytest.fixture(scope="session")
def lot_cost():
    """The shelf's average cost in closed form."""

    def cost(lot, rate=2, order_cost=9, holding_cost=1):
        return order_cost * rate / lot + holding_cost * (lot + 1) / 2

    return cost


@pytest.fixture
def command():
    """Runs `deleve` in this process."""
    from click.testing import CliRunner

    from deleve.cli import main

    return lambda line, *more: CliRunner().invoke(main, [*line.split(), *more])
