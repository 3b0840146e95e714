"""The diagram of Seifert, Berndl and Lipowsky (1991): the energy of a vesicle's shapes against its reduced volume.

Run it as `python examples/vesicle_diagram.py`. It needs matplotlib, and writes vesicle-diagram.png.
"""

from concurrent.futures import ProcessPoolExecutor
from math import pi

import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from solver_core import Branch, Problem, example, sweep

RADIUS = 5000.0  # nm
RIGIDITY = 82.0  # pN nm, which is 20 kT
SPHERE = 8 * pi * RIGIDITY  # its energy


def family(height: float, start: float, stop: float, points: int) -> Problem:
    """The branch that a spheroid is nearest to. A sphere that loses this much volume at once becomes a cup."""
    ball = example("stomatocyte")
    vesicle = {"area": 4 * pi * RADIUS**2, "rigidity": RIGIDITY, "modes": 1}
    way = {"parameter": "reduced_volume", "start": start, "stop": stop, "points": points}
    return Problem(RADIUS * ball.vertices * [1, 1, height], ball.cells, vesicle | way, "branch")


def families() -> dict[str, Problem]:
    return {
        "stomatocyte": family(1.0, 0.54, 0.7, 9),
        "oblate": family(0.75, 0.98, 0.53, 16),
        "prolate": family(1.35, 0.98, 0.53, 16),
    }


def crossing(first: Branch, second: Branch) -> tuple[float, float]:
    """The reduced volume at which their stable shapes have the same energy, and that energy."""
    splines = []
    for path in (first, second):
        stable = sorted(
            (value, rest.energy) for value, rest in zip(path.values, path.equilibria, strict=True) if rest.stable
        )
        splines.append(CubicSpline(*np.transpose(stable)))
    low, high = max(spline.x[0] for spline in splines), min(spline.x[-1] for spline in splines)
    volume = brentq(lambda value: splines[0](value) - splines[1](value), low, high)
    return volume, float(splines[0](volume))


def main() -> None:
    problems, paths = families(), {}
    with ProcessPoolExecutor(2) as pool:
        for name, path in zip(problems, sweep(problems.values(), pool), strict=True):
            if not isinstance(path, Branch):
                raise RuntimeError(path)
            paths[name] = path

    figure, axes = plt.subplots(figsize=(7, 4.6), layout="constrained")
    for number, (name, path) in enumerate(paths.items()):
        print(f"The {name}s change their stability at {path.changes.round(3)}.")
        for values, energies, stable in path.stretches():
            axes.plot(
                values, energies / SPHERE, f"C{number}" + ("-" if stable else "--"), label=name if stable else None
            )
    for first, second in (("prolate", "oblate"), ("oblate", "stomatocyte")):
        volume, energy = crossing(paths[first], paths[second])
        print(f"The {first}s and the {second}s cross at {volume:.4f}, with {energy:.0f} pN nm.")
        axes.plot(volume, energy / SPHERE, "ko", markersize=4)
        axes.annotate(f"{volume:.3f}", (volume, energy / SPHERE), (-28, -12), textcoords="offset points")
    axes.set(xlabel="reduced volume", ylabel="energy / 8πκ")
    axes.legend(title="dashed is unstable")
    figure.savefig("vesicle-diagram.png", dpi=110)


if __name__ == "__main__":
    main()
