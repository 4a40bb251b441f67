"""Writes commands to a live plant, and hands it back when that is not safe."""
