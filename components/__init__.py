"""The twin's components, and the models and settings beneath them. `docs/architecture.md` has the layers."""

from _geotwin import refuse_shadowed

refuse_shadowed("bus")
