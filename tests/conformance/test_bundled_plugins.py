"""Every bundled plugin passes the checks of `deleve.testing`, on every shipped spec."""

import html
import tomllib
from pathlib import Path

import pytest

import deleve
from deleve.output import report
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
def test_an_example_gets_no_warning_and_a_report_that_reads_well(spec, monkeypatch):
    solution = deleve.solve(spec)
    assert solution.warnings == ()
    monkeypatch.setattr(report, "_picture", lambda _: "")  # One of the checks draws it.
    page = html.unescape(report.report_page(solution))
    assert solution.title in page
    assert solution.summary.splitlines()[0] in page
    assert [key for key in solution.spec.parameters if f"<code>{key}" not in page] == []
    assert " object at 0x" not in page
