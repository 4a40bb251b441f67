"""The twin's components, and the models and settings beneath them. `docs/architecture.md` has the layers."""
