"""What the add-on and the command line need beyond the public names. It is theirs alone, and may change."""

from .arrays import Sampled
from .effects.crumpling import is_crumpled
from .effects.extension import Extension
from .effects.filling import Filling
from .effects.holes import fill
from .effects.keyframes import needed_frames
from .effects.mingling import mingling
from .effects.presets import PRESETS, TopPatch
from .effects.proportions import Proportions
from .effects.smoothing import Smoother
from .effects.stickiness import with_stickiness
from .effects.strengths import strengthened
from .effects.subdivision import even_levels
from .effects.timeline import BY_FRAME, keyed, on_timeline, whole_frames
from .keyed import Ratio
from .loops import uncompiled
from .mesh.attributes import Blend, Polygons, Transfer, nearest_points, patches, transfer
from .mesh.placement import Placement, affine_map, facing, vertex_normals
from .mesh.polygons import least_area_triangles
from .problems import Result, ResultFile, is_unfinished, packed, solved
from .results import Origins, SolvedMesh, is_idle, is_logarithmic
from .run.checkpoints import Checkpoints, can_go_on
from .run.equilibrium import static_settings
from .run.preparation import boundary_vertices
from .run.settings import CHOICES, KEYWORDS, Settings
from .run.time_loop import evolve_with_origins

__all__ = [
    "BY_FRAME",
    "CHOICES",
    "KEYWORDS",
    "PRESETS",
    "Blend",
    "Checkpoints",
    "Extension",
    "Filling",
    "Origins",
    "Placement",
    "Polygons",
    "Proportions",
    "Ratio",
    "Result",
    "ResultFile",
    "Sampled",
    "Settings",
    "Smoother",
    "SolvedMesh",
    "TopPatch",
    "Transfer",
    "affine_map",
    "boundary_vertices",
    "can_go_on",
    "even_levels",
    "evolve_with_origins",
    "facing",
    "fill",
    "is_crumpled",
    "is_idle",
    "is_logarithmic",
    "is_unfinished",
    "keyed",
    "least_area_triangles",
    "mingling",
    "nearest_points",
    "needed_frames",
    "on_timeline",
    "packed",
    "patches",
    "solved",
    "static_settings",
    "strengthened",
    "transfer",
    "uncompiled",
    "vertex_normals",
    "whole_frames",
    "with_stickiness",
]
