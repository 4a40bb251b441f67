"""The heat pump: settings, curves and performance."""
