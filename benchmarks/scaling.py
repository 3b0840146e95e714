"""How the time and the memory of Melt grow with the vertices, the parts and the holes of a mesh."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from solver_core import evolve, preset
from solver_core.mesh import shapes

from .timing import header, peak_megabytes, row, sculpt, timed


def pebbles(count: int) -> shapes.Mesh:
    """Eggs of 162 vertices that stand apart in a lattice, each with its own proportions."""
    vertices, cells = shapes.sphere(2)
    side = int(np.ceil(count ** (1 / 3)))
    places = 5.0 * np.array(list(np.ndindex(side, side, side)))[:count, None]
    eggs = places + vertices * np.random.default_rng(0).uniform(0.6, 1.6, (count, 1, 3))
    return eggs.reshape(-1, 3), (cells + len(vertices) * np.arange(count)[:, None, None]).reshape(-1, 3)


def sieve(count: int) -> shapes.Mesh:
    """A lumpy shape of 20,000 vertices that lacks the cells around so many of them."""
    vertices, cells = sculpt(20_000)
    lost = np.random.default_rng(0).choice(len(vertices), count, replace=False)
    return vertices, cells[~np.isin(cells, lost).any(axis=1)]


FAMILIES: dict[str, Callable[[int], shapes.Mesh]] = {"vertices": sculpt, "parts": pebbles, "holes": sieve}


def _measure(family: str, count: int) -> tuple[float, str, float, float]:
    mesh, idle = FAMILIES[family](count), peak_megabytes()
    seconds, flow = timed(lambda: evolve(*mesh, **preset("melt", *mesh)))
    return seconds, flow.stop_reason.partition(":")[0], peak_megabytes() - idle, peak_megabytes()


def scaling(largest: int = 1_000_000) -> None:
    header("Melt by size", "Of", "Count", "End", "Seconds", "Growth", "Memory, MB", "Growth", "With Python's own")
    for family, counts in {"vertices": (10**4, 10**5, 10**6), "parts": (3, 30, 300), "holes": (10, 100, 1000)}.items():
        last = None
        for count in (count for count in counts if count <= largest):
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # a process has only one peak
                seconds, end, memory, whole = fresh.submit(_measure, family, count).result()
            growths = (seconds / last[0], memory / last[1]) if last else ("", "")
            row(family, count, end, seconds, growths[0], round(memory), growths[1], round(whole))
            last = seconds, memory
