"""The simulator posing as a building system, so that a live twin can be tried from end to end."""
