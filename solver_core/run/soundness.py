"""Whether a result is a shape that a membrane could have: one that neither passes through itself nor folds."""

from dataclasses import replace

from ..arrays import Indices, among
from ..energy.membrane import Membrane
from ..mesh.collisions import Proximity
from ..mesh.geometry import Surface
from ..results import Notice

CROSSES = Notice("The result passes through itself. Turn on contact, which keeps apart what starts apart.", poor=True)
CELLS_CROSS = Notice(
    "Some cells of the result cross, as they are too large for its narrow gaps. Subdivide the mesh.",
    poor=True,
    too_coarse=True,
)
FOLDED = Notice("The result has folds. Subdivide the mesh, allow remeshing, or give a smaller load.", poor=True)


def notices(start: Membrane, last: Membrane, shown: Surface | None = None, *, strict: bool = True) -> list[Notice]:
    """Of the solved mesh at the end, and of the start's cells as they are `shown` on it.

    Parts may overlap if they came so. Unless `strict`, a part may also cross itself if it came so.
    """
    folded = [FOLDED] * (strict and _folds(start, last, shown))
    if _crosses(start, last, strict):
        return [CROSSES, *folded]
    crossed = shown is not None and _crosses(start, replace(start, surface=shown), strict=False)
    return [CELLS_CROSS] * crossed + folded


def _crosses(start: Membrane, last: Membrane, strict: bool) -> bool:
    pairs = _crossing_parts(last)
    if not pairs.size or (strict and (pairs[0] == pairs[1]).any()):
        return bool(pairs.size)
    given, count = _crossing_parts(start), start.surface.topology.part_count
    if last.surface.topology.part_count != count:  # they have other numbers now
        return not given.size
    return not among(pairs, given, count).all()


def _crossing_parts(membrane: Membrane) -> Indices:
    """(2, n)"""
    return Proximity(membrane.surface, membrane.fixed, 0.0, None).crossings(membrane.surface).bodies


def _folds(start: Membrane, last: Membrane, shown: Surface | None) -> bool:
    """Cells at a held vertex do not count, as a ragged rim folds them whatever the flow does."""
    solved = last.surface.folded & ~last.surface.at_corners(last.fixed).any(axis=0)
    return bool(solved.any() or (shown is not None and (shown.folded > start.surface.folded).any()))
