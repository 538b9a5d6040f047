"""`deleve new-plugin`. Installing its result is tested with the packaging."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from deleve import DeleveError
from deleve.scaffold import write_project


def run(*arguments, folder, **environment):
    command = [sys.executable, "-m", *arguments]
    return subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )


def test_new_plugin_passes_its_own_tests(tmp_path):
    made = run("deleve", "new-plugin", "parcel-locker", folder=tmp_path)
    assert "pip install -e ./parcel-locker" in made.stdout
    project = tmp_path / "parcel-locker"
    # What pip would record, from the project's own entry point.
    declared = tomllib.loads((project / "pyproject.toml").read_text())["project"]
    [(name, target)] = declared["entry-points"]["deleve.models"].items()
    (record := project / "deleve_parcel_locker-0.1.0.dist-info").mkdir()
    (record / "entry_points.txt").write_text(f"[deleve.models]\n{name} = {target}\n")
    tested = run("pytest", "-q", folder=project, PYTHONPATH=str(project))
    assert tested.returncode == 0, tested.stdout
    assert len((project / "deleve_parcel_locker/__init__.py").read_text().splitlines()) <= 40


@pytest.mark.parametrize("name", ["x", "None", "Model", "class", "My_Model-2"])
def test_awkward_name_gives_valid_files(tmp_path, name):
    spec = write_project(tmp_path / name)
    assert tomllib.loads(spec.read_text())["model"] == name
    for path in (tmp_path / name).rglob("*.py"):
        compile(path.read_text(), path, "exec")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("2fast", "cannot be the name"),
        ("my plugin", "cannot be the name"),
        ("größe", "cannot be the name"),
        ("a" * 300, "cannot be the name"),
        ("Lost_Sales", "a model in deleve"),
        ("missing/locker", "its folder does not exist"),
        ("taken", "exists already"),
    ],
)
def test_unfit_name_is_refused_and_nothing_is_written(tmp_path, name, words):
    (tmp_path / "taken").mkdir()
    with pytest.raises(DeleveError, match=words):
        write_project(tmp_path / name)
    assert list(tmp_path.rglob("*")) == [tmp_path / "taken"]


def test_full_disk_leaves_no_half_project(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", fail)
    with pytest.raises(DeleveError, match="the disk is full"):
        write_project(tmp_path / "locker")
    assert not list(tmp_path.iterdir())
