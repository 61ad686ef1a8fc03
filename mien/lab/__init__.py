"""Tools for research, built on the pipeline."""
