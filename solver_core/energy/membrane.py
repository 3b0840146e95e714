"""The state of a flow: a surface with its boundary conditions and its material, at a time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..algebra.forms import Pattern, pattern_of
from ..arrays import TINY, Floats, Mask, dot, norm, tangential_part, unit
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from .material import Material

STEEPEST_RIM_TILT = 0.6  # on a rough rim the neighbours' curvature says little about the slope
SLOWEST_RATE = 24  # of a bump on the unit sphere


def relaxation_time(radii: Floats) -> Floats:
    return radii**4 / SLOWEST_RATE


@dataclass(frozen=True, eq=False)
class Membrane:
    surface: Surface
    fixed: Mask  # does not move: the boundary, and marked inner vertices
    hinged: Mask  # is fixed and bears no moment, ϰ = ϰ̄: the Navier condition
    spontaneous_curvature: Floats  # (K,)
    rim_normals: Floats | None = None  # (d, K): fixed normals on the clamped boundary, zero elsewhere
    material: Material | None = None  # if the spontaneous curvature varies
    time: float = 0.0
    multipliers: Floats | None = None  # (2, parts): the tension and the pressure that held the last step to its targets

    @property
    def pattern(self) -> Pattern:
        return pattern_of(self.surface.topology)

    def moved(self, displacement: Floats) -> "Membrane":
        return replace(self, surface=self.surface.moved(displacement))

    def repainted(self, old: "Membrane", change: MeshMap) -> "Membrane":
        """This new mesh and its boundary, with all else that the `old` membrane had."""
        material = old.material and old.material.carried(change)
        paint = material.paint if material else np.full(len(self.fixed), old.spontaneous_curvature[0])
        return replace(self, spontaneous_curvature=paint, material=material, time=old.time, multipliers=old.multipliers)

    @cached_property
    def normals(self) -> Floats:
        normals = self.surface.sphere_normals
        return (
            normals if self.rim_normals is None else np.where(self.rim_normals.any(axis=0), self.rim_normals, normals)
        )

    @cached_property
    def curvature(self) -> Floats:
        """(K,): ϰ from the identity ϰν = Δₛid.

        On a clamped rim the identity has a boundary term along the conormal. The fixed normal is
        orthogonal to it, so that any change of slope shows as curvature.
        """
        from_shape = -dot(self.surface.area_gradient, self.normals) / self.surface.voronoi_areas
        return np.where(self.hinged, self.spontaneous_curvature, from_shape)

    @cached_property
    def excess(self) -> Floats:
        """(K,): ϰ - ϰ̄."""
        return self.curvature - self.spontaneous_curvature

    @cached_property
    def vertex_energies(self) -> Floats:
        return 0.5 * self.surface.voronoi_areas * self.excess**2

    @cached_property
    def energy(self) -> float:
        return float(self.vertex_energies.sum())

    @cached_property
    def anisotropy(self) -> Floats:
        """(K,): |∇ₛν|² less the share of the mean curvature. It is ½(κ₁ - κ₂)², and zero on spheres."""
        surface = self.surface
        if surface.dimension == 2:
            return np.zeros(surface.topology.vertex_count)
        trace = surface.gradient_product(self.normals, surface.positions)
        in_cells = np.maximum(surface.squared_gradient(self.normals) - 0.5 * trace**2, 0) * surface.measures
        return surface.topology.around_vertices(in_cells) / (3 * surface.barycentric_areas)

    @cached_property
    def weingarten(self) -> Floats:
        """(K,): |∇ₛν|². Splitting off the anisotropy makes spheres exact."""
        return self.anisotropy + self.curvature**2 / (self.surface.dimension - 1)

    @cached_property
    def loose_cells(self) -> Mask:
        """(J,): the cells with a corner that can move."""
        return ~self.surface.at_corners(self.fixed).all(axis=0)

    def with_fixed_slope(self) -> "Membrane":
        """Fix the normals of the clamped rim, tilted so that its curvature is that of its free neighbours."""
        surface, topology = self.surface, self.surface.topology
        clamped = topology.boundary & ~self.hinged
        if not clamped.any():
            return self
        free = 1.0 * ~self.fixed
        shares = topology.neighbour_mean(free)
        wanted = np.where(shares > 0, topology.neighbour_mean(free * self.curvature) / (shares + TINY), self.curvature)
        conormals = tangential_part(surface.area_gradient, self.normals)
        tilt = (self.curvature - wanted) * surface.voronoi_areas / (norm(conormals) + TINY)
        tilted = unit(self.normals + tilt.clip(-STEEPEST_RIM_TILT, STEEPEST_RIM_TILT) * unit(conormals))
        return replace(self, rim_normals=tilted * clamped)
