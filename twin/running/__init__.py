"""Starts the components of a run, and keeps its clock."""
