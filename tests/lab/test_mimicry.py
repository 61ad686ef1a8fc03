"""The repertoire and the way back from it: Boukricha et al. (2009)."""

import numpy as np
import pytest
from PIL import Image
from support.agents import at, mapping, play
from support.commands import command, spawned
from support.files import ROOT, read_csv, read_log, write

import mien

OPENFACE = [1, 2, 4, 5, 6, 7, 9, 10, 12, 14, 15, 17, 20, 23, 25, 26, 27]
PAD = ("pleasure", "arousal", "dominance")


def mimic(*arguments):
    rows = read_csv(command("mimic", *arguments).stdout)
    assert list(rows[0]) == ["t", *PAD]
    return np.array([[float(value or "nan") for value in row.values()] for row in rows]).T


def ramp(units, reported=OPENFACE):
    lines = ["timestamp," + ",".join(f"AU{number:02}" for number in reported)]
    for step in range(61):
        lines.append(f"{step / 30}," + ",".join(str(step / 60 * (n in units)) for n in reported))
    return write("ramp.csv", "\n".join(lines))


def face(pad, **options):
    return mapping("repertoire", **options).express(mien.Affect.from_pad(pad)).units()


def test_the_reconstruction_has_the_papers_signs():
    assert face([0.8, 0.4, 1])["AU12L"] > 0.7
    assert all(face([0, 0.9, 1])[unit] > 0.3 for unit in ("AU05L", "AU25", "AU27"))
    assert face([0, -0.9, 1])["AU43L"] > 0.5
    dominant, submissive = face([-0.6, 0.4, 1]), face([-0.6, 0.4, -1])
    assert dominant["AU09L"] > 0.5 > 0.1 > submissive["AU09L"]
    assert submissive["AU01L"] > 0.5 > 0.1 > dominant["AU01L"]
    assert face([-0.6, 0.4, 0])["AU01L"] == pytest.approx(submissive["AU01L"] / 2)


@pytest.mark.parametrize(
    "method", ["patterns", "linear", "nearest", "nearest in its quadrant", "5 nearest"]
)
@pytest.mark.parametrize(
    "units", [(6, 12), (6, 12, 25), (12, 25), (4, 5, 7, 10), (4, 5, 7, 10, 27)]
)
def test_the_papers_happy_and_angry_courses(units, method):
    happy = 12 in units
    flags = {
        "patterns": [],
        "linear": ["--method", "linear"],
        "nearest": ["--method", "nearest"],
        "nearest in its quadrant": [
            "--method",
            "nearest",
            "--quadrant",
            "happy" if happy else "angry",
        ],
        "5 nearest": ["--method", "nearest", "--k", 5],
    }[method]
    _, pleasure, arousal, _ = mimic(ramp(units), "--rows", *flags)
    for course in (pleasure * (1 if happy else -1), arousal):
        assert abs(course[0]) < 0.03
        assert course[-1] > 0.25
        assert np.corrcoef(course, np.arange(61))[0, 1] > 0.8
        if method == "linear":
            assert 0 < np.diff(course).min() <= np.diff(course).max() < 0.05


def test_nearest_is_the_least_l1_distance_over_the_reported_units():
    axis = np.linspace(-1, 1, 55)
    points = np.array([[p, a, d] for d in (-1, 1) for p in axis for a in axis])
    native = mapping("repertoire").express(mien.Affect.from_pad(points)).native
    reported, wanted = ["AU01", "AU04", "AU05", "AU12"], np.array([0.33, 0.52, 0.21, 0.1])
    distances = abs(np.column_stack([native[unit] for unit in reported]) - wanted).sum(axis=1)
    table = write("one.csv", ",".join(reported) + "\n" + ",".join(map(str, wanted)))
    _, pleasure, arousal, dominance = mimic(table, "--rows", "--method", "nearest")[:, 0]
    found = abs(points - [pleasure, arousal, np.sign(dominance)]).sum(axis=1).argmin()
    assert distances[found] == pytest.approx(distances.min())


def test_a_quadrant_confines_the_search():
    _, pleasure, arousal, dominance = mimic(
        ramp((1, 15)), "--method", "nearest", "--quadrant", "happy"
    )
    assert min(pleasure.min(), arousal.min(), dominance.min()) >= 0


@pytest.mark.parametrize("emotion", mien.EMOTIONS)
def test_a_mimicked_emotion_comes_back_as_itself(emotion):
    shown = face(mien.Affect.from_emotions({emotion: 1}).pad)
    config = {"appraisal": [{"use": "mimicry"}], "combination": {"tracked": False}}
    felt = at(play(config, events=[{"type": "aus", "au": shown}]), 1).emotions
    assert max(felt, key=felt.get) == emotion


def test_the_agent_feels_it_with_a_strength_and_a_delay_and_lets_go():
    events = [{"t": 1, "type": "aus", "au": {"AU12": 1, "AU06": 0.5}}]
    config = {"appraisal": [{"use": "mimicry"}], "combination": {"tracked": False}}
    plain = play(config, events=events)
    late = play(config, {"appraisal.0.strength": 0.5, "appraisal.0.delay": 0.5}, events)
    assert at(late, 1.5).pad == (0, 0, 0)
    assert at(late, 1.7).pad == pytest.approx(np.multiply(at(plain, 1.2).pad, 0.5))
    assert at(plain, 2.9).pad[0] > 0.5 > 0.01 > plain[-1].pad[0]


def test_the_mimicry_config_shows_its_own_face_and_not_the_tracked_one():
    command("run", "mimicry", "--input", ramp((12, 19), [12, 19]), "--out", "log.jsonl")
    frames = read_log("log.jsonl")
    assert not any("AU19" in frame["au"] for frame in frames)
    assert max(frame["au"].get("AU06L", 0) for frame in frames) > 0.1


def test_the_course_has_a_line_for_each_row_and_can_be_plotted():
    t, pleasure, _, _ = mimic(ramp((6, 12)), "--plot", "course.png")
    assert t == pytest.approx(np.arange(61) / 30, abs=1e-6)
    assert pleasure[-1] > 0.6
    line = np.asarray(Image.open("course.png").convert("RGB")) == (0, 0x72, 0xB2)
    assert line.all(axis=2).sum() > 300


def test_rows_are_separate_faces():
    table = write("faces.csv", "name,AU12_r,AU04_r\na,4,0\nb,0,4\nc,,\nd,4,0\n")
    t, pleasure, _, _ = mimic(table, "--rows")
    assert list(t) == [0, 1, 2, 3]
    assert pleasure[0] == pleasure[3] > 0 > pleasure[1]
    assert np.isnan(pleasure[2])


def rated_faces(count, seed, scale=lambda rating: rating):
    """Simulated: AU12 pleases, AU04 displeases and dominates, AU05 arouses."""
    random = np.random.default_rng(seed)
    faces = random.random((count, 3))
    pad = (faces - 0.5) @ [[0.9, 0, 0], [-0.9, 0, 1], [0, 1.6, 0]] + random.normal(
        0, 0.02, (count, 3)
    )
    lines = [",".join(f"{v:.4f}" for v in row) for row in np.column_stack([faces, scale(pad)])]
    return write(
        f"rated{seed}.csv", "\n".join(["AU12,AU04,AU05,Valence,Arousal,Dominance", *lines])
    ), pad


@pytest.mark.parametrize(
    "scale",
    [lambda rating: rating, lambda rating: 5 + 4 * rating, lambda rating: (0, 5, 0) + 4 * rating],
)
def test_a_fit_recovers_both_directions(scale):
    printed = command("repertoire", "fit", rated_faces(300, 0, scale)[0], "--out", "lab.npz").stdout
    assert [float(line.split()[3]) > 0.97 for line in printed.splitlines()[2:]] == [True] * 3
    unseen, pad = rated_faces(50, 1)
    assert abs(mimic(unseen, "--rows", "--repertoire", "lab.npz")[1:].T - pad).mean() < 0.06
    assert face([0, 0, 0], repertoire="lab.npz") == {}
    assert face([0, 0.5, 1], repertoire="lab.npz")["AU05L"] == pytest.approx(0.5 / 1.6, abs=0.03)
    assert face([0.4, 0, -1], repertoire="lab.npz")["AU12L"] > 0.15
    assert face([-0.5, 0, 1], repertoire="lab.npz")["AU04L"] > 0.03


def test_accuracy_is_not_flattered_by_several_ratings_of_one_face():
    random = np.random.default_rng(0)
    names = [f"AU{number:02}" for number in OPENFACE]
    rows = np.column_stack([random.random((24, 17)), random.uniform(-1, 1, (24, 2))]).repeat(10, 0)
    np.savetxt("noise.csv", rows, "%.3f", ",", header=",".join([*names, "pleasure", "arousal"]))
    printed = spawned("repertoire", "fit", "noise.csv", "--out", "noise.npz").stdout
    assert all(float(line.split()[3]) < 0.5 for line in printed.splitlines()[2:])


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda text: text.replace("Arousal", "Energy"), [], "line 1: no column is named arousal"),
        (
            lambda text: "\n".join(text.split("\n")[:6]),
            [],
            "20 different faces or more; there are 5",
        ),
        (lambda text: text + "\n0,0,0,high,0,0", [], "line 32: valence: 'high' is not a number"),
        (lambda text: text + "\n0,0,0,-99,0,0", [], "valence runs from -99 to"),
        (lambda text: text, ["--rating-scale=1,9"], "line 2: a rating lies outside 1 to 9"),
    ],
)
def test_a_table_that_cannot_be_fitted_is_explained(change, flags, message):
    table = write("wrong.csv", change(rated_faces(30, 0)[0].read_text()))
    assert message in command("repertoire", "fit", table, "--out", "a.npz", *flags, expect=2).stderr


def test_a_stored_repertoire_of_version_1_opens_and_a_damaged_one_is_refused():
    stored = ROOT / "tests/stored/repertoire-v1.npz"
    assert face([0.5, 0, 1], repertoire=stored) == pytest.approx({"AU12L": 0.5, "AU12R": 0.5})
    table = write("one.csv", "AU12\n0.5")
    assert mimic(table, "--rows", "--repertoire", stored)[1:, 0] == pytest.approx(
        np.tanh([0.5, 0.1, 0]), abs=1e-6
    )
    with pytest.raises(mien.MienError, match="not a whole repertoire"):
        face([0, 0, 0], repertoire=write("cut.npz", stored.read_bytes()[:-40]))
    np.savez("newer.npz", version=2)
    with pytest.raises(mien.MienError, match="needs a newer mien"):
        face([0, 0, 0], repertoire="newer.npz")


def test_acted_emotions_are_told_apart(samples):
    path = samples / "ratings/ravdess_mean_au.csv"
    acted = np.array([row["emotion"] for row in read_csv(path.read_text())])
    _, pleasure, arousal, _ = mimic(path, "--rows")

    def auc(values, high, low):
        above, below = (values[np.isin(acted, names.split())] for names in (high, low))
        return (above[:, None] > below).mean()

    assert auc(pleasure, "happy", "sad angry fearful disgust") >= 0.97
    assert auc(arousal, "angry fearful surprised happy", "sad calm neutral") >= 0.60


def test_rated_faces_are_read_as_their_raters_read_them(samples):
    """The shipped rule for arousal was chosen with this set in view, so 0.60 is optimistic."""
    path = samples / "ratings/snoek_faces.csv"
    rows = read_csv(path.read_text())
    _, pleasure, arousal, _ = mimic(path, "--rows")
    assert np.corrcoef(pleasure, [float(row["valence"]) for row in rows])[0, 1] >= 0.33
    assert np.corrcoef(arousal, [float(row["arousal"]) for row in rows])[0, 1] >= 0.60
    printed = command("repertoire", "fit", path, "--out", "snoek.npz").stdout
    pleasure_r, arousal_r = (float(line.split()[3]) for line in printed.splitlines()[2:])
    assert (pleasure_r >= 0.44, arousal_r >= 0.73) == (True, True)
