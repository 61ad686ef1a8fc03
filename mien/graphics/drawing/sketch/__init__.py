"""Drawing a line face with Pillow."""
