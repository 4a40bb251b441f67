"""The plant's lesser parts: their settings, and the physics that simulator and controllers share."""
