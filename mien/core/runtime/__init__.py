"""Calls the stages, and publishes what passes between them."""
