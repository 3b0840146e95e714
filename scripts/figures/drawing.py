"""Shapes on matplotlib's axes."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from PIL import Image

ASSETS = Path(__file__).resolve().parents[2] / "assets"
BLUE = (0.62, 0.78, 0.98)


def grid(rows: int, columns: int, width: float = 3.0, height: float = 2.4) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def save(figure: Figure, name: str) -> None:
    figure.savefig(ASSETS / name, dpi=95)
    shrink(ASSETS / name)


def shrink(path: Path) -> None:
    Image.open(path).convert("RGB").quantize(128, dither=Image.Dither.NONE).save(path, optimize=True)


def draw_surface(
    axes: Any,
    positions: Any,
    cells: Any,
    title: str,
    elevation: float = 25,
    reach: float | None = None,
    colours: Any = BLUE,
) -> None:
    """Far triangles first, lit from the eye, with z up. The `colours` are one for all, or one for each."""
    sine, cosine = np.sin(np.radians(elevation)), np.cos(np.radians(elevation))
    seen = (positions - 0.5 * (positions.min(axis=0) + positions.max(axis=0))) @ np.array(
        [[1, 0, 0], [0, sine, cosine], [0, -cosine, sine]]
    ).T
    order = np.argsort(seen[cells, 2].mean(axis=1))
    corners, colours = seen[cells[order]], np.broadcast_to(colours, cells.shape)[order]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    light = 0.45 + 0.55 * np.abs(normals[:, 2:]) / np.linalg.norm(normals, axis=1, keepdims=True)
    axes.add_collection(
        PolyCollection(corners[..., :2], facecolors=light * colours, edgecolors=(0, 0, 0.2, 0.35), linewidths=0.15)
    )
    axes.autoscale()
    if reach:
        axes.set_xlim(-reach, reach)
    axes.set_aspect("equal")
    axes.set_title(title, fontsize=10)
    axes.axis("off")


def draw_lines(axes: Any, lines: dict[str, tuple[Any, Any]], title: str, **settings: Any) -> None:
    for style, (label, (x, y)) in zip(["-", "--", "-.", ":"], lines.items(), strict=False):
        axes.plot(x, y, style, label=label)
    axes.set(**{"xlabel": "time"} | settings)
    axes.set_title(title, fontsize=10)
    axes.grid(alpha=0.3)
    if len(lines) > 1:
        axes.legend(fontsize=8)


def draw_convergence(axes: Any, counts: Any, errors: dict[str, Any], title: str, unit: str = "segments") -> None:
    for label, values in errors.items():
        axes.loglog(counts, values, "o-", label=label)
    lowest = min(values[0] for values in errors.values())
    axes.loglog(counts, 0.5 * lowest * (counts[0] / np.array(counts)) ** 2.0, "k:", label="order 2")
    axes.set_xticks(counts, map(str, counts))
    axes.set_xticks([], minor=True)
    axes.set_xlabel(unit)
    axes.set_title(title, fontsize=10)
    axes.legend(fontsize=8)
