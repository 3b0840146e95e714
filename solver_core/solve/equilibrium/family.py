"""A problem with one number that changes. It is posed anew for each value, and taken to the mesh at hand."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...arrays import Floats
from ...energy.handles import Handles, Path
from ...energy.lagrangian import Lagrangian
from ...energy.material import Material
from ...energy.membrane import Membrane
from ...energy.paint import is_painted
from ...errors import Reason, Stop
from ...keyed import Keyed
from ...mesh.mesh_map import MeshMap
from .statics import Statics

PROBE = 1e-6  # of the way


class Family:
    def __init__(self, posed: Callable[[float], tuple[Membrane, Lagrangian]]) -> None:
        """`posed` gives the problem at a share of the way from 0 to 1, on the mesh that the run started with."""
        self._posed = lru_cache(4)(posed)

    def moved(self, statics: Statics, share: float, displacement: Floats, changes: Floats | float) -> Statics | None:
        """At this share, with its handles there, and with the `displacement` and the `changes` of `Statics.tried`."""
        start, lagrangian = self._posed(share)
        membrane, handles = statics.membrane, statics.lagrangian.handles
        if handles and lagrangian.handles:
            way = _between(handles, lagrangian.handles)
            if (led := way.displacement(1.0) - way.displacement(0.0)).any():
                displacement = displacement + statics.motion.following(led)
            handles = replace(handles, paths=lagrangian.handles.paths)
            membrane = way.turned(replace(membrane, time=0.0), 1.0)
        time = max(statics.membrane.time, lagrangian.driven_until)
        membrane = replace(_repainted(membrane, start, statics.maps), time=time)
        terms = _carried(Lagrangian(lagrangian.terms), membrane, statics.maps).terms
        posed = Statics.of(membrane, replace(lagrangian, terms=terms, handles=handles))
        freedom = statics.freedom if statics.freedom.slides == posed.freedom.slides else posed.freedom
        after = replace(posed, freedom=freedom, maps=statics.maps, share=share).tried(displacement, changes)
        return after and after.remeasured()

    def slopes(self, statics: Statics) -> tuple[Floats, Floats]:
        """How the residual and the misses change with the share."""
        probe, still = PROBE if statics.share < 0.5 else -PROBE, np.zeros_like(statics.membrane.normals)
        here, there = (self.moved(statics, statics.share + offset, still, 0.0) for offset in (0.0, probe))
        if not (here and there and np.array_equal(there.held, statics.held)):
            raise Stop(Reason.CONSTRAINED, "the area and the volume have become a sphere's")
        return (there.residual - here.residual) / probe, (there.misses - here.misses) / probe


def _between(old: Handles, new: Handles) -> Handles:
    """Led from where the old ones end to where the new ones do, in a unit of time."""
    ends = ([one.positions.values[-1] for one in pair] for pair in zip(old.paths, new.paths, strict=True))
    paths = [Path(path.start, Keyed([0.0, 1.0], end), 0.0) for path, end in zip(old.paths, ends, strict=True)]
    return replace(old, paths=paths)


def _repainted(membrane: Membrane, start: Membrane, maps: tuple[MeshMap, ...]) -> Membrane:
    """With the material of the `start`."""
    paint, membrane = (
        start.spontaneous_curvature,
        replace(membrane, phases=start.phases, gaussian_modulus=start.gaussian_modulus),
    )
    if membrane.material and np.array_equal(membrane.material.first_paint, paint):
        return membrane
    if membrane.material or is_painted(start):
        start = replace(start, material=Material.of(start.surface, paint))
    for change in maps:
        start = replace(start, surface=change.new, fixed=np.zeros(change.new.topology.vertex_count, bool)).repainted(
            start, change
        )
    return replace(membrane, spontaneous_curvature=start.spontaneous_curvature, material=start.material)


def _carried(lagrangian: Lagrangian, membrane: Membrane, maps: tuple[MeshMap, ...]) -> Lagrangian:
    carried: Lagrangian | None = lagrangian
    for change in maps:
        carried = carried and carried.carried(change)
    if not (fitted := carried and carried.fitted(membrane, MeshMap.identity(membrane.surface))):
        raise Stop(Reason.TANGLED, "the shape would pass through an obstacle or itself")
    return fitted[0]
