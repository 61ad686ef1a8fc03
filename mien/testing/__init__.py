"""Helpers for testing a stage of your own."""

from mien.testing.checks import check_stage
from mien.testing.running import run_stage

__all__ = ["check_stage", "run_stage"]
