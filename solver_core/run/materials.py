"""The caller's free rims, phases and Gaussian modulus: checked, and in the solver's terms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from .. import limits
from ..arrays import Indices, Mask, components
from ..energy.adhesion import Adhesion
from ..energy.gaussian import Constant, Gaussian
from ..energy.lagrangian import Lagrangian
from ..energy.membrane import Membrane
from ..energy.phases import Phase, Phases
from ..energy.ripples import Ripples, rippling_edges
from ..energy.terms import Energy, Units, tighten_lines
from ..errors import InputError, counted
from ..mesh.geometry import Surface
from ..mesh.repair import Repaired
from ..mesh.topology import Topology
from ..results import Notice
from .settings import Settings, checked_indices

UNSAFE = Notice(
    "The Gaussian modulus lies outside the safe range, from -2 times the rigidity to 0. At a hinged rim the result may "
    "then be unstable, or depend on the mesh."
)
LIMP = Notice(
    "With no Gaussian modulus and no line tension, nothing resists waves in a free rim. "
    "For a sheet like paper or a leaf, give a Gaussian modulus of about -0.7 times the rigidity."
)
APART = Notice("Nothing sticks. Start the shape within a tenth of its radius of what it is to stick to.")


def cell_phases(phases: Sequence[Phase], cells: Indices) -> Indices:
    """(J,): the number of each cell's phase, or -1."""
    labels = np.full(len(cells), -1)
    for number, phase in enumerate(phases):
        own = checked_indices(phase.cell_indices, len(cells), f"Phase {number}", "cell").ravel()
        if not own.size:
            raise InputError(f"Phase {number} has no cells. Give it some, or leave it out.")
        if (taken := np.unique(own[labels[own] >= 0])).size:
            raise InputError(
                f"Phases {labels[taken[0]]} and {number} overlap in {counted(len(taken), 'cell')}. Give each to one.",
                cells[taken],
            )
        labels[own] = number
    return labels


def divided(repaired: Repaired, given: Surface, labels: Indices) -> tuple[Repaired, Indices]:
    """With the domains that the `labels` of the `given` cells make, and the label of each. The largest come first."""
    surface, topology = repaired.surface, repaired.surface.topology
    labels = labels[cKDTree(given.cell_centres.T).query(surface.cell_centres.T)[1]]
    cells, across = np.broadcast_arrays(np.arange(topology.cell_count), topology.neighbour_cells)
    alike = labels[cells] == labels[across]
    domains = components(cells[alike], across[alike], topology.cell_count)
    if domains.max() >= limits.MOST_DOMAINS + topology.part_count:
        raise InputError(
            f"The phases fall into {domains.max() + 1:,} domains, and each keeps its area. "
            f"Join them, so that there are at most {limits.MOST_DOMAINS}."
        )
    domains = np.argsort(np.argsort(-np.bincount(domains, surface.measures).round(9), kind="stable"))[domains]
    surface = Surface(Topology(topology.cells, topology.vertex_count, domains), surface.positions)
    return replace(repaired, surface=surface), labels[np.unique(domains, return_index=True)[1]]


def with_materials(membrane: Membrane, settings: Settings, numbers: Indices | None, size: float) -> Membrane:
    """`numbers` (D,) are the phases of its domains."""
    rigidity, modulus, phases = float(settings.rigidity), float(settings.gaussian_modulus), None
    if numbers is not None:
        outside = {"rigidity": rigidity, "spontaneous_curvature": np.nan, "gaussian_modulus": modulus}
        table = [
            [*(usual if (own := getattr(phase, name)) is None else own for phase in settings.phases), usual]
            for name, usual in outside.items()
        ]
        phases = Phases(numbers, *np.array(table, float)[:, numbers] * [[1 / rigidity], [size], [1 / rigidity]])
        if np.abs(np.log(phases.rigidities)).max() > np.log(limits.RIGIDITY_RATIO):
            raise InputError(f"The rigidity of a Phase must be within {limits.RIGIDITY_RATIO:,} times the rigidity.")
        if (np.abs(phases.spontaneous_curvatures) > limits.FURTHEST_CURVATURE).any():
            raise InputError("A Phase asks for a radius a millionth of the mesh's. Its curvature is 1 / length.")
    return replace(membrane, phases=phases, gaussian_modulus=modulus / rigidity)


def energies(units: Units) -> list[Energy]:
    """Those that the material has beside its bending."""
    rippling = units.start.has_lines and rippling_edges(units.start).any()
    return [*_gaussian_energies(units), *[Ripples()] * bool(rippling)]


def _gaussian_energies(units: Units) -> list[Energy]:
    """None if the modulus is zero. Refuses one with which the energy has no lower bound."""
    membrane, topology = units.start, units.start.surface.topology
    if not (moduli := membrane.gaussian_moduli).any():
        return []
    if topology.dimension == 2:
        raise InputError("A curve has no Gaussian curvature, so gaussian_modulus needs a surface.")
    units.scaled(moduli * units.rigidity, 0, "Gaussian modulus")
    lowest = -2 * membrane.rigidities
    if (unsafe := _is_unsafe(membrane) & membrane.free[topology.cells].any(axis=0)).any():
        raise InputError(
            f"With the Gaussian modulus {moduli[unsafe][0] * units.rigidity:g}, a free rim's energy has no lower "
            f"bound. Give one from {lowest[unsafe][0] * units.rigidity:g}, which is -2 times the rigidity, to 0."
        )
    across = topology.neighbour_cells
    if (unsafe := moduli - moduli[across] < lowest).any():
        side, cell = np.argwhere(unsafe)[0]
        least, most = units.rigidity * (moduli[across[side, cell]] + [1, -1] * lowest[[cell, across[side, cell]]])
        raise InputError(
            f"The Gaussian moduli of two phases differ so much that their border's energy has no lower bound. "
            f"In the place of {moduli[cell] * units.rigidity:g}, give one from {least:g} to {most:g}."
        )
    return [Gaussian() if (topology.boundary | topology.border).any() else Constant()]


def notices(membrane: Membrane) -> list[Notice]:
    """A hinged rim cannot turn without end, so its energy has a lower bound with any modulus."""
    topology = membrane.surface.topology
    if not (membrane.gaussian_modulus or membrane.phases):
        return []
    return [UNSAFE] * bool((membrane.hinged & topology.boundary)[topology.cells[:, _is_unsafe(membrane)]].any())


def limpness(membrane: Membrane, terms: Sequence[Energy]) -> list[Notice]:
    """Where a part is held too, such a rim flares so as to undo the bending that holding it takes."""
    topology = membrane.surface.topology
    if topology.dimension == 2 or not membrane.free.any() or tighten_lines(terms):
        return []
    held = (topology.over_parts(1.0 * membrane.fixed) > 0)[topology.cell_parts]
    return [LIMP] * bool(membrane.free[topology.cells[:, held & (membrane.gaussian_moduli == 0)]].any())


def _is_unsafe(membrane: Membrane) -> Mask:
    """(J,): ½α(κ₁ + κ₂)² + κκ₁κ₂ can be negative."""
    return (membrane.gaussian_moduli > 0) | (membrane.gaussian_moduli < -2 * membrane.rigidities)


def unstuck(settings: Settings, rest: Membrane, lagrangian: Lagrangian) -> list[Notice]:
    """Of a shape at rest."""
    sticky = any(isinstance(term, Adhesion) for term in settings.terms)
    return [APART] * (sticky and not lagrangian.supports(rest).any())
