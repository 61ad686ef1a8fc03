import json
from typing import TYPE_CHECKING, Annotated

import typer

from mien.base.errors import MienError, unknown
from mien.cli.common.arguments import PluginConfig

if TYPE_CHECKING:
    from mien.core.stages.kinds import Stage


def plugins(
    name: Annotated[str | None, typer.Argument(help="Show this plugin's options.")] = None,
    config: PluginConfig = None,
) -> None:
    """List the plugins, their options, and why one is unavailable."""
    from mien.core.config.checked import load_plugins
    from mien.core.config.draft import Draft

    registry = load_plugins(Draft.load(config or {}))
    stages = [stage for stage in registry.stages() if name in (None, stage.name, stage.kind)]
    if name and not stages and name not in registry.broken:
        raise MienError(unknown("plugin", name, [stage.name for stage in registry.stages()]))
    for stage in stages:
        summary = (stage.__doc__ or "").strip().partition("\n")[0]
        print(f"{stage.kind:<12} {stage.name:<12} {summary}")
        if name:
            _print_options(stage)
        elif stage.Options.model_fields:
            print(f"{'':<25} options: {', '.join(stage.Options.model_fields)}")
        if reason := stage.unavailable():
            print(f"{'':<25} unavailable: {reason}")
    for plugin, cause in registry.broken.items():
        if name in (None, plugin):
            print(f"{'':<12} {plugin:<12} unavailable: it failed to load: {cause}")


def _print_options(stage: "type[Stage]") -> None:
    for key, field in stage.Options.model_fields.items():
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        setting = key if default is None else f"{key} = {json.dumps(default, default=plain)}"
        required = "Required. " if field.is_required() else ""
        print(f"    {setting:<24} {required}{field.description or ''}".rstrip())


def plain(value: object) -> object:
    """For JSON: a group of options as a table, and anything else as text."""
    return value.model_dump() if hasattr(value, "model_dump") else str(value)
