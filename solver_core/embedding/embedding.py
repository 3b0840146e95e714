"""The caller's mesh on the meshes that are solved: each vertex is a surface point, plus detail that fades."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import TINY, Floats, Indices, Mask, dot, limited, mask_of, norm, unit
from ..energy.membrane import Membrane
from ..mesh.curved import control_points
from ..mesh.geometry import Surface
from ..mesh.mesh_map import Cut, Merge, MeshMap
from ..mesh.surface_points import SurfacePoints, walk
from ..results import Notice, Snapshot
from .detail import Detail
from .lines import LineFollower
from .placement import Harmonic, Placement, hidden_vertices
from .proxy import Proxy
from .seams import OPENING, borders, sealed
from .smoothing import Conformal, Untangling, kept_apart

COARSE_GAP = 0.03  # the share of the area that the caller's flat cells may lose against the flowed surface
FOLDED_SHARE = 0.005  # of the area, from which on folds can be seen
AGAIN, IDLE = 0.3, 0.1  # in solved edges: a slide that calls for a second one, and a step too short for any
SPREADING = 3.0  # how far a liquid's skin may slide, for each length that the surface moves there
TOO_COARSE = Notice("The mesh is too coarse to show the result. Subdivide it.", poor=True, too_coarse=True)
FOLDS = Notice("Some faces fold over. Refine the mesh, or give it a Remesh modifier.", poor=True)


class Embedding:
    """It follows each step, in their order. Its snapshots are of `mesh`: the proxy's, or else the start."""

    def __init__(
        self,
        start: Membrane,
        proxy: Proxy | None,
        pinned: Mask | bool,
        seams: Indices | None,
        *,
        conformal: bool,
        led: Mask | bool = False,
        tension: float = 0.0,
    ) -> None:
        """If `conformal`, the vertices slide so as to keep their angles, but for the `pinned` ones of the start.

        Its fixed vertices stay where they are, unless they are `led`. A liquid has a `tension`, and spreads.
        """
        self._start = self._solved = start.surface
        self.mesh = mesh = proxy.mesh if proxy else start.surface
        shared = proxy.shared if proxy else np.arange(len(start.fixed))
        placement = proxy.placement if proxy else Placement.at_vertices(mesh, shared, mesh.topology.cell_count)
        self._points, self._heights, widths, hidden, self._covering = placement
        self.has_start = len(shared) == len(start.fixed)  # then the start's vertices are the mesh's first ones
        self._fixed = mask_of(np.flatnonzero((start.fixed > led)[shared]), len(hidden))
        self._pinned = mask_of(np.flatnonzero((start.fixed | start.free | pinned)[shared]), len(hidden))
        self._positions, self._detail, self._harmonic = mesh.positions, Detail(tension), Harmonic(mesh, hidden)
        self._time, self._folded_share, self._remeshed = 0.0, 0.0, False
        self._shares: Floats | None = None
        self._scales = np.ones(len(hidden))  # of the heights
        self._conformal, self._areas = None, mesh.barycentric_areas
        if conformal or not self.has_start:
            self._conformal = Conformal(mesh, self._covering, self._pinned, spreading=tension > 0)
        if mesh is not start.surface:
            self._locate(start.surface, self._points)
            if self._conformal and not self.has_start:
                self._settle(self._conformal, np.arange(len(hidden)) >= len(shared))
            self._detail.add_band(mesh.positions - self._coarse_positions(), widths)
        self._sliding, self._spreading, self._seams = conformal, tension > 0, seams
        self._lines = LineFollower(start) if start.has_lines and mesh.dimension == 3 else None

    @property
    def surface(self) -> Surface:
        """The mesh to measure for the history."""
        if not (self._remeshed and self.has_start):
            return self._solved
        return Surface(self._start.topology, self._positions[:, : self._start.topology.vertex_count])

    def follow(
        self, maps: Sequence[MeshMap], solved: Surface, curvature: Floats, time: float, mobility: Floats | None = None
    ) -> Snapshot:
        """The mesh after the changes of the solved one that came before a step, and the step."""
        for change in maps:
            self._carry(change)
        last, duration, self._time = self._solved, time - self._time, time
        if self._is_solved:
            self._solved, self._positions = solved, solved.positions
            return Snapshot(time, solved.positions, curvature)
        self._locate(solved, self._points)
        if time > 0:
            mobile = 1.0 if mobility is None else self._sample(mobility).clip(0)
            if self._conformal and self._sliding and (self._remeshed or not self.has_start):
                self._slide(self._conformal, norm(solved.positions - last.positions), mobile)
            self._lower()
            detail = self._detail.faded(duration * mobile, self._spacing())
            self._positions = self._coarse_positions() + detail
            if not self._conformal and self.mesh.dimension == 3:
                self._unfold(detail)
            self._positions = kept_apart(self._positions, self.mesh.positions)
            self._positions[:, self._fixed] = self.mesh.positions[:, self._fixed]
        return Snapshot(time, self._positions, self._sample(curvature))

    def distance(self, first: Snapshot, second: Snapshot) -> float:
        """Their root mean square distance. What is hidden, or squeezed into a seam, counts for little."""
        moved = second.positions - first.positions
        return float(np.sqrt(np.average(dot(moved, moved), weights=self._shares)))

    def finished(self, frame: Snapshot) -> Snapshot:
        """A frame as it is to be shown. It may lie between two steps."""
        if frame.time == 0 or self.mesh.dimension == 2 or self._is_solved:
            return frame
        positions, share = self._untangling.untangled(frame.positions, ~self._pinned)
        self._folded_share = max(self._folded_share, share)
        return frame._replace(positions=positions)

    def notices(self) -> list[Notice]:
        # Cells that may not slide are drawn out to slivers, which gain area as in Schwarz's lantern.
        gained = 0.0 if self._sliding else self.surface.measures.sum() / self._solved.measures.sum() - 1
        coarse = not self._is_solved and self._lost_area() > COARSE_GAP * self._solved.measures.sum()
        return [TOO_COARSE] * bool(coarse or gained > COARSE_GAP) + [FOLDS] * (self._folded_share >= FOLDED_SHARE)

    @property
    def _is_solved(self) -> bool:
        return self.mesh is self._start and not self._remeshed

    @cached_property
    def _untangling(self) -> Untangling:
        return Untangling(self.mesh, self._seams)

    def _sample(self, values: Floats) -> Floats:
        return self._points.interpolated(self._solved.topology, values)

    def _spacing(self) -> Floats:
        """Of the solved mesh, evened out: detail fades with its fourth power, and would turn rough."""
        return self._sample(self._solved.topology.neighbour_mean(self._solved.spacing))

    def _locate(self, solved: Surface, points: SurfacePoints) -> None:
        """Take these points, and find their places and normals on the curved surface."""
        if solved is not self._solved:
            vars(self).pop("_controls", None)
        self._solved, self._points = solved, points
        self._places = points.points(solved.topology, self._controls)
        self._normals = unit(self._sample(solved.sphere_normals))

    @cached_property
    def _controls(self) -> Floats:
        return control_points(self._solved)

    def _move(self, motion: Floats) -> None:
        self._locate(self._solved, walk(self._solved, self._places + motion, self._points.cells))

    def _coarse_positions(self) -> Floats:
        """Without the detail. A hidden vertex is interpolated, but never rises over its height."""
        positions, hidden, solved = (
            self._places + self._scales * self._heights * self._normals,
            self._harmonic.unknown,
            self._solved,
        )
        if len(hidden):
            inner = self._harmonic.of(positions)
            points = walk(solved, inner, self._points.cells[hidden])
            normals = unit(points.interpolated(solved.topology, solved.sphere_normals))
            highest = points.interpolated(solved.topology, solved.positions) + self._heights[hidden] * normals
            positions[:, hidden] = np.where(dot(inner - highest, normals) > 0, highest, inner)
            self._points = self._points.replaced(hidden, points)
        return positions

    def _settle(self, conformal: Conformal, projected: Mask) -> None:
        """Smooth what was projected, and keep the angles that it then has: it may have no map with its own."""
        for _ in range(3):
            self._move(conformal.relaxed(self._places, self._normals, np.inf)[0] * projected)
        image = Surface(self.mesh.topology, self._places)
        conformal.rest_at(image)
        self._areas, self._scales = image.barycentric_areas, np.ones(len(self._heights))
        self._shares = image.topology.around_vertices(image.measures * self._covering) + TINY

    def _slide(self, conformal: Conformal, moved: Floats, mobility: Floats | float) -> None:
        """No slide is longer than the step `moved` a solved vertex, so the animation stays calm."""
        if (reach := moved.max()) < IDLE * self._solved.spacing.min():
            return
        if self._spreading:  # a pool that rests while another melts would slowly shed its skin
            reach = SPREADING * self._sample(self._solved.topology.neighbour_mean(moved))
        for _ in range(2):
            motion, size = conformal.motion(self._solved, self._points, self._places, self._normals)
            self._move(limited(motion, reach) * np.minimum(mobility, 1) ** 0.25)
            if size < AGAIN:
                break

    def _lower(self) -> None:
        """A relief shrinks with the surface that it stands on, or it would end as a scar."""
        if self._heights.any():
            areas = Surface(self.mesh.topology, self._places).barycentric_areas
            before, after = self.mesh.topology.neighbour_mean(np.array([self._areas, areas]))
            self._scales = np.where(self._hidden(), 1, np.sqrt(after / (before + TINY)).clip(max=1))

    def _hidden(self) -> Mask:
        return mask_of(self._harmonic.unknown, len(self._heights))

    def _unfold(self, detail: Floats) -> None:
        """Slide out of folds for good, as a conformal map does by itself. Each frame would dent the shape for it."""
        motion = self._untangling.slide(self._positions, self._normals, ~self._pinned)
        if (moved := motion.any(axis=0)).any():
            points = walk(self._solved, (self._places + motion)[:, moved], self._points.cells[moved])
            self._locate(self._solved, self._points.replaced(moved, points))
            self._positions = self._coarse_positions() + detail

    def _carry(self, change: MeshMap) -> None:
        """Step over to a new mesh. What the two differ by becomes detail, so that nothing jumps."""
        if self._is_solved:
            self._locate(self._solved, self._points)
        before, first, self._remeshed = self._coarse_positions(), not self._remeshed, True
        if isinstance(change, Merge):
            self._merge(change)
        else:
            self._locate(change.new, self._across(change) if isinstance(change, Cut) else change.points(self._points))
        if self._lines:
            self._move(self._lines.motion(change, before, self._places, first=first))
        offsets, spacing = before - self._coarse_positions(), self._spacing()
        if isinstance(change, Cut | Merge):
            self._detail.add_band(offsets, np.maximum(spacing, 0.5 * norm(offsets)))
        elif first and self.has_start:
            self._detail.add_in_bands(Surface(self.mesh.topology, self._positions), offsets, spacing)
        else:
            self._detail.add(offsets)

    def _merge(self, merge: Merge) -> None:
        """The cells that it buries are hidden, and the others lap over the fillet."""
        topology, covering, normals = self.mesh.topology, self._covering, self._normals
        buried = merge.buries(self._places)
        self._locate(merge.new, merge.points(self._points))
        buried = (buried | (dot(normals, self._normals) < 0)) & ~self._pinned
        self._covering = covering & ~buried[topology.cells].any(axis=0)
        bared = mask_of(topology.cells[:, covering], len(buried)) & ~mask_of(
            topology.cells[:, self._covering], len(buried)
        )
        buried |= bared
        border = borders(topology, self._covering) & ~borders(topology, covering) & ~self._pinned
        width = merge.grids[0].size
        points, heights = sealed(
            topology, merge.new, self._points, self._covering, border, self._scales * self._heights, width
        )
        self._heights, self.has_start = np.where(buried, -0.5 * width, heights), False
        hidden = buried | self._hidden()
        self._harmonic = Harmonic(self.mesh, hidden_vertices(topology, ~hidden))
        self._locate(merge.new, points)
        if self._conformal:
            self._conformal.keep(self._covering)
            self._move(self._conformal.relaxed(self._places, self._normals, np.inf)[0])
            self._areas, self._scales = Surface(topology, self._places).barycentric_areas, np.ones(len(buried))

    def _across(self, cut: Cut) -> SurfacePoints:
        """The cells that lay on a neck or span it are hidden, and the holes that they leave close over the caps."""
        (cells, weights), topology = self._points, self.mesh.topology
        sides, removed = cut.sides[cut.old.topology.cells[weights.argmax(axis=0), cells]], cut.cells[cells] < 0
        ways, (starts, ends) = cut.new.positions[:, sides] - self._places, topology.edges
        lengths = norm(ways)
        # An edge spans a neck if it subtends an obtuse angle there.
        spanning = lengths[starts] ** 2 + lengths[ends] ** 2 < Surface(topology, self._places).edge_lengths ** 2
        spanning &= sides[starts] != sides[ends]
        torn = self._covering & (removed[topology.cells] | spanning[topology.side_edges]).any(axis=0)
        self._covering = self._covering & ~torn
        corners, border = mask_of(topology.cells[:, torn], len(sides)), borders(topology, self._covering)
        hidden = self._hidden() | (corners & ~border & ~self._pinned)
        self._harmonic = Harmonic(self.mesh, hidden_vertices(topology, ~hidden))
        if self._conformal:
            self._conformal.keep(self._covering)
        moving = (removed | corners) & ~self._pinned
        centres = SurfacePoints.at_vertices(cut.new.topology, sides[moving])
        landed = walk(cut.new, (self._places + (1 - OPENING) * ways)[:, moving], centres.cells)
        return SurfacePoints(cut.cells[cells], weights).replaced(moving, landed)

    def _lost_area(self) -> float:
        """By the flat cells, against the solved surface."""
        image = Surface(self.mesh.topology, self._places)
        if self.has_start:
            areas = image.measures * np.sign(image.facing(self._normals))
            return float(self._solved.measures.sum() - areas[self._covering].sum())
        # The parts overlap, so it is told from how far the normals spread over each cell.
        tilts = 1 - norm(image.at_corners(self._normals).mean(axis=1))
        areas = image.measures * self._covering
        return 0.75 * float(areas @ tilts) * min(float(self._solved.measures.sum() / areas.sum()), 1)
