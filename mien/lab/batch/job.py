"""One cell of the grid, and the agent that it stands for."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from mien.base.errors import MienError
from mien.core.config.checked import Config, StageConfig, load_plugins
from mien.core.config.draft import Draft, parse_setting
from mien.core.config.from_arguments import configure
from mien.core.stages.registry import Registry
from mien.lab.trace import read_only

_USUAL_ENDING = ".mp4"


@dataclass(frozen=True)
class Job:
    """Plain data, so that it can travel to another process or machine."""

    name: str
    source: str
    """A config's path, or a ready config's name."""
    input: str | None
    settings: list[str]
    varied: dict[str, str]
    endings: list[str]
    """With none, the job writes what its config writes."""
    duration: float | None
    expected: dict[str, str] = field(default_factory=dict)
    """The hashes of files, for a worker to tell that it sees the same ones."""

    @property
    def overrides(self) -> list[str]:
        return [*self.settings, *(f"{key}={value}" for key, value in self.varied.items())]

    def plugins(self) -> Registry:
        draft = Draft.load(self.source)
        for key, value in map(parse_setting, self.overrides):
            if key == "plugins":
                draft.override(key, value)
        return load_plugins(draft)

    def config(self, folder: Path, registry: Registry | None = None) -> Config:
        """An agent in one process, with no bus, that writes into `folder` and nowhere else."""
        draft = Draft.load(self.source)
        writes = any("path" in table for table in draft.stages("renderer"))
        endings = self.endings or ([] if writes else [_USUAL_ENDING])
        inputs = [Path(self.input)] if self.input else []
        outputs = [folder / f"{self.name}{ending}" for ending in endings]
        config = configure(draft, self.overrides, inputs, outputs, registry or self.plugins())
        stages = [read_only(entry) for entry in config.stages]
        writers = [entry for entry in stages if output_of(entry)]
        if not writers:
            raise MienError(f"{self.source}: no renderer writes a file; give --format")
        paths = [path for entry in writers if (path := output_of(entry))]
        stages = [entry for entry in stages if entry.stage.kind != "renderer"]
        for number, (entry, path) in enumerate(zip(writers, paths, strict=True)):
            is_alone = [other.suffix.lower() for other in paths].count(path.suffix.lower()) == 1
            name = self.name if is_alone else f"{self.name}.{number}"
            stages.append(_writing(entry, folder / f"{name}{path.suffix.lower()}"))
        return config.with_stages(stages)


def output_of(entry: StageConfig) -> Path | None:
    path = getattr(entry.options, "path", None)
    return Path(path) if path and entry.stage.kind == "renderer" else None


def _writing(entry: StageConfig, path: Path) -> StageConfig:
    changes: dict[str, object] = {"path": path}
    # A sketch among stimuli would spoil a study, so it has to be asked for.
    is_unasked = "fallback" not in entry.options.model_fields_set
    if is_unasked and getattr(entry.options, "fallback", None) is True:
        changes["fallback"] = False
    return replace(entry, options=entry.options.model_copy(update=changes))
