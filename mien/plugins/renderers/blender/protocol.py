"""What the renderer and the add-on agree on."""

PORT = 5599
VERSION = 1
