"""The kinds of stage, and how their plugins are found and checked."""
