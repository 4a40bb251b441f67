"""Decides, tick by tick, whether a command may reach a live plant."""
