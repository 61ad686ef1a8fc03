"""The built-in head's mouth, emotions and outline. The bounds were set by looking at pictures."""

import tomllib
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import binary_opening

import mien
from mien.graphics.deformers import make_deformer
from mien.graphics.drawing.gl.head_painter import Camera, HeadPainter
from mien.graphics.head import load_head
from mien.graphics.head.model import Material
from mien.plugins.mapping.vectors.features import FACES

pytestmark = pytest.mark.usefixtures("drawing")

EMOTIONS = tomllib.loads(FACES.read_text("utf-8"))
CAMERA = Camera(600, 0, 0, 1)  # about two pixels to a millimetre
AA = {"AU25": 0.45, "AU26": 0.8}


@pytest.fixture(params=["female", "male"])
def head(request):
    return load_head(request.param)


def pictures(head, *faces, camera=CAMERA, deformer="blendshapes"):
    moving = make_deformer(deformer, head)
    with closing(HeadPainter(head, camera, (0, 255, 0), antialias=False, deformer=moving)) as p:
        return [np.asarray(p.paint(mien.Frame(au=au)), float) for au in faces]


def where(head, vertices, *faces, **options):
    """For each face, the pixels that these vertices colour."""
    marked = replace(
        head, colour=np.where(vertices[:, None], (0, 0, 500), head.colour).astype("f4")
    )
    return [p[..., 2] > p[..., 0] + 60 for p in pictures(marked, *faces, **options)]


def moved(head, au, place):
    """In millimetres, for the skin at this place in the template."""
    skin = np.flatnonzero(head.material == Material.SKIN)
    vertex = skin[np.linalg.norm(head.template[skin] - place, axis=1).argmin()]
    return 1000 * (head.pose(mien.Frame(au=au).au, {}, {}).points - head.points)[vertex]


def test_no_tooth_shows_at_rest_in_a_half_smile_or_on_a_smiling_p(head):
    smiles = [{"AU12": level} for level in (0, 0.25, 0.5)]
    smiles += [{"AU12": level, "AU06": level, "AU24": 0.6} for level in (0.7, 1)]
    for seen in where(head, head.material == Material.TOOTH, *smiles):
        assert seen.sum() <= 2  # a pixel in each corner


def test_teeth_are_dim_between_barely_parted_lips_and_bright_in_a_smile(head):
    faces = {"AU25": 0.25}, EMOTIONS["joy"]
    teeth = where(head, head.material == Material.TOOTH, *faces)
    barely, smiling = (p[seen, 1] for p, seen in zip(pictures(head, *faces), teeth, strict=True))
    assert barely.max() < 110
    assert np.median(smiling) > 150


def test_teeth_are_lit_when_a_deformer_parts_lips_that_the_shapes_would_not():
    head, face = load_head("female"), {"AU12": 0.5}
    (teeth,) = where(head, head.material == Material.TOOTH, face, deformer="anchors")
    assert np.median(pictures(head, face, deformer="anchors")[0][teeth, 1]) > 100


def test_an_open_mouth_shows_upper_teeth_and_a_tongue_that_darkens_inward(head):
    on_jaw = abs(head.pose(mien.Frame(au=AA).au, {}, {}).points - head.points).max(axis=1) > 0.003
    (upper,) = where(head, (head.material == Material.TOOTH) & ~on_jaw, AA)
    assert binary_opening(upper, np.ones((4, 20))).any()
    (tongue,) = where(head, (head.material == Material.FLESH) & on_jaw, AA)
    back, tip = np.percentile(pictures(head, AA)[0][tongue, 0], (10, 90))
    assert tip > 1.5 * back


def test_a_half_smile_widens_the_mouth_and_lifts_the_cheeks(head):
    half = {unit: level / 2 for unit, level in EMOTIONS["joy"].items()}
    out, up, _ = moved(head, half, (0.025, -0.067, 0.018))
    assert out > 0.75 * up > 3
    _, up, forward = moved(head, half, (0.044, -0.036, 0.014))
    assert up > 5
    assert forward > 2


def test_disgust_lowers_the_brows_far_less_than_anger_and_sadness_slants_them(head):
    inner, outer = (0.015, 0.0155, 0.025), (0.048, 0.017, 0.011)
    anger, disgust, sadness = (EMOTIONS[name] for name in ("anger", "disgust", "sadness"))
    assert 0.65 * moved(head, anger, inner)[1] < moved(head, disgust, inner)[1] < 0
    assert moved(head, sadness, inner)[1] > 4 > -2 > moved(head, sadness, outer)[1]


def test_the_eyes_look_the_same_way(head):
    is_pupil = (head.material == Material.EYE) & (head.detail[:, 2] > 0.999)
    for centre in head.eye_centres:
        pupil = head.points[is_pupil & (head.points[:, 0] * centre[0] > 0)].mean(axis=0)
        assert abs(pupil[0] - centre[0]) < 0.0005


def test_the_face_is_a_little_uneven(head):
    skin = np.flatnonzero(head.material == Material.SKIN)
    left, right = (
        head.points[skin[np.linalg.norm(head.template[skin] - (x, 0.022, 0.018), axis=1).argmin()]]
        for x in (0.036, -0.036)
    )
    assert 0.0005 < abs(left[1] - right[1]) < 0.002


def test_the_bust_ends_in_a_smooth_line(head):
    (picture,) = pictures(head, {}, camera=Camera(300, 0, 0, 2.5))
    is_bust = (picture[..., 1] < 250)[:, 110:190]
    lowest = is_bust[::-1].argmax(axis=0)
    assert lowest.min() > 0
    assert abs(np.diff(lowest)).max() <= 1
