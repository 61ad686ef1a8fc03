"""The user's own rigged head, from a glTF, GLB or VRM file; and ours as such a file."""
