"""Action units, their conversion tables, and the head."""
