"""Smoothing and filling, beside VTK's windowed sinc filter, Blender's modifiers and Taubin's filter."""

import argparse
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from solver_core import InputError, smooth
from solver_core.frontend import Smoother, fill
from solver_core.mesh import shapes
from solver_core.mesh.bvh import crossing
from solver_core.mesh.geometry import Surface
from solver_core.mesh.topology import Topology
from solver_core.run.quiet import quietly
from willmore_cli.reading import read_mesh

from .timing import header, row, sculpt
from .truth import area_and_volume, is_open, newly_folded_share

Array = Any

NOISE = 0.3  # of an edge, in each coordinate
MOST_MEASURED = 5_000  # vertices, drawn at random
SCANS = ("stanford-bunny.obj", "horse.ply", "nefertiti.obj", "ogre.obj")
CAD = ("featuretype.STL", "plate_holes.STL", "idler_riser.STL", "1002_tray_bottom.STL", "ADIS16480.STL")
CANDIDATES = 12  # triangles with the nearest centres
LARGE = 200_000  # vertices, from which Blender's Laplacian Smooth takes minutes
STRENGTHS = (0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.4, 1.7, 2, 2.5, 3, 4, 5, 6, 8, 10, 14)
PASS_BANDS = (0.0001, 0.001, 0.005, 0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.14, 0.2, 0.3, 0.4)
COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
FACTORS = (0.25, 0.5, 1, 2, 4, 8, 16, 32, 64, 128)


def surface_of(vertices: Array, cells: Array) -> Surface:
    return Surface(Topology(cells.T, len(vertices)), vertices.T)


def compact(path: Path) -> shapes.Mesh:
    """With its seams closed and no loose vertices, which the other filters need."""
    problem = read_mesh(path)
    vertices, cells = np.unique(problem.vertices[problem.cells].reshape(-1, 3), axis=0, return_inverse=True)
    cells = cells.reshape(-1, 3)
    return vertices, cells[(cells != np.roll(cells, 1, axis=1)).all(axis=1)]


def noisy(vertices: Array, cells: Array) -> Array:
    spacing = surface_of(vertices, cells).spacing[:, None]
    return vertices + NOISE * spacing * np.random.default_rng(0).uniform(-1, 1, vertices.shape)


class Distance:
    """The root mean square distance of vertices from the triangles of a clean surface."""

    def __init__(self, vertices: Array, cells: Array) -> None:
        self._corners = vertices[cells]
        self._tree = cKDTree(self._corners.mean(axis=1))
        self._chosen = np.random.default_rng(0).permutation(len(vertices))[:MOST_MEASURED]

    def __call__(self, vertices: Array) -> float:
        points = vertices[self._chosen]
        corners = self._corners[self._tree.query(points, CANDIDATES)[1]]
        offsets, sides = points[:, None, None] - corners, np.roll(corners, -1, axis=2) - corners
        along = ((offsets * sides).sum(axis=3) / (sides**2).sum(axis=3)).clip(0, 1)
        to_sides = ((offsets - along[..., None] * sides) ** 2).sum(axis=3).min(axis=2)
        normals = np.cross(sides[:, :, 0], sides[:, :, 1])
        over = ((np.cross(sides, offsets) * normals[:, :, None]).sum(axis=3) > 0).all(axis=2)
        to_planes = (offsets[:, :, 0] * normals).sum(axis=2) ** 2 / ((normals**2).sum(axis=2) + 1e-300)
        return float(np.sqrt(np.where(over, to_planes, to_sides).min(axis=1).mean()))


def clocked(function: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest processor time, and the result."""
    best = np.inf
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        best = min(best, time.process_time() - start)
    return best, result


def windowed_sinc(vertices: Array, cells: Array, pass_band: float = 0.05, repeats: int = 1) -> tuple[float, Array]:
    from vtkmodules.util import numpy_support
    from vtkmodules.vtkCommonCore import vtkPoints, vtkSMPTools
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
    from vtkmodules.vtkFiltersCore import vtkWindowedSincPolyDataFilter

    vtkSMPTools.SetBackend("Sequential")
    points, triangles, mesh = vtkPoints(), vtkCellArray(), vtkPolyData()
    points.SetData(numpy_support.numpy_to_vtk(vertices, deep=True))
    triangles.SetData(3, numpy_support.numpy_to_vtkIdTypeArray(cells.astype(np.int64).ravel(), deep=True))
    mesh.SetPoints(points)
    mesh.SetPolys(triangles)

    def run() -> Array:
        sinc = vtkWindowedSincPolyDataFilter()
        sinc.SetInputData(mesh)
        sinc.SetNumberOfIterations(40)
        sinc.SetPassBand(pass_band)
        sinc.NormalizeCoordinatesOn()
        sinc.Update()
        return numpy_support.vtk_to_numpy(sinc.GetOutput().GetPoints().GetData()).astype(float)

    return clocked(run, repeats)


def taubin(vertices: Array, cells: Array) -> Callable[[int], Array]:
    """The result as a function of the pairs of steps, with λ = 0.5 and μ = -0.53."""
    topology, known = Topology(cells.T, len(vertices)), {0: vertices}
    mean = topology.adjacency.multiply(1 / topology.valences[:, None]).tocsr()

    def result(pairs: int) -> Array:
        done = max(count for count in known if count <= pairs)
        points = known[done]
        for factor in (pairs - done) * (0.5, -0.53):
            points = points + factor * (mean @ points - points)
        return known.setdefault(pairs, points)

    return result


def _modifier(mesh: shapes.Mesh, kind: str, name: str) -> Callable[[float], Array]:
    """Its result as a function of one of its settings."""
    import bpy

    from willmore_addon.reading import mesh_data

    from .blender import add_object

    bpy.ops.wm.read_homefile(use_empty=True)
    edge = np.median(surface_of(*mesh).spacing)  # Laplacian Smooth skips faces that are small in Blender's units
    obj = add_object(mesh[0] / edge, mesh[1])
    modifier = obj.modifiers.new(kind, kind)

    def result(value: float) -> Array:
        setattr(modifier, name, value)
        evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
        return edge * mesh_data.read(evaluated.data.vertices, "co", np.float32, 3).astype(float)

    return result


def _least(error: Callable[[float], float], settings: Sequence[float], start: float) -> str:
    """Walks along the settings from `start` while the error falls."""
    error, place = cache(error), settings.index(start)
    for step in (1, -1):
        while 0 <= place + step < len(settings) and error(settings[place + step]) < error(settings[place]):
            place += step
    return f"{error(settings[place]):.1%} ({settings[place]:g})"


def _compare(name: str, clean: Array, cells: Array) -> None:
    vertices, distance = noisy(clean, cells), Distance(clean, cells)
    noise, large = distance(vertices), len(vertices) > LARGE

    def best(method: Callable[[Any], Array], settings: Sequence[float], start: float) -> str:
        return _least(lambda setting: distance(method(setting)) / noise, settings, start)

    seconds, default = clocked(partial(smooth, vertices, cells), 1 if large else 3)
    sinc_seconds, sinc = windowed_sinc(vertices, cells, repeats=1 if large else 3)
    smoother, modifiers = Smoother(vertices, cells, border="smooth"), ["", ""]
    if find_spec("bpy"):
        modifiers[0] = best(_modifier((vertices, cells), "SMOOTH", "iterations"), COUNTS, 4)
        if not large:
            modifiers[1] = best(_modifier((vertices, cells), "LAPLACIANSMOOTH", "lambda_factor"), FACTORS, 4)
    row(
        name,
        len(vertices),
        f"{distance(default) / noise:.1%}",
        f"{distance(sinc) / noise:.1%}",
        seconds,
        f"{seconds / sinc_seconds:.1f}",
        f"{abs(area_and_volume(default, cells)[1] / area_and_volume(vertices, cells)[1] - 1):.4%}",
        best(lambda strength: smoother(strength=strength), STRENGTHS, 2 if large else 1),
        best(lambda band: windowed_sinc(vertices, cells, band)[1], PASS_BANDS, 0.05),
        best(taubin(vertices, cells), COUNTS, 16),
        *modifiers,
    )


def smoothing(folders: list[Path], largest: int = 1_000_000) -> None:
    """The meshes are looked for in the folders, and left out if they are missing."""
    paths = {path.name: path for folder in folders for path in folder.iterdir()}
    if not find_spec("vtkmodules"):
        print("Smoothing needs VTK: pip install '.[benchmarks]'")
        return
    with quietly():
        _hard_cases(paths)
        header(
            "Noise left, with the best settings in brackets",
            *("Mesh", "Vertices", "Ours, default", "VTK, 0.05", "Seconds", "Time over VTK's", "Volume changed"),
            *("Ours, best", "VTK, best", "Taubin", "Smooth", "Laplacian Smooth"),
        )
        _compare("A lumpy shape", *sculpt(20_000))
        for name in filter(paths.__contains__, SCANS):
            _compare(name, *compact(paths[name]))
        if SCANS[0] in paths:
            mesh = compact(paths[SCANS[0]])
            while 4 * len(mesh[0]) <= largest:
                mesh = shapes.subdivided(*mesh)
            _compare("The bunny, subdivided", *mesh)
        _compare("A fine lumpy shape", *sculpt(largest))


def _hard_cases(paths: dict[str, Path]) -> None:
    header("CAD slivers", "Mesh", "Detail, in radii", "Time over VTK's", "Volume changed", "Folded area", "Moved")
    for name in filter(paths.__contains__, CAD):
        vertices, cells = compact(paths[name])
        radius, sinc = 0.5 * np.ptp(vertices, axis=0).max(), windowed_sinc(vertices, cells, repeats=3)[0]
        for detail in (None, 0.02, 0.08):
            start = time.process_time()
            try:
                seconds, result = clocked(partial(smooth, vertices, cells, detail=detail and detail * radius), 3)
            except InputError:
                row(name, detail, f"{(time.process_time() - start) / sinc:.0f}", "refused", "", "")
                continue
            volume = abs(area_and_volume(result, cells)[1] / area_and_volume(vertices, cells)[1] - 1)
            folded, moved = (
                newly_folded_share(np.array([vertices, result]), cells),
                np.linalg.norm(result - vertices, axis=1),
            )
            row(name, detail, f"{seconds / sinc:.1f}", f"{volume:.4%}", f"{folded:.2%}", f"{moved.max() / radius:.1%}")
    if "fandisk.obj" in paths:
        header("Noisy fandisk.obj", "sharp_angle", "Noise left", "Seconds")
        clean, cells = compact(paths["fandisk.obj"])
        vertices, distance = noisy(clean, cells), Distance(clean, cells)
        for angle in (None, 30, 45):
            seconds, result = clocked(partial(smooth, vertices, cells, sharp_angle=angle))
            row(angle, f"{distance(result) / distance(vertices):.1%}", seconds)
    if SCANS[0] in paths:
        header("Filling the bunny", "Report", "Seconds", "Over smoothing it", "Closed", "Cells that cross")
        vertices, cells = compact(paths[SCANS[0]])
        (seconds, filling), smoothed = (clocked(partial(tool, vertices, cells), 3) for tool in (fill, smooth))
        crossed = int(crossing(filling.vertices.T, filling.cells[len(cells) :].T, filling.cells.T).sum())
        row(
            filling.report,
            seconds,
            seconds / smoothed[0],
            not is_open(filling.vertices, filling.cells) and "yes",
            crossed,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.smoothing", description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help=f"that hold {', '.join(SCANS + CAD)} and fandisk.obj")
    parser.add_argument("--largest", type=int, default=1_000_000, help="the most vertices")
    smoothing(**vars(parser.parse_args()))
