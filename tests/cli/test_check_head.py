"""`mien check` reads the user's own head."""

import pytest
from support import puppet
from support.commands import command
from support.files import write


@pytest.mark.parametrize("renderer", ["opengl", "web"])
@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("head=gone.glb", "gone.glb"),
        ("head=agent.toml", "not a glTF"),
        ("names=gone.toml", "gone.toml"),
        ("names.shapes.jawOpen=Klappe", "unknown morph target 'Klappe'"),
    ],
)
def test_a_head_that_a_run_would_refuse_is_not_called_valid(renderer, setting, cause):
    puppet.saved(puppet.puppet())
    config = write("agent.toml", f'[[renderer]]\nuse = "{renderer}"\nhead = "head.glb"')
    assert "is valid" in command("check", config).stdout
    assert cause in command("check", config, f"--set=renderer.0.{setting}", expect=2).stderr
