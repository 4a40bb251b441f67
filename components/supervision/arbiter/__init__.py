"""Chooses the proposal that becomes the command."""
