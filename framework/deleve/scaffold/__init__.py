"""The files of a new plugin's project, from those in `template/`."""

import keyword
import re
import shutil
from pathlib import Path
from string import Template

from deleve import registry
from deleve.errors import DeleveError
from deleve.files.writing import writing

LONGEST_NAME = 40
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*")
_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "gitignore": ".gitignore",
    "plugin.py": "$package/__init__.py",
    "example.toml": "specs/$stem.toml",
    "test.py": "tests/test_$stem.py",
}


def write_project(folder: Path) -> Path:
    """Write a plugin that is named after `folder`, whole or not at all. Gives its spec's path."""
    names = _names(folder.name)
    with writing(folder):
        if folder.exists():
            raise DeleveError(f"{folder} exists already. Move it, or choose another name.")
        folder.mkdir()
        try:
            for source, target in _FILES.items():
                template = Path(__file__).with_name("template") / f"{source}.template"
                path = folder / Template(target).substitute(names)
                path.parent.mkdir(exist_ok=True)
                path.write_text(Template(template.read_text("utf-8")).substitute(names), "utf-8")
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
    return folder / Template(_FILES["example.toml"]).substitute(names)


def _names(name: str) -> dict[str, str]:
    if len(name) > LONGEST_NAME or not _NAME.fullmatch(name):
        raise DeleveError(
            f'"{name}" cannot be the name of a plugin. Use up to {LONGEST_NAME} letters and '
            "digits, with a letter first and - or _ between words, such as parcel-locker."
        )
    words = re.split("[-_]", name)
    dashed = "-".join(words).lower()
    if any(e.distribution == registry.BUNDLE for e in registry.installed().get(dashed, ())):
        raise DeleveError(f'"{dashed}" is the name of a model in deleve. Choose another.')
    stem = dashed.replace("-", "_")
    camel = "".join(word[0].upper() + word[1:] for word in words)
    return {
        "name": name,
        "stem": stem,
        "distribution": f"deleve-{dashed}",
        "package": f"deleve_{stem}",
        "class": f"{camel}Plugin" if keyword.iskeyword(camel) else camel,
    }
