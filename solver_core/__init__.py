"""Willmore flow of plane curves and surfaces.

The method is from Garcke, Nürnberg and Zhao, "An energy-stable parametric finite element method for
Willmore flow with normal-tangential velocity splitting".
"""

from . import loops  # noqa: F401  (first, as it imports the compiled modules for the others)
from .archive import VERSION as __version__  # noqa: F401
from .effects.examples import EXAMPLES, example
from .effects.fairing import fair
from .effects.holes import fill_holes
from .effects.presets import preset
from .effects.smoothing import smooth
from .energy.adhesion import Adhesion
from .energy.area_difference import AreaDifference
from .energy.contact import Contact
from .energy.forces import Forces
from .energy.gravity import Gravity
from .energy.handles import Handle
from .energy.line_tension import LineTension
from .energy.phases import Phase
from .energy.pressure import Pressure
from .energy.tension import Tension
from .energy.weight import Weight
from .errors import InputError
from .front import Front
from .keyed import Keyed
from .mesh.measures import manifold_distance
from .problems import Problem, load, sweep
from .results import Branch, Equilibrium, Flow, History, State
from .run.branch import branch
from .run.equilibrium import equilibrium
from .run.time_loop import evolve, steps

__all__ = [
    "EXAMPLES",
    "Adhesion",
    "AreaDifference",
    "Branch",
    "Contact",
    "Equilibrium",
    "Flow",
    "Forces",
    "Front",
    "Gravity",
    "Handle",
    "History",
    "InputError",
    "Keyed",
    "LineTension",
    "Phase",
    "Pressure",
    "Problem",
    "State",
    "Tension",
    "Weight",
    "branch",
    "equilibrium",
    "evolve",
    "example",
    "fair",
    "fill_holes",
    "load",
    "manifold_distance",
    "preset",
    "smooth",
    "steps",
    "sweep",
]
