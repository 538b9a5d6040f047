"""Finding plugins. This is the one module that knows about entry points."""

import configparser
import importlib
import importlib.util
import warnings
from functools import cache, reduce
from pathlib import Path

import attrs
import entrypoints

from deleve.errors import DeleveError, did_you_mean
from deleve.feedback import note
from deleve.plugin.checking import as_plugin

GROUP = "deleve.models"
BUNDLE = "deleve"


@attrs.frozen
class Entry:
    """One installed plugin, not yet imported."""

    name: str
    module: str
    attribute: str
    distribution: str

    def load(self) -> type:
        """Import the plugin's class, and check its members."""
        try:
            found = reduce(getattr, self.attribute.split("."), importlib.import_module(self.module))
        except (Exception, SystemExit) as error:
            raise DeleveError(
                f'the model "{self.name}" of the package {self.distribution} cannot be imported: '
                f"{type(error).__name__}: {error}"
            ) from error
        return as_plugin(found)

    def folder(self) -> Path | None:
        """Where the plugin's package is, found without importing it."""
        try:
            found = importlib.util.find_spec(self.module.partition(".")[0])
        except (ImportError, ValueError):
            return None
        return Path(found.origin).parent if found and found.origin else None


@cache
def installed() -> dict[str, list[Entry]]:
    """All plugins by name. Within a name, the bundled one comes last."""
    by_name: dict[str, list[Entry]] = {}
    for entry in sorted(set(_scan()), key=lambda e: (e.name, _is_bundled(e), e.distribution)):
        by_name.setdefault(entry.name, []).append(entry)
    return by_name


def entry_for(name: str) -> Entry:
    """The plugin of this name. One that is installed alone overrides the bundled one."""
    if name not in installed():
        # It may have been installed since this process started.
        installed.cache_clear()
        importlib.invalidate_caches()
    if name not in installed():
        raise DeleveError(f'unknown model "{name}".{did_you_mean(name, installed())}')
    first, *others = installed()[name]
    if rivals := [entry.distribution for entry in others if not _is_bundled(entry)]:
        raise DeleveError(
            f'the model "{name}" is offered by more than one package: '
            f"{', '.join([first.distribution, *rivals])}. Uninstall all but one."
        )
    if others and first.distribution != f"{BUNDLE}-{name}":
        note(f'The model "{name}" is that of {first.distribution}, not the one in {BUNDLE}.')
    return first


def name_of_plugin(cls: type) -> str:
    """The name under which a class is installed, or else its own."""
    package = cls.__module__.partition(".")[0]
    for entries in installed().values():
        for entry in entries:
            if (entry.module.partition(".")[0], entry.attribute) == (package, cls.__qualname__):
                return entry.name
    return cls.__name__


def _is_bundled(entry: Entry) -> bool:
    return entry.distribution == BUNDLE


def _scan() -> list[Entry]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return [
                _entry(e.name, e.module_name, e.object_name, e.distro and e.distro.name)
                for e in entrypoints.get_group_all(GROUP)
            ]
    except (configparser.Error, UnicodeError, OSError, ValueError):
        return _scan_leniently()


def _scan_leniently() -> list[Entry]:
    """Read package by package, since one's faulty metadata ends the scan of `entrypoints`."""
    from importlib import metadata

    entries = []
    for package in metadata.distributions():
        try:
            points = package.entry_points.select(group=GROUP)
            entries += [_entry(p.name, p.module, p.attr, package.name) for p in points]
        except Exception:  # Whatever is wrong there, it is no reason to lose the other plugins.
            continue
    return entries


def _entry(name: str, module: str, attribute: str | None, distribution: object) -> Entry:
    return Entry(name, module, attribute or "", str(distribution).lower().replace("_", "-"))
