"""From TOML and arguments to a checked config."""
