"""A short run on a mesh that touches itself all over, as one of rough voxels does.

The other schemes would hold those edges, and leave them standing out. The flow of small motions needs no manifold.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import diags_array

from ..algebra import forms
from ..algebra.filters import LinearFlow
from ..arrays import inner, mask_of, norm
from ..energy.membrane import Membrane
from ..mesh.repair import Repaired
from ..mesh.repair.welding import Welded, welded
from ..results import Balance, Record
from ..solve.base import Scheme, Step
from .input_mesh import InputMesh

SMALL = 0.01  # the end time over the fourth power of the radius; a ball has then shrunk by 4%
STEPS = 16


class SmallMotions(Scheme):
    """Steps as a scheme does, by x(t) = exp(-tΔ²) x."""

    def __init__(self, given: InputMesh, mesh: Welded, repaired: Repaired, start: Membrane, end_time: float) -> None:
        graph, self._positions, numbers, _ = mesh
        self._start, self.membrane, self._end_time = start, start, end_time
        self._sources = np.empty(len(start.fixed), np.intp)
        self._sources[repaired.links[1]] = numbers[repaired.links[0]]
        held = mask_of(numbers[given.navier | given.clamped], graph.vertex_count + 1)[:-1] | graph.boundary
        # With edges h long, a vertex less the mean of its neighbours is h² / 4 times -Δ.
        rates = 4 / norm(np.diff(self._positions[:, graph.edges], axis=1)).mean() ** 2 * ~held / graph.valences
        laplacian = forms.laplacian(graph.edges, np.ones(graph.edges.shape[1]), graph.vertex_count)
        self._flow = LinearFlow((diags_array(rates) @ laplacian).tocsr())

    @classmethod
    def of(cls, given: InputMesh, repaired: Repaired, start: Membrane, end_time: float) -> "SmallMotions | None":
        """None unless the mesh is such a one, and the run so short."""
        mesh = welded(given.positions, np.ascontiguousarray(given.cells.T))
        areas = mesh.graph.over_parts(mesh.surface.barycentric_areas)
        body = mesh.graph.parts == areas.argmax()
        short = end_time < SMALL * mesh.surface.part_radii[areas.argmax()] ** 4
        fits = short and mesh.graph.riddled[body].all() and not start.spontaneous_curvature.any()
        return cls(given, mesh, repaired, start, end_time) if fits else None

    def steps(self) -> Iterator[Step]:
        times = self._end_time * np.linspace(0, 1, STEPS + 1) ** 4  # so the detail grows evenly
        last_time = 0.0
        for time in times.tolist():
            last = self.membrane
            now = self._start.moved(self._flow.changes(self._positions, time)[0][:, self._sources]) if time else last
            moved = now.surface.positions - last.surface.positions
            dissipation = inner(moved * last.surface.voronoi_areas, moved) / (time - last_time) if time else 0.0
            totals = Balance.of(now.surface.part_areas, now.surface.part_volumes).totals()
            record = Record(time, now.energy, now.energy, dissipation, now.surface.mesh_ratio, False, *totals)
            self.membrane, last_time = now, time
            yield Step(record, now, now.curvature)
