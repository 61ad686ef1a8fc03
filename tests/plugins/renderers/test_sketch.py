import numpy as np
import pytest
from PIL import Image
from support.agents import at, play, stage
from support.commands import command

import mien


def draw(**frame):
    painter = stage("renderer", "sketch").Options(size=200).painter()
    return np.asarray(painter.paint(mien.Frame(**frame)), int)


@pytest.mark.parametrize(
    "unit", [u for u in mien.UNITS if u not in ("AU08", "AU29", "AU28T", "AU28B", "UpperLipShrug")]
)
def test_each_unit_shows_and_on_its_own_side(unit):
    changed = np.argwhere(abs(draw(au={unit: 1}) - draw()).sum(axis=2) > 40)
    assert len(changed) > 3
    if unit[:4] in ("AU01", "AU02", "AU04", "AU05", "AU06", "AU12", "AU15", "AU45"):
        assert (changed[:, 1].mean() > 100) == unit.endswith("L")


def test_pressed_lips_and_shut_lids_hide_all_white():
    def white(**au):
        return (draw(au=au).min(axis=2) > 250).sum()

    assert white(AU12=1, AU45=1) > 20
    assert white(AU12=1, AU45=1, AU24=0.5) == 0


def test_the_head_turns_and_the_skin_flushes():
    def eyes(**frame):
        return np.argwhere(draw(**frame).min(axis=2) > 250).mean(axis=0)

    assert eyes(head={"yaw": 0.3})[1] > eyes()[1] + 5
    assert eyes(head={"pitch": 0.3})[0] < eyes()[0] - 5
    assert eyes(head={"roll": 0.3})[1] > eyes()[1] + 5
    assert draw(skin={"flush": 1})[..., 2].mean() < draw()[..., 2].mean() - 3


def test_it_writes_a_file_from_a_config():
    play(
        {"renderer": [{"use": "sketch", "path": "a.png", "size": 64}]}, events=[{"emotion": "joy"}]
    )
    assert Image.open("a.png").size == (64, 64)
    assert "sketch" in command("plugins", "renderer").stdout


@pytest.mark.parametrize("mapping", ["vectors", "fuzzy", "units", "repertoire", "prototypes"])
def test_every_mapping_flushes_with_anger_and_pales_with_fear(mapping):
    def skin(emotion):
        config = {"appraisal": [{"use": "categorical"}], "mapping": {"use": mapping}}
        return at(play(config, events=[{"emotion": emotion}]), 0.5).skin

    assert (list(skin("anger")), list(skin("fear"))) == (["flush"], ["pallor"])
