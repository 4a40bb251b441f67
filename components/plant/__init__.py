"""The plant as the twin believes it to be: each part's settings, and the physics that all components share."""

from components.plant.plant import Plant

__all__ = ["Plant"]
