"""The studio: a page to see, steer and compare agents in."""
