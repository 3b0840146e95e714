"""The frames that an animation needs, if straight lines may stand in for the others."""

import numpy as np

from ..arrays import Floats


def needed_frames(positions: Floats, error: float) -> list[int]:
    """Of (F, K, d): the first, the last, and so few between that no vertex is ever off by over `error`.

    That is a share of the longest side of the first frame's box. Each frame that is kept reaches as far as it can.
    """
    allowed, kept = error * np.ptp(positions[0], axis=0).max(), [0]

    def spans(first: int, last: int) -> bool:
        step = (positions[last] - positions[first]) / (last - first)
        misses = (positions[first + count] - positions[first] - count * step for count in range(1, last - first))
        return all(np.einsum("kd,kd->k", miss, miss).max() <= allowed**2 for miss in misses)

    while kept[-1] < len(positions) - 1:
        good, bad = kept[-1] + 1, len(positions)
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if spans(kept[-1], middle) else (good, middle)
        kept.append(good)
    return kept
