"""The frames of a light bake."""

import numpy as np
import pytest

from solver_core.effects.keyframes import needed_frames

BOX = np.array([[0.0, 0, 0], [2, 1, 1]])


def test_motion_in_straight_stretches_keeps_just_their_ends():
    way = np.interp(np.arange(40), [0, 7, 30, 39], [0, 1, 1, -2])
    assert needed_frames(BOX + way[:, None, None], 1e-9) == [0, 7, 30, 39]


@pytest.mark.parametrize("error", [1e-2, 1e-4])
def test_a_circle_gets_the_chords_that_its_error_allows(error):
    angles = np.linspace(0, 2 * np.pi, 5000)
    kept = needed_frames(BOX + np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])[:, None], error)
    assert len(kept) - 1 == pytest.approx(np.pi / np.arccos(1 - 2 * error), rel=0.07)
