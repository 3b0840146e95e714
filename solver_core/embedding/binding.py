"""How the caller's triangles follow a carrier that flows in their place.

What can be seen keeps its foot on the carrier. What is hidden, in a crevice or within the body, is
stretched between the rest like a net, and so ends inside. What the mesh differs by at the start fades.
"""

import numpy as np
from scipy.sparse import diags_array
from scipy.spatial import cKDTree

from ..algebra.factors import definite_inverse
from ..algebra.forms import laplacian, spring_weights
from ..arrays import TINY, Floats, Mask, dot, largest_by, mask_of, norm, unit
from ..mesh.curved import control_points
from ..mesh.geometry import Surface
from ..mesh.surface_points import walk
from ..mesh.topology import Topology, times
from .detail import fading_rate

KEPT_HEIGHT, TALLEST = 0.15, 0.025  # an ornament stays as a relief: of its own height, and of the carrier's radius
LAYERS = 0.15  # offsets between the largest part and the smallest, so that a belt stays over a coat
CLOSE, SUNK = 0.6, 0.2  # offsets under the carrier: where the net gets feet, and how deep its back then stays
FACING = 0.2  # the least cosine between a vertex's normal and the carrier's
TORN = 2.5  # times its length, and as many offsets: the feet of such an edge stand on different limbs


class Binding:
    def __init__(self, mesh: Surface, carrier: Surface, offset: float, seen: Mask, ornaments: Mask) -> None:
        """The carrier lies `offset` above the `seen` vertices. The `ornaments` stand on it, or hover over it."""
        self._carrier, self._topology, self._tree = carrier, mesh.topology, cKDTree(carrier.cell_centres.T)
        topology, self._curved = mesh.topology, offset > 0  # a carrier that is no skin is seen as it is
        self._springs = laplacian(topology.edges, spring_weights(mesh), topology.vertex_count)
        width = max(offset, float(np.median(carrier.spacing)))
        blurring = definite_inverse(diags_array(mesh.barycentric_areas) + (0.5 * width) ** 2 * self._springs)
        normals, drops = unit(blurring(mesh.weighted_normals)), _drops(mesh, self._tree, ornaments, width)

        targets = mesh.positions + np.where(ornaments, drops, offset * normals)
        feet, ups = self._stand(targets)
        depths, layers = norm(mesh.positions - feet), LAYERS * offset * _smallness(mesh)[topology.parts]
        turned = (Surface(topology, feet).facing(ups) < FACING) & ~ornaments[topology.cells[0]]
        anchored = _without(
            topology, turned | _torn(mesh, feet, width), ornaments | (seen & (dot(normals, ups) > FACING))
        )
        layers = np.where(topology.over_parts(1.0 * anchored)[topology.parts] > 0, layers, -0.5 * width)
        self._heights = np.where(ornaments, _relief(topology, dot(targets - feet, ups), carrier), layers)
        self._stretch_net(_with_one_in_each_part(topology, anchored, depths))

        # Where the net lies close under the carrier, it would come through as that bends. There it gets feet too.
        net = Surface(topology, self._settled(carrier)[0])
        feet, ups = self._stand(np.where(anchored, targets, net.positions))
        gaps, back = norm(net.positions - feet), topology.neighbour_mean(1.0 * (dot(net.vertex_normals, ups) < 0))
        self._heights = np.where(self._anchored, self._heights, layers - SUNK * (gaps + back * width))
        self._stretch_net(
            self._anchored | _without(topology, _torn(net, feet, 0.3 * width), anchored | (gaps < CLOSE * width))
        )

        self._rest = mesh.positions - self._settled(carrier)[0]
        # What is hidden must be gone before the carrier has moved by its depth.
        spread = blurring(mesh.barycentric_areas * np.minimum(norm(self._rest), depths))
        sizes = np.maximum(0.5 * np.sqrt(mesh.part_areas)[topology.parts], norm(drops)) * ornaments
        self._rates = fading_rate(np.maximum(np.maximum(2 * spread, width), sizes))

    def positions(self, carrier_positions: Floats, time: float) -> Floats:
        positions, scales = self._settled(Surface(self._carrier.topology, carrier_positions))
        return positions + self._rest * (np.exp(-time * self._rates) * np.minimum(scales, 1))

    def lost_area(self, carrier_positions: Floats) -> float:
        """About how much area the flat triangles lose against the curved carrier."""
        feet, ups, _ = self._standing(Surface(self._carrier.topology, carrier_positions))
        mesh = Surface(self._topology, feet)
        tilts = 1 - norm(mesh.at_corners(ups).mean(axis=1))
        outermost = (
            mesh.at_corners(self._anchored).all(axis=0) & (tilts < 0.5) & (mesh.facing(ups) > 0.5)
        )  # not across a cut tunnel
        return 0.75 * float((mesh.measures * tilts)[outermost].sum())

    def sample(self, values: Floats) -> Floats:
        """Numbers or vectors of the carrier's vertices, at the mesh's."""
        return times(self._feet[:, : values.shape[-1]], values)

    def _stand(self, points: Floats) -> tuple[Floats, Floats]:
        """Put the feet under these points, and give them with the carrier's normals there."""
        self._feet = walk(self._carrier, points, self._tree.query(points.T)[1]).matrix(self._carrier.topology)
        return self._standing(self._carrier)[:2]

    def _stretch_net(self, anchored: Mask) -> None:
        rows = self._springs[~anchored]
        self._anchored, self._pulls = anchored, -rows[:, anchored]
        self._net = definite_inverse(rows[:, ~anchored], often=True)

    def _standing(self, carrier: Surface) -> tuple[Floats, Floats, Floats]:
        """The feet, the carrier's normals there, and by how much it has grown."""
        scales = np.sqrt(carrier.barycentric_areas / self._carrier.barycentric_areas)
        *ups, scales = self.sample(np.vstack([carrier.vertex_normals, carrier.topology.neighbour_mean(scales)]))
        feet = times(self._feet, control_points(carrier)) if self._curved else self.sample(carrier.positions)
        return feet, unit(np.array(ups)), scales

    def _settled(self, carrier: Surface) -> tuple[Floats, Floats]:
        feet, ups, scales = self._standing(carrier)
        both = np.vstack([feet + self._heights * np.minimum(scales, 1.5) * ups, scales])
        both[:, ~self._anchored] = self._net(times(self._pulls, both[:, self._anchored]))
        return both[:3], both[3]


def _drops(mesh: Surface, tree: cKDTree, ornaments: Mask, width: float) -> Floats:
    """(3, K): what takes each hovering part down to the carrier."""
    parts, drops = mesh.topology.parts, np.zeros((3, mesh.topology.part_count))
    chosen = np.flatnonzero(ornaments)
    distances, cells = tree.query(mesh.positions[:, chosen].T)
    order = np.argsort(-distances)  # the nearest is written last
    shares = np.maximum(1 - width / (distances + TINY), 0)
    drops[:, parts[chosen[order]]] = ((tree.data[cells].T - mesh.positions[:, chosen]) * shares)[:, order]
    return drops[:, parts]


def _relief(topology: Topology, heights: Floats, carrier: Surface) -> Floats:
    tallest = largest_by(topology.parts, heights, topology.part_count).clip(TINY)
    return heights * np.minimum(KEPT_HEIGHT, TALLEST * carrier.part_radii.max() / tallest)[topology.parts]


def _torn(mesh: Surface, feet: Floats, slack: float) -> Mask:
    lengths = np.sqrt(Surface(mesh.topology, feet).squared_sides)
    return (lengths > TORN * (np.sqrt(mesh.squared_sides) + slack)).any(axis=0)


def _without(topology: Topology, faulty: Mask, anchored: Mask) -> Mask:
    """Without the corners of the `faulty` cells that are anchored all round."""
    return anchored & ~mask_of(topology.cells[:, faulty & anchored[topology.cells].all(axis=0)], len(anchored))


def _with_one_in_each_part(topology: Topology, anchored: Mask, depths: Floats) -> Mask:
    """A part that is hidden altogether gathers under its highest vertex."""
    order = np.lexsort((depths, ~anchored))
    return anchored | mask_of(order[np.unique(topology.parts[order], return_index=True)[1]], len(anchored))


def _smallness(mesh: Surface) -> Floats:
    """(parts,): from 0 for the largest to 1 for the smallest."""
    ranks = np.unique(-np.log(mesh.part_areas).round(3), return_inverse=True)[1]
    return ranks / max(ranks.max(), 1)
