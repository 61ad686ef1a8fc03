"""Readers and writers, one file a format. They know nothing of stages."""
