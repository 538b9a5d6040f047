"""The example specs that come with deleve and its plugins, and copying one out to edit."""

from collections.abc import Iterator
from pathlib import Path

import attrs

from deleve import registry
from deleve.errors import DeleveError, did_you_mean
from deleve.files.text import files_named_in
from deleve.spec.document import read_spec


@attrs.frozen
class Example:
    """A spec, and the data files that it names, by their paths from the spec's folder."""

    name: str
    model: str
    title: str | None
    folder: Path
    files: tuple[Path, ...]


def examples() -> dict[str, Example]:
    """Every example by name, which is that of its file."""
    found: dict[str, Example] = {}
    for path in (path for folder in _folders() for path in sorted(folder.glob("*.toml"))):
        try:
            spec = read_spec(path)
        except DeleveError:
            continue  # A third party's faulty example must not hide the others.
        named = map(Path, files_named_in(spec.tables(), path.parent))
        files = (Path(path.name), *filter(_stays_inside, named))
        found.setdefault(path.stem, Example(path.stem, spec.model, spec.title, path.parent, files))
    return found


def example(name: str) -> Example:
    """The example of this name, or the plainest one of the model of this name."""
    known = examples()
    stem = name.removesuffix(".toml").replace("-", "_")
    if found := known.get(name) or known.get(stem):
        return found
    if of_model := [e for e in known.values() if e.model == name]:
        return min(of_model, key=lambda e: (e.folder / e.files[0]).stat().st_size)
    raise DeleveError(f'there is no example "{name}".{did_you_mean(stem, known)}')


def _folders() -> Iterator[Path]:
    entries = (entry for entries in registry.installed().values() for entry in entries)
    packages = [Path(__file__).parents[1], *filter(None, (entry.folder() for entry in entries))]
    for package in dict.fromkeys(packages):
        if (package / "specs").is_dir():
            yield package / "specs"
        else:
            # An editable install leaves the specs in the project's folder.
            projects = (p for p in package.parents[:2] if (p / "pyproject.toml").is_file())
            yield from (project / "specs" for project in projects)


def _stays_inside(path: Path) -> bool:
    return not path.is_absolute() and ".." not in path.parts and path.parts[0] != "~"
