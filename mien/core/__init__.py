"""Messages, stage kinds, config, bus and runtime. Nothing here names a plugin."""
