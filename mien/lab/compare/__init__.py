"""`mien compare`: several mappings on the same feelings, measured and drawn side by side."""
