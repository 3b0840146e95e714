"""VTU, VTP and legacy files, as VTK itself writes and reads them."""

from pathlib import Path

import numpy as np
import pytest

from solver_core import InputError

from . import files
from .files import COLOURS, FACES, NORMALS, POINTS, STRETCH, UVS, faces_of, mesh_of, saved, stretched, willmore

core = pytest.importorskip("vtkmodules.vtkCommonCore")

from vtkmodules import vtkCommonDataModel as model  # noqa: E402
from vtkmodules import vtkIOLegacy as legacy  # noqa: E402
from vtkmodules import vtkIOXML as xml  # noqa: E402
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy  # noqa: E402

CELLS = [(1, [8]), (4, [0, 8, 2]), *((5 if len(face) == 3 else 9, face) for face in FACES)]


def named(name, values, *components):
    array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
    array.SetName(name)
    for number, component in enumerate(components):
        array.SetComponentName(number, component)
    array.GetRange(-1)  # which a legacy file then has among its metadata
    return array


def listed(array, name, values):
    array.SetName(name)
    for value in values:
        array.InsertNextValue(value)
    return array


def house(polygonal, cells=CELLS):
    dataset, points = model.vtkPolyData() if polygonal else model.vtkUnstructuredGrid(), core.vtkPoints()
    points.SetData(named("Points", POINTS.astype(np.float32)))
    dataset.SetPoints(points)
    dataset.Allocate(len(cells))
    for kind, corners in cells:
        dataset.InsertNextCell(kind, len(corners), corners)
    point, cell = dataset.GetPointData(), dataset.GetCellData()
    point.SetNormals(named("N", NORMALS)), point.SetTCoords(named("T", UVS)), point.SetScalars(named("C", COLOURS))
    point.SetVectors(named("wall shear %", POINTS / 4, "axial", "größte Spannung", "hoop"))
    point.AddArray(named("id", 2**60 + np.arange(9)))
    point.AddArray(listed(core.vtkBitArray(), "mask", [1, 0, 0, 1, 0, 0, 0, 0, 1]))
    cell.SetScalars(named("label", np.arange(len(cells), dtype=np.int16)))
    cell.AddArray(listed(core.vtkStringArray(), "tissue", ["", "x" * 70, *["grey matter"] * (len(cells) - 2)]))
    dataset.GetFieldData().AddArray(listed(core.vtkStringArray(), "SPACE", ["LPS"]))
    return dataset


def write(dataset, name, *settings):
    polygonal = dataset.IsA("vtkPolyData")
    writers = [xml.vtkXMLUnstructuredGridWriter, xml.vtkXMLPolyDataWriter]
    writers = [legacy.vtkUnstructuredGridWriter, legacy.vtkPolyDataWriter] if name.endswith(".vtk") else writers
    writer = writers[polygonal]()
    writer.SetFileName(name), writer.SetInputData(dataset)
    for method, *arguments in (setting.split() for setting in settings):
        getattr(writer, method)(*map(int, arguments))
    assert writer.Write()
    return name


def read(name):
    reader = legacy.vtkDataSetReader() if name.endswith(".vtk") else xml.vtkXMLGenericDataObjectReader()
    reader.SetFileName(name), reader.Update()
    return reader.GetOutput()


def described(dataset):
    """All but the positions and the normals."""
    cells = [
        (
            dataset.GetCellType(at),
            [*map(dataset.GetCell(at).GetPointId, range(dataset.GetCell(at).GetNumberOfPoints()))],
        )
        for at in range(dataset.GetNumberOfCells())
    ]
    holders = (dataset.GetPointData(), dataset.GetCellData(), dataset.GetFieldData())
    arrays = {
        (number, array.GetName()): (
            [array.GetValue(at) for at in range(array.GetNumberOfValues())],
            [array.GetComponentName(at) for at in range(array.GetNumberOfComponents())],
        )
        for number, holder in enumerate(holders)
        for array in map(holder.GetAbstractArray, range(holder.GetNumberOfArrays()))
        if array.GetName() != "N"
    }
    roles = [(each := holder.GetAttribute(role)) and each.GetName() for holder in holders[:2] for role in range(5)]
    return cells, arrays, roles


WAYS = [
    *((suffix, way) for suffix in ("vtu", "vtp") for way in (
        "SetDataModeToAscii",
        "SetDataModeToBinary,SetCompressorTypeToNone",
        "SetCompressorTypeToLZ4",
        "SetCompressorTypeToLZ4,EncodeAppendedDataOff,SetHeaderTypeToUInt64,SetBlockSize 64",
        "SetCompressorTypeToLZMA,SetByteOrderToBigEndian",
    )),
    *((suffix, f"SetFileTypeTo{form},SetFileVersion {version}")
      for suffix in ("grid.vtk", "poly.vtk") for form in ("ASCII", "Binary") for version in (42, 51)),
]  # fmt: skip


@pytest.mark.parametrize(("suffix", "way"), WAYS)
def test_what_vtk_writes_comes_back_to_it_whole_in_each_of_its_formats(suffix, way):
    given = house(polygonal="p" in suffix)
    mesh = mesh_of(name := write(given, f"in.{suffix}", *way.split(",")))
    assert (faces_of(mesh), mesh.face_data["label"].tolist()) == (FACES, list(range(2, 11)))
    assert np.array_equal(mesh.uvs, UVS[np.hstack(FACES)]) and np.array_equal(mesh.colours, COLOURS / 255)
    for result in ("out.vtu", "out.vtp", "out.vtk"):
        assert stretched(name, result) == []
        assert described(read(result)) == described(given)
        assert np.array_equal(vtk_to_numpy(read(result).GetPoints().GetData()), POINTS * STRETCH)
        assert np.array_equal(mesh_of(result).points, POINTS * STRETCH)
    assert (b"\nASCII\n" in Path("out.vtk").read_bytes()) == ("ASCII" in way)


def test_the_cells_of_a_grid_keep_their_values_when_polygonal_data_orders_them():
    stretched(write(house(polygonal=False, cells=CELLS[::-1]), "in.vtu"), "out.vtp")
    cells, arrays, _ = described(read("out.vtp"))
    assert [CELLS[::-1][label] for label in arrays[1, "label"][0]] == cells


@pytest.mark.parametrize("suffix", ["vtp", "vtk"])
def test_strips_become_triangles_with_their_values(suffix):
    mesh = mesh_of(write(house(True, [(5, [4, 5, 8]), (6, [4, 0, 5, 1])]), f"in.{suffix}"))
    assert (faces_of(mesh), mesh.face_data["label"].tolist()) == ([[4, 5, 8], [4, 0, 5], [0, 1, 5]], [0, 1, 1])


def test_other_formats_name_what_only_vtk_holds():
    (note,) = stretched(write(house(True), "in.vtp"), "out.ply")
    assert note.endswith("points and lines, the property 'tissue', the property 'SPACE', the names of components.")


def test_the_axes_that_slicer_notes_in_the_title_stay_or_are_named():
    data = Path(write(house(True), "in.vtk")).read_bytes().replace(b"vtk output", b"3D Slicer output. SPACE=LPS")
    assert stretched(saved("in.vtk", data), "out.vtk") == []
    assert Path("out.vtk").read_text().splitlines()[1] == "3D Slicer output. SPACE=LPS"
    assert all("SPACE=LPS" in stretched("in.vtk", result)[0] for result in ("out.vtp", "out.stl"))


@pytest.mark.parametrize("suffix", ["vtp", "vtk"])
def test_vtk_reads_a_conversion_and_a_filled_hole(suffix):
    stretched(saved("in.ply", files.ply()), f"out.{suffix}")
    assert described(read(f"out.{suffix}"))[0] == CELLS[2:]
    assert willmore("fill", write(house(True, CELLS[:-1]), f"in.{suffix}"), f"out.{suffix}") == 0
    cells, arrays, _ = described(read(f"out.{suffix}"))
    assert len(arrays[1, "tissue"][0]) == len(cells) >= len(CELLS)


def test_voxels_are_refused_with_the_way_to_a_surface():
    text = "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 1 1 1\n"
    with pytest.raises(InputError, match="Apply Contour"):
        mesh_of(saved("in.vtk", text))


def test_a_ply_names_the_integers_that_it_rounds(capsys):
    dataset = house(True)
    dataset.GetPointData().AddArray(named("gid", 2**60 + np.arange(dataset.GetNumberOfPoints(), dtype=np.int64)))
    write(dataset, "in.vtp")
    assert willmore("smooth", "in.vtp", "out.ply") == 0
    assert "gid" in capsys.readouterr().err
