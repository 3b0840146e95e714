"""What filling did to a mesh: the new cells, a report, and the means to continue attributes over the caps."""

from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask, components, mask_of, norm, pair_keys
from ..errors import counted
from ..mesh.attributes import KINK
from ..mesh.geometry import Surface
from ..mesh.pieces import joined
from ..mesh.repair.welding import Welded
from ..mesh.topology import Topology
from .extension import Extension, nearest_nodes


class Cap(NamedTuple):
    surface: Surface  # the rim's vertices come first
    rim: Indices  # what those are in the welded mesh
    hinged: bool = False  # for want of a smooth one


class Left(NamedTuple):
    """A rim that stays open."""

    vertices: Indices
    reason: str
    failed: bool  # it was meant to be filled


class Continued(NamedTuple):
    """For the n new triangles."""

    corners: Extension  # 3n rows, as means of the 3J corners of the given triangles, cell by cell
    origins: Indices  # (n,): the given triangle whose material each one takes


class Filling:
    """`vertices` (K', 3) and `cells` (J', 3), with the new ones after the given ones."""

    def __init__(
        self, vertices: Floats, cells: Indices, mesh: Welded, size: float, caps: list[Cap], left: list[Left]
    ) -> None:
        self._mesh, self._caps, self._given_cells, self._count = mesh, caps, cells, len(vertices)
        self.filled = len(caps)
        used = cells[mesh.cell_origins].ravel()
        stand_ins = np.empty(mesh.graph.vertex_count, np.intp)  # a given vertex for each welded one
        stand_ins[mesh.numbers[used]] = used
        self.left = [each._replace(vertices=stand_ins[each.vertices]) for each in left]
        self._rims = [stand_ins[cap.rim] for cap in caps]
        all_vertices, all_cells, count = [vertices], [cells], len(vertices)
        for cap, rim in zip(caps, self._rims, strict=True):
            offsets = (cap.surface.positions[:, len(rim) :] - cap.surface.positions[:, :1]).T
            all_vertices.append(vertices[rim[0]] + size * offsets)
            all_cells.append(np.append(rim, count + np.arange(len(offsets)))[cap.surface.topology.cells.T])
            count += len(offsets)
        self.vertices, self.cells = np.vstack(all_vertices), np.vstack(all_cells)

    @property
    def failed(self) -> list[Left]:
        return [each for each in self.left if each.failed]

    @property
    def report(self) -> str:
        hinged = sum(cap.hinged for cap in self._caps)
        lines = [f"Filled {counted(self.filled, 'hole')}" if self.filled or self.left else "The mesh has no holes"]
        lines[0] += f", {hinged:,} with a crease along the rim, as no smooth cap fits" * (hinged > 0)
        for reason, count in Counter(each.reason for each in self.left).items():
            first = next(each for each in self.left if each.reason == reason).vertices.min()
            lines.append(f"Left {counted(count, 'rim')} open ({'one ' * (count > 1)}at vertex {first}): {reason}")
        return ". ".join(lines) + "."

    @cached_property
    def vertex_blend(self) -> Extension:
        """K' rows: each vertex as a mean of given ones. Blend the offsets of a shape key, not its positions."""
        boundary = self._surface.topology.boundary
        extension = Extension.over(self._surface, np.flatnonzero(boundary), np.concatenate(self._rims))
        return extension.rows(np.flatnonzero(~boundary)).after_copies(self._count)

    def continued(self, corner_values: Floats, cell_values: Floats) -> Continued:
        """For the given triangles' `corner_values` (J, 3, m), such as UVs, and `cell_values` (J, n), such as materials.

        Where those jump along a rim, a seam runs into the hole. The caps are cut along the seams, and each piece draws
        on its own run of the rim alone.
        """
        surface, topology = self._surface, self._surface.topology
        ends, corners, following, sides = self._layout
        values, cells = corner_values.reshape(3 * len(corner_values), corner_values.shape[2]), corners[0] // 3
        jumps = np.abs(values[corners[1]] - values[corners[0, following]])
        linked = (jumps <= KINK * np.ptp(values, axis=0)).all(axis=1)
        linked &= (cell_values[cells] == cell_values[cells[following]]).all(axis=1)
        linked = _opened(linked, topology.loop_labels[ends[0]])
        runs = components(np.flatnonzero(linked), following[linked], len(linked))
        keys, cut = np.unique(topology.cells * len(runs) + runs[sides], return_inverse=True)
        vertices, cut = keys // len(runs), cut.reshape(3, -1)
        _, firsts, rim = np.intersect1d(ends * len(runs) + runs, keys, return_indices=True)
        pieces = Surface(Topology(cut, len(keys)), surface.positions[:, vertices])
        plane = self._plane[vertices] if runs.max() >= len(self._caps) else None
        extension = Extension.over(pieces, rim, corners.ravel()[firsts], plane)
        return Continued(extension.rows(cut.T.ravel()), cells[sides])

    @cached_property
    def _surface(self) -> Surface:
        return joined([cap.surface for cap in self._caps])

    @cached_property
    def _layout(self) -> tuple[Indices, Indices, Indices, Indices]:
        """The ends (2, r) of the rims' sides, the given corners there, the next side, and each new cell's nearest."""
        topology, centres = self._surface.topology, self._surface.cell_centres
        edges = np.flatnonzero(topology.rim_edges)
        edges = edges[np.argsort(topology.edges[0, edges])]
        ends, beside = topology.edges[:, edges], topology.edge_sides % topology.cell_count
        numbers = np.searchsorted(ends[0], ends)  # side k starts at the rims' vertex k
        sides = np.empty(topology.cell_count, np.intp)
        sides[beside[0, edges]] = numbers[0]
        lengths = norm(centres[:, beside[0]] - centres[:, beside[1]])
        nearest = nearest_nodes(beside, lengths, np.unique(beside[0, edges]), topology.cell_count)
        return ends, self._corners(np.concatenate([cap.rim for cap in self._caps])[numbers]), numbers[1], sides[nearest]

    @cached_property
    def _plane(self) -> Floats:
        """(vertices of the caps, 2): their places in the plane of their rim, in units of its size."""
        places = []
        for surface, rim, _ in self._caps:
            offsets = surface.positions.T - surface.positions[:, : len(rim)].mean(axis=1)
            _, sizes, axes = np.linalg.svd(offsets[: len(rim)], full_matrices=False)
            places.append(offsets @ axes[:2].T / sizes[0])
        return np.vstack(places)

    def _corners(self, edges: Indices) -> Indices:
        """(2, n): the given corners at the ends of these edges of the welded mesh's rims."""
        mesh, (keys, cells) = self._mesh, self._rim_sides
        cells = cells[np.searchsorted(keys, pair_keys(edges[0], edges[1], mesh.graph.vertex_count))]
        return 3 * cells + (mesh.numbers[self._given_cells[cells]] == edges[..., None]).argmax(axis=2)

    @cached_property
    def _rim_sides(self) -> tuple[Indices, Indices]:
        """The sorted keys of the rims' edges, and the given cell at each."""
        graph = self._mesh.graph
        beside = np.flatnonzero(graph.boundary[graph.cells].sum(axis=0) > 1)
        topology = Topology(graph.cells[:, beside], graph.vertex_count)
        keys = pair_keys(topology.edges[0], topology.edges[1], graph.vertex_count)
        return keys, self._mesh.cell_origins[beside[topology.edge_sides[0] % len(beside)]]


def _opened(linked: Mask, loops: Indices) -> Mask:
    """A seam that ends in a hole gets two more, as its two sides must not meet. Each loop's sides are in a row."""
    _, starts, loops, sizes = np.unique(loops, return_index=True, return_inverse=True, return_counts=True)
    seams = np.flatnonzero(~linked & (np.bincount(loops, ~linked) == 1)[loops])
    starts, sizes = starts[loops[seams]], sizes[loops[seams]]
    return linked & ~mask_of(starts + (seams - starts + sizes * np.array([[1], [2]]) // 3) % sizes, len(linked))
