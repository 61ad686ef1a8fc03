"""The head in a browser: its server, feed, data and pages."""
