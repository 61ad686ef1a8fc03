"""Live trackers: the `livelink`, `vmc` and `facsvatar` inputs, and a table that grows."""
