"""What a plugin says, and what it gets back."""

from deleve.model.continuous import Band, ContinuousModel, Jump, Mode, Move
from deleve.model.model import CostWalks, Interventions, Model, NaturalProcess, StateSpace, Walks
from deleve.model.results import Simulation, Solution
from deleve.model.spaces import ProductSpace, Reachable
from deleve.model.steps import Step, Steps, Transitions
from deleve.model.strategy import Strategy

__all__ = [
    "Band",
    "ContinuousModel",
    "CostWalks",
    "Interventions",
    "Jump",
    "Mode",
    "Model",
    "Move",
    "NaturalProcess",
    "ProductSpace",
    "Reachable",
    "Simulation",
    "Solution",
    "StateSpace",
    "Step",
    "Steps",
    "Strategy",
    "Transitions",
    "Walks",
]
