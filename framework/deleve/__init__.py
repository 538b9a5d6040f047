"""When to step in, and with what, so that the long-run average cost is least."""

import importlib as _importlib
import typing as _typing

from deleve.arrays import Bools as Bools
from deleve.arrays import Floats as Floats
from deleve.arrays import Ints as Ints
from deleve.errors import DeleveError as DeleveError
from deleve.errors import did_you_mean as did_you_mean
from deleve.feedback import note as note
from deleve.limits import check_size as check_size
from deleve.model import *  # noqa: F403
from deleve.plugin import Stretch as Stretch
from deleve.probability import *  # noqa: F403
from deleve.runs.analysis import Analysis as Analysis
from deleve.runs.analysis import analyse as analyse
from deleve.runs.api import check as check
from deleve.runs.api import evaluate as evaluate
from deleve.runs.api import simulate as simulate
from deleve.runs.api import solve as solve
from deleve.runs.task import Task as Task
from deleve.spec import *  # noqa: F403

if _typing.TYPE_CHECKING:
    from deleve.runs.batches.results import Batch as Batch
    from deleve.runs.batches.run import batch as batch
    from deleve.runs.sweep import Sweep as Sweep
    from deleve.runs.sweep import WhatIf as WhatIf
    from deleve.runs.sweep import sweep as sweep
else:
    # These names are imported at first use, to keep them off the start-up path.
    _LATER = {
        "Batch": "deleve.runs.batches.results",
        "batch": "deleve.runs.batches.run",
        "Sweep": "deleve.runs.sweep",
        "WhatIf": "deleve.runs.sweep",
        "sweep": "deleve.runs.sweep",
    }

    def __getattr__(name: str) -> object:
        if name not in _LATER:
            raise AttributeError(f"module 'deleve' has no attribute {name!r}")
        return getattr(_importlib.import_module(_LATER[name]), name)

    def __dir__() -> list[str]:
        return [*globals(), *_LATER]
