"""The energy plot of the panel. It is a preview image, so nothing of it enters the file."""

import bpy.utils.previews
import numpy as np

from ..core import Array, Refusal, frontend
from ..record import WillmoreBake

SIZE, MARGIN = 256, 10  # pixels: sharp in the sidebar at twice the usual scale, with room for the line's width
BACKGROUND, GRID, LINE = (0.11, 0.11, 0.11, 1), (0.22, 0.22, 0.22, 1), (1, 0.62, 0.2, 1)
MOST_KEPT = 16  # plots, of 1 MB each; every bake makes a new one

_previews: bpy.utils.previews.ImagePreviewCollection | None = None
_captions: dict[str, str] = {}


def is_logarithmic(energies: Array) -> bool:
    try:
        return frontend.is_logarithmic(energies)
    except Refusal:  # a saved bake is still shown where the solver cannot load
        return False


def pixels(energies: Array) -> Array:
    """(SIZE, SIZE, 4), from the bottom row up: the energy over the steps."""
    values = np.log(energies) if is_logarithmic(energies) else energies
    heights = MARGIN + (SIZE - 2 * MARGIN) * (values - values.min()) / (np.ptp(values) or 1)
    columns = np.linspace(MARGIN, SIZE - MARGIN, 8 * SIZE)
    rows = np.interp(columns, np.linspace(MARGIN, SIZE - MARGIN, len(values)), heights)
    image = np.full((SIZE, SIZE, 4), BACKGROUND, np.float32)
    lines = np.linspace(MARGIN, SIZE - MARGIN, 5).astype(int)
    image[lines, MARGIN:-MARGIN] = image[MARGIN:-MARGIN, lines] = GRID
    for up, right in np.ndindex(3, 3):
        image[rows.astype(int) + up - 1, columns.astype(int) + right - 1] = LINE
    return image


def icon(bake: WillmoreBake) -> tuple[int, str]:
    """The plot's icon, and its caption."""
    global _previews
    if _previews is None:
        _previews = bpy.utils.previews.new()
    name = str(hash(bake.history))
    if name not in _previews:
        if len(_previews) > MOST_KEPT:
            _previews.clear()
            _captions.clear()
        energies, preview = bake.column("energy"), _previews.new(name)
        preview.image_size = (SIZE, SIZE)
        preview.image_pixels_float.foreach_set(pixels(energies).ravel())  # type: ignore[attr-defined]
        scale = ", log scale" if is_logarithmic(energies) else ""
        _captions[name] = f"Energy {energies[0]:.4g} to {energies[-1]:.4g} over {len(energies) - 1} steps{scale}"
    return int(_previews[name].icon_id), _captions[name]


def unregister() -> None:
    global _previews
    if _previews is not None:
        bpy.utils.previews.remove(_previews)
    _previews = None
    _captions.clear()
