"""From the caller's arrays to the solver's: units, repair, marks and terms."""

from dataclasses import replace
from functools import partial
from math import inf, tanh

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ..arrays import Floats, Indices, Mask, mask_of, norm, sum_by
from ..embedding.embedding import Embedding
from ..embedding.projection import Projection
from ..embedding.proxy import Proxy
from ..embedding.uncrossing import Uncrossing
from ..energy.adhesion import Adhesion
from ..energy.constraints import Constraints
from ..energy.contact import Barrier, Contact
from ..energy.floor import Springs
from ..energy.forces import PointForces
from ..energy.handles import Handles
from ..energy.inflation import Inflation
from ..energy.keyed_curvature import KeyedCurvature
from ..energy.lagrangian import Lagrangian
from ..energy.liquid import Liquid
from ..energy.membrane import Membrane
from ..energy.paint import is_painted
from ..energy.pooling import Pooling
from ..energy.targets import Target
from ..energy.terms import Energy, Units
from ..energy.varying import energy_of
from ..errors import InputError, counted
from ..keyed import Keyed, Ratio, converted
from ..limits import FURTHEST_CURVATURE
from ..mesh.geometry import Surface
from ..mesh.repair import Repaired, repair
from ..mesh.topology import Topology
from ..results import Notice, Record, Snapshot, SolvedMesh
from ..solve.adaptive.control import FEWEST_STEPS
from ..solve.plan import Plan
from . import materials, soundness
from .directions import Directions
from .display import Display
from .input_mesh import InputMesh, normalised
from .settings import Settings, checked_mesh
from .voxels import SmallMotions

# Times and targets further than this from the mesh's own scale are mistakes of units.
FURTHEST_TIME, FURTHEST_TARGET = 1e40, 1e6
MOST_FRAME_STEPS = 120  # between more frames than this, straight lines do
UNHEEDED = Notice("The mesh flowed as it is, so the quality or resolution had no effect. Subdivide it for more digits.")


class Prepared:
    """A checked problem in the solver's terms."""

    def __init__(
        self, vertices: ArrayLike, cells: ArrayLike, settings: Settings, patches: Indices | None = None
    ) -> None:
        self.given = given = InputMesh(vertices, cells, settings, patches)
        self.size, self.dimension, self.rigidity = given.size, given.vertices.shape[1], float(settings.rigidity)
        self.energy_matters = not settings.solid and settings.detail is None  # else it is the picture that counts
        self._strict = self.energy_matters and not settings.refine
        self._liquid = next((term for term in settings.terms if isinstance(term, Liquid)), None)

        # The meshes: the repaired one, its proxy if it is a body, and the start of the flow.
        self._repaired, phases = self._repaired_mesh(settings)
        self._proxy = proxy = self._proxy_mesh(settings)
        self.membrane = materials.with_materials(self._membrane(settings), settings, phases, self.size)
        pillows = bool(settings.inflate and settings.refine)
        self.display = Display(given, self._repaired, proxy, self.membrane, pillows=pillows)

        # What the scheme solves.
        self.directions = Directions(given, settings, self.membrane, self._at_membrane)
        self.time_unit = self.directions.time_unit
        self.plan = self._plan(settings)
        self._enclosed = proxy.enclosed_shares() if proxy and self._liquid else np.ones(1)
        self.lagrangian = self._lagrangian(settings)
        contacts = [term for term in self.lagrangian.terms if isinstance(term, Barrier)]
        self.plan = replace(self.plan, room=_reach(contacts, self.lagrangian.handles))
        branched = not proxy and bool(self._repaired.tally["branched"] + self._repaired.tally["forked"])
        self.small_motions = self._small_motions(settings) if branched else None
        self.branches = branched and not self.small_motions
        self.repairs = self._repaired.report(held=not (proxy or self.small_motions))

        # What makes the frames of that.
        self.embedding = self._embedding()
        asked = self.lagrangian.constraints if settings.constrained else None  # else the frames need not be exact
        self.projection = asked and Projection(self.membrane, asked)
        self.uncrossings = [Uncrossing(term.proximity, term.course) for term in contacts]
        remeshed = proxy or settings.refine or (settings.scheme == "adaptive" and settings.remesh)
        self._unheeded = settings.resolution != 1 and not remeshed

    def given_vertices(self, vertices: Indices) -> Indices:
        """The caller's vertices that stand at these of the membrane."""
        return self.display.given_vertices(mask_of(vertices, len(self.membrane.fixed)))

    def arrays(self, snapshot: Snapshot) -> tuple[Floats, Floats]:
        """The caller's positions (K, d) and curvature (K,)."""
        return self.display.arrays(self._finished(snapshot), self.directions.shown(snapshot.time))

    def solved_mesh(self, membrane: Membrane) -> SolvedMesh:
        vertices = (membrane.surface.positions.T - self.given.origin) * self.size
        return SolvedMesh(
            vertices, membrane.surface.topology.cells.T, membrane.curvature / self.size, membrane.cell_phases
        )

    def faults(self, last: Membrane, snapshot: Snapshot) -> list[Notice]:
        """Whether the solved mesh crosses itself or folds, and for a researcher, whether its frame does."""
        start, shown = self.membrane.surface, None
        if self._strict and self.embedding.has_start:
            shown = Surface(start.topology, self._finished(snapshot).positions[:, : start.topology.vertex_count])
        return soundness.notices(self.membrane, last, shown, strict=self._strict)

    def _finished(self, snapshot: Snapshot) -> Snapshot:
        time, positions, curvature = self.embedding.finished(snapshot)
        if self.embedding.has_start and (self.projection or self.uncrossings):  # else only the solved mesh obeys them
            count = len(self.membrane.fixed)
            frame = Snapshot(time, np.ascontiguousarray(positions[:, :count]), curvature[:count])
            frame = self.projection.finished(frame) if self.projection else frame
            for uncrossing in self.uncrossings:
                frame = uncrossing.finished(frame)
            positions = np.hstack([frame.positions, positions[:, count:]])
        for term in self.lagrangian.terms:
            positions = term.lifted(positions) if isinstance(term, Springs) and time > 0 else positions
        return Snapshot(time, positions, curvature)

    def notices(self) -> list[Notice]:
        return (
            self.embedding.notices()
            + (self.projection.notices() if self.projection else [])
            + [notice for uncrossing in self.uncrossings for notice in uncrossing.notices()]
            + [UNHEEDED] * self._unheeded
            + materials.notices(self.membrane)
            + materials.limpness(self.membrane, self.lagrangian.terms)
        )

    def record(self, record: Record) -> Record:
        units = dict.fromkeys(["energy", "shape_energy", "dissipation"], self.energy_unit)
        units |= {"area": self.size ** (self.dimension - 1), "volume": self.size**self.dimension}
        units |= {"tension": self.rigidity / self.size**2, "pressure": self.rigidity / self.size**3}
        scaled = {name: getattr(record, name) * unit for name, unit in units.items()}
        return record._replace(time=self.time(record.time), **scaled)

    @property
    def energy_unit(self) -> float:
        """The solver's, in the caller's units."""
        return self.rigidity * self.size ** (self.dimension - 3)

    def progress(self, time: float) -> float:
        if self.plan.until_steady:  # by now the flow has smoothed what is t^¼ wide, and the mesh is 1 wide
            return tanh(3 * time**0.25)
        return time / self.plan.end_time

    def time(self, time: float) -> float:
        return self._duration if time == self.plan.end_time else time * self.time_unit

    def _repaired_mesh(self, settings: Settings) -> tuple[Repaired, Indices | None]:
        """With the phase of each of its domains."""
        given, repaired = self.given, self.given.repaired
        whole = settings.constrained or settings.inflate or settings.terms or settings.handles or settings.has_materials
        if settings.scheme == "adaptive" and not (whole or (settings.solid and self.dimension == 3)):
            repaired = _cropped(repaired, given.navier | given.clamped)
        if given.phases is None:
            return repaired.ordered(), None
        return materials.divided(repaired.ordered(), given.surface, given.phases)

    def _proxy_mesh(self, settings: Settings) -> Proxy | None:
        if not (settings.solid and self.dimension == 3):
            return None
        marked = self._repaired.marked(self.given.navier | self.given.clamped)
        return Proxy(self._repaired, marked, float(settings.resolution), inflating=bool(settings.inflate))

    def _lagrangian(self, settings: Settings) -> Lagrangian:
        terms = tuple(self._terms(settings))
        return Lagrangian(
            terms,
            self._constraints(settings, terms),
            self.directions.handles(self._links()) if settings.handles else None,
            tuple(self.directions.mobilities),
            self._keyed_curvature(settings.spontaneous_curvature),
        )

    def _small_motions(self, settings: Settings) -> SmallMotions | None:
        aimed = settings.area or settings.reduced_volume or settings.inflate or settings.volume not in (None, "keep")
        directed = self.directions.mobilities or settings.handles or settings.is_keyed
        if aimed or directed or settings.terms or settings.has_materials:
            return None
        return SmallMotions.of(self.given, self._repaired, self.membrane, self.plan.end_time)

    def _embedding(self) -> Embedding:
        lagrangian, first = self.lagrangian, [term.at(0) for term in self.lagrangian.terms]
        painted = is_painted(self.membrane) or (lagrangian.curvature and lagrangian.curvature.is_painted)
        return Embedding(
            self.membrane,
            self._proxy,
            np.any([term.anchors for term in first if isinstance(term, PointForces)], axis=0),
            self.display.seams(),
            conformal=self.plan.solid and not painted,  # paint must stay with its vertices
            led=lagrangian.handles.led if lagrangian.handles else False,
            tension=sum(term.tension for term in first if isinstance(term, Pooling)),
        )

    def _plan(self, settings: Settings) -> Plan:
        self._duration = float(settings.duration or inf)
        times = self._duration / self.time_unit, float(settings.time_step or inf) / self.time_unit
        if any(time != inf and not 1 / FURTHEST_TIME < time < FURTHEST_TIME for time in times):
            raise InputError(
                f"The times do not fit a mesh of radius {self.size:.3g}, which flows in about {self.size**4 / 24:.3g}. "
                "Flow time goes with the fourth power of length."
            )
        initial = settings.initial_curvature
        initial = None if initial is None else self._curvature(initial, "initial_curvature")
        tangential = settings.tangential or (None if settings.scheme == "adaptive" else "bgn")
        directed = settings.is_keyed or self.directions.passage > 0 or bool(self._liquid)
        hurried = bool(settings.inflate or (settings.solid and directed))
        if hurried and directed and settings.frames:  # only the frames must be right
            times = times[0], min(times[1], times[0] / min(max(settings.frames - 1, FEWEST_STEPS), MOST_FRAME_STEPS))
        return Plan(
            *times,
            tangential,
            initial,
            bool(settings.remesh),
            solid=self._proxy is not None,
            hurried=hurried,
            resolution=float(settings.resolution) * (self._liquid.resolution if self._liquid else 1),
            tolerance=settings.tolerance and float(settings.tolerance),
        )

    def _membrane(self, settings: Settings) -> Membrane:
        repaired, given, proxy = self._repaired, self.given, self._proxy
        surface, stuck = repaired.surface, repaired.marked(mask_of(repaired.stuck, len(given.vertices)))
        navier, clamped = repaired.marked(given.navier), repaired.marked(given.clamped)
        if proxy is not None:
            surface, (stuck, navier, clamped) = proxy.surface, map(proxy.marks, (stuck, navier, clamped))
        free = repaired.marked(given.free) if proxy is None else np.zeros_like(stuck)
        if proxy is None and len(astray := np.flatnonzero(given.free & ~given.on_rim)):
            raise InputError(
                f"free holds {counted(len(astray), 'vertex', 'vertices')} on no rim. Only a rim can be free.", astray
            )
        held, hinged = _conditions(surface.topology, stuck, navier, clamped, free)
        if held.all():
            raise InputError(
                "Every vertex is on the boundary or held, so there is nothing to move. "
                "Subdivide the mesh, or mark fewer vertices.",
                given.callers(repaired.links[0]),
                too_coarse=True,
            )
        curvature = settings.spontaneous_curvature
        curvature = curvature.at(0) if isinstance(curvature, Keyed) else curvature
        return Membrane(surface, held, hinged, self._curvature(curvature, "spontaneous_curvature"))

    def _keyed_curvature(self, curvature: ArrayLike | Keyed) -> KeyedCurvature | None:
        if not isinstance(curvature, Keyed):
            return None
        convert = partial(self._curvature, name="spontaneous_curvature")
        return KeyedCurvature(converted(curvature, convert, self.time_unit))

    def _terms(self, settings: Settings) -> list[Energy]:
        """Contact comes after the loads, as it is made as stiff as they need, and adhesion takes its margin."""
        units = Units(self.membrane, self.size, self.given.origin, self.given.placed, self.display.gathered)
        units = units._replace(rigidity=self.rigidity, time_unit=self.time_unit, end_time=self.plan.end_time)
        units = units._replace(enclosed=self._enclosed)
        made = materials.energies(units)
        if settings.inflate:
            made.append(Inflation.of(converted(settings.inflate, float, self.time_unit), self.plan.end_time))
        for term in sorted(settings.terms, key=lambda term: (isinstance(term, Adhesion), isinstance(term, Contact))):
            made.append(energy_of(term, units._replace(others=tuple(made), mobilities=self.directions.mobilities)))
        return made

    def _constraints(self, settings: Settings, terms: tuple[Energy, ...]) -> Constraints | None:
        if self._keeps_volume(settings):
            settings = replace(settings, volume="keep")
        if not (settings.constrained or self.membrane.surface.topology.border.any()):
            return None
        area, volume = self._target(settings.area, self.dimension - 1), self._target(settings.volume, self.dimension)
        for term in terms:
            if isinstance(term, Pooling) and volume == "keep" and (self._enclosed < 1).any():
                volume = term.melting.volumes(self.membrane.surface, self._enclosed)
        unhindered = not any(isinstance(term, Contact) for term in settings.terms)
        try:
            reduced = self._target(settings.reduced_volume, 0)
            return Constraints(self.membrane, self.plan.end_time, area, volume, reduced, unhindered=unhindered)
        except InputError as error:
            raise error.at(self.given_vertices(error.vertices)) from None

    def _keeps_volume(self, settings: Settings) -> bool:
        """Held in one place, a body could swell at no cost in energy, and pressed it could shrink."""
        loaded = settings.inflate or settings.constrained or self.membrane.spontaneous_curvature.any()
        loaded = loaded or any(not isinstance(term, Contact) for term in settings.terms)
        closed = self.membrane.surface.topology.closed_parts.all()
        directed = self.given.fade is not None or self.directions.mobilities or settings.handles or settings.is_keyed
        return bool(
            self._proxy and directed and closed and not (loaded or isinstance(settings.spontaneous_curvature, Keyed))
        )

    def _curvature(self, field: ArrayLike, name: str) -> Floats:
        """A curvature of the caller's at the solver's vertices."""
        values = self.given.field(field, name)
        if np.abs(values).max() * self.size > FURTHEST_CURVATURE:
            raise InputError(f"{name} asks for a radius a millionth of the mesh's. Check its units: it is 1 / length.")
        return self.size * self._at_membrane(values)

    def _at_membrane(self, values: Floats) -> Floats:
        """A field of the input mesh. Doubled vertices share their mean."""
        (given, own), count = self._repaired.links, self._repaired.surface.topology.vertex_count
        values = values[0] + sum_by(own, values[given] - values[0], count) / np.bincount(own)
        return self._proxy.carried(values) if self._proxy else values

    def _links(self) -> csr_array:
        """(K, K'): which vertices of the input mesh stand at each fixed one of the membrane."""
        (given, own), count = self._repaired.links, self._repaired.surface.topology.vertex_count
        links = csr_array((np.ones(len(own)), (own, given)), (count, len(self.given.vertices)))
        links = links[self._proxy.carried(np.arange(count))] if self._proxy else links
        return csr_array(links * self.membrane.fixed[:, None])

    def _target(self, target: Target, power: int) -> Target:
        if target is None or isinstance(target, str):
            return target
        if isinstance(target, Ratio):
            return Ratio(target.times / self.time_unit, target.values)
        if isinstance(target, Keyed):
            return converted(target, partial(self._target, power=power), self.time_unit)
        if abs(target) > (FURTHEST_TARGET * self.size) ** power:
            raise InputError(f"The target {target:.3g} is out of all proportion to the mesh. Check its units.")
        return float(target) / self.size**power


def boundary_vertices(vertices: ArrayLike, cells: ArrayLike) -> Indices:
    """The vertices on the boundary that is left once the seams are sewn."""
    vertices, cells = checked_mesh(vertices, cells)
    repaired = repair(normalised(vertices, cells)[0], np.ascontiguousarray(cells.T), strict=False)
    return np.unique(repaired.links[0, repaired.surface.topology.boundary[repaired.links[1]]])


def _reach(contacts: list[Barrier], handles: Handles | None) -> float:
    """How far from the origin the obstacles end, or the handles go."""
    reaches = [float(norm(path.values[-1]).max()) for term in contacts for path in term.course.positions]
    return max(reaches + ([float(norm(handles.displacement(inf)).max())] if handles else []), default=0.0)


def _conditions(topology: Topology, stuck: Mask, navier: Mask, clamped: Mask, free: Mask) -> tuple[Mask, Mask]:
    """Which vertices are held, and which bear no moment."""
    held = (topology.boundary & ~free) | stuck | navier | clamped
    # A hinge in one point would be the tip of a cone, so a lone inner mark only pins a surface.
    line = (topology.adjacency @ held > 0) | (topology.dimension == 2)
    hinged = (topology.boundary | (navier & line)) & ~clamped
    # Behind held inner vertices, the curvature is no unknown of the flow.
    buried = held & topology.grown(held & ~topology.boundary) & ~topology.grown(~held)
    return held, hinged | buried


def _cropped(repaired: Repaired, marked: Mask) -> Repaired:
    """Without the cells that are too deep in a held region to matter."""
    topology = repaired.surface.topology
    marked = repaired.marked(marked)
    if not (marked.any() and (marked & ~topology.boundary).any()):
        return repaired
    felt = topology.grown(~marked)[topology.cells].any(axis=0)
    return repaired.limited_to(felt) if felt.any() and not felt.all() else repaired
