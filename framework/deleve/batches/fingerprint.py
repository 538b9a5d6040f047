"""A digest of all that the answers of a batch depend on, to tell whether it may be resumed."""

import hashlib
import pickle
import uuid
from collections.abc import Iterator
from typing import Any

from deleve.batches.attachments import Packer
from deleve.batches.installation import Installation, source_digest
from deleve.batches.items import Items
from deleve.runs.template import Template


def fingerprint(template: Template, items: Items, packer: Packer, code: Installation) -> str:
    """It changes with the spec, the items' values, their data files, the plugin and deleve."""
    digest = hashlib.sha256()
    try:
        for part in _inputs(template, items, packer, code):
            digest.update(pickle.dumps(part))
    except (pickle.PicklingError, AttributeError, TypeError):
        return uuid.uuid4().hex  # Nobody can tell whether a lambda is the same as last time.
    return digest.hexdigest()


def _inputs(template: Template, items: Items, packer: Packer, code: Installation) -> Iterator[Any]:
    spec = template.spec
    yield spec.model, spec.tables()
    yield packer.files_in(spec.tables())
    # Whoever has just mended a plugin wants none of its old answers. A class that was made in a
    # notebook may have changed in any way.
    module = template.plugin_class().__module__
    yield code.framework_digest, code.plugin_digest or source_digest(module) or uuid.uuid4()
    for item in items:
        yield item.changes, item.fault, item.status, packer.files_in(item.changes)
