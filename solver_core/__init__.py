"""Willmore flow of plane curves and surfaces.

The method is from Garcke, Nürnberg and Zhao, "An energy-stable parametric finite element method for
Willmore flow with normal-tangential velocity splitting".
"""

from .errors import InputError
from .examples import EXAMPLES, example
from .fairing import fair
from .holes import fill_holes
from .measures import manifold_distance
from .problems import Problem, sweep
from .results import Flow, History, State
from .time_loop import evolve, steps

__all__ = [
    "EXAMPLES",
    "Flow",
    "History",
    "InputError",
    "Problem",
    "State",
    "evolve",
    "example",
    "fair",
    "fill_holes",
    "manifold_distance",
    "steps",
    "sweep",
]
