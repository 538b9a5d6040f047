"""Telling whether another machine, or an earlier run, has the same code as this one.

A version number would not do: it stays the same while someone mends a plugin.
"""

import hashlib
import sys
import uuid
from pathlib import Path

import attrs

from deleve import registry
from deleve.errors import DeleveError

_known_to_be_here: set[str] = set()


@attrs.frozen
class Installation:
    """Digests of the sources of deleve and of a `plugin`, which is a model's name or a class."""

    plugin: str | type
    framework_digest: str
    plugin_digest: str | None
    """None for a class that was made in a notebook or a script, and travels with the work."""
    batch: str = attrs.field(factory=lambda: uuid.uuid4().hex)
    """The name of the one batch that it is for, since sources may change between two."""

    @classmethod
    def here(cls, plugin: str | type) -> "Installation":
        found = registry.entry_for(plugin).load() if isinstance(plugin, str) else plugin
        module = found.__module__
        own = None if module == "__main__" else source_digest(module)
        installation = cls(plugin, str(source_digest("deleve")), own)
        _known_to_be_here.add(installation.batch)
        return installation


def source_digest(module_name: str) -> str | None:
    """A digest of a module's file, or of the package that it is in. None if it has no file."""
    module = sys.modules.get(module_name)
    if (source := getattr(module, "__file__", None)) is None:
        return None
    is_package = bool(getattr(module, "__package__", None))
    digest = hashlib.sha256()
    paths = Path(source).parent.rglob("*.py") if is_package else [Path(source)]
    for path in sorted(filter(Path.is_file, paths), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def require_same(wanted: Installation) -> None:
    """Raise `ImportError` unless this process has the `wanted` code. It is checked once a batch."""
    if wanted.batch in _known_to_be_here:
        return
    try:
        found = Installation.here(wanted.plugin)
    except DeleveError as error:
        raise ImportError(f"lacks the plugin: {error}".rstrip(".")) from None
    if found.framework_digest != wanted.framework_digest:
        raise ImportError("has another version of deleve")
    if found.plugin_digest != wanted.plugin_digest:
        name = wanted.plugin if isinstance(wanted.plugin, str) else wanted.plugin.__name__
        raise ImportError(f'has another version of the plugin "{name}"')
    _known_to_be_here.add(wanted.batch)
