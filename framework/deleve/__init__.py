"""When to step in, and with what, so that the long-run average cost is least."""

import importlib as _importlib
import typing as _typing

from deleve.arrays import Bools, Floats, Ints
from deleve.errors import DeleveError, did_you_mean
from deleve.feedback import note
from deleve.limits import check_size
from deleve.model import (
    Band,
    ContinuousModel,
    CostWalks,
    Interventions,
    Jump,
    Mode,
    Model,
    Move,
    NaturalProcess,
    ProductSpace,
    Reachable,
    Simulation,
    Solution,
    StateSpace,
    Step,
    Steps,
    Strategy,
    Transitions,
    Walks,
)
from deleve.plugin import Stretch
from deleve.probability import Demand, Distribution, distribution
from deleve.runs.analysis import Analysis, analyse
from deleve.runs.api import check, evaluate, simulate, solve
from deleve.runs.task import Task
from deleve.spec import Function, RandomFunction, Settings, Table, parameter, structure

__all__ = [
    "Analysis",
    "Band",
    "Batch",
    "Bools",
    "ContinuousModel",
    "CostWalks",
    "DeleveError",
    "Demand",
    "Distribution",
    "Floats",
    "Function",
    "Interventions",
    "Ints",
    "Jump",
    "Mode",
    "Model",
    "Move",
    "NaturalProcess",
    "ProductSpace",
    "RandomFunction",
    "Reachable",
    "Settings",
    "Simulation",
    "Solution",
    "StateSpace",
    "Step",
    "Steps",
    "Strategy",
    "Stretch",
    "Sweep",
    "Table",
    "Task",
    "Transitions",
    "Walks",
    "WhatIf",
    "analyse",
    "batch",
    "check",
    "check_size",
    "did_you_mean",
    "distribution",
    "evaluate",
    "note",
    "parameter",
    "simulate",
    "solve",
    "structure",
    "sweep",
]

if _typing.TYPE_CHECKING:
    from deleve.runs.batches.results import Batch
    from deleve.runs.batches.run import batch
    from deleve.runs.sweep import Sweep, WhatIf, sweep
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
        return __all__
