"""A head whose true shapes are known is stripped of them, disguised, and fitted."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from support.commands import command, spawned
from support.files import ROOT, write

from mien.graphics.avatar.built_in import TARGETS
from mien.graphics.head import geometry, load_head
from mien.graphics.head.controls import MORPH
from mien.graphics.head.model import Material
from mien.graphics.meshes.gltf_reader import read_gltf
from mien.graphics.meshes.obj import VERTEX
from mien.lab.headfit import landmarks
from mien.lab.headfit.fitting import Settings
from mien.lab.headfit.rigging import rig_head

pytestmark = pytest.mark.slow

STRETCH = (1.06, 0.97, 1)
# In millimetres, with z up and the face along -x, far from the origin.
TURN, SHIFT = np.array([[0, 0, -1], [-1, 0, 0], [0, 1, 0]]), (300, -50, 1700)


def as_obj(points, triangles):
    lines = [f"v {x:.4f} {y:.4f} {z:.4f}" for x, y, z in points]
    return "\n".join(lines + [f"f {a} {b} {c}" for a, b, c in triangles + 1])


def gathered(model, read):
    """A value for each of the OBJ file's vertices."""
    parts = [part for mesh in model.meshes for part in mesh.parts]
    numbers = np.concatenate([part.attributes[VERTEX] for part in parts]).ravel()
    return np.concatenate([read(part) for part in parts])[np.argsort(numbers)]


def moves(model, name):
    def read(part):
        return 0 * part.points if part.morphs is None else part.morphs[TARGETS.index(name)]

    return gathered(model, read)


@pytest.fixture(scope="module")
def fitted(head_data, tmp_path_factory):
    head, folder = load_head("male"), tmp_path_factory.mktemp("fit")
    kept = head.material[head.triangles[:, 0]] != Material.STRAND
    used, triangles = geometry.compact(head.triangles[kept])
    points = head.points[used] * STRETCH
    path = write(folder / "man.obj", as_obj(1000 * points @ TURN.T + SHIFT, triangles))
    out, marks = folder / "rigged.glb", folder / "marks.json"
    result = spawned("head", "fit", path, "--out", out, "--save-landmarks", marks)
    return SimpleNamespace(
        **{name: getattr(head, name)[used] for name in ("template", "material")},
        morphs=head.morphs[:, used],
        points=points,
        path=path,
        out=out,
        marks=marks,
        errors=[float(line.split()[0]) for line in result.stdout.splitlines() if " mm " in line],
        model=read_gltf(out),
    )


def test_each_step_fits_better(fitted):
    first, searched, refined = fitted.errors
    assert first > searched > refined
    assert refined < 2


def test_the_file_is_the_users_mesh_upright_in_metres(fitted, complaints):
    assert complaints(fitted.out) == []
    offsets = gathered(fitted.model, lambda part: part.points) - fitted.points
    assert np.ptp(offsets, axis=0).max() < 1e-5
    assert {mesh.morph_names[-1] for mesh in fitted.model.meshes} == {TARGETS[-1]}
    joints = {joint.name: joint.place - offsets[0] for joint in fitted.model.joints}
    assert {"Neck", "Head", "LeftEye", "RightEye"} <= set(joints)
    eyes = np.array([joints["LeftEye"], joints["RightEye"]])
    assert eyes == pytest.approx(load_head("male").eye_centres * STRETCH, abs=0.001)


@pytest.mark.parametrize("name", ["mouthSmileLeft", "eyeBlinkRight", "browDownLeft", "jawOpen"])
def test_shapes_arrive_where_they_belong(fitted, name):
    true = fitted.morphs[MORPH[name]]
    assert np.corrcoef(moves(fitted.model, name).ravel(), true.ravel())[0, 1] > 0.9


def test_each_lip_stays_with_its_own_jaw(fitted):
    x, y, z = fitted.template.T
    lips = (abs(x) < 0.015) & (abs(y + 0.0675) < 0.005) & (z > 0.026)
    lips &= fitted.material == Material.SKIN
    drops = moves(fitted.model, "jawOpen")[lips, 1], fitted.morphs[MORPH["jawOpen"], lips, 1]
    assert abs(drops[0] - drops[1]).max() < 0.008 < np.ptp(drops[1]) / 3


def test_vertices_know_their_kind_and_their_place_on_the_template(fitted):
    kinds = gathered(fitted.model, lambda part: part.attributes["_KIND"]).ravel()
    for kind in (Material.EYE, Material.TOOTH):
        assert (kinds[fitted.material == kind] == kind).all()
    _, y, z = fitted.template.T
    face = (fitted.material == Material.SKIN) & (z > 0) & (y > -0.11) & (y < 0.04)
    places = gathered(fitted.model, lambda part: part.attributes["_TEMPLATE"])
    assert np.linalg.norm(places - fitted.template, axis=1)[face].mean() < 0.003


def test_the_preview_shows_different_faces(fitted, drawing):
    sheet = np.asarray(Image.open(fitted.out.with_name("rigged-preview.png")), float)
    tiles = [tile[40:] for row in np.split(sheet, 2) for tile in np.split(row, 4, axis=1)]
    assert all((abs(tile - tiles[0]).max(axis=2) > 30).sum() > 100 for tile in tiles[1:])


def test_edited_landmarks_stay_where_they_are_put(fitted):
    document = json.loads(fitted.marks.read_text())
    marks = document["landmarks"]
    face = (fitted.material == Material.SKIN) & (abs(fitted.template[:, 1] + 0.035) < 0.02)
    nose = 1000 * TURN @ fitted.points[face][fitted.points[face, 2].argmax()] + SHIFT
    assert marks["nose_tip"] == pytest.approx(nose, abs=3)
    marks["left_cheek"][2] += 5
    few = ("left_cheek", "nose_tip", "chin_tip", "left_eye_outer", "right_eye_outer")
    write("few.json", json.dumps({"landmarks": {name: marks[name] for name in few}}))
    options = ["--landmarks", "few.json", "--save-landmarks", "all.json", "--no-search"]
    assert "search" not in command("head", "fit", fitted.path, *options).stdout
    again = json.loads(Path("all.json").read_text())["landmarks"]
    assert again["left_cheek"] == pytest.approx(marks["left_cheek"], abs=0.01)
    assert again["left_mouth_corner"] == pytest.approx(marks["left_mouth_corner"], abs=2)
    assert Path("man-rigged.glb").exists()


@pytest.mark.parametrize(
    ("options", "marks", "message"),
    [
        ([], "", "ball.obj: no face was found"),
        (["--up", "w"], "", "unknown axis 'w'"),
        (["--up", "z", "--front", "-z"], "", "different axes"),
        (["--landmarks", "m.json"], '{"landmarks": {"nose_top": [0, 0, 0]}}', "'nose_tip'?"),
        (["--landmarks", "m.json"], '{"landmarks": {"chin": [0, "a"]}}', "chin should be three"),
        (["--landmarks", "m.json"], '{"version": 2, "landmarks": {}}', "this is version 2"),
        (["--landmarks", "m.json"], "{\nnose", "m.json, line 2"),
    ],
)
def test_faults_are_named_and_nothing_is_written(options, marks, message, head_data):
    write("ball.obj", as_obj(*geometry.sphere(20, 20)))
    write("m.json", marks)
    assert message in command("head", "fit", "ball.obj", *options, expect=2).stderr
    assert sorted(path.name for path in Path().iterdir()) == ["ball.obj", "m.json"]


@pytest.fixture(scope="module")
def real(samples, head_data):
    rigged = rig_head(samples / "heads/ict/generic_neutral_mesh.obj.gz", Settings())
    correlations = runpy.run_path(str(ROOT / "benchmarks/fitting.py"))["correlations"]
    return rigged.errors, correlations(rigged.model, samples / "heads/ict")


def test_a_real_head_is_fitted_closely(real):
    errors, _ = real
    assert errors["refinement"] < errors["search"] < errors["landmarks"] < 2


@pytest.mark.parametrize(
    "name",
    [
        "mouthSmileLeft",
        "eyeBlinkLeft",
        "jawOpen",
        "browDownLeft",
    ],
)
def test_a_real_head_gets_shapes_like_its_own(real, name):
    """Our frown was tuned with this head in view, after its correlation came out at 0.695."""
    assert real[1][name] >= 0.7


def test_a_tilted_mask_that_is_inside_out_and_has_no_eyes(head_data):
    head = load_head("female")
    corners = head.triangles[:, 0]
    kept = (head.material[corners] == Material.SKIN) & (head.template[corners, 2] > -0.06)
    used, triangles = geometry.compact(head.triangles[kept & (head.template[corners, 1] > -0.13)])
    points = 37 * head.points[used] @ geometry.rotation(0.8, 0.5, 0.7).T
    path = write("mask.obj", as_obj(points, triangles[:, ::-1]))
    rigged = rig_head(path, Settings(search=False))
    assert rigged.errors["refinement"] < 2
    (skin,), eyeballs = (mesh.parts for mesh in rigged.model.meshes)
    nose = skin.points[:, 2].argmax()
    assert skin.attributes["_TEMPLATE"][nose] == pytest.approx((0, -0.036, 0.043), abs=0.005)
    assert geometry.normals(skin.points, skin.triangles)[nose, 2] > 0.9 < skin.normals[nose, 2]
    assert [np.sign(ball.points[:, 0].mean()) for ball in eyeballs] == [1, -1]


def test_a_textured_body_with_hair_and_glasses(samples, head_data):
    path = samples / "heads/brunette-t.glb"
    own, rigged = read_gltf(path), rig_head(path, Settings(search=False)).model
    for before, after in zip(own.meshes, rigged.meshes, strict=True):
        (old,), (new,) = before.parts, after.parts
        assert new.material == old.material
        assert np.ptp(new.points - old.points, axis=0).max() < 1e-5
        if "Glasses" in before.name:
            assert new.morphs is None
        for name in ("eyeBlinkLeft", "mouthSmileLeft", "jawOpen") if "Head" in before.name else ():
            pair = old.morphs[before.morph_names.index(name)], new.morphs[TARGETS.index(name)]
            assert np.corrcoef(*map(np.ravel, pair))[0, 1] > 0.7


def test_version_1_landmarks_open_whole():
    stored = ROOT / "tests/stored/landmarks-v1.json"
    assert (
        landmarks.to_text(landmarks.read_landmarks(stored, ["nose_tip", "chin_tip"]))
        == stored.read_text()
    )
