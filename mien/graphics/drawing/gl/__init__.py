"""Drawing meshes with OpenGL."""
