"""When to step in, and with what, so that the cost is least."""

import importlib as _importlib
import typing as _typing

from deleve.arrays import Bools, Floats, Ints, distinct, repeat_in_pieces
from deleve.errors import DeleveError, did_you_mean
from deleve.feedback import note, warn
from deleve.files.table import Table
from deleve.limits import check_size
from deleve.model import (
    Band,
    ContinuousModel,
    Control,
    CostWalks,
    Interventions,
    Jump,
    Mode,
    Model,
    Move,
    NaturalProcess,
    ProductSpace,
    Reachable,
    StateSpace,
    Step,
    Steps,
    Strategy,
    Transitions,
    Walks,
)
from deleve.model.clocks import under_clock
from deleve.model.criterion import Constraint, Criterion
from deleve.model.offers import Stretch
from deleve.model.stages import Stages
from deleve.probability import Demand, Distribution, Fitted, distribution
from deleve.results import Batch, Simulation, Solution, Sweep, WhatIf
from deleve.routes.task import Task
from deleve.runs.analysis import Analysis, analyse
from deleve.runs.api import check, evaluate, simulate, solve
from deleve.spec import Function, RandomFunction, Settings, parameter, structure
from deleve.spec.definitions import Definitions
from deleve.spec.model_file import ModelFile
from deleve.spec.staging import draw_by_stages

__all__ = [
    "Analysis",
    "Band",
    "Batch",
    "Bools",
    "Constraint",
    "ContinuousModel",
    "Control",
    "CostWalks",
    "Criterion",
    "Definitions",
    "DeleveError",
    "Demand",
    "Distribution",
    "Fitted",
    "Floats",
    "Function",
    "Interventions",
    "Ints",
    "Jump",
    "Mode",
    "Model",
    "ModelFile",
    "Move",
    "NaturalProcess",
    "ProductSpace",
    "RandomFunction",
    "Reachable",
    "Replay",
    "Settings",
    "Simulation",
    "Solution",
    "Stages",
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
    "distinct",
    "distribution",
    "draw_by_stages",
    "evaluate",
    "export",
    "note",
    "parameter",
    "repeat_in_pieces",
    "replay",
    "simulate",
    "solve",
    "structure",
    "sweep",
    "under_clock",
    "warn",
]

if _typing.TYPE_CHECKING:
    from deleve.batches.run import batch
    from deleve.inventory.replay.run import Replay, replay
    from deleve.runs.export import export
    from deleve.runs.sweep import sweep
else:
    # These names are imported at first use, to keep them off the start-up path.
    _LATER = {
        "export": "deleve.runs.export",
        "batch": "deleve.batches.run",
        "replay": "deleve.inventory.replay.run",
        "Replay": "deleve.inventory.replay.run",
        "sweep": "deleve.runs.sweep",
    }

    def __getattr__(name: str) -> object:
        if name not in _LATER:
            raise AttributeError(f"module 'deleve' has no attribute {name!r}")
        return getattr(_importlib.import_module(_LATER[name]), name)

    def __dir__() -> list[str]:
        return __all__
