"""Shapes, plots and tables as HTML, for a notebook. They need numpy alone."""

import struct
import zlib
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape

import numpy as np

from .arrays import TINY, Floats, Indices, cross, norm, sum_by, unit

SIDE = 220  # of a shape's picture on the page; it has twice as many pixels
PLOT = 380, 220
MARGINS = 70, 10, 10, 40  # left, top, right and bottom of the plot's axes
BLUE, WHITE, RED = np.array([[0.2, 0.42, 0.75], [0.93, 0.92, 0.9], [0.8, 0.25, 0.18]])
LINE = "#3370bf"
# The rows are right, up and towards the eye. It looks down from 25°, so both a cigar and a disc about z show well.
VIEW = np.array([[0.866, 0.5, 0.0], [-0.211, 0.366, 0.906], [0.453, -0.785, 0.423]])
LIGHT = unit(np.array([-0.3, 0.5, 0.8]))

Line = tuple[Floats, Floats, bool]  # x, y, and whether it is solid


def page(title: str, figures: Iterable[str], numbers: Mapping[str, str], warnings: Iterable[str] = ()) -> str:
    rows = "".join(
        f'<tr><th style="text-align:left">{escape(name)}</th><td style="text-align:left">{escape(value)}</td></tr>'
        for name, value in numbers.items()
    )
    return (
        f"<div><b>{escape(title)}</b>"
        f'<div style="display:flex;flex-wrap:wrap;gap:8px;align-items:center">{"".join(figures)}'
        f"<table>{rows}</table></div>{''.join(f'<p>⚠ {escape(warning)}</p>' for warning in warnings)}</div>"
    )


def shape(vertices: Floats, cells: Indices, values: Floats, caption: str) -> str:
    """A surface is coloured by the `values` (K,), from blue below zero to red above."""
    points = VIEW @ vertices.T if vertices.shape[1] == 3 else vertices.T
    used = points[:, cells.ravel()]
    points = (points - (used.min(axis=1) + used.max(axis=1))[:, None] / 2) / (np.ptp(used[:2], axis=1).max() + TINY)
    if len(points) == 2:
        ends = (SIDE * (0.5 + 0.94 * points * [[1], [-1]])).T[cells].reshape(-1, 4)
        path = "".join("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*row) for row in ends)
        picture = _svg(SIDE, SIDE, f'<path d="{path}" stroke="{LINE}" stroke-width="2" stroke-linecap="round"/>')
    else:
        data = b64encode(_png(_rendered(0.94 * points, cells.T, values, 2 * SIDE))).decode()
        picture = f'<img src="data:image/png;base64,{data}" width="{SIDE}" alt="{escape(caption)}">'
    return f'<div style="text-align:center">{picture}<br>{escape(caption)}</div>'


def plot(lines: Sequence[Line], x_label: str, y_label: str) -> str:
    (width, height), (left, top, right, bottom) = PLOT, MARGINS
    xs, ys = (_range(np.concatenate([line[axis] for line in lines])) for axis in (0, 1))
    across, up = (left, width - right), (height - bottom, top)
    parts = [
        f'<path d="M{left} {top}V{up[0]}H{across[1]}" fill="none" stroke="currentColor"/>',
        _text(sum(across) / 2, height - 6, x_label),
        f'<g transform="translate(12 {sum(up) / 2}) rotate(-90)">{_text(0, 0, y_label)}</g>',
        *(_text(np.interp(tick, xs, across), up[0] + 15, f"{tick:.6g}") for tick in _ticks(*xs)),
        *(_text(left - 4, np.interp(tick, ys, up) + 4, f"{tick:.6g}", "end") for tick in _ticks(*ys)),
    ]
    for x, y, solid in lines:
        points = " ".join(map("{:.1f},{:.1f}".format, np.interp(x, xs, across), np.interp(y, ys, up)))
        dashes = "" if solid else ' stroke-dasharray="5 4"'
        parts.append(f'<polyline points="{points}" fill="none" stroke="{LINE}" stroke-width="2"{dashes}/>')
    return _svg(width, height, "".join(parts))


def _svg(width: int, height: int, content: str) -> str:
    return f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-size="11">{content}</svg>'


def _text(x: Floats | float, y: Floats | float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="currentColor">{escape(text)}</text>'


def _range(values: Floats) -> tuple[float, float]:
    room = 0.04 * np.ptp(values) + 1e-4 * np.abs(values).max() or 1.0
    return values.min() - room, values.max() + room


def _ticks(low: float, high: float) -> Floats:
    """At most five round numbers."""
    steps = 10 ** np.floor(np.log10((high - low) / 5)) * np.array([1, 2, 5, 10])
    step = steps[steps >= (high - low) / 5][0]
    return step * np.arange(np.ceil(low / step), high / step) + 0.0


def _rendered(points: Floats, cells: Indices, values: Floats, side: int) -> Floats:
    """(side, side, 4): the nearest triangle at each pixel, of points (3, K) in the unit square about the origin."""
    corners = points[:, cells]
    vectors = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals = unit(sum_by(cells, np.broadcast_to(vectors[:, None], corners.shape), len(values)))
    x, y = (0.5 + corners[:2] * [[[1]], [[-1]]]) * side
    lows, highs = np.ceil([x.min(axis=0), y.min(axis=0)]), np.floor([x.max(axis=0), y.max(axis=0)])
    widths, heights = (highs - lows + 1).astype(int)
    owners = np.repeat(np.arange(len(widths)), counts := widths * heights)
    rows, columns = np.divmod(np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners], widths[owners])
    columns, rows = columns + lows[0, owners], rows + lows[1, owners]
    x, y = x[:, owners] - columns, y[:, owners] - rows
    weights = x[[1, 2, 0]] * y[[2, 0, 1]] - x[[2, 0, 1]] * y[[1, 2, 0]]
    inside = np.flatnonzero(((weights >= 0).all(axis=0) | (weights <= 0).all(axis=0)) & weights.any(axis=0))
    weights, ends = weights[:, inside] / weights[:, inside].sum(axis=0), cells[:, owners[inside]]
    order = np.argsort(-(weights * points[2, ends]).sum(axis=0))
    pixels, nearest = np.unique((rows * side + columns)[inside[order]].astype(int), return_index=True)
    weights, ends = weights[:, order[nearest]], ends[:, order[nearest]]
    facing = (weights * normals[:, ends]).sum(axis=1)
    shares = ((weights * values[ends]).sum(axis=0) / (1.2 * np.quantile(np.abs(values), 0.98) + TINY)).clip(-1, 1)
    colours = WHITE + np.abs(shares)[:, None] * (np.where(shares[:, None] < 0, BLUE, RED) - WHITE)
    image = np.zeros((side * side, 4))
    image[pixels, :3], image[pixels, 3] = (
        colours * (0.45 + 0.55 * abs(LIGHT @ facing) / (norm(facing) + TINY))[:, None],
        1,
    )
    return image.reshape(side, side, 4)


def _png(image: Floats) -> bytes:
    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    rows = np.rint(255 * image).astype(np.uint8).reshape(len(image), -1)
    filtered = np.insert(np.diff(rows, axis=0, prepend=np.uint8(0)), 0, 2, axis=1)  # each row less the one above
    header = struct.pack(">IIBBBBB", image.shape[1], len(image), 8, 6, 0, 0, 0)
    chunks = chunk(b"IHDR", header), chunk(b"IDAT", zlib.compress(filtered.tobytes())), chunk(b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks)
