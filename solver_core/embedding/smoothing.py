"""Laplacian smoothing of the embedded mesh: along the surface to keep its angles, and in space to undo its folds."""

import numpy as np

from ..algebra import forms
from ..arrays import TINY, Floats, Indices, Mask, dot, mask_of
from ..mesh.geometry import Surface
from ..mesh.surface_points import SurfacePoints
from ..mesh.topology import Topology
from .seams import Hem
from .smoothing_loops import Triangles

HARMLESS = 1e-3  # the share of the area that may stay folded; no eye finds less
SWEEPS = 8, 50  # over the folds of a frame: those that only smooth, and all
APART = 1e-9  # far over rounding, and far under any error of the flow
# Sweeps in a slide, with their over-relaxation. On the fine grid they reach across a cell of the coarse one. On that
# they leave the widest waves to the flow, or the texture would drift along Möbius images.
FINE, COARSE = (4, 1.4), (20, 1.8)
SLIVER = 0.003  # of a cell's mean squared side, which is added to each so that no rest shape is flat
FACET = 0.12  # of a part's radius: a triangle that grows past such sides would show, and stiffens


def kept_apart(positions: Floats, first: Floats) -> Floats:
    """With a trace of the `first` shape. A cell that has shrunk to a point would take its normal from rounding."""
    return positions + APART * (first - positions)


class Untangling:
    """Draws the corners of folded cells towards their neighbours. The folds that a mesh begins with may stay."""

    def __init__(self, mesh: Surface, seams: Indices | None = None) -> None:
        """`seams` (3, J) label the corners that are shown with a normal of their own side."""
        self._triangles, self._judged = _triangles(mesh), mesh.facing(mesh.angle_normals) >= 0
        self._normals = mesh.angle_normals.copy()  # each call leaves some for the next, which only saves it work
        if seams is not None:
            self._triangles.split(seams)

    def untangled(self, positions: Floats, free: Mask) -> tuple[Floats, float]:
        """New positions, and the share of the area that is still folded."""
        moved = positions.copy()
        return moved, self._sweep(moved, np.empty((3, 0)), free, *SWEEPS)

    def slide(self, positions: Floats, normals: Floats, free: Mask) -> Floats:
        """(3, K): a motion out of the folds, along the surface that has these unit normals."""
        moved = positions.copy()
        self._sweep(moved, normals.copy(), free, SWEEPS[0], SWEEPS[0])
        return moved - positions

    def _sweep(self, positions: Floats, normals: Floats, free: Mask, blind: int, sweeps: int) -> float:
        self._triangles.place(positions, self._normals)
        masks = self._judged.view(np.uint8), free.view(np.uint8)
        return self._triangles.untangle(normals, *masks, HARMLESS, blind, sweeps)


class Conformal:
    """Slides a mesh along a surface towards a harmonic map, on two grids.

    Such a map of a sphere is conformal: a texture on it is scaled but not sheared, and nothing folds. The coarse
    grid is the solved mesh. Its motion takes all vertices along, and so keeps seams shut. The fine grid is the
    `covering` cells, whose rims and borders stay.
    """

    def __init__(self, mesh: Surface, covering: Mask, pinned: Mask, *, spreading: bool = False) -> None:
        """If the shape is `spreading`, as a liquid does, its seams are held shut."""
        self._spreading = spreading
        self._topology, self._triangles, self._pinned = mesh.topology, _triangles(mesh), pinned
        self._stiffness = np.ones(len(covering))
        self._coarse: tuple[Topology, Triangles] | None = None
        self._shape(mesh)
        self.keep(covering)

    def keep(self, covering: Mask) -> None:
        """Let go of all other cells."""
        topology, self._covering = self._topology, covering
        self._weights[~covering] = 0
        rims = mask_of(topology.edges[:, ~topology.regular_edges], topology.vertex_count)
        self._hem = Hem(topology, covering)
        self._free = mask_of(topology.cells[:, covering], len(rims)) & ~(self._hem.border | rims | self._pinned)

    def rest_at(self, rest: Surface) -> None:
        """Keep these angles from now on."""
        self._shape(rest)
        self._weights[~self._covering] = 0

    def relaxed(self, places: Floats, normals: Floats, facets: Floats | float) -> tuple[Floats, Floats]:
        """The motion on the fine grid, and what `Triangles.stresses` gives before it."""
        moved, sizes = places.copy(), np.maximum(facets**2, self._sizes)
        self._triangles.place(moved, normals)
        stresses, springs = self._triangles.stresses(self._weights, sizes, self._stiffness)
        self._triangles.smooth(springs, np.zeros_like(moved), self._free.view(np.uint8), *FINE)
        return moved - places, stresses

    def motion(self, solved: Surface, points: SurfacePoints, places: Floats, normals: Floats) -> tuple[Floats, float]:
        """(3, K): on both grids. Also the root mean square of that on the coarse one, in its edges."""
        topology = solved.topology
        facets = (FACET * solved.part_radii)[topology.cell_parts][points.cells][self._topology.cells[0]]
        fine, stresses = self.relaxed(places, normals, facets)
        if self._spreading and self._hem.border.any():
            outward = self._hem.outward(places)
            stresses[:3] += self._hem.stitches(topology, points, outward, stresses[:3])
            fine += self._hem.closing(places, outward) * ~self._pinned
        stresses = points.summed(topology, stresses)
        if self._coarse is None or self._coarse[0] is not topology:
            self._coarse = topology, _triangles(solved)
        held = points.only(self._pinned)
        free = ~(
            topology.boundary | mask_of(topology.cells[held.weights.argmax(axis=0), held.cells], topology.vertex_count)
        )
        # Its Laplacian is the embedded mesh's where that lies on it once and conformally. Elsewhere the Dirichlet
        # energy exceeds the area, and it is stiffer by as much.
        density = np.maximum(
            topology.neighbour_mean(stresses[3]) / topology.neighbour_mean(solved.barycentric_areas), 1
        )
        springs = forms.spring_weights(solved) * density[topology.edges].max(axis=0)
        coarse, triangles = np.zeros_like(solved.positions), self._coarse[1]
        triangles.place(coarse, solved.sphere_normals)
        triangles.smooth(springs, stresses[:3], free.view(np.uint8), *COARSE)
        size = float(np.sqrt(np.mean(dot(coarse, coarse) / solved.spacing**2)))
        return fine + points.interpolated(topology, coarse) * ~self._pinned, size

    def _shape(self, rest: Surface) -> None:
        """Take the cotangent weights (J, 3), and the squared size to which each cell may grow at least."""
        sizes = rest.squared_sides.mean(axis=0)
        squares = rest.squared_sides / (sizes + TINY) + SLIVER
        cosines = 0.5 * squares.sum(axis=0) - squares
        cotangents = cosines / np.sqrt(dot(cosines, np.roll(cosines, 1, axis=0)))
        self._weights, self._sizes = np.ascontiguousarray(0.5 * cotangents.T), 2 * sizes


def _triangles(mesh: Surface) -> Triangles:
    topology = mesh.topology
    return Triangles(topology.cells, topology.side_edges, topology.edges, topology.vertex_count)
