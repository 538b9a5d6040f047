"""Each way to install gives a working `deleve` in a clean environment, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PLUGINS = sorted(path.parent for path in ROOT.glob("plugins/*/pyproject.toml"))
LEFT_BEHIND = shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "tests")


def project(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text())["project"]


def test_the_two_lists_of_entry_points_agree():
    alone = {}
    for plugin in PLUGINS:
        alone |= project(plugin)["entry-points"]["deleve.models"]
    bundled = {name: target.replace("_standalone", "") for name, target in alone.items()}
    assert bundled == project(ROOT)["entry-points"]["deleve.models"]


class Environment:
    def __init__(self, folder):
        self.folder = folder
        self.bin = folder / "venv/bin"
        subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)

    def run(self, program, *arguments):
        variables = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
        command = [shutil.which(program, path=self.bin) or program, *map(str, arguments)]
        done = subprocess.run(
            command, cwd=self.folder, env=variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def install(self, *sources):
        self.run(
            "pip", "install", "--no-deps", "--no-build-isolation", "--force-reinstall", *sources
        )

    def models(self):
        listed = json.loads(self.run("deleve", "models", "--json"))["models"]
        assert [model for model in listed if "broken" in model] == []
        return {model["name"]: model["distributions"] for model in listed}

    def assert_whole(self):
        assert list(self.models()) == [plugin.name for plugin in PLUGINS]
        listed = {line.split()[0] for line in self.run("deleve", "example").splitlines()[1:]}
        assert listed == {spec.stem for spec in ROOT.glob("specs/*.toml")}
        self.run("deleve", "example", "maintenance")
        assert "0.433790" in self.run("deleve", "solve", "maintenance.toml")


# One test, since each step needs the environment that takes longest to make.
@pytest.mark.installs
def test_from_a_wheel_a_checkout_a_git_url_and_each_plugins_folder(tmp_path):
    checkout = shutil.copytree(ROOT, tmp_path / "checkout", ignore=LEFT_BEHIND)
    clean = Environment(tmp_path)
    clean.run("pip", "install", "hatchling")
    clean.run("pip", "wheel", "--no-deps", "--no-build-isolation", checkout)
    clean.run("pip", "install", *tmp_path.glob("deleve-*.whl"))
    clean.assert_whole()
    clean.run("deleve", "solve", "maintenance.toml", "--report", "page.html", "-o", "rule.xlsx")
    files = clean.run("pip", "show", "--files", "deleve")
    assert all(name in files for name in ("deleve/py.typed", "LICENSE"))

    clean.run("deleve", "new-plugin", "my-problem")
    clean.install("./my-problem")
    (spec,) = tmp_path.glob("my-problem/specs/*.toml")
    assert json.loads(clean.run("deleve", "solve", spec, "--json"))["converged"]
    assert spec.stem in clean.run("deleve", "example")
    clean.run("pip", "uninstall", "-y", project(tmp_path / "my-problem")["name"])

    git = ("git", "-C", checkout, "-c", "user.name=test", "-c", "user.email=test@example.org")
    for command in (["init"], ["add", "."], ["commit", "-m", "All"]):
        clean.run(*git, *command)
    clean.install(f"git+{checkout.as_uri()}")
    clean.assert_whole()

    clean.install(checkout)
    moved = checkout.rename(tmp_path / "moved")
    clean.assert_whole()

    clean.install(*(moved / "plugins" / plugin.name for plugin in PLUGINS))
    assert clean.models() == {p.name: [f"deleve-{p.name}", "deleve"] for p in PLUGINS}
    clean.assert_whole()
