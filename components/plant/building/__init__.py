"""The building and its hot water: settings and physics."""
