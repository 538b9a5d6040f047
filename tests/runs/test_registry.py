"""Plugins are found by entry point, and one that is faulty harms no other."""

import json
import subprocess
import sys

import attrs
import pytest

import deleve

WORKING = '''
import attrs, deleve

@attrs.frozen
class Plugin:
    """A fixed rent."""
    rent: float = 3.0

    def build(self):
        print("chatter")
        return deleve.Model([0], lambda state: deleve.Step(0, time=1, cost=self.rent))
'''


def test_a_third_party_plugin_is_found_and_its_printing_stays_out_of_the_json(
    install, cli, tmp_path
):
    install("rents", "rent", WORKING)
    (spec := tmp_path / "rent.toml").write_text('model = "rent"')
    assert json.loads(cli("solve", spec, "--json").stdout)["average_cost"] == 3
    assert "A fixed rent. (from rents)" in cli("models").stdout


@pytest.mark.parametrize("source", ["import no_such_module", "raise SystemExit('no_such_module')"])
def test_a_broken_plugin_is_listed_with_its_cause(install, cli, root, source):
    install("wreck", "wreck", source)
    listing = cli("models")
    (line,) = (line for line in listing.stdout.splitlines() if line.startswith("wreck"))
    assert listing.exit_code == 0
    assert "BROKEN" in line
    assert "no_such_module" in line
    assert deleve.solve(root / "specs/taxicab.toml").converged


def test_two_plugins_of_one_name_are_reported_with_their_distributions(install, cli):
    install("first", "rent", WORKING)
    install("second", "rent", WORKING)
    with pytest.raises(deleve.DeleveError, match="first, second"):
        deleve.solve({"model": "rent"})
    assert "first, second" in cli("models").stdout


def test_a_plugin_installed_alone_overrides_the_bundled_one_and_says_so(install):
    install("usurper", "markov", WORKING)
    solution = deleve.solve({"model": "markov"})
    assert solution.average_cost == 3
    assert "usurper" in solution.notes[0]


def test_faulty_metadata_of_an_unrelated_package_hides_no_plugin(install):
    install("sloppy", None, "", entry_points="[console_scripts]\na = b:c\na = b:d\n")
    install("rents", "rent", WORKING)
    assert deleve.solve({"model": "rent"}).average_cost == 3


def test_only_what_a_spec_needs_is_imported(root):
    script = "import sys, deleve; deleve.solve(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", script, root / "specs/lot_production.toml"]
    modules = set(subprocess.check_output(command, text=True).split())
    assert {m for m in modules if m.startswith("deleve_") and "." not in m} == {
        "deleve_lot_production"
    }
    assert not modules & {"scipy.stats", "matplotlib", "dask", "openpyxl", "jinja2", "rich"}
    assert "deleve.inventory" not in modules


def test_a_misspelt_model_gets_the_nearest_name():
    with pytest.raises(deleve.DeleveError, match="Did you mean backorders"):
        deleve.solve({"model": "backorder"})


def plugin_with(**members):
    return attrs.frozen(type("Mine", (), members))()


def build(self):
    return deleve.Model([0], lambda state: deleve.Step(0, time=1))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({}, r"Mine has no build. Add `def build\(self\)"),
        ({"build": lambda self, size: None}, r"Mine.build takes \(self, size\). It must be `def"),
        ({"build": lambda self: 3}, r"returned int, which is no model"),
        ({"build": build, "write_strategy": lambda s, z: {}}, r"no read_strategy. Add `def read_"),
        ({"build": build, "describe": lambda s, z: None}, r"describe returned NoneType. It must"),
        (
            {"build": build, "solve": lambda s, task: 1},
            r"solve returned int. It must be `def solve",
        ),
    ],
)
def test_a_missing_or_wrong_member_is_named_with_its_signature(members, message):
    with pytest.raises(deleve.DeleveError, match=message):
        deleve.solve(plugin_with(**members))
