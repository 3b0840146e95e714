"""What filling did to a mesh: the new cells, a report, and the weights that continue attributes over the caps."""

from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array, vstack

from ..algebra import forms
from ..algebra.factors import definite_inverse
from ..arrays import TINY, Floats, Indices, components, pair_keys
from ..errors import counted
from ..mesh.attributes import KINK, Blend
from ..mesh.geometry import Surface
from ..mesh.repair.welding import Welded
from ..mesh.topology import Topology

LEAST_SHARE = 1e-5  # of a rim's vertex in a new one; single precision would hardly show a smaller one
DAMPING = 2e-3  # of the squared distance: a run that is all but straight tells nothing of the way across it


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

    corners: Blend  # 3n rows, as means of the 3J corners of the given triangles, cell by cell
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
    def vertex_blend(self) -> Blend:
        """K' rows: each vertex as a mean of given ones. Blend the offsets of a shape key, not its positions."""
        rows = [eye_array(self._count, format="csr")]
        for shares, rim in zip(self._shares, self._rims, strict=True):
            rows.append(_sparse(shares[len(rim) :], rim, self._count))
        return _blend(rows)

    def continued(self, corner_values: Floats, cell_values: Floats) -> Continued:
        """For the given triangles' `corner_values` (J, 3, m), such as UVs, and `cell_values` (J, n), such as materials.

        Where those jump along a rim, a seam runs into the hole. A new triangle then draws on its own side alone.
        """
        corner_values = corner_values.reshape(3 * len(corner_values), corner_values.shape[2])
        tolerance, rows, origins = KINK * np.ptp(corner_values, axis=0), [], [np.zeros(0, np.intp)]
        for cap, shares in zip(self._caps, self._shares, strict=True):
            topology = cap.surface.topology
            ends = topology.edges[:, topology.rim_edges]
            ends = ends[:, np.argsort(ends[0])]  # side k starts at vertex k, and the side that follows it is ends[1, k]
            corners = self._corners(cap.rim[ends])
            cells, following = corners[0] // 3, ends[1]
            joined = (np.abs(corner_values[corners[1]] - corner_values[corners[0, following]]) <= tolerance).all(axis=1)
            joined &= (cell_values[cells] == cell_values[cells[following]]).all(axis=1)
            if (~joined).sum() == 1:  # a seam ends in the hole, and its two sides must not meet
                joined[(joined.argmin() + len(joined) * np.array([1, 2]) // 3) % len(joined)] = False
            runs = components(ends[0, joined], following[joined], len(joined))
            at_cells = shares[topology.cells].sum(axis=0)
            nearest = (at_cells[:, ends[0]] + at_cells[:, following]).argmax(axis=1)
            rows.append(_within_runs(cap, shares, ends, runs, runs[nearest], corners, len(corner_values)))
            origins.append(cells[nearest])
        return Continued(_blend(rows or [csr_array((0, len(corner_values)))]), np.concatenate(origins))

    @cached_property
    def _shares(self) -> list[Floats]:
        """For each cap, (vertices, rim): the harmonic weights. They are positive, and on a plane linear."""
        found = []
        for surface, rim, _ in self._caps:
            count = len(rim)
            matrix = forms.laplacian(
                surface.topology.edges, forms.spring_weights(surface), surface.topology.vertex_count
            )
            inner = definite_inverse(matrix[count:, count:])(-matrix[:count, count:].toarray())
            found.append(np.vstack([np.eye(count), inner.T]))
        return found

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


def _within_runs(
    cap: Cap, shares: Floats, ends: Indices, runs: Indices, cell_runs: Indices, corners: Indices, count: int
) -> csr_array:
    """(3n, count): the cap's corners, each as a mean of the `corners` (2, sides) of its cell's run."""
    cells, points, blocks, places = cap.surface.topology.cells.T, cap.surface.positions.T, [], []
    on_rim = points[: len(cap.rim)]
    flat = points @ np.linalg.svd(on_rim - on_rim.mean(axis=0), full_matrices=False)[2][:2].T
    for run in np.unique(cell_runs):
        sides, own = np.flatnonzero(runs == run), np.flatnonzero(np.repeat(cell_runs == run, 3))
        rim, firsts = np.unique(ends[:, sides], return_index=True)
        vertices, rows = np.unique(cells.ravel()[own], return_inverse=True)
        weights = shares[vertices][:, rim]
        # A vertex on another run has no share in this one, and takes those of the vertices beside it.
        lost = np.flatnonzero(weights.sum(axis=1) == 0)
        for index in lost:
            weights[index] = shares[cells[(cells == vertices[index]).any(axis=1)].ravel()][:, rim].sum(axis=0) + 1e-30
        if runs.any():
            weights = _extrapolating(weights, flat[rim], flat[vertices])
        blocks.append(_sparse(weights, corners[:, sides].ravel()[firsts], count)[rows])
        places.append(own)
    return vstack(blocks, "csr")[np.argsort(np.concatenate(places))]


def _extrapolating(weights: Floats, sources: Floats, places: Floats) -> Floats:
    """The weights of a linear fit by moving least squares, which reaches `places` beyond its `sources` (n, 2)."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    centres = weights @ sources
    offsets, reach = sources - centres[:, None], places - centres
    spread = np.einsum("pn,pni,pnj->pij", weights, offsets, offsets)
    damping = DAMPING * (reach**2).sum(axis=1) + 1e-12 * np.ptp(sources, axis=0).max() ** 2 + TINY**0.25
    slopes = np.linalg.solve(spread + damping[:, None, None] * np.eye(2), reach[..., None])
    return weights * (1 + (offsets @ slopes)[..., 0])


def _sparse(weights: Floats, columns: Indices, count: int) -> csr_array:
    """Rows that sum to 1, without their smallest entries."""
    weights = np.where(np.abs(weights) > LEAST_SHARE * weights.max(axis=1, keepdims=True), weights, 0)
    entries = coo_array(weights / weights.sum(axis=1, keepdims=True))
    return csr_array((entries.data, (entries.row, columns[entries.col])), (len(weights), count))


def _blend(rows: list[csr_array]) -> Blend:
    matrix = vstack(rows, "csr")
    return Blend(matrix.data, matrix.indices, matrix.indptr)
