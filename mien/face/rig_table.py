"""Reads the table of rigs' names. It stands apart because Blender's Python may lack tomllib."""

import tomllib
from pathlib import Path

TABLE = tomllib.loads(Path(__file__).with_name("rig_names.toml").read_text("utf-8"))
