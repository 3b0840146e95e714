"""Willmore flow of plane curves and surfaces.

The method is from Garcke, Nürnberg and Zhao, "An energy-stable parametric finite element method for
Willmore flow with normal-tangential velocity splitting".
"""

from .errors import InputError
from .results import Flow, History, State
from .time_loop import evolve, steps

__all__ = ["Flow", "History", "InputError", "State", "evolve", "steps"]
