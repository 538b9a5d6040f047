"""A digest of all that the answers of a batch depend on, to tell whether it may be resumed."""

import hashlib
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from deleve.batches.items import Items
from deleve.batches.shipping import Packer
from deleve.runs.template import Template


def fingerprint(template: Template, items: Items, packer: Packer) -> str:
    """It changes with the spec, the items' values, their data files, the plugin and deleve."""
    digest = hashlib.sha256()
    try:
        for part in _inputs(template, items, packer):
            digest.update(pickle.dumps(part))
    except (pickle.PicklingError, AttributeError, TypeError):
        return uuid.uuid4().hex  # Nobody can tell whether a lambda is the same as last time.
    return digest.hexdigest()


def _inputs(template: Template, items: Items, packer: Packer) -> Iterator[Any]:
    spec = template.spec
    yield spec.model, spec.parameters, spec.strategy, spec.settings
    yield packer.files_in([spec.parameters, spec.strategy])
    yield from _code(template.plugin_class())
    for item in items:
        yield item.changes, item.fault, packer.files_in(item.changes)


def _code(plugin: type) -> Iterator[Any]:
    """Whoever has just mended a plugin wants none of its old answers."""
    with suppress(metadata.PackageNotFoundError):
        yield metadata.version("deleve")
    module = sys.modules.get(plugin.__module__)
    source = getattr(module, "__file__", None)
    if source is None:  # A class made in a notebook may have changed in any way.
        yield uuid.uuid4().hex
        return
    is_package = bool(getattr(module, "__package__", None))
    for path in sorted(Path(source).parent.rglob("*.py")) if is_package else [Path(source)]:
        with suppress(OSError):
            yield path.read_bytes()
