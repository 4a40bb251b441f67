"""A heating loop with no buffer tank, and a hot water cylinder: settings and physics."""
