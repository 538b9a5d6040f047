import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from deleve.cli import main

ROOT = Path(__file__).parents[1]
# Parallel test processes inherit this, and would otherwise fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture
def cli():
    """Run the command in this process."""
    return lambda *arguments: CliRunner().invoke(main, list(map(str, arguments)))


@pytest.fixture
def process():
    """Start the command as a process of its own."""

    def start(*arguments, env=None, **streams):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
        command = [sys.executable, "-m", "deleve", *map(str, arguments)]
        return subprocess.Popen(command, env=os.environ | (env or {}), text=True, **streams)

    return start


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a package as pip would, in a folder that this process and its children see."""
    from deleve import registry

    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site))
    packages = []

    def install(package, model, source, entry_points=None):
        packages.append(package)
        (site / f"{package}.py").write_text(source)
        info = site / f"{package}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        text = entry_points or f"[deleve.models]\n{model} = {package}:Plugin\n"
        (info / "entry_points.txt").write_text(text)
        os.utime(site, (len(packages), len(packages)))
        registry.installed.cache_clear()

    yield install
    registry.installed.cache_clear()
    for package in packages:
        sys.modules.pop(package, None)


@pytest.fixture
def in_process(monkeypatch):
    """Spare a test that is not about workers the time it takes to start one."""
    monkeypatch.setattr("deleve.batches.children.Children._ask", lambda *_, **__: [])
