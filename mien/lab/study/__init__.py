"""Perception studies: design, serve, export and report."""
