"""Errors, limits, files and validation: what every layer may use."""
