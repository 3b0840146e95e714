"""glTF scenes, and the flow as their animation. Set NODE_PATH to where npm put gltf-validator to have it judge too."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from solver_core import InputError
from willmore_cli.formats.gltf.asset import Asset
from willmore_cli.formats.links import Links
from willmore_cli.model.triangles import area_vectors

from . import files
from .files import POINTS, STRETCH, mesh_of, saved, stretched, willmore

VALIDATE = """
const validator = require("gltf-validator"), fs = require("fs");
Promise.all(process.argv.slice(1).map(name => validator.validateBytes(new Uint8Array(fs.readFileSync(name)))))
    .then(reports => console.log(JSON.stringify(reports.map(report => report.issues.messages))));
"""


def asset_of(name):
    return Asset.parsed(Path(name).read_bytes(), Links(Path(name)))


def test_nodes_and_skins_place_quantised_strips_and_fans_facing_outward():
    mesh = mesh_of(saved("in.glb", files.glb()))
    mirrored = np.column_stack([5 - POINTS[:, 1], -POINTS[:, 0], 2 * POINTS[:, 2]])
    assert np.unique(mesh.points.round(6), axis=0) == pytest.approx(np.unique([*POINTS, *mirrored], axis=0))
    volumes = (area_vectors(mesh.points, mesh.cells) * mesh.points[mesh.cells[:, 0]]).sum(axis=1) / 6
    assert np.bincount(mesh.labels["object names"].faces, volumes) == pytest.approx([14 / 6, 7 / 6])


@pytest.mark.parametrize("name", ["out.glb", "out.gltf"])
def test_a_scene_stays_and_its_shape_is_the_result(name):
    assert stretched(saved("in.glb", files.glb()), name) == []
    given, result, (root, _), asset = mesh_of("in.glb"), mesh_of(name), files.gltf_root(), asset_of(name)
    assert result.points == pytest.approx(given.points * STRETCH, abs=1e-6)
    for field in ("cells", "uvs", "colours", "labels", "extras"):
        np.testing.assert_equal(getattr(result, field), getattr(given, field))
    assert [asset[key] for key in ("materials", "skins", "scenes")] == [
        root["materials"],
        root["skins"],
        root["scenes"],
    ]
    assert result.materials[1].image() == files.PNG
    mesh = asset["meshes"][asset["nodes"][2]["mesh"]]
    roof = mesh["primitives"][0]
    (spire, flow), attributes = roof["targets"], roof["attributes"]
    assert (mesh["weights"], mesh["extras"]["targetNames"][0]) == ([0.25, 0], "Spire")
    assert asset.floats(spire["POSITION"])[:, 2].tolist() == [0, 0, 0, 0, 1]
    assert asset.floats(attributes["POSITION"]) + asset.floats(flow["POSITION"]) == pytest.approx(2 * POINTS[4:])
    assert (asset.floats(attributes["TANGENT"])[:, :3] * asset.floats(attributes["NORMAL"])).sum(
        axis=1
    ) == pytest.approx(0, abs=1e-6)
    weights = [asset.floats(animation["samplers"][0]["output"]).ravel().tolist() for animation in asset["animations"]]
    assert weights == [[0, 0, 1, 0], [0, 1, 0, 0]]


def test_a_second_flow_takes_the_place_of_the_first():
    stretched(saved("in.glb", files.glb()), "once.glb")
    stretched("once.glb", "twice.glb")
    assert [animation["name"] for animation in asset_of("twice.glb")["animations"]] == ["Grow", "Willmore flow"]
    assert Path("twice.glb").stat().st_size == pytest.approx(Path("once.glb").stat().st_size, rel=0.05)


def test_buffers_and_images_beside_the_file_are_taken_in_but_no_other_files():
    root, data = files.gltf_root()
    saved("in/the data.bin", data), saved("in/brick.png", files.PNG), saved("in/notes.png", "private")
    root |= {"images": [{"uri": "brick.png"}, {"uri": "notes.png"}], "buffers": [{"uri": "the%20data.bin"}]}
    stretched(saved("in/house.gltf", json.dumps(root)), "in/out.glb")
    assert ["uri" in image for image in asset_of("in/out.glb")["images"]] == [False, True]
    with pytest.raises(InputError, match="not in its folder"):
        mesh_of(saved("other/house.gltf", json.dumps(root | {"buffers": [{"uri": "../in/the%20data.bin"}]})))


@pytest.mark.parametrize("extension", ["KHR_draco_mesh_compression", "EXT_meshopt_compression"])
def test_compression_is_refused_by_name(extension):
    root, data = files.gltf_root()
    with pytest.raises(InputError, match=f"{extension}. Export it without compression"):
        mesh_of(saved("in.glb", files.glb(root | {"extensionsUsed": [extension]}, data)))


def test_an_extension_that_is_required_and_unknown_is_refused_and_one_that_is_only_used_is_named():
    root, data = files.gltf_root()
    root["extensionsUsed"] += ["ACME_displacement", "KHR_materials_unlit"]
    root["extensionsRequired"] += ["KHR_materials_unlit"]
    assert "the extension 'ACME_displacement'" in stretched(saved("in.glb", files.glb(root, data)), "out.ply")[0]
    with pytest.raises(InputError, match="requires the unknown extension 'ACME_displacement'"):
        mesh_of(saved("in.glb", files.glb(root | {"extensionsRequired": ["ACME_displacement"]}, data)))


@pytest.mark.parametrize(
    ("use", "transform", "expected"),
    [
        ({"texCoord": 1}, {}, lambda u, v: (u, v)),
        ({}, {"texCoord": 1, "scale": [2, 3], "offset": [0.5, 0.25]}, lambda u, v: (2 * u + 0.5, 3 * v + 0.25)),
        ({"texCoord": 1}, {"rotation": np.pi / 2, "scale": [2, 3]}, lambda u, v: (3 * v, -2 * u)),
    ],
)
def test_another_format_gets_the_uvs_at_which_the_base_colour_is_read(use, transform, expected):
    stretched(saved("in.glb", files.mapped_glb(use, transform)), "out.obj", 1)
    mesh = mesh_of("out.obj")
    brick = mesh.labels["materials"].faces[mesh.faces.owners] == 1
    x, y, _ = mesh.points[mesh.faces.values[brick]].T
    u, v = expected(x, y)
    assert mesh.uvs[brick] == pytest.approx(np.column_stack([u, 1 - v]))


def test_each_instance_flows_as_a_node_of_its_own():
    assert stretched(saved("in.glb", files.instanced_glb()), "out.glb") == []
    turned = np.column_stack([5 - 2 * POINTS[:, 1], 2 * POINTS[:, 0], 2 * POINTS[:, 2]])
    expected = (np.vstack([POINTS, turned]) + np.array([0, 0, 7])) * STRETCH
    assert np.unique(mesh_of("out.glb").points.round(4), axis=0) == pytest.approx(np.unique(expected, axis=0))
    asset = asset_of("out.glb")
    assert [[channel["target"]["node"] for channel in each["channels"]] for each in asset["animations"]] == [[1, 2]] * 2
    assert b"instancing" not in Path("out.glb").read_bytes()


def with_matrix(matrix):
    root, data = files.gltf_root()
    root["nodes"][1] = {"mesh": 0, "matrix": np.transpose(matrix).ravel().tolist()}
    del root["animations"]
    return files.glb(root, data)


MIRRORING = [[0, 2, 0, 1], [3, 0, 0, 2], [0, 0, 4, 3], [0, 0, 0, 1]]


@pytest.mark.parametrize("matrix", [MIRRORING, np.eye(4) + np.diag([1, 0, 0], 1)], ids=["mirroring", "shearing"])
def test_no_node_with_a_matrix_is_animated(matrix):
    stretched(saved("in.glb", with_matrix(matrix)), "out.glb")
    asset, (given, result) = asset_of("out.glb"), (mesh_of(name).points for name in ("in.glb", "out.glb"))
    assert not any("matrix" in asset["nodes"][each["target"]["node"]] for each in asset["animations"][0]["channels"])
    assert np.unique(result.round(4), axis=0) == pytest.approx(np.unique((given * STRETCH).round(4), axis=0))


@pytest.mark.parametrize("alpha", [255, 51])
def test_vertex_colours_show_as_they_are(alpha):
    rows = files.lines([*point, 200, 100, 0, alpha] for point in POINTS)
    stretched(saved("in.off", f"COFF 9 1 0\n{rows}3 4 5 8\n"), "out.glb")
    (material,) = asset_of("out.glb")["materials"]
    assert material["pbrMetallicRoughness"]["baseColorFactor"] == [1, 1, 1, 1]
    assert material.get("alphaMode") == (None if alpha == 255 else "BLEND")
    assert 255 * mesh_of("out.glb").colours == pytest.approx(np.tile([200, 100, 0, alpha], (3, 1)))


@pytest.mark.usefixtures("no_plot")
def test_khronos_validator_finds_no_error():
    if (
        not shutil.which("node")
        or subprocess.run(["node", "-e", "require('gltf-validator')"], capture_output=True).returncode
    ):
        pytest.skip("gltf-validator is not installed")
    runs = {
        "a.glb": saved("in.glb", files.glb()),
        "b.gltf": files.textured_obj(),
        "c.glb": saved("in.ply", files.ply()),
        "e.glb": saved("instanced.glb", files.instanced_glb()),
        "f.glb": saved("matrix.glb", with_matrix(MIRRORING)),
        "g.glb": saved("mapped.glb", files.mapped_glb({"texCoord": 1}, {"rotation": 1})),
    }
    for result, source in runs.items():
        assert willmore("run", source, result, *files.BRIEFLY, "--frames", 4) == 0
    assert willmore("fair", "a.glb", "d.glb", "--selection", 4) == 0
    output = subprocess.run(["node", "-e", VALIDATE, *runs, "d.glb"], capture_output=True, check=True).stdout
    errors = [{each["code"] for each in messages if each["severity"] == 0} for messages in json.loads(output)]
    assert errors == [set()] * 7
