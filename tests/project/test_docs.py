"""The examples in the docs run, and print what the docs show.

`python` blocks share a namespace within a page. In a `console` block each `$ deleve` line is run,
and the lines below it must appear in its output, with `...` for anything. A `toml` block with a
`model` must solve, and is saved under the name in its first line, if any. All
run in a folder with a copy of `specs/`.
"""

import re
import runpy
import shlex
import shutil
import sys
import tomllib
import types
from pathlib import Path

import pytest

import deleve

ROOT = Path(__file__).parents[2]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("plugins/*/*.md")),
]
REFERENCE = runpy.run_path(str(ROOT / "docs/make_reference.py"))
NAMES = [str(page.relative_to(ROOT)) for page in PAGES]


def run_console(block, cli):
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:[^$].*\n|\n)*)", block, re.M):
        program, *arguments = shlex.split(command.replace("\\\n", " "), comments=True)
        if program != "deleve":
            continue
        result = cli(*arguments)
        assert result.exit_code == 0 or (shown.strip() and result.exit_code > 1), result.output
        lines = iter(" ".join(line.split()) for line in result.output.splitlines())
        for expected in filter(None, (" ".join(line.split()) for line in shown.splitlines())):
            pattern = ".*".join(map(re.escape, expected.split("...")))
            found = expected == "..." or any(re.fullmatch(pattern, line) for line in lines)
            assert found, f"{command} does not print {expected!r}:\n{result.output}"


@pytest.mark.parametrize("page", PAGES, ids=NAMES)
def test_examples(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "specs", tmp_path / "specs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    module = types.ModuleType("documented")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for language, block in re.findall(
        r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    ):
        if language == "python":
            exec(compile(block, str(page), "exec"), vars(module))
        elif language == "console":
            run_console(block, cli)
        elif language == "toml" and "model" in tomllib.loads(block):
            named = re.match(r"# (\w+\.toml)\n", block)
            spec = tmp_path / (named[1] if named else "specs/documented.toml")
            spec.write_text(block, "utf-8")
            assert deleve.solve(spec).converged


@pytest.mark.parametrize("page", PAGES, ids=NAMES)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.S)
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("module", REFERENCE["MODULES"])
def test_the_reference_is_what_the_docstrings_say(module):
    saved = REFERENCE["path_of"](module).read_text("utf-8")
    assert saved == REFERENCE["page"](module), "Run docs/make_reference.py."
