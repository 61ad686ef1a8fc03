"""The odds of reaching goals in a world of uncertain actions (Bui 2004, sections 5.7 and 5.8)."""
