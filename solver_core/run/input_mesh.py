"""The mesh that the frames are of: the caller's, or a finer one of the same shape."""

from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from .. import limits
from ..arrays import TINY, Floats, Indices, Mask, Sampled, among, mask_of, norm, sum_by
from ..embedding.grouping import SMALL
from ..embedding.proxy import has_bodies_apart
from ..energy.liquid import Liquid
from ..errors import NO_AREA, InputError, counted
from ..keyed import Keyed
from ..mesh.creases import edges_over
from ..mesh.geometry import Surface
from ..mesh.repair import Repaired, repair
from ..mesh.repair.refinement import Refined, is_coarse, refined
from ..mesh.repair.welding import welded
from ..mesh.topology import Topology
from ..remesh.sizing import even_length
from .features import checked_angle, checked_mobility, checked_sharp, checked_weights
from .materials import cell_phases
from .settings import Settings, checked_field, checked_indices, checked_mesh, checked_vectors

# Vertices that show a flow well, for curves and for surfaces: on the whole mesh, and on each part that is not small.
WANTED, WANTED_IN_A_PART = {2: 200, 3: 6_000}, {2: 48, 3: 400}
POOLING = 1.5  # the cells of its feet cover much of a pool, so a liquid is refined sooner, and further if it merges
ACROSS, MOST_WANTED = 2.5, 30_000  # edges over half the width of what is inflated, up to so many vertices
GIRTH = 20  # edges around a tube that melts: the ball that it ends as has no more around its equator


class InputMesh:
    """`vertices` (K, d) and `cells` (J, d), with the marks on them."""

    def __init__(
        self, vertices: ArrayLike, cells: ArrayLike, settings: Settings, patches: Indices | None = None
    ) -> None:
        """No refined cell spans two of the `patches` (J,). Without them, doubled vertices tell where seams are."""
        self.vertices, self.cells = checked_mesh(vertices, cells)
        self.count, self.settings = len(self.vertices), settings
        self.navier, self.clamped, self.free = _marks(settings, self.count)
        self.phases = cell_phases(settings.phases, self.cells) if settings.phases else None  # (J,)
        self.positions, self.size = normalised(self.vertices, self.cells)
        self._landmark = self.vertices[self.cells[0, 0]], self.positions[:, self.cells[0, 0]]
        self.weights: csr_array | None = None  # (K, the caller's K), once refined
        self.origins = np.arange(len(self.cells))
        self.leaders = np.arange(self.count)  # each vertex moves as this one does
        weights = checked_weights(settings.weights, self.count)
        self._sharp = checked_sharp(settings.sharp, self.count, self.vertices.shape[1])
        self.led = _led(settings, self.count)
        mobility = checked_mobility(settings.mobility, self.count)
        self.navier |= mask_of(np.concatenate([np.zeros(0, np.intp), *self.led]), self.count) & ~self.clamped
        self.clamped |= ((weights == 0) | ~mobility.values.any(axis=0)) & ~self.navier
        if settings.sharp_angle is not None:
            self._sharp = np.hstack([self._sharp, self._edges_over(checked_angle(settings.sharp_angle))])
        if settings.refine:
            self._refine(patches)
        self.fade = self.field(weights, "weights") if (weights < 1).any() else None  # (K,)
        self.mobility = None  # (T, K), unless it is 1
        if (mobility.values != 1).any():
            self.mobility = Keyed(mobility.times, self.refined(mobility.values.T).T)
        if self._sharp.size:
            self.navier |= self._on_sharp_edges() & ~self.clamped

    @cached_property
    def repaired(self) -> Repaired:
        strict, solid = self.settings.scheme != "adaptive", bool(self.settings.solid)
        return repair(self.positions, np.ascontiguousarray(self.cells.T), strict=strict, any_side=solid)

    @property
    def surface(self) -> Surface:
        return Surface(Topology(self.cells.T, len(self.vertices)), self.positions)

    @property
    def on_rim(self) -> Mask:
        """(K,): once the seams are sewn."""
        return self._rim(self.repaired, len(self.vertices))

    def field(self, values: ArrayLike, name: str) -> Floats:
        """(K,), from a number or one value for each of the caller's vertices."""
        function = values.function if isinstance(values, Sampled) else None
        values = checked_field(values, self.count, name)
        if function and np.array_equal(function(self.vertices[: self.count]), values):
            return function(self.vertices)
        return values if self.weights is None else values[0] + self.weights @ (values - values[0])

    def refined(self, rows: Any) -> Any:
        """(K, n), from a row for each of the caller's vertices."""
        return rows if self.weights is None else self.weights @ rows

    def vectors(self, vectors: ArrayLike) -> Floats:
        """(d, K), from one for each of the caller's vertices. New vertices get none."""
        vectors = checked_vectors(vectors, (self.count, self.vertices.shape[1]))
        return np.pad(vectors.T, [(0, 0), (0, len(self.vertices) - self.count)])

    @property
    def origin(self) -> Floats:
        """(d,): the caller's, in the solver's units."""
        given, own = self._landmark
        return own - given / self.size

    def placed(self, vertices: ArrayLike, cells: ArrayLike) -> Surface:
        """Another mesh in the same space, in the solver's units."""
        vertices, cells = checked_mesh(vertices, cells)
        given, own = self._landmark
        if vertices.shape[1] != len(own):
            raise InputError(f"Its vertices have {vertices.shape[1]} coordinates. Give {len(own)}, as the mesh has.")
        return Surface(Topology(cells.T, len(vertices)), ((vertices - given) / self.size + own).T)

    def callers(self, vertices: Indices) -> Indices:
        return vertices if self.weights is None else self.weights[vertices].indices

    def _edges_over(self, angle: float) -> Indices:
        """(2, n): the sides of the given cells that lie on such edges."""
        mesh, given = welded(self.positions, np.ascontiguousarray(self.cells.T)), Topology(self.cells.T, self.count)
        found = edges_over(mesh.surface, angle)
        sides = np.array([given.side_starts.ravel(), given.side_ends.ravel()])
        if given.dimension == 2:
            sides = np.tile(np.arange(self.count), (2, 1))
        return sides[:, among(mesh.numbers[sides], found, self.count)]

    def _on_sharp_edges(self) -> Mask:
        """(K,): their ends, and the new vertices between just those."""
        sharp = self.leaders[self._sharp]
        marked = mask_of(sharp, len(self.vertices))
        if self.weights is not None:
            rows = np.flatnonzero(np.diff(self.weights.indptr) == 2)
            ends = self.weights.indices[self.weights.indptr[rows] + np.array([[0], [1]])]
            marked[rows] |= among(ends, sharp, self.count)
        return marked

    def _refine(self, patches: Indices | None) -> None:
        repaired, cells, inflating = self.repaired, self.cells, bool(self.settings.inflate)
        lengths = np.full(self.count, np.inf)
        wanted, thin = wanted_lengths(repaired.surface, inflating=inflating), False
        if self.settings.solid and not inflating and repaired.surface.dimension == 3:
            around = _tube_lengths(repaired.surface)
            thin = bool(
                np.median(repaired.surface.spacing / around) * self.settings.resolution > 1.5
            )  # or none is split
            wanted = np.minimum(wanted, around)
        liquid = any(isinstance(term, Liquid) for term in self.settings.terms) and repaired.surface.dimension == 3
        wanted = wanted / POOLING if liquid and has_bodies_apart(repaired.surface) else wanted
        lengths[repaired.links[0]] = wanted[repaired.links[1]]
        lengths = np.where(lengths < np.inf, lengths, lengths[repaired.links[0]].max()) / self.settings.resolution
        surface = self.surface
        coarse = is_coarse(surface, lengths / POOLING if liquid else lengths) or thin
        if not (coarse or (inflating and repaired.surface.topology.chords.any())):
            return
        if patches is None and mask_of(cells, self.count).sum() == cells.size:  # a soup has no seams to keep
            firsts = np.empty(repaired.surface.topology.vertex_count, np.intp)
            firsts[repaired.links[1, ::-1]] = repaired.links[0, ::-1]
            self.leaders[repaired.links[0]] = firsts[repaired.links[1]]
            surface = Surface(Topology(self.leaders[cells.T], self.count), self.positions)
        marked = mask_of(self.leaders[self.navier | self.clamped], self.count)
        patches = np.zeros(len(cells), np.intp) if patches is None else patches
        if self.phases is not None:
            patches = np.unique([patches, self.phases], axis=1, return_inverse=True)[1].ravel()
        if self._sharp.size and surface.dimension == 3:  # no flip may take a sharp edge away
            on_sharp = among(surface.topology.edges, self.leaders[self._sharp], self.count)
            beside = on_sharp[surface.topology.side_edges].any(axis=0)
            patches = np.where(beside, -1 - np.arange(len(cells)), patches)
        mesh = refined(surface, lengths, marked, patches) if coarse else Refined.not_at_all(surface)
        finer, self.weights, self.origins = mesh.without_chords() if inflating and surface.dimension == 3 else mesh
        self.positions, self.cells = finer.positions, finer.topology.cells.T
        self.vertices = np.vstack([self.vertices, self.weights[self.count :] @ self.vertices])
        self.leaders = np.append(self.leaders, np.arange(self.count, len(self.vertices)))
        rim = self._rim(repaired, self.count)
        del self.repaired
        self._spread_marks(self.weights, rim)
        self.phases = None if self.phases is None else self.phases[self.origins]
        self.free = np.append(self.free, ((self.weights @ self.free > 0) & self.on_rim)[self.count :])

    def _spread_marks(self, weights: csr_array, old_rim: Mask) -> None:
        """A new vertex between marked ones is marked, unless it only spans their rim. A hinge wins over a clamp."""
        navier, clamped = (
            mask_of(self.leaders[: self.count][marks], self.count) for marks in (self.navier, self.clamped)
        )
        spanning = (weights @ (1.0 * ~old_rim) == 0) & ~self._rim(self.repaired, weights.shape[0])
        marked = (weights @ (1.0 * ~(navier | clamped)) == 0) & ~spanning
        self.clamped = marked & (weights @ (1.0 * ~clamped) == 0)
        self.navier = marked & ~self.clamped

    @staticmethod
    def _rim(repaired: Repaired, count: int) -> Mask:
        return mask_of(repaired.links[0, repaired.surface.topology.boundary[repaired.links[1]]], count)


def wanted_lengths(surface: Surface, *, inflating: bool = False) -> Floats:
    """(K,): the edge lengths at which a mesh shows its flow."""
    dimension, areas = surface.dimension, surface.part_areas
    shares = np.maximum(areas, SMALL * areas.max()) / areas.sum()
    lengths = np.minimum(
        even_length(surface, WANTED[dimension]),
        even_length(surface, WANTED_IN_A_PART[dimension]) * shares ** (1 / (dimension - 1)),
    )
    if inflating and dimension == 3:
        lengths = np.minimum(lengths, half_widths(surface) / ACROSS)
    return np.maximum(lengths, even_length(surface, MOST_WANTED))[surface.topology.parts]


def _tube_lengths(surface: Surface) -> Floats:
    """(K,): the edge lengths that each part needs if it is a tube. A plate may be as thin, but is less curved."""
    topology = surface.topology
    radii = sum_by(topology.cell_parts, surface.measures / np.sqrt(surface.weingarten.clip(TINY)), topology.part_count)
    radii = np.maximum(radii / surface.part_areas, half_widths(surface))
    return np.maximum(2 * np.pi * radii / GIRTH, even_length(surface, MOST_WANTED))[topology.parts]


def half_widths(surface: Surface) -> Floats:
    """(parts,): of the strip with a sheet's area and rim, or of the tube with a body's area and volume."""
    topology = surface.topology
    rim = topology.rim_edges
    rims = sum_by(topology.parts[topology.edges[0, rim]], surface.edge_lengths[rim], topology.part_count)
    thickness = (surface.dimension - 1) * np.abs(surface.part_volumes) / surface.part_areas
    flat = thickness < 0.1 * surface.part_areas / (rims + TINY)
    return np.where(flat & (rims > 0), surface.part_areas / (rims + TINY), thickness)


def normalised(vertices: Floats, cells: Indices) -> tuple[Floats, float]:
    """The positions (d, K) about the centre of their bounding box, in units of their largest distance from it."""
    used = mask_of(cells, len(vertices))
    positions = np.ascontiguousarray(vertices.T)
    positions = np.where(used, positions, positions[:, cells[0, :1]])
    lowest, highest = 0.5 * positions.min(axis=1, keepdims=True), 0.5 * positions.max(axis=1, keepdims=True)
    extent = float((highest - lowest).max())
    if extent == 0:
        raise InputError(NO_AREA)
    if not limits.SIZE_RANGE[0] < extent < limits.SIZE_RANGE[1]:
        raise InputError(f"The mesh has the size {extent:.3g}, too extreme to compute with. Scale it.")
    positions -= lowest + highest
    size = float(norm(positions).max())
    return positions / size, size


def _led(settings: Settings, count: int) -> list[Indices]:
    """The vertices of each handle."""
    led = [checked_indices(handle.indices, count, "A Handle").ravel() for handle in settings.handles]
    if not all(map(len, led)):
        raise InputError("A Handle has no vertices. Give it some, or leave it out.")
    if led and len(twice := np.flatnonzero(np.bincount(np.concatenate(led)) > 1)):
        raise InputError(f"Handles lead {counted(len(twice), 'vertex', 'vertices')} twice. Name each once.", twice)
    return led


def _marks(settings: Settings, count: int) -> list[Mask]:
    names = "navier", "clamped", "free"
    marks = {name: mask_of(checked_indices(getattr(settings, name), count, name), count) for name in names}
    for first, second in combinations(names, 2):
        if len(both := np.flatnonzero(marks[first] & marks[second])):
            raise InputError(
                f"Both {first} and {second} hold {counted(len(both), 'vertex', 'vertices')}. "
                "Take each out of one group.",
                both,
            )
    return list(marks.values())
