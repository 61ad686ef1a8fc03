"""A text that comes in pieces, as sentences to speak with their tags and directions."""
