"""Adapters to other frameworks. Each needs its extra."""
