import json
import struct
from pathlib import Path

import numpy as np
import pytest
from support.commands import command
from support.files import write

from mien.face.arkit import SHAPES
from mien.graphics.meshes import gltf


def document(path):
    data = Path(path).read_bytes()
    return json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])


@pytest.mark.parametrize(("head", "duration"), [("female", 2), ("male", 0)])
@pytest.mark.slow
def test_a_run_is_a_valid_file_with_arkit_targets(head, duration, head_data, complaints):
    story = write("story.csv", "t,emotion,intensity\n0,joy,1\n1,fear,1\n")
    options = ["--duration", duration, "--set", f"renderer.gltf.head={head}"]
    command("run", "default", "--input", story, "--out", "run.glb", *options)
    assert complaints("run.glb") == []
    written = document("run.glb")
    assert tuple(written["meshes"][0]["extras"]["targetNames"][:52]) == SHAPES
    (animation,) = written["animations"]
    moved = [written["nodes"][each["target"]["node"]]["name"] for each in animation["channels"]]
    assert moved == ["Face", "Head", "LeftEye", "RightEye"]
    times = written["accessors"][animation["samplers"][0]["input"]]
    assert (times["min"], times["max"], times["count"]) == ([0], [duration], duration * 60 + 1)
    assert Path("run.glb").stat().st_size < 9e6


@pytest.mark.slow
def test_other_models_need_no_skin_morphs_or_colours(complaints):
    count = 70_002  # beyond 16-bit indices
    points = np.random.default_rng(0).random((count, 3))
    normals, triangles = np.tile([0, 0, 1], (count, 1)), np.arange(count).reshape(-1, 3)
    plain = gltf.Part(gltf.Material("plain"), triangles, points, normals)
    moving = gltf.Part(plain.material, triangles, points, normals, morphs=points[None] / 10)
    meshes = [gltf.Mesh("still", [plain]), gltf.Mesh("moving", [moving, plain], ["grow"])]
    animation = gltf.Animation("growth", np.arange(2), {"moving": np.array([[0], [1]])})
    write("other.glb", gltf.to_glb(gltf.Model("other", meshes, animation=animation)))
    assert complaints("other.glb") == []

    normals *= 2
    write("broken.glb", gltf.to_glb(gltf.Model("broken", meshes)))
    assert complaints("broken.glb")
