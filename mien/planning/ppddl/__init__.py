"""Reads PPDDL domains and problems."""
