"""Small files with all that their formats can hold, made without the code under test."""

import base64
import json
import struct
import zlib
from pathlib import Path

import numpy as np

from willmore_cli import main
from willmore_cli.model.edit import Edit
from willmore_cli.reading import read_document
from willmore_cli.writing import Source, write_result

# A house: a box under a pointed roof.
POINTS = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))] + [[0.5, 0.5, 1.5]])
FACES = [
    [4, 5, 8],
    [0, 3, 2, 1],
    [0, 1, 5, 4],
    [1, 2, 6, 5],
    [2, 3, 7, 6],
    [3, 0, 4, 7],
    [5, 6, 8],
    [6, 7, 8],
    [7, 4, 8],
]
TRIANGLES = np.array([[face[0], *face[at : at + 2]] for face in FACES for at in range(1, len(face) - 1)])
NORMALS = (POINTS - 0.5) / np.linalg.norm(POINTS - 0.5, axis=1, keepdims=True)
UVS = POINTS[:, [0, 2]] / 2
COLOURS = np.column_stack([POINTS * 100, np.full(9, 255)]).astype(np.uint8)
STRETCH = np.array([1, 2, 4])
BRIEFLY = ("--no-remesh", "--end-time", 1e-4, "--frames", 2)
PNG = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8DwHwAFBQIAX8jx0gAAAABJRU5ErkJggg=="
)


def willmore(*arguments):
    return main([str(argument) for argument in arguments])


def saved(name, data):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    return Path(name)


def mesh_of(name):
    return read_document(Path(name)).mesh


def faces_of(mesh):
    return [face.tolist() for face in np.split(mesh.faces.values, mesh.faces.starts[1:])]


def stretched(name, result, stretch=STRETCH):
    """Writes the result of a flow that only stretches, and returns what the user is told."""
    document = read_document(Path(name))
    edit = Edit.moving(document.mesh, np.stack([document.mesh.points, document.mesh.points * stretch]))
    return write_result(Path(result), edit, Source(Path(name), document))


def lines(rows, start=""):
    return "".join(start + " ".join(map(str, row)) + "\n" for row in rows)


def obj():
    """Flat, with a normal for each face."""
    text = "# Häuser\nmtllib house.mtl\no House\n" + lines(np.hstack([POINTS, COLOURS[:, :3] / 200]), "v ")
    text += lines(UVS, "vt ") + lines(NORMALS, "vn ")
    for number, face in enumerate(FACES):
        text += {0: "g roof\nusemtl Tiles\ns 0\n", 1: "g walls\nusemtl Brick\n", 6: "g roof\nusemtl Tiles\n"}.get(
            number, ""
        )
        text += lines([[f"{corner + 1}/{corner + 1}/{number + 1}" for corner in face]], "f ")
    return (text + "l 1 9\n").encode("cp1252")


def textured_obj(folder="."):
    saved(f"{folder}/house.mtl", "newmtl Tiles\nKd 0.5 0 0\nnewmtl Brick\nmap_Kd -s 1 1 1 maps\\old brick.png\n")
    saved(f"{folder}/maps/old brick.png", PNG)
    return saved(f"{folder}/house.obj", obj())


def ply(form="binary_little_endian", points=POINTS, normals=NORMALS, kind="float"):
    header = f"ply\nformat {form} 1.0\ncomment Größe\nelement camera 1\nproperty short focus\nelement vertex 9\n"
    header += "".join(f"property {kind} {name}\n" for name in "xyz")
    header += "".join(f"property float {name}\n" for name in ("nx", "ny", "nz", "s", "t"))
    header += "".join(f"property uchar {name}\n" for name in ("red", "green", "blue", "alpha"))
    header += "property int label\nelement face 9\nproperty uchar flags\nproperty list uchar uint vertex_indices\n"
    header += "property double quality\nelement edge 1\nproperty int vertex1\nproperty int vertex2\nend_header\n"
    rows = [("h", [35])]
    rows += [
        (kind[0] * 3 + "5f4Bi", [*points[at], *normals[at], *UVS[at], *COLOURS[at].tolist(), -at]) for at in range(9)
    ]
    rows += [(f"BB{len(face)}Id", [at, len(face), *face, at / 8]) for at, face in enumerate(FACES)] + [("2i", [0, 8])]
    if form == "ascii":
        return (header + lines(row for _, row in rows)).encode("latin-1")
    order = "<" if "little" in form else ">"
    return header.encode("latin-1") + b"".join(struct.pack(order + codes, *row) for codes, row in rows)


def off(binary=False):
    vertices = np.hstack([POINTS, NORMALS, COLOURS / 200 % 1, UVS])
    if not binary:
        faces = [[len(face), *face, *[255, 0, at][: 3 * (at > 0)]] for at, face in enumerate(FACES)]
        return ("# a house\nSTCNOFF\n9 9 16\n" + lines(vertices) + lines(faces)).encode()
    faces = [struct.pack(f">{len(face) + 2}i3f", len(face), *face, 3, 1, 0, at / 255) for at, face in enumerate(FACES)]
    return b"STCNOFF BINARY\n" + struct.pack(">3i", 9, 9, 16) + vertices.astype(">f4").tobytes() + b"".join(faces)


def stl(binary=False):
    if binary:
        facets = [struct.pack("<12fH", 0, 0, 0, *POINTS[each].ravel(), 32768 + at) for at, each in enumerate(TRIANGLES)]
        return b"solid house".ljust(80) + struct.pack("<I", len(facets)) + b"".join(facets)
    facets = [
        f"facet normal 0 0 0\nouter loop\n{lines(POINTS[each], 'vertex ')}endloop\nendfacet\n" for each in TRIANGLES
    ]
    return (
        f"solid Solid vertex\n{''.join(facets[:5])}endsolid\nsolid Rest\n{''.join(facets[5:])}endsolid Rest\n".encode()
    )


def vtu(form="ascii", packed=False):
    """A polyline, and then the faces."""
    cells, appended = [[0, 8, 2], *FACES], bytearray()

    def array(name, values, kind):
        values = np.asarray(values, ">" + np.dtype(kind.lower()).str[1:])
        start = f'<DataArray Name="{name}" type="{kind}" NumberOfComponents="{values[0].size}"'
        if form == "ascii":
            return f'{start} format="ascii">{" ".join(map(str, values.ravel()))}</DataArray>'
        data = zlib.compress(values.tobytes()) if packed else values.tobytes()
        header = np.array([1, values.nbytes, 0, len(data)] if packed else [len(data)], ">u8").tobytes()
        text = base64.b64encode(header) + base64.b64encode(data) if packed else base64.b64encode(header + data)
        if form == "binary":
            return f'{start} format="binary">\n{text.decode()}\n</DataArray>'
        start += f' format="appended" offset="{len(appended)}"/>'
        appended.extend(header + data if form == "raw" else text)
        return start

    text = f"""<VTKFile type="UnstructuredGrid" byte_order="BigEndian" header_type="UInt64"
        {'compressor="vtkZLibDataCompressor"' * packed}><UnstructuredGrid>
        <FieldData>{array("TimeValue", [2.5], "Float64")}</FieldData><Piece NumberOfPoints="9" NumberOfCells="10">
        <PointData Normals="N" TCoords="T" Scalars="C">{array("N", NORMALS, "Float32")}{array("T", UVS, "Float32")}
        {array("C", COLOURS, "UInt8")}{array("label", -np.arange(9), "Int32")}</PointData>
        <CellData>{array("quality", np.arange(-1, 9) / 8, "Float64")}</CellData>
        <Points>{array("P", POINTS, "Float32")}</Points><Cells>{array("connectivity", np.hstack(cells), "Int32")}
        {array("offsets", np.cumsum([*map(len, cells)]), "Int32")}
        {array("types", [4, *(2 * len(face) - 1 + 2 * (len(face) - 3) for face in FACES)], "UInt8")}
        </Cells></Piece></UnstructuredGrid>""".encode()
    if appended:
        text += b'<AppendedData encoding="%s">\n_%s\n</AppendedData>' % (form.encode(), appended)
    return text + b"</VTKFile>"


def legacy_vtk():
    text = f"# vtk DataFile Version 2.0\nA house\nASCII\nDATASET POLYDATA\nPOINTS 9 float\n{lines(POINTS)}"
    text += "POLYGONS 9 41\n" + lines([len(face), *face] for face in FACES)
    text += f"POINT_DATA 9\nNORMALS N float\n{lines(NORMALS)}TEXTURE_COORDINATES T 2 float\n{lines(UVS)}"
    return (text + f"SCALARS C unsigned_char 4\nLOOKUP_TABLE default\n{lines(COLOURS)}").encode()


def gltf_root():
    """The house twice: mirrored under a parent, and skinned. Its parts share quantised, interleaved vertices."""
    root, data = {"asset": {"version": "2.0"}, "accessors": [], "bufferViews": []}, bytearray()

    def view(content, **more):
        root["bufferViews"].append({"buffer": 0, "byteOffset": len(data), "byteLength": len(content), **more})
        data.extend(content + bytes(-len(content) % 4))
        return len(root["bufferViews"]) - 1

    def accessor(values, code, bounded=False, **more):
        values = np.asarray(values, code).reshape(len(values), -1)
        kinds = {"i1": 5120, "u1": 5121, "u2": 5123, "f4": 5126}
        entry = {"componentType": kinds[code], "count": len(values)}
        entry["type"] = {1: "SCALAR", 16: "MAT4"}.get(values.shape[1], f"VEC{values.shape[1]}")
        entry |= {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()} if bounded else {}
        root["accessors"].append(
            entry | (more if more.keys() - {"normalized"} else more | {"bufferView": view(values.tobytes())})
        )
        return len(root["accessors"]) - 1

    normals, rows = np.rint(127 * NORMALS), np.zeros(9, [("at", "<u2", 4), ("normal", "i1", 4)])
    rows["at"][:, :3], rows["normal"][:, :3] = 2 * POINTS, normals
    both = view(rows.tobytes(), byteStride=12, target=34962)
    attributes = {
        "POSITION": accessor(2 * POINTS, "u2", True, bufferView=both),
        "NORMAL": accessor(normals, "i1", bufferView=both, byteOffset=8, normalized=True),
        "TANGENT": accessor(np.tile([1, 0, 0, 1], (9, 1)), "f4"),
        "TEXCOORD_0": accessor(UVS * [1, -1] + [0, 1], "f4"),
        "COLOR_0": accessor(COLOURS, "u1", normalized=True),
        "JOINTS_0": accessor(np.zeros((9, 4)), "u1"),
        "WEIGHTS_0": accessor(np.tile([1, 0, 0, 0], (9, 1)), "f4"),
    }
    sparse = {"count": 1, "indices": {"bufferView": view(b"\x08"), "componentType": 5121}}
    sparse["values"] = {"bufferView": view(struct.pack("<3f", 0, 0, 1))}
    shared = {
        "attributes": attributes,
        "targets": [{"POSITION": accessor(np.eye(9)[:, 8:] * [0, 0, 1], "f4", True, sparse=sparse)}],
    }
    primitives = [
        shared | {"indices": accessor([8, 4, 5, 6, 7, 4], "u1"), "mode": 6, "material": 0},
        shared | {"indices": accessor([4, 0, 5, 1, 6, 2, 7, 3, 4, 0], "u2"), "mode": 5, "material": 1},
        shared | {"indices": accessor([0, 3, 2, 0, 2, 1], "u2")},
        shared | {"indices": accessor([0, 8], "u1"), "mode": 1},
    ]
    sampler = {"input": accessor([0, 1], "f4", True), "output": accessor([0, 1], "f4")}
    root |= {
        "extensionsUsed": ["KHR_mesh_quantization"],
        "extensionsRequired": ["KHR_mesh_quantization"],
        "scenes": [{"nodes": [0, 2, 3]}],
        "nodes": [
            {"children": [1], "translation": [5, 0, 0], "rotation": [0, 0, 0.5**0.5, 0.5**0.5]},
            {"name": "Mirrored", "mesh": 0, "scale": [-0.5, 0.5, 1]},
            {"name": "Skinned", "mesh": 0, "skin": 0},
            {"name": "Bone"},
        ],
        "skins": [{"joints": [3], "inverseBindMatrices": accessor([np.diag([0.5, 0.5, 0.5, 1])], "f4")}],
        "meshes": [{"primitives": primitives, "weights": [0.25], "extras": {"targetNames": ["Spire"]}}],
        "materials": [
            {"name": "Tiles", "pbrMetallicRoughness": {"baseColorFactor": [0.5, 0, 0, 1]}},
            {"name": "Brick", "pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}},
        ],
        "textures": [{"source": 0}],
        "images": [{"bufferView": view(PNG), "mimeType": "image/png"}],
        "animations": [
            {
                "name": "Grow",
                "samplers": [sampler],
                "channels": [{"sampler": 0, "target": {"node": 1, "path": "weights"}}],
            }
        ],
    }
    return root | {"buffers": [{"byteLength": len(data)}]}, bytes(data)


def glb(root=None, data=None):
    root, data = gltf_root() if root is None else (root, data)
    text = json.dumps(root).encode()
    text += b" " * (-len(text) % 4)
    head = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(data), len(text), b"JSON")
    return head + text + struct.pack("<I4s", len(data), b"BIN\0") + data


def _with_floats(root, data, rows):
    """The number of a new accessor, and the longer buffer."""
    rows = np.array(rows, "<f4")
    root["bufferViews"].append({"buffer": 0, "byteOffset": len(data), "byteLength": rows.nbytes})
    entry = {"componentType": 5126, "count": len(rows), "type": f"VEC{rows.shape[1]}"}
    root["accessors"].append(entry | {"bufferView": len(root["bufferViews"]) - 1})
    root["buffers"][0]["byteLength"] += rows.nbytes
    return len(root["accessors"]) - 1, data + rows.tobytes()


def _one_house(**node):
    root, data = gltf_root()
    root |= {"scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0, **node}]}
    root["animations"][0]["channels"][0]["target"]["node"] = 0
    attributes = root["meshes"][0]["primitives"][0]["attributes"]
    del root["skins"], attributes["JOINTS_0"], attributes["WEIGHTS_0"]
    return root, data


def mapped_glb(use, transform):
    """Its second UVs are x and y."""
    root, data = _one_house(scale=[0.5] * 3)
    root["meshes"][0]["primitives"][0]["attributes"]["TEXCOORD_1"], data = _with_floats(root, data, POINTS[:, :2])
    root["extensionsUsed"].append("KHR_texture_transform")
    use = use | {"extensions": {"KHR_texture_transform": transform}}
    root["materials"][1]["pbrMetallicRoughness"]["baseColorTexture"] |= use
    return glb(root, data)


def instanced_glb():
    """Two houses at z = 7. The second is at x = 5, twice as large, and turned by a quarter."""
    attributes = {}
    root, data = _one_house(translation=[0, 0, 7], extensions={"EXT_mesh_gpu_instancing": {"attributes": attributes}})
    attributes["TRANSLATION"], data = _with_floats(root, data, [[0, 0, 0], [5, 0, 0]])
    attributes["ROTATION"], data = _with_floats(root, data, [[0, 0, 0, 1], [0, 0, 0.5**0.5, 0.5**0.5]])
    attributes["SCALE"], data = _with_floats(root, data, [[0.5] * 3, [1] * 3])
    for key in ("extensionsUsed", "extensionsRequired"):
        root[key].append("EXT_mesh_gpu_instancing")
    return glb(root, data)


HOUSES = {
    "house.obj": obj(),
    "little.ply": ply(),
    "big.ply": ply("binary_big_endian"),
    "text.ply": ply("ascii"),
    "text.off": off(),
    "binary.off": off(binary=True),
    "text.vtu": vtu(),
    "inline.vtu": vtu("binary"),
    "packed.vtu": vtu("base64", packed=True),
    "raw.vtu": vtu("raw"),
    "text.vtk": legacy_vtk(),
}
ALL = HOUSES | {"text.stl": stl(), "binary.stl": stl(binary=True), "house.glb": glb()}
