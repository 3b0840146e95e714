"""The state of a flow: a surface with its boundary conditions and its material, at a time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..algebra.forms import Pattern, pattern_of
from ..arrays import TINY, Floats, Indices, Mask, cross, dot, largest_by, norm, sum_by, tangential_part, unit
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from .material import Material
from .phases import Phases, vertex_means

STEEPEST_RIM_TILT = 0.6  # on a rough rim the neighbours' curvature says little about the slope
SLOWEST_RATE = 24  # of a bump on the unit sphere


def relaxation_time(radii: Floats) -> Floats:
    return radii**4 / SLOWEST_RATE


@dataclass(frozen=True, eq=False)
class Membrane:
    surface: Surface
    fixed: Mask  # does not move: the boundary unless it is free, and marked inner vertices
    hinged: Mask  # bears no moment, ϰ = ϰ̄: the Navier condition if it is fixed, and else a free rim
    spontaneous_curvature: Floats  # (K,)
    rim_normals: Floats | None = None  # (d, K): fixed normals on the clamped boundary, zero elsewhere
    material: Material | None = None  # if the spontaneous curvature varies
    time: float = 0.0
    multipliers: Floats | None = None  # (2 + rows, parts): the tension, the pressure, and those of the domains' shares
    phases: Phases | None = None  # of the topology's domains
    gaussian_modulus: float = 0.0

    @property
    def pattern(self) -> Pattern:
        return pattern_of(self.surface.topology)

    def moved(self, displacement: Floats) -> "Membrane":
        return replace(self, surface=self.surface.moved(displacement))

    def repainted(self, old: "Membrane", change: MeshMap) -> "Membrane":
        """This new mesh and its boundary, with all else that the `old` membrane had."""
        material = old.material and old.material.carried(change)
        paint = material.paint if material else np.full(len(self.fixed), old.spontaneous_curvature[0])
        boundary = {name: getattr(self, name) for name in ("surface", "fixed", "hinged", "rim_normals")}
        return replace(old, spontaneous_curvature=paint, material=material, **boundary)

    @cached_property
    def free(self) -> Mask:
        """(K,): the rim's vertices that nothing holds."""
        return self.hinged & ~self.fixed

    @cached_property
    def spans(self) -> Floats:
        """(parts,): the radius of a sphere that relaxes as slowly. With a free rim, that is as far as a part reaches.

        If it is held too, it swings as a cantilever, whose length is twice that.
        """
        surface, topology = self.surface, self.surface.topology
        if not self.free.any():
            return surface.part_radii
        reaches = norm(surface.positions - surface.part_centres[:, topology.parts])
        reaches = largest_by(topology.parts, reaches, topology.part_count)
        free, held = topology.over_parts(1.0 * np.array([self.free, self.fixed])) > 0
        return np.where(free, reaches * (1 + held), surface.part_radii)

    @cached_property
    def on_lines(self) -> Mask:
        """(K,): the vertices of free rims and of borders that can move."""
        return (self.hinged | self.surface.topology.border) & ~self.fixed

    @cached_property
    def has_lines(self) -> bool:
        return bool(self.on_lines.any())

    @cached_property
    def line_edges(self) -> Mask:
        """(E,): those of free rims and of borders."""
        topology = self.surface.topology
        return (topology.rim_edges & self.free[topology.edges].any(axis=0)) | topology.border_edges

    @cached_property
    def line_lengths(self) -> Floats:
        """(K,): each vertex's share of them. The lines of a curve are points, which count 1."""
        surface, edges = self.surface, self.line_edges
        if surface.dimension == 2:
            return 1.0 * self.on_lines
        return sum_by(
            surface.topology.edges[:, edges], np.tile(surface.edge_lengths[edges] / 2, (2, 1)), len(self.fixed)
        )

    @cached_property
    def frames(self) -> Floats:
        """(d, d, K): the normal, and the tangents. On a line, the first of those is across it."""
        surface, topology, normals = self.surface, self.surface.topology, self.normals
        if surface.dimension == 2:
            return np.array([normals, [normals[1], -normals[0]]])
        ends, neighbours = (
            topology.edges[:, self.line_edges],
            topology.adjacency.indices[topology.adjacency.indptr[:-1]],
        )
        ways = surface.positions[:, neighbours] - surface.positions  # they turn smoothly with the shape
        sides = unit(surface.positions[:, ends[1]] - surface.positions[:, ends[0]])
        if topology.domains is not None:  # all run with the higher domain on their left
            left, right = topology.domains[topology.edge_sides[:, self.line_edges] % topology.cell_count]
            sides *= np.where(left < right, -1, 1)
        along = sum_by(ends, np.stack([sides, sides], axis=1), len(self.fixed))
        across = unit(cross(np.where(self.on_lines & ~topology.junctions, along, ways), normals))
        return np.array([normals, across, cross(normals, across)])

    @cached_property
    def corner_material(self) -> Floats:
        """(2, corners × J): the spontaneous curvature, and the compliance, which is one over the rigidity."""
        outside = self.spontaneous_curvature[self.surface.topology.cells.ravel()]
        return self.phases.at_corners(self.surface, outside) if self.phases else np.array([outside, 1 + 0 * outside])

    @cached_property
    def _vertex_material(self) -> tuple[Floats, Floats | float]:
        if self.phases is None:
            return self.spontaneous_curvature, 1.0
        curvatures, compliances = vertex_means(self.surface, self.corner_material)
        return curvatures, compliances

    @property
    def preferred_curvature(self) -> Floats:
        """(K,): ϰ̄, with that of the phases."""
        return self._vertex_material[0]

    @property
    def compliances(self) -> Floats | float:
        return self._vertex_material[1]

    @property
    def cell_phases(self) -> Indices | None:
        """(J,): each one's place in the caller's list, or -1."""
        return None if self.phases is None else self.phases.numbers[self.surface.topology.domains]

    @property
    def rigidities(self) -> Floats:
        """(J,)"""
        topology = self.surface.topology
        return self.phases.rigidities[topology.domains] if self.phases else np.ones(topology.cell_count)

    @property
    def gaussian_moduli(self) -> Floats:
        """(J,)"""
        topology = self.surface.topology
        if self.phases is None:
            return np.full(topology.cell_count, self.gaussian_modulus)
        return self.phases.gaussian_moduli[topology.domains]

    @cached_property
    def normals(self) -> Floats:
        """Those of a free rim's cells lean inward. A slide at right angles to them would leave a kink."""
        normals = self.surface.sphere_normals
        if self.rim_normals is not None:
            normals = np.where(self.rim_normals.any(axis=0), self.rim_normals, normals)
        return np.where(self.free, self._tilted(normals), normals) if self.free.any() else normals

    @cached_property
    def curvature(self) -> Floats:
        """(K,): ϰ from the identity ϰν = Δₛid.

        On a clamped rim the identity has a boundary term along the conormal. The fixed normal is
        orthogonal to it, so that any change of slope shows as curvature.
        """
        return np.where(self.hinged, self.preferred_curvature, self._curvature_along(self.normals))

    def _curvature_along(self, normals: Floats) -> Floats:
        return -dot(self.surface.area_gradient, normals) / self.surface.voronoi_areas

    @cached_property
    def excess(self) -> Floats:
        """(K,): ϰ - ϰ̄."""
        return self.curvature - self.preferred_curvature

    @cached_property
    def vertex_energies(self) -> Floats:
        return 0.5 / self.compliances * self.surface.voronoi_areas * self.excess**2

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
        """Fix the normals of the clamped rim."""
        clamped = self.surface.topology.boundary & ~self.hinged
        return replace(self, rim_normals=self._tilted(self.normals) * clamped) if clamped.any() else self

    def _tilted(self, normals: Floats) -> Floats:
        """On the rim, so that its curvature is that of its inner neighbours."""
        surface, topology, curvature = self.surface, self.surface.topology, self._curvature_along(normals)
        inner = 1.0 * ~(self.fixed | self.hinged)
        shares = topology.neighbour_mean(inner)
        wanted = np.where(shares > 0, topology.neighbour_mean(inner * curvature) / (shares + TINY), curvature)
        conormals = tangential_part(surface.area_gradient, normals)
        tilt = (curvature - wanted) * surface.voronoi_areas / (norm(conormals) + TINY)
        return unit(normals + tilt.clip(-STEEPEST_RIM_TILT, STEEPEST_RIM_TILT) * unit(conormals))
