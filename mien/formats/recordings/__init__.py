"""Recordings of faces, as detectors and trackers write them."""
