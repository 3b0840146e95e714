"""How much a displacement deforms the cells."""

import numpy as np

from ...arrays import Floats, Mask, mask_of
from ...energy.membrane import Membrane

LARGEST_STRAIN = 0.6  # the displacement's gradient in any cell
OUTLIERS, WORST_OUTLIER = 0.01, 10  # this share of the cells may strain this many times as much, and is then evened out
SWEEPS = 30  # enough to spread the worst outlier over its neighbours


def limited_strain(membrane: Membrane, displacement: Floats, held: Mask) -> tuple[Floats, float]:
    """The displacement, evened out where it would tear a cell, and its strain but for those outliers.

    A kink in the mesh relaxes fully in any step that is long for its cells, so shortening the step
    would not help until the rest of the surface stood still. Evened out, it relaxes over a few steps.
    """
    surface, topology = membrane.surface, membrane.surface.topology
    strains = np.sqrt(np.abs(surface.squared_gradient(displacement)))
    usual = round((1 - OUTLIERS) * (len(strains) - 1))
    strain = float(max(np.partition(strains, usual)[usual], strains.max() / WORST_OUTLIER))
    torn = strains > LARGEST_STRAIN
    for _ in range(SWEEPS):
        if not (torn.any() and strain < LARGEST_STRAIN):
            break
        evened = mask_of(topology.cells[:, torn], topology.vertex_count) & ~held
        displacement = displacement + 0.5 * evened * (topology.neighbour_mean(displacement) - displacement)
        torn = np.abs(surface.squared_gradient(displacement)) > LARGEST_STRAIN**2
    return displacement, strain
