"""A digital twin for hybrid ground-source heat pump plants."""
