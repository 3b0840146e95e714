"""How far the bending energy of a mesh is from that of the smooth shape.

With edges of length h and u = ϰ - ϰ̄, flat cells lack area where the surface turns, and lumping misses how u varies
between the vertices. Both errors go with h². The first has the factor of a circle and a sphere. That of the second
is exact for a curve, whose ϰ is read as ϰ + h²ϰ″/12, and else fitted to the convergence of vesicles, tori and caps.
"""

from ..arrays import Floats, dot, inner
from .membrane import Membrane
from .terms import Energy

TURNING = {2: 1 / 48, 3: 5 / 96}
VARYING = {2: 1 / 12, 3: 1 / 16}
MARGIN = {2: 1.2, 3: 1.0}  # on a curve the estimate is sharp, and the next order would take the error past it
TUBULAR = 0.8  # the share of the first error that a tube is spared, as it only turns one way


def energy_error(membrane: Membrane, lengths: Floats | None = None) -> float:
    """On its own mesh, or on one with these edge lengths."""
    surface, dimension = membrane.surface, membrane.surface.dimension
    slopes = surface.gradient(membrane.excess)
    turning = membrane.excess**2 * (membrane.weingarten - TUBULAR * membrane.anisotropy)
    densities = TURNING[dimension] * turning + VARYING[dimension] * dot(slopes, slopes)
    return inner(surface.voronoi_areas * densities, (surface.spacing if lengths is None else lengths) ** 2)


def term_error(term: Energy, membrane: Membrane) -> float:
    """What a term would change by if the cells, which are flat, lay as far out as the smooth shape does on average."""
    heights = -membrane.curvature * membrane.surface.spacing**2 / (4 * (membrane.surface.dimension + 1))
    return abs(inner(term.gradient(membrane), membrane.normals * heights * ~membrane.fixed))
