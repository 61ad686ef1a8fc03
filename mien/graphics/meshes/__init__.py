"""Mesh files: glTF, VRM and OBJ."""
