import gzip
import io

import numpy as np
import pytest
from PIL import Image
from support.files import write

from mien import MienError
from mien.graphics.meshes.obj import VERTEX, read_obj

SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"


def parts(path):
    return [part for mesh in read_obj(path).meshes for part in mesh.parts]


def area(part):
    a, b, c = part.points[part.triangles].swapaxes(0, 1)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


@pytest.mark.parametrize(
    "content",
    [
        SQUARE + "f 1 2 3 4",
        SQUARE + "f -4 -3 -2 -1 # counted from the end\n",
        SQUARE + "vn 0 0 2\nf 1//1 2//1 \\\n 3//1 4//1\n",
        (SQUARE + "f\t1 2 3\nf 1 3 4\n").replace("\n", "\r\n").encode("utf-16"),
        SQUARE.replace("1", "1,0") + "s off\nl 1 2\nf 1 2 3 4",
        gzip.compress((SQUARE + "f 1 2 3 4").encode(), mtime=0),
    ],
)
def test_one_square_however_it_is_written(content):
    (part,) = parts(write("square.obj", content))
    assert part.points.tolist() == [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
    assert part.triangles.tolist() == [[0, 1, 2], [0, 2, 3]]
    assert part.normals == pytest.approx(np.tile([0, 0, 1], (4, 1)))


def test_a_notched_polygon_keeps_its_outline():
    (part,) = parts(write("notch.obj", SQUARE + "v 0.5 0.2 0\nf 1 2 3 5 4"))
    assert area(part) == pytest.approx(0.6)


def test_groups_materials_textures_and_seams():
    Image.new("RGB", (2, 2), "red").save("my skin.bmp")
    write(
        "my looks.mtl",
        "newmtl Material #1\nKd 0.6 0.6 0.6\nmap_Kd -s 1 1 1 -clamp on C:\\art\\my skin.bmp\n"
        "newmtl glass\nKd 0 0.5 1\nd 0.25\n",
    )
    faces = (
        "g face\nusemtl Material #1\nf 1/1 2/1 3/1\nf 1/2 3/1 4/1\ng lens\nusemtl glass\nf 2 3 4"
    )
    path = write("head.obj", f"mtllib my looks.mtl\n{SQUARE}vt 0 0.25\nvt 1 1\n{faces}")
    assert [mesh.name for mesh in read_obj(path).meshes] == ["face", "lens"]
    face, lens = parts(path)
    assert face.attributes[VERTEX].tolist() == [0, 0, 1, 2, 3]
    assert face.uvs[:2].tolist() == [[0, 0.75], [1, 0]]
    picture = Image.open(io.BytesIO(face.material.texture.image))
    assert (picture.format, picture.getpixel((0, 0))[:3]) == ("PNG", (255, 0, 0))
    assert face.material.colour == (1, 1, 1)
    assert (lens.material.colour, lens.material.opacity, lens.uvs) == ((0, 0.5, 1), 0.25, None)


def test_a_scanners_vertex_colours():
    (part,) = parts(write("scan.obj", SQUARE.replace("\n", " 255 0 0\n") + "f 1 2 3 4"))
    assert part.colours.tolist() == [[1, 0, 0]] * 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it has no faces"),
        ("v 0 0\n", "line 1: expected three numbers, not '0 0'"),
        ("v 0 nan 0\n", "line 1: expected three numbers"),
        (SQUARE + "f 1 2 5", "line 5: there is no vertex 5"),
        (SQUARE + "f 0 1 2", "line 5: there is no vertex 0"),
        (SQUARE + "vt 0 0\nf 1/1 2/2 3/1", "line 6: there is no texture coordinate 2"),
        (SQUARE + "f 1 2 x", "line 5: 'x' is not a corner"),
        (SQUARE + "f 1 2", "line 5: a face needs three corners"),
        (gzip.compress(SQUARE.encode(), mtime=0)[:-9], "the gzip file is damaged"),
    ],
)
def test_faults_are_named(content, message):
    with pytest.raises(MienError, match=f"bad.obj.*{message}"):
        read_obj(write("bad.obj", content))
