"""What a plugin says: states, steps, modes and strategies."""

from deleve.model.continuous import Band, ContinuousModel, Control, Jump, Mode, Move
from deleve.model.model import CostWalks, Interventions, Model, NaturalProcess, StateSpace, Walks
from deleve.model.spaces import ProductSpace, Reachable
from deleve.model.steps import Step, Steps, Transitions
from deleve.model.strategy import Strategy

__all__ = [
    "Band",
    "ContinuousModel",
    "Control",
    "CostWalks",
    "Interventions",
    "Jump",
    "Mode",
    "Model",
    "Move",
    "NaturalProcess",
    "ProductSpace",
    "Reachable",
    "StateSpace",
    "Step",
    "Steps",
    "Strategy",
    "Transitions",
    "Walks",
    "is_model",
]


def is_model(source: object) -> bool:
    """Whether this is a model, as opposed to a plugin that builds one."""
    return isinstance(source, Model | ContinuousModel)
