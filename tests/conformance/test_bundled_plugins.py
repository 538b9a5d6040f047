"""Every bundled plugin passes the checks of `deleve.testing`, on every shipped spec."""

import tomllib
from pathlib import Path

import pytest

import deleve
from deleve.testing import parametrize_with_checks

ROOT = Path(__file__).parents[2]
SPECS = sorted((ROOT / "specs").glob("*.toml"))


@parametrize_with_checks(*SPECS)
def test_spec_conforms(check):
    check()


def test_every_plugin_has_a_spec():
    models = {tomllib.loads(spec.read_text("utf-8"))["model"] for spec in SPECS}
    assert models == {project.parent.name for project in ROOT.glob("plugins/*/pyproject.toml")}


@pytest.mark.parametrize("spec", SPECS, ids=[spec.stem for spec in SPECS])
def test_no_example_gets_a_warning(spec):
    assert deleve.solve(spec).warnings == ()
