"""One affect through a config's mapping and renderers, with nothing else on the face."""

from dataclasses import replace

from mien.core.agent import Agent
from mien.core.config.checked import Config, StageConfig
from mien.core.messages.affect import Affect
from mien.core.messages.frames import Expression, Frame
from mien.core.stages.kinds import Appraisal, Combination, Options
from mien.face.tints import tints


def render_still(config: Config, affect: Affect) -> None:
    class Fixed(Appraisal):
        name = "fixed"

        def appraise(self, event: object) -> None:
            pass

        def affect(self, t: float) -> Affect:
            return affect

    class Unchanged(Combination):
        name = "unchanged"

        def combine(self, t: float, expression: Expression) -> Frame:
            skin = {name: levels[0] for name, levels in expression.skin.items()}
            return Frame(au=expression.units(), skin=skin or tints(affect.emotions[0].tolist()))

    def of_kind(kind: str) -> list[StageConfig]:
        return [entry for entry in config.stages if entry.stage.kind == kind]

    settings = config.settings.model_copy(update={"detail": True, "bus": None})
    stages = [
        StageConfig(Fixed, Options()),
        *of_kind("voice"),
        *of_kind("mapping"),
        StageConfig(Unchanged, Options()),
    ]
    with Agent(replace(config, settings=settings, stages=stages + of_kind("renderer"))) as agent:
        agent.step(0)
