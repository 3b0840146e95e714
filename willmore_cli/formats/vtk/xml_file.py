"""VTU and VTP."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from ...model.arrays import Array, Ragged, starts_of
from ..base import Unreadable
from .dataset import CELL, FIELD, NO_SURFACE, POINT, Dataset, cells_of, kinds_of
from .xml_arrays import TYPES, Decoder, encoded

LISTS = ("Verts", "Lines", "Polys", "Strips")


def parsed(data: bytes) -> Dataset:
    decoder = Decoder(data)
    whole = next((each for each in decoder.root if each.tag in ("UnstructuredGrid", "PolyData")), None)
    if whole is None:
        raise Unreadable(*NO_SURFACE)
    pieces = [_piece(decoder, piece) for piece in whole.findall("Piece") if int(piece.attrib["NumberOfPoints"])]
    if not pieces:
        raise Unreadable("it holds no faces")
    dataset = _joined(pieces)
    _add_arrays(decoder, whole, FIELD, dataset)
    return dataset


def _piece(decoder: Decoder, piece: Element) -> Dataset:
    def lists(tag: str) -> tuple[Ragged, dict[str | None, Array]]:
        arrays = {each.get("Name"): decoder.array(each) for each in piece.findall(f"{tag}/DataArray")}
        return cells_of(arrays["offsets"], arrays["connectivity"]), arrays

    points = decoder.array(piece.findall("Points/DataArray")[0])
    if points.shape != (int(piece.attrib["NumberOfPoints"]), 3):
        raise Unreadable("its array of points has the wrong length")
    if piece.find("Cells") is not None:
        cells, arrays = lists("Cells")
        dataset = Dataset(points, cells, arrays["types"].astype(np.int64))
    else:
        found = {at: lists(tag)[0] for at, tag in enumerate(LISTS) if int(piece.get(f"NumberOf{tag}") or 0)}
        if not found:
            raise Unreadable("it holds no faces", "Make a surface of its points first")
        kinds = np.concatenate([kinds_of(cells, among) for among, cells in found.items()])
        dataset = Dataset(points, Ragged.joined(*found.values()), kinds)
    for tag in (POINT, CELL):
        _add_arrays(decoder, piece, tag, dataset)
    dataset.check()
    return dataset


def _add_arrays(decoder: Decoder, parent: Element, tag: str, dataset: Dataset) -> None:
    for holder in parent.findall(tag):
        dataset.roles[tag] = dict(holder.attrib)
        for element in holder:
            if element.get("type") not in TYPES:
                dataset.skipped.append(f"the array {element.get('Name')!r}")
                continue
            names = ((re.fullmatch(r"ComponentName(\d+)", key), name) for key, name in element.items())
            components = {int(key[1]): name for key, name in names if key}
            values = decoder.array(element, len(dataset.points if tag == POINT else dataset.cells))
            dataset.add(tag, element.get("Name", ""), values, components)


def _joined(pieces: list[Dataset]) -> Dataset:
    first, starts = pieces[0], starts_of(np.array([len(piece.points) for piece in pieces]))
    cells = [piece.cells.holding(piece.cells.values + start) for piece, start in zip(pieces, starts, strict=True)]
    points, kinds = np.vstack([piece.points for piece in pieces]), np.concatenate([piece.kinds for piece in pieces])
    whole = Dataset(points, Ragged.joined(*cells), kinds, roles=first.roles, components=first.components)
    whole.skipped = [words for piece in pieces for words in piece.skipped]
    for tag in (POINT, CELL):
        for name in dict.fromkeys(name for piece in pieces for name in piece.data[tag]):
            if all(name in piece.data[tag] for piece in pieces):
                whole.data[tag][name] = np.concatenate([piece.data[tag][name] for piece in pieces])
            else:
                whole.skipped.append(f"the array {name!r}, which only some pieces have")
    return whole


def file(dataset: Dataset, *, polygonal: bool, source: str = "") -> bytes:
    kind = "PolyData" if polygonal else "UnstructuredGrid"
    root = Element("VTKFile", type=kind, version="0.1", byte_order="LittleEndian", compressor="vtkZLibDataCompressor")
    if source:  # meshio refuses a file with a text among its field data
        root.set("source", _legal(source))
    whole, piece = SubElement(root, kind), Element("Piece", NumberOfPoints=str(len(dataset.points)))
    dataset, lists = dataset.as_polygonal() if polygonal else (dataset, [dataset.cells])
    groups = {"Points": {"Points": dataset.points}}
    for tag, cells in zip(LISTS if polygonal else ["Cells"], lists, strict=True):
        piece.set(f"NumberOf{tag}", str(len(cells)))
        if len(cells):
            groups[tag] = {"connectivity": cells.values.astype(np.int64), "offsets": cells.starts + cells.sizes}
    if not polygonal:
        groups["Cells"]["types"] = dataset.kinds.astype(np.uint8)
    for tag, arrays in (groups | dataset.data).items():
        if arrays:
            roles = {role: _legal(name) for role, name in dataset.roles.get(tag, {}).items()}
            parent = SubElement(whole if tag == FIELD else piece, tag, roles)
            for name, values in arrays.items():
                parent.append(element := encoded(_legal(name), values, counted=tag == FIELD))
                for number, component in dataset.components.get((tag, name), {}).items():
                    element.set(f"ComponentName{number}", _legal(component))
    whole.append(piece)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"


def _legal(name: str) -> str:
    """XML has no way to write these."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]", "_", name)
