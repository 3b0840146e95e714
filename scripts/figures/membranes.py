"""Draws the examples with phases, free rims and adhesion, each at four times. Name some to make only those."""

import sys
from typing import Any

import numpy as np

from solver_core import Adhesion, example
from solver_core.mesh import shapes

from .drawing import BLUE, draw_surface, grid, save

ORANGE = (1.0, 0.62, 0.35)
ELEVATIONS = {"two-phase": 12, "budding-domain": 10, "closing-disc": 30, "wrapped-bead": 12, "leaf": 22}


def draw(name: str) -> None:
    """Phases and obstacles are orange. What wraps one is cut open."""
    problem = example(name)
    flow, cells = problem.evolve(frames=4, spacing="motion"), problem.cells
    colours = np.where((flow.phases >= 0)[:, None], ORANGE, BLUE) if flow.phases is not None else [BLUE] * len(cells)
    terms = [term for term in problem.settings.get("terms", ()) if isinstance(term, Adhesion)]
    obstacles: list[Any] = [mesh for term in terms for mesh in term.obstacles]
    figure, (row,) = grid(1, 4, 2.4, 2.7)
    for axes, positions, time in zip(row, flow.positions, flow.times, strict=True):
        shown = (positions[cells, 1].mean(axis=1) > 0) | (not obstacles)
        mesh = shapes.joined((positions, cells[shown]), *obstacles)
        painted = np.vstack([np.array(colours)[shown], *(np.tile(ORANGE, (len(one[1]), 1)) for one in obstacles)])
        draw_surface(axes, *mesh, f"t = {time:.2g}", ELEVATIONS[name], colours=painted)
    limits = np.array([[axes.get_xlim(), axes.get_ylim()] for axes in row])
    for axes in row:
        axes.set(xlim=(limits[:, 0].min(), limits[:, 0].max()), ylim=(limits[:, 1].min(), limits[:, 1].max()))
    save(figure, f"{name}.png")


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ELEVATIONS:
        draw(chosen)
